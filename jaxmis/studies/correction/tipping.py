"""Searches along one error parameter: where the finding tips, and which values the data allow."""

from collections.abc import Callable, Mapping

import numpy as np

from jaxmis.studies.correction.analysis import Analysis
from jaxmis.theory.biases import SELECTION
from jaxmis.theory.correction import PARAMETERS

STEPS, ZOOMS = 256, 6
LARGEST_RATIO = 10_000
# What the data allow of a covariance can be a millionth of its range, so steps start small.
FRACTIONS = np.sort([0, *np.geomspace(1e-11, 1, STEPS // 2)[:-1], *np.linspace(0, 1, STEPS // 2 + 1)[1:]])
Test = Callable[[Mapping[str, np.ndarray]], np.ndarray]


def _ends(name: str) -> tuple[float, float]:
    parameter = PARAMETERS[name]
    if parameter.low in parameter.excluded:
        return 1 / LARGEST_RATIO, min(parameter.high, LARGEST_RATIO)
    return max(parameter.low, -1), min(parameter.high, 1)


def _first(
    analysis: Analysis, values: Mapping[str, float], name: str, end: float, test: Test
) -> tuple[float, bool] | None:
    """The first value from the given one toward `end` that passes `test`, and whether its status is ok."""
    points, best = values[name] + (end - values[name]) * FRACTIONS, None
    for _ in range(ZOOMS):
        found = analysis.at({**values, name: points})
        if not (passed := test(found)).any():
            break
        index = int(np.argmax(passed))
        best = float(points[index]), bool(found["status"][index] == 0)
        points = np.linspace(points[max(index - 1, 0)], points[index], STEPS)
    return best


def tipping_points(analysis: Analysis, values: Mapping[str, float], name: str) -> dict[str, float | None]:
    """The nearest values of `name` at which the corrected effect is null, and at which its interval includes that."""
    key = "or_corrected" if analysis.design.case_control else "rr_corrected"
    side = np.sign(analysis.at({**values, name: np.full(STEPS, values[name])})[key][0] - 1)
    # Only the ratios between the chances of selection matter. So one above 1 stands for the other three being lower.
    ends = (1 / LARGEST_RATIO, LARGEST_RATIO) if name in SELECTION else _ends(name)
    found: dict[str, float | None] = {}
    for result, column in (("tipping_point", key), ("tipping_point_ci", f"{key}_{'low' if side > 0 else 'high'}")):

        def tipped(at: Mapping[str, np.ndarray], column: str = column) -> np.ndarray:
            return (at["status"] != 0) | (side * (at[column] - 1) <= 0)

        reached = (_first(analysis, values, name, end, tipped) for end in ends)
        points = [point[0] for point in reached if point and point[1]]
        found[result] = min(points, key=lambda point: abs(point - values[name]), default=None)
    return found


def allowed_range(analysis: Analysis, values: Mapping[str, float], name: str) -> tuple[float, float] | None:
    """The least and the greatest value of `name` that the data allow, the others held."""
    centre = PARAMETERS[name].default or 0.0
    points = np.unique([centre + (end - centre) * FRACTIONS for end in _ends(name)])
    status = [
        analysis.at({**values, name: np.resize(part, STEPS)})["status"][: len(part)]
        for part in np.array_split(points, 2)
    ]
    if not (ok := points[np.concatenate(status) == 0]).size:
        return None
    edges = (
        (_first(analysis, {**values, name: start}, name, end, lambda at: at["status"] != 0) or (end,))[0]
        for start, end in zip(ok[[0, -1]], _ends(name), strict=True)
    )
    return next(edges), next(edges)
