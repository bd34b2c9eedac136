"""Could dependent errors explain a finding? The least dependence that would, in all cells at once or in one."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from jaxmis.correction.analysis import Analysis
from jaxmis.correction.searches.tipping import Search, allowed_range, side_of_null, tipping_points
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.recording import COVARIANCE_FORMS, DEPENDENCE


def both_have_errors(analysis: Analysis, values: Mapping[str, float]) -> bool:
    parameters, erring = analysis.estimator.parameters, set()
    for name, value in (analysis.estimated_errors | analysis.with_ties(values)).items():
        if value != parameters[name].default:
            erring.add(parameters[name].errors_in)
    return {("exposure",), ("disease",)} <= erring


def with_independent_errors(analysis: Analysis, values: Mapping[str, float]) -> tuple[Analysis, dict[str, float]]:
    """The same accuracies and other biases, with a `dependence` of 0. Estimated accuracies are taken as known."""
    values = analysis.estimated_errors | analysis.with_ties(values)
    if analysis.estimated_errors:
        analysis = analysis.as_recorded
    parameters = analysis.estimator.parameters
    kept = {name: value for name, value in values.items() if parameters[name].kind not in DEPENDENCE}
    return replace(analysis, ties={}), kept | {"dependence": 0.0}


def explained_at(analysis: Analysis, values: Mapping[str, float]) -> dict[str, Any]:
    """The dependence at which the corrected effect is null, and that at which its interval first includes the null.

    Each is None if there is none. `dependence_limit` is how far the data allow it to go, if they end the search.
    The finding is `already_reversed` if the other biases take it past the null.
    """
    analysis, values = with_independent_errors(analysis, values)
    found: dict[str, Any] = dict.fromkeys(("explained_at", "explained_at_ci", "dependence_limit"))
    found["already_reversed"] = False
    side = side_of_null(analysis, values)
    if math.isnan(side):  # the data rule out independent errors
        allowed = allowed_range(analysis, values, "dependence")
        if allowed is None:
            return found | {"dependence_limit": 0.0}
        nearest, farthest = sorted(allowed, key=abs)
        values["dependence"] = nearest + 1e-5 * (farthest - nearest)
        side = side_of_null(analysis, values)

    as_recorded = analysis.as_recorded
    found["already_reversed"] = side * side_of_null(as_recorded, as_recorded.estimator.errorless(values)) < 0

    # A positive dependence adds to the recorded association, so correcting for it lowers the effect.
    search = Search(analysis, values, "dependence")
    effect, interval = search.tipping(end=side or 1, side=side)
    found["explained_at"], found["explained_at_ci"] = search.nearest(effect), search.nearest(interval)
    if effect and not effect.is_allowed:
        found["dependence_limit"] = effect.value
    return found


def tipping_by_cell(analysis: Analysis, values: Mapping[str, float], tipped: str) -> dict[str, Any]:
    """For each cell, the covariance in it alone that makes the effect null. It has the form of the `tipped` one."""
    form = next(form for form in reversed(COVARIANCE_FORMS) if tipped.endswith(form))
    analysis, values = with_independent_errors(analysis, values)
    del values["dependence"]
    names = {cell: f"cov_{cell}{form}" for cell in CELLS}
    values |= dict.fromkeys(names.values(), 0.0)
    return {cell: tipping_points(analysis, values, name)["tipping_point"] for cell, name in names.items()}
