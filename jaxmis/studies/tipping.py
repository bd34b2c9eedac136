"""Searches along one error parameter: where the finding tips, and which values the data allow."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

from jaxmis.errors import listed
from jaxmis.models.correction import PARAMETERS, STATUS
from jaxmis.models.fourfold import CELLS
from jaxmis.models.guards import floats
from jaxmis.models.recording import Recording, covariance_names
from jaxmis.studies.analysis import Analysis
from jaxmis.studies.study import COUNTS

STEPS, ZOOMS = 256, 6
# What the data allow of a covariance can be a millionth of its range, so steps start small.
FRACTIONS = np.sort([0, *np.geomspace(1e-11, 1, STEPS // 2)[:-1], *np.linspace(0, 1, STEPS // 2 + 1)[1:]])
Test = Callable[[Mapping[str, np.ndarray]], np.ndarray]


def _ends(name: str) -> tuple[float, float]:
    return max(PARAMETERS[name].low, -1), min(PARAMETERS[name].high, 1)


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
    found: dict[str, float | None] = {}
    for result, column in (("tipping_point", key), ("tipping_point_ci", f"{key}_{'low' if side > 0 else 'high'}")):

        def tipped(at: Mapping[str, np.ndarray], column: str = column) -> np.ndarray:
            return (at["status"] != 0) | (side * (at[column] - 1) <= 0)

        reached = (_first(analysis, values, name, end, tipped) for end in _ends(name))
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


def idle_covariances(analysis: Analysis, values: Mapping[str, float]) -> list[str]:
    """A note on each given covariance that its cell's accuracies hold at 0."""
    values = analysis.with_ties(values)
    given = {name: cell for cell in CELLS for name in covariance_names(cell, analysis.design.cell) if name in values}
    if not given:
        return []
    with jax.enable_x64():
        recording = Recording.of(floats(**values), analysis.design.cell)
        free = [cell for cell in CELLS if any(recording.bounds(cell))]
    advice = f"These errors allow one in cell {listed(free)}: choose it with --cell." if free else ""
    return [
        f"Warning: {name} can only be 0, since an accuracy in its cell {cell} is 1. "
        + (advice or "A covariance needs errors in both exposure and disease.")
        for name, cell in given.items()
        if cell not in free
    ]


def explain_refusal(analysis: Analysis, values: Mapping[str, float], found: Mapping[str, Any]) -> str:
    status = STATUS[found["status"][0] - 1]
    if status == "covariance_out_of_range" and (idle := idle_covariances(analysis, values)):
        return f"a covariance is out of the range that the accuracies allow. {idle[0].removeprefix('Warning: ')}"
    if status == "negative_cell":
        cells, strata = found["cells"][..., 0], analysis.study.strata
        negative = [
            f"{list(COUNTS)[cell]} = {cells[cell, k]:.6g}" + f" in stratum {strata[k]}" * (len(strata) > 1)
            for cell, k in np.argwhere(cells < 0)
        ]
        cause = f"these errors cannot have produced the data: they give a negative cell ({listed(negative, 6)})."
        cause += " In a small stratum chance alone can do this, and merging strata may help." * (len(strata) > 1)
    else:
        cause = {
            "no_better_than_chance": "a classification is no better than chance, so no correction exists: "
            "sensitivity plus specificity, like PPV plus NPV, must be above 1.",
            "covariance_out_of_range": "a covariance is out of the range that the accuracies allow.",
            "singular_matrix": "the misclassification matrix is singular at this covariance, so no correction exists.",
        }[status]
    names = [name for name in values if name != "prevalence"]
    for held, context in (("the others held", values), ("no other error", _errorless(values))):
        ranges = {name: allowed_range(analysis, context, name) for name in names}
        if allowed := [f"{name} from {ends[0] + 0.0:.4g} to {ends[1]:.4g}" for name, ends in ranges.items() if ends]:
            return f"{cause} With {held}, the data allow {'; or '.join(allowed)}."
    return f"{cause} Assume smaller errors."


def _errorless(values: Mapping[str, float]) -> dict[str, float]:
    return {name: value if (default := PARAMETERS[name].default) is None else default for name, value in values.items()}
