"""The constants of the file format, which writer and reader share."""

FORMAT = "jaxmis"
FORMAT_VERSION = 1

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
UNFINISHED_SIGNATURE = b"UNFINISH"
"""Stands in for the signature until the last block is in, so that no tool reads unwritten zeros as results."""
