"""Writing HDF5 to a disk that may fill up. HDF5 cannot close a file after a failed write, and then crashes Python."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any


class Shield(io.RawIOBase):
    """A file for h5py that tells it of no failure. From the first one on, what is written stays in memory."""

    def __init__(self, file: io.FileIO) -> None:
        self.file = file
        self.failure: OSError | None = None
        self.unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        """Raise the failure, if there was one. A long writer calls this between its steps."""
        if self.failure:
            raise self.failure

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self.file.seek(offset, whence)

    def write(self, data: Any) -> int:
        start, rest = self.tell(), memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[self.file.write(rest) :]
        except OSError as error:
            self.failure = error
        if rest:
            self.unwritten.append((start + size - len(rest), bytes(rest)))
            self.seek(start + size)
        return size

    def readinto(self, buffer: Any) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        view[:] = self.file.read(len(view)).ljust(len(view), b"\0")
        for offset, data in self.unwritten:
            first, last = max(start, offset), min(start + len(view), offset + len(data))
            if first < last:
                view[first - start : last - start] = data[first - offset : last - offset]
        self.seek(start + len(view))
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return self.file.truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


@contextlib.contextmanager
def shielded(path: Path, *, is_new: bool = True) -> Iterator[Shield]:
    """A file to give to h5py, which must close it within the block. A failure is raised after that."""
    with io.FileIO(path, "w+" if is_new else "r+") as file:
        shield = Shield(file)
        yield shield
        shield.check()
