"""Checks some points of every block that a kernel returns, against the traced program in NumPy."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from jaxmis.grid.job import Job
from jaxmis.kernels.audit import USUAL_POINTS, Reference, affordable_points

Arrays = Mapping[str, np.ndarray]
Rerun = Callable[[tuple[np.ndarray, ...]], Arrays]
"""Runs the same compiled kernel, on the same device, on other inputs."""
FEWEST_IN_A_BLOCK = 4
MOST_BLOCKS = 256
"""Whose points NumPy computes together, since a few take as long as a thousand."""


class Sample(NamedTuple):
    """Some points of one block: their places along its axes, and their rows in a reference."""

    places: np.ndarray
    reference: Reference
    rows: slice


class Audit:
    """Of the `blocks` that an executor is about to compute. `points` counts those that have passed."""

    def __init__(self, job: Job, blocks: range) -> None:
        self.job, self.blocks, self.points = job, blocks, 0
        self.affordable = affordable_points(job.in_numpy)
        self._per_block = math.ceil(self.affordable / job.plan.count)
        if self.affordable == USUAL_POINTS:
            self._per_block = max(self._per_block, FEWEST_IN_A_BLOCK)
        self._random = np.random.default_rng(blocks.start)
        self._samples: dict[int, Sample] = {}
        self._strides: np.ndarray | None = None

    def check(self, index: int, arrays: Arrays, device: int, rerun: Rerun) -> None:
        """Raises a `MismatchError`."""
        places, reference, rows = self.sample(index)
        if self._strides is None:
            self._strides = np.array([_strides(arrays[name].shape) for name in self.job.nodes], int)
        positions = zip(self.job.nodes, self._strides @ places, strict=True)
        reference.check({name: arrays[name].take(position) for name, position in positions}, rows)
        self.points += places.shape[1]

    def begin(self, pool: ThreadPoolExecutor) -> None:
        """NumPy computes the first points while the kernel compiles."""
        self._first = pool.submit(self._draw, self.blocks.start)

    def sample(self, index: int) -> Sample:
        self._first.result()
        if index not in self._samples:
            self._draw(index)
        return self._samples.pop(index)

    def _draw(self, first: int) -> None:
        blocks = range(first, min(first + MOST_BLOCKS, self.blocks.stop))
        axes = list(self.job.plan.block)
        regions = [self.job.plan.region(index) for index in blocks]
        places = [self._places([region[axis].stop - region[axis].start for axis in axes]) for region in regions]
        counts = [each.shape[1] for each in places]
        corners = np.array([[region[axis].start for region in regions] for axis in axes], int).reshape(-1, len(blocks))
        in_grid = np.repeat(corners, counts, axis=1) + np.concatenate(places, axis=1)
        columns = {axis: self.job.spec.axes[axis][row] for axis, row in zip(axes, in_grid, strict=True)}
        reference = self.job.reference(columns, sum(counts))
        for index, own, end in zip(blocks, places, np.cumsum(counts).tolist(), strict=True):
            self._samples[index] = Sample(own, reference, slice(end - own.shape[1], end))

    def _places(self, lengths: list[int]) -> np.ndarray:
        """By axis and point. The block's last point is among them, as loops often treat their ends apart."""
        if not lengths:
            return np.zeros((0, 1), int)
        size = math.prod(lengths)
        others = self._random.choice(size - 1, min(self._per_block, size) - 1, replace=False)
        return np.array(np.unravel_index([size - 1, *others], lengths))


def _strides(shape: tuple[int, ...]) -> list[int]:
    """They are 0 along an axis that an output does not span."""
    return [math.prod(shape[axis + 1 :]) if size > 1 else 0 for axis, size in enumerate(shape)]
