"""Searches along one bias parameter: where the finding tips, and which values the data allow."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxmis.correction.analysis import Analysis, Outputs
from jaxmis.program.model import Parameter
from jaxmis.theory.biases import SELECTION

MOST_STEPS, FEWEST_STEPS, MOST_VALUES = 256, 8, 2**13
"""A search takes many steps at once, but fewer where each goes through many rows of data."""
CLOSE, MOST_ZOOMS = 1e-6, 16
"""Over so small a share of the way, a straight line finds the crossing to twelve digits."""
ROUNDING = 1e-13
COSTLY_EDGE = 2e-3
"""How nearly a costly analysis finds the edge of what the data allow."""
LARGEST_RATIO = 10_000

Distance = Callable[[Outputs], np.ndarray]
"""Above 0 until a search should stop, and NaN where the correction does not exist."""


class Stop(NamedTuple):
    value: float
    is_allowed: bool
    """Whether the correction exists there. If not, the search has met the edge of what the data allow."""


class Tipping(NamedTuple):
    effect: Stop | None
    interval: Stop | None


@dataclass(frozen=True)
class Search:
    """Along the parameter `name`, from its own entry in `values`. The others are held."""

    analysis: Analysis
    values: Mapping[str, float]
    name: str

    @property
    def _steps(self) -> int:
        if self.analysis.is_costly:
            return FEWEST_STEPS
        return int(np.clip(MOST_VALUES // self.analysis.rows, FEWEST_STEPS, MOST_STEPS))

    def toward(self, end: float) -> np.ndarray:
        """What the data allow of a covariance can be a millionth of its range, so the first steps are small."""
        small = np.geomspace(1e-11, 1, self._steps // 2, endpoint=False)
        shares = np.union1d(small, np.linspace(0, 1, self._steps // 2 + 1))
        return np.asarray(self.values[self.name] + (end - self.values[self.name]) * shares)

    def at(self, points: np.ndarray) -> Outputs:
        return self.analysis.along({**self.values, self.name: points})

    def first(self, end: float, distances: Sequence[Distance]) -> list[Stop | None]:
        """For each distance, where it first stops being positive on the way to `end`."""
        points = self.toward(end)
        outputs = self.at(points)
        return [self._zoom(points, outputs, distance) for distance in distances]

    def _zoom(self, points: np.ndarray, outputs: Outputs, distance: Distance) -> Stop | None:
        stop = None
        for _ in range(MOST_ZOOMS):
            left = distance(outputs)
            if (left > 0).all():
                break
            index = int(np.argmin(left > 0))
            stop = Stop(float(points[index]), bool(outputs["status"][index] == 0))
            if index == 0:
                break
            before, after = points[index - 1], points[index]
            if abs(after - self.values[self.name]) < ROUNDING:
                return Stop(self.values[self.name], stop.is_allowed)
            is_crossing = np.isfinite(left[index - 1 : index + 1]).all()
            if is_crossing and self.analysis.is_costly:
                return Stop(self._root(distance, before, after), is_allowed=True)
            close = COSTLY_EDGE if self.analysis.is_costly else CLOSE
            if abs(after - before) <= close * abs(after - self.values[self.name]):
                if is_crossing:
                    share = left[index - 1] / (left[index - 1] - left[index])
                    return Stop(float(before + share * (after - before)), stop.is_allowed)
                break
            points = np.linspace(before, after, self._steps)
            outputs = self.at(points)
        return stop

    def _root(self, distance: Distance, before: float, after: float) -> float:
        """Brent's method takes the fewest points, though one at a time."""
        from scipy.optimize import brentq

        def left(value: float) -> float:
            return float(np.nan_to_num(distance(self.analysis.at({**self.values, self.name: value}))))

        return float(brentq(left, before, after, xtol=1e-9 * abs(after - before)))

    def tipping(self, end: float, side: float, measure: str | None = None) -> Tipping:
        """`side` is 1 if the effect begins above the null, and −1 if below. The measure is by default the ratio."""
        measure = measure or self.analysis.estimator.ratio
        null = self.analysis.estimator.about(measure).neutral
        estimate = f"{measure}_corrected"
        nearer_limit = f"{estimate}_low" if side > 0 else f"{estimate}_high"

        def from_null(output: str, outputs: Outputs) -> np.ndarray:
            # A limit that does not exist, as with an empty cell, has not reached the null.
            distance = np.nan_to_num(side * (outputs[output] - null), nan=np.inf, posinf=np.inf)
            return np.where(outputs["status"] == 0, distance, np.nan)

        return Tipping(*self.first(end, [partial(from_null, estimate), partial(from_null, nearer_limit)]))

    def nearest(self, *stops: Stop | None) -> float | None:
        """Of those at which the correction exists."""
        points = [stop.value for stop in stops if stop and stop.is_allowed]
        return min(points, key=lambda point: abs(point - self.values[self.name]), default=None)


def side_of_null(analysis: Analysis, values: Mapping[str, float]) -> float:
    return float(np.sign(np.round(analysis.at(values)[f"{analysis.estimator.ratio}_corrected"] - 1, 12)))


def ends_of(parameter: Parameter, name: str = "") -> tuple[float, float]:
    """Only the ratios between the chances of selection matter. So one above 1 stands for the others being lower."""
    if name in SELECTION:
        return 1 / LARGEST_RATIO, LARGEST_RATIO
    if parameter.low in parameter.excluded:
        return 1 / LARGEST_RATIO, min(parameter.high, LARGEST_RATIO)
    if (parameter.low, parameter.high) == (0, np.inf):  # a rate, in any unit
        return 0, LARGEST_RATIO
    return max(parameter.low, -1), min(parameter.high, 1)


def tipping_points(analysis: Analysis, values: Mapping[str, float], name: str) -> dict[str, float | None]:
    """The nearest values of `name` at which the corrected effect is null, and at which its interval includes that."""
    search, side = Search(analysis, values, name), side_of_null(analysis, values)
    down, up = (search.tipping(end, side) for end in ends_of(analysis.estimator.parameters[name], name))
    return {
        "tipping_point": search.nearest(down.effect, up.effect),
        "tipping_point_ci": search.nearest(down.interval, up.interval),
    }


def _until_failure(outputs: Outputs) -> np.ndarray:
    return np.where(outputs["status"] == 0, 1, np.nan)


def allowed_range(analysis: Analysis, values: Mapping[str, float], name: str) -> tuple[float, float] | None:
    """The least and the greatest value of `name` that the data allow, the others held."""
    parameter = analysis.estimator.parameters[name]
    lowest, highest = ends_of(parameter)
    from_centre = Search(analysis, {**values, name: parameter.default or 0.0}, name)
    points = np.union1d(from_centre.toward(lowest), from_centre.toward(highest))
    allowed = points[from_centre.at(points)["status"] == 0]
    if not allowed.size:
        return None

    def edge(start: float, end: float) -> float:
        [stop] = Search(analysis, {**values, name: start}, name).first(end, [_until_failure])
        if stop:
            return stop.value
        return end

    return edge(allowed[0], lowest), edge(allowed[-1], highest)
