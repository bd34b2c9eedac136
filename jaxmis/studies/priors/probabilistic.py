"""Runs a probabilistic bias analysis, and reports, stores and draws it."""

from collections.abc import Callable, Mapping
from typing import Any

from jaxmis.errors import InputError
from jaxmis.store.draws import write_draws
from jaxmis.studies.correction.analysis import Analysis
from jaxmis.studies.correction.diagnosis import explain_refusal
from jaxmis.studies.priors.families import Prior, correlated_pairs
from jaxmis.studies.priors.simulation import simulate, summarize
from jaxmis.values import number, whole_number

MAX_DRAWS = 10_000_000
MAX_DRAWS_TIMES_STRATA = 10**9
MANY_DISCARDED = 0.05
NOTABLY_NARROWER = 0.9


def over_priors(
    at_medians: Callable[[], Mapping[str, Any]],
    analysis: Analysis,
    values: Mapping[str, float],
    priors: Mapping[str, Prior],
    draws: int,
    seed: int,
    correlation: float,
    draws_file: Any,
    figure_file: Any,
) -> dict[str, Any]:
    """Add the systematic and the total error to the result at the priors' medians, which `values` holds."""
    draws = whole_number("draws", draws, 1, min(MAX_DRAWS, MAX_DRAWS_TIMES_STRATA // len(analysis.study.strata)))
    seed, correlation = whole_number("seed", seed, 0, 2**63), number("correlation", correlation)
    if abs(correlation) > 1 or (correlation and not correlated_pairs(priors)):
        raise InputError(
            "correlation must lie from -1 to 1, and needs priors on both groups of an accuracy, such as se_e_cases and "
            "se_e_noncases."
        )
    fixed = {name: value for name, value in values.items() if name not in priors}
    samples = simulate(analysis, fixed, priors, draws, seed, correlation)
    if samples["discarded"].all():
        found = analysis.at(values)
        why = explain_refusal(analysis, values, found) if found["status"][0] else "a cell is 0 or nearly so."
        raise InputError(f"every draw was discarded. At the medians of the priors, {why}")
    settings = {"draws": draws, "seed": seed, "correlation": correlation}
    described = {"priors": {name: prior.text for name, prior in priors.items()}}
    result = {**at_medians(), **settings, **described, **summarize(samples, analysis.level)}
    if result["discarded_share"] > MANY_DISCARDED:
        result["notes"].append(
            f"Warning: {result['discarded_share']:.1%} of the draws were discarded for a negative or empty cell, so "
            "the results reflect only the rest. Either the priors reach errors that these data rule out, and should be "
            "narrowed, or a count is too small for this method."
        )
    ratio = "or" if analysis.design.case_control else "rr"
    (_, low, high), (first, last) = result[f"{ratio}_total"], result[f"{ratio}_corrected_ci"]
    if first > 0 and low > 0 and high / low < (last / first) ** NOTABLY_NARROWER:
        result["notes"].append(
            "Warning: the interval for total error is narrower than the plain one at the priors' medians. The draws "
            "understate random error where a classification is poor, so report the wider interval."
        )
    if draws_file:
        write_draws(
            draws_file, samples, settings | described | {"parameters": {**fixed, **analysis.ties}}, analysis.text
        )
    if figure_file:
        from jaxmis.figures.page import save
        from jaxmis.figures.studies import bias_analysis_figure

        save(bias_analysis_figure(result, samples), figure_file)
    return result
