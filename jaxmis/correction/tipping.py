"""Searches along one bias parameter: where the finding tips, and which values the data allow."""

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from jaxmis.correction.analysis import Analysis, Outputs
from jaxmis.program.model import Parameter
from jaxmis.theory.biases import SELECTION

STEPS, ZOOMS = 256, 6
LARGEST_RATIO = 10_000
# What the data allow of a covariance can be a millionth of its range, so steps start small.
FRACTIONS = np.sort([0, *np.geomspace(1e-11, 1, STEPS // 2)[:-1], *np.linspace(0, 1, STEPS // 2 + 1)[1:]])


class Stop(NamedTuple):
    value: float
    is_allowed: bool
    """Whether the correction exists there."""


def _ends(parameter: Parameter) -> tuple[float, float]:
    if parameter.low in parameter.excluded:
        return 1 / LARGEST_RATIO, min(parameter.high, LARGEST_RATIO)
    return max(parameter.low, -1), min(parameter.high, 1)


def _first(
    analysis: Analysis, values: Mapping[str, float], name: str, end: float, stops: Callable[[Outputs], np.ndarray]
) -> Stop | None:
    """The first value that `stops`, on the way from the given one to `end`."""
    points = values[name] + (end - values[name]) * FRACTIONS
    first = None
    for _ in range(ZOOMS):
        outputs = analysis.along({**values, name: points})
        stopped = stops(outputs)
        if not stopped.any():
            break
        index = int(np.argmax(stopped))
        first = Stop(float(points[index]), bool(outputs["status"][index] == 0))
        points = np.linspace(points[max(index - 1, 0)], points[index], STEPS)
    return first


def _has_failed(outputs: Outputs) -> np.ndarray:
    return np.asarray(outputs["status"] != 0)


def _has_tipped_or_failed(output: str, side: float, outputs: Outputs) -> np.ndarray:
    """`side` is 1 if the ratio began above the null, and −1 if below."""
    return np.asarray(_has_failed(outputs) | (side * (outputs[output] - 1) <= 0))


def tipping_points(analysis: Analysis, values: Mapping[str, float], name: str) -> dict[str, float | None]:
    """The nearest values of `name` at which the corrected effect is null, and at which its interval includes that."""
    ratio = f"{analysis.estimator.ratio}_corrected"
    side = np.sign(analysis.at(values)[ratio] - 1)
    nearer_limit = f"{ratio}_low" if side > 0 else f"{ratio}_high"
    ends = _ends(analysis.estimator.parameters[name])
    if name in SELECTION:
        # Only the ratios between the four chances matter. So one above 1 stands for the other three being lower.
        ends = (1 / LARGEST_RATIO, LARGEST_RATIO)

    def nearest(output: str) -> float | None:
        points = []
        for end in ends:
            stop = _first(analysis, values, name, end, functools.partial(_has_tipped_or_failed, output, side))
            if stop and stop.is_allowed:
                points.append(stop.value)
        return min(points, key=lambda point: abs(point - values[name]), default=None)

    return {"tipping_point": nearest(ratio), "tipping_point_ci": nearest(nearer_limit)}


def allowed_range(analysis: Analysis, values: Mapping[str, float], name: str) -> tuple[float, float] | None:
    """The least and the greatest value of `name` that the data allow, the others held."""
    parameter = analysis.estimator.parameters[name]
    centre, (lowest, highest) = parameter.default or 0.0, _ends(parameter)
    points = np.unique([centre + (end - centre) * FRACTIONS for end in (lowest, highest)])
    allowed = points[~_has_failed(analysis.along({**values, name: points}))]
    if not allowed.size:
        return None

    def edge(start: float, end: float) -> float:
        stop = _first(analysis, {**values, name: start}, name, end, _has_failed)
        if stop:
            return stop.value
        return end

    return edge(allowed[0], lowest), edge(allowed[-1], highest)
