"""A planned study in words: how often it would find an effect, and how large it must be."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from jaxmis.models import misclassification_report
from jaxmis.reports import Part, percent, show

FEWEST_FOR_A_TEST, FEWEST_FOR_AN_INTERVAL = 5, 20
"""People expected in the smallest cell. scripts/planned_studies.py shows how far off the formulas are with fewer."""
PROBLEMS = misclassification_report.PROBLEMS | {
    "covariance_out_of_range": "A covariance is beyond what the accuracies allow. The default model gives its bounds.",
    "more_validated_than_studied": "The validated people are a part of the study, so n_validated must be at most n.",
}


def report(point: Mapping[str, Any], parameters: Mapping[str, float]) -> Iterator[Part]:
    if point["status"] != "ok":
        yield f"No study can have these values ({point['status']}). {PROBLEMS[point['status']]}"
        return
    if parameters["rr"] == 1:
        yield _false_alarms(point, parameters)
    else:
        yield _power(point, parameters)
        yield _size(point, parameters)
    yield (
        f"The uncorrected {percent(1 - parameters['alpha'])} interval would hold the true RR "
        f"{_often(point['rr_coverage'])}."
    )
    if parameters["n_validated"]:
        yield _validation(point, parameters)
    yield from _cautions(point, parameters)


def _false_alarms(point: Mapping[str, Any], parameters: Mapping[str, float]) -> str:
    text = (
        f"There is no true effect. A study of {_people(parameters['n'])} would find a significant one "
        f"{_often(point['power'])}, at a level of {percent(parameters['alpha'])}."
    )
    if math.isclose(point["rr_measured"], 1):
        return f"{text} These errors raise no false alarms of their own."
    return (
        f"{text} The errors alone make an RR of {show(point['rr_measured'], 3)}, so no size suffices: a larger study "
        "only raises more false alarms."
    )


def _power(point: Mapping[str, Any], parameters: Mapping[str, float]) -> str:
    return (
        f"A true RR of {show(parameters['rr'])} would be measured as {show(point['rr_measured'], 3)}. A study of "
        f"{_people(parameters['n'])} would be significant {_often(point['power'])}, at a level of "
        f"{percent(parameters['alpha'])}. Without errors its power would be {_share(point['power_without_errors'])}."
    )


def _size(point: Mapping[str, Any], parameters: Mapping[str, float]) -> str:
    target, without = percent(parameters["target_power"]), _people(point["n_needed_without_errors"])
    otherwise = f"Without errors, {without} would give a power of {target}."
    if math.isclose(point["rr_measured"], 1):
        return f"No size suffices: the errors hide the effect entirely. {otherwise}"
    if math.isnan(point["n_needed"]):
        return (
            "No size suffices: the errors reverse the effect, so a larger study is only surer of the wrong direction. "
            + otherwise
        )
    text = f"A power of {target} needs {_people(point['n_needed'])}, against {without} without errors."
    if point["n_needed"] < point["n_needed_without_errors"] * (1 - 1e-9):
        text += " That is no gain: such errors can make a result significant with no true effect. Try rr=1."
    return text


def _validation(point: Mapping[str, Any], parameters: Mapping[str, float]) -> str:
    return (
        f"With {_people(parameters['n_validated'])} validated at random, the corrected RR is free of this bias, and "
        f"would be significant {_often(point['power_validated'])}."
    )


def _cautions(point: Mapping[str, Any], parameters: Mapping[str, float]) -> Iterator[str]:
    fewest = point["smallest_cell"]
    fewest_validated = fewest * parameters["n_validated"] / parameters["n"]
    why = "the formulas are for large samples, and one cell expects only"
    if fewest < FEWEST_FOR_A_TEST:
        yield f"All of this is rough: {why} {show(fewest, 2)} people."
        return
    if fewest < FEWEST_FOR_AN_INTERVAL:
        yield f"The interval's coverage is rough: {why} {show(fewest, 2)} people."
    if 0 < fewest_validated < FEWEST_FOR_AN_INTERVAL:
        yield f"The power with validation is rough: {why} {show(fewest_validated, 2)} validated people."


def _people(count: float) -> str:
    """Rounded up, as a size that is needed must be."""
    if not math.isfinite(count):
        return "no number of people"
    return f"{math.ceil(count):,} people"


def _share(chance: float) -> str:
    if chance > 0.995:
        return "over 99%"
    if chance < 0.001:
        return "under 0.1%"
    return f"{show(100 * chance, 2)}%"


def _often(chance: float) -> str:
    if math.isnan(chance):
        return "an unknown share of the time"
    return f"{_share(chance)} of the time"
