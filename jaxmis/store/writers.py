"""Two ways to put pieces into a file. Neither holds HDF5's metadata open, so a kill cannot damage it."""

import os
import struct
import zlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np

from jaxmis.grid.job import Job, Piece
from jaxmis.store.format import HDF5_SIGNATURE, UNFINISHED_SIGNATURE
from jaxmis.store.layout import lay_out

State = dict[str, int]


class PlainWriter:
    """Lays the file out, closes it, then writes raw bytes where each dataset lies.

    `state` is what it needs to go on in an existing file; an empty one starts afresh.
    """

    def __init__(self, path: Path, job: Job, device: str, state: State) -> None:
        self.path, self.job, self.device = path, job, device
        self.state = state or self._create()
        self.file = path.open("r+b", buffering=0)

    def _create(self) -> State:
        with h5py.File(self.path, "w", track_order=True, locking=False) as file:
            lay_out(file, self.job, self.device, chunks={})
            offsets = {name: file[name].id.get_offset() for name in self.job.variables}
        with self.path.open("r+b") as raw:
            raw.write(UNFINISHED_SIGNATURE)
        return offsets | {"/size": self.path.stat().st_size}

    def write(self, pieces: Iterable[Piece]) -> None:
        for piece in pieces:
            first = 0
            for part, size in zip(piece.place, self.job.variables[piece.name].shape, strict=True):
                first = first * size + part.start
            self._put(self.state[piece.name] + first * piece.values.itemsize, _raw(piece.values).data)

    def _put(self, offset: int, data: bytes | memoryview) -> None:
        self.file.seek(offset)
        while data:
            data = data[self.file.write(data) :]

    def sync(self) -> None:
        os.fsync(self.file.fileno())
        if hasattr(os, "posix_fadvise"):
            # Pages that were just freed are much quicker to fill again than untouched memory.
            os.posix_fadvise(self.file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def finish(self) -> Path:
        self._put(0, HDF5_SIGNATURE)
        return self.path

    def close(self) -> None:
        self.file.close()


class CompressingWriter(PlainWriter):
    """Appends each piece to a spool as a finished HDF5 chunk, and moves the chunks into a file at the end."""

    HEADER = struct.Struct("<IQ")

    def __init__(self, path: Path, job: Job, device: str, state: State) -> None:
        super().__init__(path, job, device, state)
        self.names = list(job.variables)
        self.chunks = {
            name: tuple(job.plan.block[axis] for axis in variable.sizes) for name, variable in job.variables.items()
        }
        self.pool = ThreadPoolExecutor()

    def _create(self) -> State:
        self.path.write_bytes(UNFINISHED_SIGNATURE)
        return {"/size": len(UNFINISHED_SIGNATURE)}

    def write(self, pieces: Iterable[Piece]) -> None:
        records = b"".join(self.pool.map(self._record, pieces))
        self._put(self.state["/size"], memoryview(records))
        self.state = {"/size": self.state["/size"] + len(records)}

    def _record(self, piece: Piece) -> bytes:
        chunk = np.zeros(self.chunks[piece.name], piece.values.dtype)
        chunk[tuple(map(slice, piece.values.shape))] = piece.values
        data = zlib.compress(_raw(chunk).reshape(-1, chunk.itemsize).T.tobytes(), 1)
        corner = np.array([part.start for part in piece.place], "<u8").tobytes()
        return self.HEADER.pack(self.names.index(piece.name), len(data)) + corner + data

    def finish(self) -> Path:
        whole = self.path.with_suffix(".whole")
        with h5py.File(whole, "w", track_order=True, locking=False) as file, self.path.open("rb") as spool:
            lay_out(file, self.job, self.device, self.chunks)
            datasets = [file[name] for name in self.names]
            spool.seek(len(UNFINISHED_SIGNATURE))
            while spool.tell() < self.state["/size"]:
                which, length = self.HEADER.unpack(spool.read(self.HEADER.size))
                dataset = datasets[which]
                corner, data = np.frombuffer(spool.read(8 * dataset.ndim), "<u8"), spool.read(length)
                if dataset.ndim:
                    dataset.id.write_direct_chunk(corner.tolist(), data)
                else:
                    dataset[()] = np.frombuffer(zlib.decompress(data), dataset.dtype)[0]
        return whole

    def close(self) -> None:
        self.pool.shutdown()
        super().close()


def _raw(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values).reshape(-1).view(np.uint8)
