"""Corrects a study at one setting of the errors."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxmis.errors import InputError
from jaxmis.studies.correction.analysis import Analysis
from jaxmis.studies.correction.dependence import any_dependence
from jaxmis.studies.correction.diagnosis import explain_refusal, idle_covariances
from jaxmis.studies.correction.result import MEASURES, CorrectedStudy
from jaxmis.studies.correction.tipping import tipping_points
from jaxmis.studies.remarks import pooled_attributable_risk, remarks
from jaxmis.studies.study import COUNTS
from jaxmis.studies.textbook import textbook
from jaxmis.theory.biases import CONFOUNDER, LATER_BIASES, SELECTION
from jaxmis.theory.correction import PARAMETERS, errorless


def at_point(
    analysis: Analysis, values: Mapping[str, float], tipped: str | None, *, must_hold: bool = True
) -> CorrectedStudy:
    """`tipped` names a tipping point's parameter. Errors that the data rule out are refused if they `must_hold`."""
    study, corrected = analysis.study, analysis.at(values)
    ok = corrected["status"][0] == 0
    if not ok and (must_hold or tipped):
        raise InputError(explain_refusal(analysis, values, corrected))
    observed = analysis.as_recorded.at(errorless(values))

    parameters = _estimated(analysis) | analysis.with_ties(values)
    result: dict[str, Any] = analysis.description | {"parameters": parameters, "ties": dict(analysis.ties)}
    for name in MEASURES:
        for label, outputs in (("observed", observed), ("corrected", corrected)):
            result[f"{name}_{label}"], result[f"{name}_{label}_ci"] = _estimate(outputs, name)
    result |= {"steps": list(_steps(analysis, values))} | {
        key: float(corrected[key][0]) for key in ("e_value", "e_value_ci")
    }
    ranges = any_dependence(analysis, parameters, {name: result[f"{name}_corrected"] for name in MEASURES})
    result |= {f"{name}_any_dependence": ends for name, ends in ranges.items()}
    cells = analysis.by_stratum(corrected["cells"][..., 0]) if ok else np.full(study.counts.shape, np.nan)
    result |= {f"{name}_corrected": float(count) for name, count in zip(COUNTS, cells.sum(1), strict=True)}
    rare = analysis.design.is_rare(values)
    pooled = {name: result[f"{name}_observed"] for name in MEASURES}
    ratio = "or" if rare else "rr"
    result["ar_mh"] = pooled_attributable_risk(cells, result[f"{ratio}_corrected"])
    # With a prevalence the measures are those of the source population, which are not the table's own.
    recorded = _unweighted(analysis) if analysis.design.case_control and not rare else pooled
    result |= textbook(study, recorded, analysis.level, rare=analysis.design.case_control)
    result["understood"] = dict(study.understood)
    notes = remarks(study, pooled, rare=rare, pooled_ar=analysis.design.pooled_ar)
    notes += [f"Warning: {text}" for text in idle_covariances(analysis, values)]
    if ok and math.isnan(result["ar_corrected"]) and not math.isnan(result["ar_observed"]):
        notes.append(
            "The corrected AR does not exist: it would divide by a corrected count that is not positive. Use ar_mh."
        )
    result |= {"corrected_cells": study.records(cells), "missing_rows": study.missing_rows, "notes": notes}
    if tipped:
        result |= tipping_points(analysis, values, tipped)
    return CorrectedStudy(result, tipped)


def _estimate(outputs: Mapping[str, np.ndarray], name: str) -> tuple[float, list[float]]:
    """An infinite or zero estimate has no interval on the log scale."""
    value, low, high = (float(outputs[f"{name}_corrected{suffix}"][0]) for suffix in ("", "_low", "_high"))
    return value, [low, high] if math.isfinite(low + high) else [math.nan] * 2


def _estimated(analysis: Analysis) -> dict[str, float]:
    errors = analysis.validated.about["errors"] if analysis.validated else {}
    return {name: value for name, value in errors.items() if not name.endswith(("_ci", "_frac"))}


def _steps(analysis: Analysis, values: Mapping[str, float]) -> Iterator[dict[str, Any]]:
    """The measures after each correction. The later ones are switched off by their defaults, so one kernel serves."""
    values, analysis = analysis.with_ties(values), replace(analysis, ties={})
    has_errors = analysis.validated or analysis.matrix is not None or any(PARAMETERS[name].errors_in for name in values)
    for step, is_made, later in (
        ("misclassification", has_errors, LATER_BIASES),
        ("selection", set(values) & set(SELECTION), CONFOUNDER),
        ("confounding", set(values) & set(CONFOUNDER), {}),
    ):
        if is_made:
            outputs = analysis.at(values | errorless({name: values[name] for name in values if name in later}))
            found = {name: _estimate(outputs, name) for name in MEASURES}
            yield {"step": step} | {
                name + end: x for name in found for end, x in zip(("", "_ci"), found[name], strict=True)
            }


def _unweighted(analysis: Analysis) -> dict[str, float]:
    found = replace(analysis.as_recorded, design=analysis.design._replace(prevalences=()), ties={}).at({})
    return {name: float(found[f"{name}_corrected"][0]) for name in MEASURES}
