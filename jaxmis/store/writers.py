"""Two ways to put pieces into a file. Neither holds HDF5's metadata open, so a kill cannot damage it."""

import itertools
import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from jaxmis.files.atomic import sync
from jaxmis.files.hdf5 import shielded
from jaxmis.grid.job import Job, Piece
from jaxmis.grid.plan import Plan, ravel
from jaxmis.limits import cores
from jaxmis.store.format import HDF5_SIGNATURE, UNFINISHED_SIGNATURE
from jaxmis.store.layout import lay_out

State = dict[str, Any]
CHUNK_POINTS = 2**19
"""A reader unpacks a whole chunk to get at one value, so none holds more than 4 MB."""


class PlainWriter:
    """Lays the file out, closes it, then writes raw bytes where each dataset lies.

    `state` is what it needs to go on in an existing file; an empty one starts afresh.
    """

    def __init__(self, path: Path, job: Job, device: str, state: State) -> None:
        self.path, self.job, self.device = path, job, device
        self.state = state or self._create()
        self.file = path.open("r+b", buffering=0)

    def _create(self) -> State:
        with shielded(self.path) as shield, h5py.File(shield, "w", track_order=True) as file:
            lay_out(file, self.job, self.device, chunks={})
            offsets = {name: file[name].id.get_offset() for name in self.job.variables}
        with self.path.open("r+b") as raw:
            raw.write(UNFINISHED_SIGNATURE)
        return offsets | {"/size": self.path.stat().st_size}

    def write(self, pieces: Iterable[Piece]) -> None:
        for piece in pieces:
            sizes = self.job.variables[piece.name].sizes
            first = ravel({axis: part.start for axis, part in zip(sizes, piece.place, strict=True)}, sizes)
            self._put(self.state[piece.name] + first * piece.values.itemsize, _raw(piece.values).data)

    def _put(self, offset: int, data: bytes | memoryview) -> None:
        self.file.seek(offset)
        while data:
            data = data[self.file.write(data) :]

    def sync(self) -> None:
        sync(self.file.fileno())
        if hasattr(os, "posix_fadvise"):
            # Pages that were just freed are much quicker to fill again than untouched memory.
            os.posix_fadvise(self.file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def finish(self) -> Path:
        self._put(0, HDF5_SIGNATURE)
        return self.path

    def close(self) -> None:
        self.file.close()


class CompressingWriter(PlainWriter):
    """Appends pieces to a spool as finished HDF5 chunks, and moves the chunks into a file at the end.

    The chunks keep their shape when the blocks change theirs. HDF5 joins those that then arrive in parts.
    """

    HEADER = struct.Struct("<IQ")

    def __init__(self, path: Path, job: Job, device: str, state: State) -> None:
        super().__init__(path, job, device, state)
        self.names = list(job.variables)
        self.chunks = {name: tuple(shape) for name, shape in self.state["/chunks"].items()}
        self.pool = ThreadPoolExecutor(cores())

    def _create(self) -> State:
        self.path.write_bytes(UNFINISHED_SIGNATURE)
        chunks = {}
        for name, variable in self.job.variables.items():
            piece = {axis: self.job.plan.block[axis] for axis in variable.sizes}
            chunks[name] = list(Plan.of(piece, CHUNK_POINTS).block.values())
        return {"/size": len(UNFINISHED_SIGNATURE), "/chunks": chunks}

    def write(self, pieces: Iterable[Piece]) -> None:
        parts = (part for piece in pieces for part in _cut(piece, self.chunks[piece.name]))
        records = b"".join(self.pool.map(self._record, parts))
        self._put(self.state["/size"], memoryview(records))
        self.state = self.state | {"/size": self.state["/size"] + len(records)}

    def _fills_a_chunk(self, name: str, place: tuple[slice, ...]) -> bool:
        lengths = zip(place, self.chunks[name], self.job.variables[name].shape, strict=True)
        return bool(place) and all(
            part.start % chunk == 0 and part.stop == min(part.start + chunk, size) for part, chunk, size in lengths
        )

    def _record(self, piece: Piece) -> bytes:
        values = piece.values
        if self._fills_a_chunk(piece.name, piece.place):
            values = np.zeros(self.chunks[piece.name], values.dtype)
            values[tuple(map(slice, piece.values.shape))] = piece.values
        data = zlib.compress(_raw(values).reshape(-1, values.itemsize).T.tobytes(), 1)
        ends = np.array([(part.start, part.stop) for part in piece.place], "<u8").tobytes()
        return self.HEADER.pack(self.names.index(piece.name), len(data)) + ends + data

    def _records(self) -> Iterator[tuple[str, tuple[slice, ...], bytes]]:
        with self.path.open("rb") as spool:
            spool.seek(len(UNFINISHED_SIGNATURE))
            while spool.tell() < self.state["/size"]:
                which, length = self.HEADER.unpack(spool.read(self.HEADER.size))
                name = self.names[which]
                ends = np.frombuffer(spool.read(16 * len(self.chunks[name])), "<u8").reshape(-1, 2)
                yield name, tuple(slice(start, stop) for start, stop in ends.tolist()), spool.read(length)

    def finish(self) -> Path:
        whole = self.path.with_suffix(".whole")
        try:
            self._assemble(whole)
        except OSError:
            whole.unlink(missing_ok=True)  # it cannot be resumed, and holds room that the user needs
            raise
        return whole

    def _assemble(self, path: Path) -> None:
        with shielded(path) as shield, h5py.File(shield, "w", track_order=True, rdcc_nbytes=8 * CHUNK_POINTS) as file:
            lay_out(file, self.job, self.device, self.chunks)
            datasets = {name: file[name] for name in self.names}
            for name, place, data in self._records():
                dataset = datasets[name]
                if self._fills_a_chunk(name, place):
                    dataset.id.write_direct_chunk([part.start for part in place], data)
                else:
                    shuffled = np.frombuffer(zlib.decompress(data), np.uint8).reshape(dataset.dtype.itemsize, -1)
                    values = _raw(shuffled.T).view(dataset.dtype)
                    dataset[place] = values.reshape([part.stop - part.start for part in place])
                shield.check()

    def close(self) -> None:
        self.pool.shutdown()
        super().close()


def _cut(piece: Piece, chunk: tuple[int, ...]) -> Iterator[Piece]:
    """The parts of a piece that each lie within one chunk."""
    cuts = []
    for part, length in zip(piece.place, chunk, strict=True):
        edges = [part.start, *range((part.start // length + 1) * length, part.stop, length), part.stop]
        cuts.append([slice(start, stop) for start, stop in itertools.pairwise(edges)])
    for place in itertools.product(*cuts):
        inner: list[Any] = [slice(a.start - b.start, a.stop - b.start) for a, b in zip(place, piece.place, strict=True)]
        yield Piece(piece.name, place, piece.values[(*inner, ...)])


def _raw(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values).reshape(-1).view(np.uint8)
