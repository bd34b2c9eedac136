"""A point of the default model in words: what a study would measure, and what would inflate or reverse it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from jaxmis.program.model import Settings
from jaxmis.reports import Lines, Part, Table, show
from jaxmis.theory.fourfold import MEASURES
from jaxmis.theory.situations import CELL_WORDS, free_cell
from jaxmis.wording import for_reader

DIRECTION_WORDS = {
    "unbiased": "is measured without bias",
    "toward_null": "is biased toward the null",
    "away_from_null": "is inflated (biased away from the null)",
    "reversed": "is reversed: the study would point the wrong way",
    "undefined": "has no direction of bias, since there is no true effect",
}
PROBLEMS = {
    "risk_above_one": "A risk would be above 1: both p_d0 and rr × p_d0 must be at most 1.",
    "no_better_than_chance": "Sensitivity plus specificity must be above 1, for exposure and for disease.",
    "covariance_out_of_range": "A covariance is beyond what the accuracies allow. The free cell's must lie between "
    "{cov_lower} and {cov_upper}, and a share between -1 and 1.",
    "degenerate": "Everybody or nobody is exposed, or everybody or nobody is diseased.",
}


def report(point: Mapping[str, Any], parameters: Mapping[str, float], settings: Settings) -> Iterator[Part]:
    status, rr = point["status"], parameters["rr"]
    shown = {name: show(value) for name, value in point.items()}
    if status != "ok":
        yield f"No study can have these values ({status}). {PROBLEMS[status].format_map(shown)}"
        return
    yield "What a study would measure:"
    yield _measures(point, rr)
    yield _directions(point)
    yield from _dependence(point, rr, free_cell(settings))
    yield (
        f"Whatever the dependence in all four cells, the measured AR lies between {shown['ar_lower']} and "
        f"{shown['ar_upper']}, and the measured RR between {shown['rr_lower']} and {shown['rr_upper']}."
    )


def _measures(point: Mapping[str, Any], rr: float) -> Table:
    names = ["ar", "rr", "or", "rd"]
    if rr < 1:  # a protective exposure also has a prevented and a preventable fraction
        names = list(MEASURES)
    known = {**point, "rr_true": rr}
    rows = []
    for name in names:
        bias = _percent(known[f"{name}_bias"])
        rows.append((MEASURES[name].words, known[f"{name}_true"], known[f"{name}_measured"], bias))
    return Table(rows, ("", "true", "measured", "relative bias"))


def _percent(bias: float) -> str:
    if not math.isfinite(bias):
        return show(bias)
    return f"{bias + 0.0:+.1%}"


def _directions(point: Mapping[str, Any]) -> str:
    text = (
        f"The attributable risk (AR) {DIRECTION_WORDS[point['ar_direction']]}. "
        f"The relative risk (RR) {DIRECTION_WORDS[point['rr_direction']]}."
    )
    if point["discordant"]:
        text += " The two are biased in opposite directions."
    return text


def _dependence(point: Mapping[str, Any], rr: float, cell: str) -> Iterator[Part]:
    among = f"Among {CELL_WORDS[cell]} (cell {cell})"
    lower, upper = point["cov_lower"], point["cov_upper"]
    if lower == upper:
        yield for_reader(
            f"{among} an accuracy is 1, so the errors cannot be correlated there. "
            "For another cell's critical covariances, use `--cell`."
        )
        return
    yield f"{among}, the covariance of the two errors can lie between {show(lower)} and {show(upper)}."
    yield Lines([f"  {line}" for line in _thresholds(point, rr, cell)])


def _thresholds(point: Mapping[str, Any], rr: float, cell: str) -> list[str]:
    if rr == 1:
        if abs(point["crit_null_frac"]) <= 1:
            return [f"Any covariance but {show(point['crit_null'])} makes an effect appear where there is none."]
        return ["Any covariance in that range makes an effect appear where there is none."]
    # A positive covariance raises the measured association in the concordant cells, and lowers it in the others.
    strengthens = (cell in ("11", "00")) == (rr > 1)
    return [
        _threshold(point, "ar", "AR is inflated", is_above=strengthens),
        _threshold(point, "rr", "RR is inflated", is_above=strengthens),
        _threshold(point, "null", "The effect is reversed", is_above=not strengthens),
    ]


def _threshold(point: Mapping[str, Any], kind: str, event: str, *, is_above: bool) -> str:
    """On which side of its critical covariance an event happens, and whether the bounds reach it."""
    share = point[f"crit_{kind}_frac"]
    if is_above:
        side, is_always = "above", share < -1
    else:
        side, is_always = "below", share > 1
    if share == 0:
        reach = "that is, from independence on"
    elif abs(share) <= 1:
        reach = f"{abs(share):.0%} of the way to the bound"
    elif is_always:
        reach = "true of every possible covariance"
    else:
        reach = "out of reach"
    return f"{event} {side} {show(point[f'crit_{kind}'])}: {reach}."
