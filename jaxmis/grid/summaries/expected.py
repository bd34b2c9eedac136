"""What a summary should be, by NumPy from all the points of its cells, and how far rounding can move that."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxmis.grid.summaries.job import SummaryJob
from jaxmis.kernels.audit import Reference, agreement, describe, differs

Arrays = Mapping[str, np.ndarray]


class Cells:
    """The cells of a summary over these `values` of each axis, the kept axes first.

    `repeats` says how often each value of a reduced axis counts.
    """

    def __init__(self, job: SummaryJob, values: Arrays, repeats: Arrays | None = None) -> None:
        self.job, self.values = job, values
        self.shape = tuple(len(values[axis]) for axis in job.kept)
        self.weights = np.ones(1)
        for axis in list(values)[len(job.kept) :]:
            times = (repeats or {}).get(axis, np.ones(len(values[axis])))
            self.weights = np.outer(self.weights, times).ravel()
        self.points = math.prod(self.shape) * len(self.weights)
        columns = np.meshgrid(*values.values(), indexing="ij", copy=False)
        self.reference = job.reference({axis: x.ravel() for axis, x in zip(values, columns, strict=True)}, self.points)

    def differing(self, found: Arrays, places: tuple[np.ndarray, ...] = ()) -> dict[str, list[str]]:
        """A description of each value that rounding cannot explain, by statistic.

        `found` has the shape of these cells or, with the `places` of its own cells among them, any other.
        """
        wrong = self._beyond(dict.fromkeys(self.job.nodes, np.zeros(self.points)), found, places)
        return wrong and self._beyond(self.reference.leeway, found, places)

    def _beyond(self, leeway: Arrays, found: Arrays, places: tuple[np.ndarray, ...]) -> dict[str, list[str]]:
        cells = np.arange(math.prod(self.shape)).reshape(self.shape)[places]
        wrong = {}
        with np.errstate(all="ignore"):
            for name, expected, allowed in self._statistics(leeway):
                given = np.broadcast_to(found[name], np.shape(cells))
                is_wrong = differs(given.astype(float), expected[cells], allowed[cells])
                if is_wrong.any():
                    pairs = zip(given[is_wrong], np.asarray(cells)[is_wrong], strict=True)
                    wrong[name] = [describe(name, value, expected[cell], self._place(cell)) for value, cell in pairs]
        return wrong

    def _place(self, cell: int) -> dict[str, float]:
        place = zip(self.job.kept, np.unravel_index(cell, self.shape), strict=True)
        return {axis: self.values[axis][position] for axis, position in place}

    def _statistics(self, leeway: Arrays) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """The name of each, and by cell its value and how far from that it may be."""
        weights = self.weights
        values, leeway = (
            {name: x.reshape(-1, len(weights)) for name, x in each.items()} for each in (self.reference.values, leeway)
        )
        is_ok, is_open = values["status"] == 0, leeway["status"] > 0
        ok_count = is_ok @ weights
        yield "ok_count", ok_count, is_open @ weights
        for output, names in self.job.statistics.shares.items():
            counted = np.ones_like(is_ok) if output == "status" else is_ok
            doubtful = (is_open | (counted & (leeway[output] > 0))) @ weights
            allowed = np.where(doubtful > 0, doubtful / ((counted & ~is_open) @ weights), 0) + 1e-14
            for code, name in enumerate(names):
                if name:
                    yield name, ((counted & (values[output] == code)) @ weights) / (counted @ weights), allowed
        for output in self.job.statistics.numeric:
            rounding = np.where(is_open, np.inf, np.where(is_ok, leeway[output], 0))
            yield from self._numbers(output, np.where(is_ok, values[output], np.nan), rounding)

    def _numbers(self, output: str, values: np.ndarray, rounding: np.ndarray) -> Iterator[tuple[str, Any, Any]]:
        near, values = agreement(values.dtype), values.astype(float)
        is_number = ~np.isnan(values)
        for statistic, extreme in (("min", np.fmin), ("max", np.fmax)):
            found = extreme.reduce(values, 1)
            moves = (np.abs(extreme.reduce(values + side * rounding, 1) - found) for side in (-1, 1))
            moved = np.where(np.isinf(rounding).any(1), np.inf, np.nan_to_num(np.maximum(*moves), posinf=np.inf))
            yield f"{output}_{statistic}", found, moved + near * np.nan_to_num(np.abs(found), posinf=0)
        numbers, count = np.where(is_number, values, 0), is_number @ self.weights
        allowed = (rounding + near * np.nan_to_num(np.abs(numbers), posinf=0)) @ self.weights / count
        yield f"{output}_mean", numbers @ self.weights / count, allowed


def outside(job: SummaryJob, reference: Reference, rows: slice, cells: Arrays) -> dict[str, list[str]]:
    """The statistics that contradict a single point of their cell. `cells` has them for the cell of each of the rows.

    A point must lie between the extremes, and its codes must have a share.
    """
    values = {name: array[rows] for name, array in reference.values.items()}
    is_ok, nearest = values["status"] == 0, {}
    for output in job.statistics.numeric:
        within = np.minimum(np.maximum(values[output], cells[f"{output}_min"]), cells[f"{output}_max"])
        nearest[output] = np.where(is_ok & ~np.isnan(values[output]), within, values[output])
    for output, names in job.statistics.shares.items():
        codes = values[output].astype(int)
        shares = [cells[name] if name else 1 - cells[names[1]] for name in names]
        has_share = np.choose(codes, shares, mode="clip") > 0
        nearest[output] = np.where(has_share | (~is_ok & (output != "status")), codes, np.nan)
    wrong = {}
    for output, points in reference.differing(nearest, rows).items():
        decided = [point for point in points if not reference.leeway["status"][rows][point]]
        if decided:
            wrong[output] = [f"the summary leaves out that {reference.fact(output, rows.start + k)}" for k in decided]
    return wrong
