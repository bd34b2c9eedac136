"""Corrects a study at one value of each bias parameter."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from jaxmis.correction.analysis import Analysis
from jaxmis.correction.estimator import interval_of
from jaxmis.correction.reporting.result import CorrectedStudy
from jaxmis.correction.searches.diagnosis import explain_refusal
from jaxmis.correction.searches.explaining import both_have_errors, explained_at, tipping_by_cell
from jaxmis.correction.searches.tipping import tipping_points
from jaxmis.errors import InputError
from jaxmis.theory.biases import CONFOUNDER, LATER_BIASES, SELECTION


def at_point(
    analysis: Analysis, values: Mapping[str, float], tipped: str | None, *, must_hold: bool = True
) -> CorrectedStudy:
    """`tipped` names a tipping point's parameter. Errors that the data rule out are refused if they `must_hold`."""
    has_both_errors = both_have_errors(analysis, values)
    traced = dict(values)
    if has_both_errors and not analysis.estimated_errors and not analysis.gives_dependence(values):
        traced["dependence"] = 0.0  # changes nothing, and lets the search along it use the same program
    corrected = analysis.at(traced)
    if corrected["status"] != 0 and (must_hold or tipped):
        raise InputError(explain_refusal(analysis, traced, corrected))
    observed = analysis.as_recorded.at(analysis.estimator.errorless(traced))

    entries = dict(analysis.description)
    entries["parameters"] = analysis.estimated_errors | analysis.with_ties(values)
    entries["ties"] = dict(analysis.ties)
    for name in analysis.estimator.reported:
        entries |= interval_of(observed, name).entries(f"{name}_observed")
        entries |= interval_of(corrected, name).entries(f"{name}_corrected")
    entries["steps"] = list(_steps(analysis, traced))
    entries["e_value"] = float(corrected["e_value"])
    entries["e_value_ci"] = float(corrected["e_value_ci"])

    result = analysis.result(entries, traced, corrected)
    result.bias_parameters = analysis.estimator.parameters
    if has_both_errors and corrected["status"] == 0:
        result.update(explained_at(analysis, values))
    if tipped:
        result.tipped = tipped
        result.update(tipping_points(analysis, traced, tipped))
    if has_both_errors and result.tipped_cell:
        result["tipping_point_by_cell"] = tipping_by_cell(analysis, values, str(tipped))
    return result


def _steps(analysis: Analysis, values: Mapping[str, float]) -> Iterator[dict[str, Any]]:
    """The measures after each correction. The later ones are switched off by their defaults, so one program serves."""
    values, estimator = analysis.with_ties(values), analysis.estimator
    has_errors = analysis.as_recorded is not analysis or any(estimator.parameters[name].errors_in for name in values)
    untied = replace(analysis, ties={})
    for step, is_made, later in (
        ("misclassification", has_errors, LATER_BIASES),
        ("selection", values.keys() & SELECTION.keys(), CONFOUNDER),
        ("confounding", values.keys() & CONFOUNDER.keys(), {}),
    ):
        if not is_made:
            continue
        switched_off = estimator.errorless({name: values[name] for name in values if name in later})
        outputs = untied.at(values | switched_off)
        entries = {"step": step}
        for name in estimator.reported:
            entries |= interval_of(outputs, name).entries(name)
        yield entries
