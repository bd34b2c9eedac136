"""The audit of a summary, whose kernel returns no point.

Single points must fit the statistics of their cell. Less often, whole cells are computed again. Where
they are too large for that, the kernel runs on a block whose axes repeat a few of their values. NumPy then needs only
the distinct points to know all of that block's statistics.

That catches a miscompiled kernel, padding that is counted, and a shortcut that is false at the values tried. It misses
an error that arises only at other values and leaves the sampled points inside their extremes, and it does not cover the
adding up of a cell that spans several blocks.
"""

import math
from collections import Counter

import numpy as np

from jaxmis.grid.audit import Arrays, Audit, Rerun
from jaxmis.grid.summaries.expected import Cells, outside
from jaxmis.grid.summaries.job import SummaryJob
from jaxmis.kernels.audit import MismatchError

POINTS_EVERY, CELLS_EVERY = 8, 256
"""Both are checked at a device's first block, and then at every so many."""
ALONG_ROWS = 4
"""The distinct values that a row needs, so that some lie between its ends."""


class SummaryAudit(Audit):
    job: SummaryJob

    def __init__(self, job: SummaryJob, blocks: range) -> None:
        super().__init__(job, blocks)
        self._blocks_by_device = Counter[int]()
        self._most_points = 4 * self.affordable

    def check(self, index: int, arrays: Arrays, device: int, rerun: Rerun) -> None:
        sample, earlier = self.sample(index), self._blocks_by_device[device]
        self._blocks_by_device[device] += 1
        if earlier % POINTS_EVERY:
            return
        job, lengths = self.job, self.job.plan.lengths(index)
        cell_points = math.prod(length for axis, length in lengths.items() if axis not in job.kept)
        own_cells = {name: array[:, *sample.places[: len(job.kept)]] for name, array in arrays.items()}
        _raise_any(outside(job, sample.reference, sample.rows, job.statistics.of(own_cells, cell_points)))
        self.points += sample.places.shape[1]
        if earlier % CELLS_EVERY:
            return
        if cell_points <= self._most_points:
            self._check_cells(index, arrays, cell_points)
        else:
            self._check_repeats(index, rerun, cell_points)

    def _check_cells(self, index: int, arrays: Arrays, cell_points: int) -> None:
        job, lengths = self.job, self.job.plan.lengths(index)
        counts = self._share_out({axis: lengths[axis] for axis in job.kept}, self._most_points // cell_points)
        chosen = {axis: self._random.choice(lengths[axis], counts[axis], replace=False) for axis in job.kept}
        values = {axis: job.spec.axes[axis][part] for axis, part in job.plan.region(index).items()}
        cells = Cells(job, {axis: values[axis][chosen.get(axis, slice(None))] for axis in lengths})
        found = {name: array[np.ix_(np.arange(len(array)), *chosen.values())] for name, array in arrays.items()}
        _raise_any(cells.differing(job.statistics.of(found, cell_points)))
        self.points += cells.points

    def _check_repeats(self, index: int, rerun: Rerun, cell_points: int) -> None:
        job, lengths = self.job, self.job.plan.lengths(index)
        counts = self._share_out(lengths, self._most_points)
        values = {axis: self._random.choice(job.spec.axes[axis], counts[axis], replace=False) for axis in lengths}
        pattern = {axis: self._random.permutation(job.plan.block[axis]) % counts[axis] for axis in lengths}
        repeats = {axis: np.bincount(pattern[axis][: lengths[axis]], minlength=counts[axis]) for axis in lengths}
        arrays = rerun(job.inputs(index, {axis: values[axis][pattern[axis]] for axis in lengths}))
        for axis in lengths.keys() - job.kept:
            values[axis], repeats[axis] = values[axis][repeats[axis] > 0], repeats[axis][repeats[axis] > 0]
        cells = Cells(job, values, repeats)
        found = job.statistics.of(arrays, cell_points)
        _raise_any(cells.differing(found, np.ix_(*(pattern[axis] for axis in job.kept))))
        self.points += cells.points

    def _share_out(self, lengths: dict[str, int], most_points: int) -> dict[str, int]:
        """How many values each axis gets, so that their product is at most `most_points`."""
        counts = dict.fromkeys(lengths, 1)
        if (row_axis := self.job.row_axis) in lengths:
            counts[row_axis] = min(ALONG_ROWS, lengths[row_axis])
        growing = list(reversed(lengths))
        while growing:
            axis = min(growing, key=counts.__getitem__)
            if counts[axis] < lengths[axis] and math.prod(counts.values()) * (1 + 1 / counts[axis]) <= most_points:
                counts[axis] += 1
            else:
                growing.remove(axis)
        return counts


def _raise_any(differing: dict[str, list[str]]) -> None:
    for descriptions in differing.values():
        raise MismatchError(descriptions[0])
