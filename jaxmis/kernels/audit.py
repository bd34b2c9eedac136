"""Compares what a kernel gave with the same points in NumPy, and says what follows if they differ.

A value agrees if it is within a fixed relative tolerance. Otherwise the NumPy route runs again with random errors in
every step, and the kernel must lie within what those move it. That allows for cancelling terms, poles and edges of
feasibility. Where rounding alone can change a code, or make a NaN, the value is not judged. A step that NumPy lacks,
such as `sort`, is taken by plain JAX, one point at a time.
"""

import logging
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from jaxmis.errors import RunError, listed
from jaxmis.kernels.rounding import leeway
from jaxmis.program.in_numpy.running import Arithmetic, OverColumns

T = TypeVar("T")
AGREEMENT = {"float64": 1e-11, "float32": 4e-6}
"""Numbers this close, relative to their size, agree without more ado."""
USUAL_POINTS, FEWEST_POINTS = 512, 4
USUAL_OPERATIONS = 2**23


class MismatchError(RunError):
    """A kernel gave a value that rounding cannot explain. The message has one such value."""


def affordable_points(program: OverColumns) -> int:
    """How many points the audit of a small job takes."""
    return int(np.clip(USUAL_OPERATIONS // program.program.cost, FEWEST_POINTS, USUAL_POINTS))


def agreement(dtype: np.dtype) -> float:
    return AGREEMENT.get(dtype.name, 0)


def differs(found: np.ndarray, expected: np.ndarray, allowed: Any) -> np.ndarray:
    """Where two values are further apart than is `allowed`. An infinite allowance lets anything pass, even NaN."""
    with np.errstate(all="ignore"):
        is_close = np.abs(found - expected) <= allowed
    return ~(is_close | (found == expected) | (np.isnan(found) & np.isnan(expected)) | (allowed == np.inf))


class Reference:
    """The outputs of a program at some points. Their leeway for rounding is found only if a comparison needs it."""

    def __init__(self, program: OverColumns, columns: Mapping[str, np.ndarray], count: int) -> None:
        self.program, self.columns, self.count = program, columns, count
        self._arithmetic = Arithmetic()
        self.values = program(columns, count, self._arithmetic)

    @cached_property
    def leeway(self) -> dict[str, np.ndarray]:
        return leeway(self.program, self.columns, self.values, self._arithmetic.longest_loop)

    @cached_property
    def _table(self) -> np.ndarray:
        return self._side_by_side(self.values)

    @cached_property
    def _near(self) -> np.ndarray:
        near = {name: agreement(array.dtype) * np.abs(array) for name, array in self.values.items()}
        return np.nan_to_num(self._side_by_side(near), posinf=0)

    @cached_property
    def _within_rounding(self) -> np.ndarray:
        return self._near + self._side_by_side(self.leeway)

    def _side_by_side(self, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        """One row for each point, since every block of a grid is compared, and so that must be quick."""
        return np.concatenate([arrays[name].reshape(len(arrays[name]), -1) for name in self.values], 1, dtype=float)

    def suspects(self, found: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """By output, the points that differ, whether rounding explains that or not."""
        return self._by_output(differs(self._side_by_side(found), self._table, self._near))

    def differing(self, found: Mapping[str, np.ndarray], rows: slice = slice(None)) -> dict[str, np.ndarray]:
        """By output, the points among these `rows` that rounding cannot explain."""
        table = self._side_by_side(found)
        if not differs(table, self._table[rows], self._near[rows]).any():
            return {}
        return self._by_output(differs(table, self._table[rows], self._within_rounding[rows]))

    def _by_output(self, is_wrong: np.ndarray) -> dict[str, np.ndarray]:
        ends = np.cumsum([array[0].size for array in self.values.values()])
        parts = zip(self.values, np.split(is_wrong, ends[:-1], axis=1), strict=True)
        return {name: np.flatnonzero(part.any(1)) for name, part in parts if part.any()}

    def check(self, found: Mapping[str, np.ndarray], rows: slice = slice(None)) -> None:
        for name, points in self.differing(found, rows).items():
            raise MismatchError(self.describe(name, found[name][points[0]], (rows.start or 0) + points[0]))

    def describe(self, name: str, found: Any, row: int) -> str:
        return describe(name, found, self.values[name][row], self._place(row))

    def fact(self, name: str, row: int) -> str:
        return f"{name} is {_shown(self.values[name][row])}{_at(self._place(row))}"

    def _place(self, row: int) -> dict[str, float]:
        return {name: column[row] for name, column in self.columns.items() if column.shape == (self.count,)}


def describe(name: str, found: Any, expected: Any, place: Mapping[str, float]) -> str:
    return f"{name} is {_shown(found)} where NumPy gives {_shown(expected)}{_at(place)}"


def _shown(value: Any) -> str:
    return listed((f"{float(number):.12g}" for number in np.ravel(value)), 6)


def _at(place: Mapping[str, float]) -> str:
    if not place:
        return ""
    return ", at " + ", ".join(f"{name} = {value:.6g}" for name, value in place.items())


def tuned_or_plain(tuned: Callable[[], T], plain: Callable[[], T]) -> T:
    """Do a job with its tuned kernel or, if that fails its audit, all of it again with a plain one."""
    try:
        return tuned()
    except MismatchError as mismatch:
        logging.getLogger("jaxmis").warning(
            "The tuned kernel failed its audit: %s. Starting again with a plain one, which is slower and is audited "
            "too. Please report this, with your versions of jaxmis and JAX.",
            mismatch,
        )
    try:
        return plain()
    except MismatchError as mismatch:
        raise RunError(
            f"the plain kernel failed its audit too: {mismatch}. Nothing was kept. Try another device or another "
            "version of JAX, and check that the model gives the same result each time."
        ) from None
