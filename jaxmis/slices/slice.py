"""The part of a result, or of a model, that a figure or a table shows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.program.model import Output

MAX_PANELS = 8
"""Along each side."""

Exact = Callable[[str, tuple[int, ...], np.ndarray, np.ndarray], np.ndarray]
"""An output at any y and x, given the positions on the axes before those two. It is NaN where there is no value."""


@dataclass(frozen=True)
class Axis:
    values: np.ndarray
    """Numbers in rising order, or the words of a setting."""
    about: str
    symbol: str
    logarithmic: bool = False
    ends: tuple[float, float] | None = None
    """Of a range that was computed, whose values stop just short of them."""
    reference: float | None = None
    """A value that deserves a line, as independence does."""
    joins_errors: bool = False
    """Whether it is known to be a dependence between two errors."""


@dataclass(frozen=True)
class Slice:
    """Arrays over `axes`, in that order."""

    arrays: Mapping[str, np.ndarray]
    about: Mapping[str, Output]
    axes: Mapping[str, Axis]
    infeasible: np.ndarray | None
    """Where the status is not ok, if the slice alone tells."""
    fixed: Mapping[str, float | str]
    """The value of each other parameter, or the one that it is tied to."""
    symbols: Mapping[str, str]
    settings: Mapping[str, str]
    title: str
    summarized: Mapping[str, Any] = field(default_factory=dict)
    """Each axis that was reduced, as the spec gave it."""
    computed: bool = False
    exact: Exact | None = None
    model: str = ""
    caveat: str = ""
    """What its outputs do not rule out."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """A user's own words, by name."""

    def symbol(self, name: str) -> str:
        return self.symbols.get(name) or name

    def numbers(self, output: str) -> np.ndarray:
        """An output as floats. A code has no meaning at an infeasible point, unless it is the status."""
        return as_numbers(output, self.arrays[output], self.infeasible)


def as_numbers(output: str, values: np.ndarray, infeasible: np.ndarray | None) -> np.ndarray:
    is_code = values.dtype.kind in "bu" and output != "status"
    if is_code and infeasible is not None:
        return np.where(infeasible, np.nan, values)
    return values.astype(float)


def check_distinct(shown: Sequence[str]) -> None:
    if len(set(shown)) < len(shown):
        raise InputError(f"{listed(shown)} names an axis twice. Give each place its own axis.")


def check_panels(name: str, values: np.ndarray) -> None:
    if len(values) > MAX_PANELS:
        some = ",".join(map(repr, values[[0, len(values) // 2, -1]].tolist()))
        raise InputError(f"{name} would make {len(values)} panels, and {MAX_PANELS} fit. Choose some: {name}={some}.")


def check_size(points: int, most: int, axes: Sequence[str]) -> None:
    if points > most:
        raise InputError(
            f"the slice has {points:,} points, and the limit is {most:,}. Fix or thin some of {listed(axes)}."
        )


def refuse_loose(axes: Mapping[str, np.ndarray]) -> None:
    """Refuse the axes that an output depends on, but that are neither shown nor fixed."""
    if axes:
        choices = "; ".join(f"{name}: {listed_values(values)}" for name, values in axes.items())
        example = " ".join(f"{name}={values[len(values) // 2]:.10g}" for name, values in axes.items())
        raise InputError(
            f"{listed(axes)} must be plotted or fixed at one value, as with {example}. The values are {choices}."
        )


def listed_values(values: np.ndarray) -> str:
    return listed(f"{value:.10g}" for value in values)


def is_logarithmic(values: np.ndarray, entry: Any) -> bool:
    """Whether values are spaced more evenly in their logarithms, over a wide range or by the wish of a spec's entry."""
    if isinstance(entry, Mapping):
        return str(entry.get("scale")).lower() == "log"
    if len(values) < 3 or values[0] <= 0 or values[-1] < 30 * values[0]:
        return False
    return _unevenness(np.log(values)) < _unevenness(values)


def _unevenness(values: np.ndarray) -> float:
    """The coefficient of variation of the steps."""
    steps = np.diff(values)
    return float(steps.std() / steps.mean())
