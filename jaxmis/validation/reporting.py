"""Estimated errors in words: in a report, and in a paper's methods."""

from collections.abc import Iterator, Mapping
from typing import Any

from jaxmis.inference.intervals import Interval
from jaxmis.reports import Part, Table, percent, show
from jaxmis.theory.levels import MOST_LEVELS, level_parameters
from jaxmis.theory.recording import ERROR_PARAMETERS
from jaxmis.validation.design import ASSUMPTIONS

PARAMETERS = ERROR_PARAMETERS | level_parameters(MOST_LEVELS)
RESTRICTIONS = {"nondifferential": "non-differential errors", "independent": "independent errors"}
ORIGINS = {
    "internal": "of the study's own people, taken as chosen at random within recorded cells (Tenenbein 1970)",
    "external": "other people, taken as sampled at random or on their true values but not on their records, and as "
    "having the study's errors",
}


def error_intervals(errors: Mapping[str, Any]) -> dict[str, Interval]:
    return {name: Interval.under(errors, name) for name in errors if f"{name}_ci" in errors}


def errors_table(errors: Mapping[str, Any], level: float) -> Table:
    rows = []
    for name, (value, low, high) in error_intervals(errors).items():
        rows.append([name, value, [low, high], PARAMETERS[name].long_name])
    return Table(rows, ("", "estimate", f"{percent(level)} interval", ""))


def tests_in_words(tests: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    results = []
    for word, test in tests.items():
        statistic, p = show(test["statistic"], 3), show(test["p"], 2)
        results.append(f"{RESTRICTIONS[word]}, χ² = {statistic} on {test['df']} df, p = {p}")
    if results:
        yield f"Likelihood-ratio tests: {'; '.join(results)}."


def validation_report(about: Mapping[str, Any], level: float) -> Iterator[Part]:
    errors = f"The errors in {' and '.join(about['validated'])}"
    if about["assumed"]:
        errors += f", taken as {' and '.join(about['assumed'])}"
    yield f"{errors}, by {about['design']} validation of {about['people_validated']:,.10g} people:"
    yield errors_table(about["errors"], level)
    yield from tests_in_words(about["tests"])


def validation_methods(about: Mapping[str, Any]) -> Iterator[str]:
    yield (
        f"Errors in {' and '.join(about['validated'])} were estimated by maximum likelihood from "
        f"{about['people_validated']:,.10g} {ORIGINS[about['design']]}."
    )
    assumed = ["the validating measure has no error", *(ASSUMPTIONS[word] for word in about["assumed"])]
    for variable in {"exposure", "disease"} - set(about["validated"]):
        assumed.append(f"{variable} was recorded without error")
    estimates = []
    for name, (value, *limits) in error_intervals(about["errors"]).items():
        if not name.endswith("_frac"):
            estimates.append(f"{PARAMETERS[name].long_name}, {show(value, 3)} ({show(limits, 3)})")
    yield f"We assumed that {', and that '.join(assumed)}. The estimates were: {'; '.join(estimates)}."
    yield from tests_in_words(about["tests"])
    if about["on_boundary"]:
        yield (
            "For each kind of error that was never seen, one person who made it was added in estimating the variances."
        )
