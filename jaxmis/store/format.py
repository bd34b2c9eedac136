"""The constants of the file format, which writer and reader share."""

import errno

FORMAT = "jaxmis"
FORMAT_VERSION = 1

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
UNFINISHED_SIGNATURE = b"UNFINISH"
"""Stands in for the signature until the last block is in, so that no tool reads unwritten zeros as results."""

NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)
"""How a file system says that it has no locks. The last is Linux's own ENOTSUPP, which Python does not name."""
