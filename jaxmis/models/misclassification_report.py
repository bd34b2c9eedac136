"""A point of the default model in words: what a study would measure, and what would inflate or reverse it."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from jaxmis.program.model import Scope, Settings
from jaxmis.reports import Lines, Part, Table, show
from jaxmis.theory.fourfold import CELLS, MEASURES
from jaxmis.theory.recording import by_group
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
DIAL = ("crit_ar_dependence", "crit_rr_dependence", "crit_null_dependence")
OF_ONE_CELL = re.compile(r"crit_(ar|rr|or|null|prevented)(_frac|_corr)?(_min|_max|_mean)?")
IN_THE_FREE_CELL = {"cov", "cov_frac", "cov_corr", "cov_lower", "cov_upper"}


def _cells_with_both_errors(parameters: Mapping[str, Any]) -> set[str]:
    """Only there can the two errors depend on each other."""

    def errs(variable: str, own: str, other: str) -> bool:
        name = {"1": "se", "0": "sp"}[own] + f"_{variable}"
        part = by_group(name)["10".index(other)]
        return bool(parameters.get(part, parameters.get(name, 1)) != 1)

    return {cell for cell in CELLS if errs("d", cell[0], cell[1]) and errs("e", cell[1], cell[0])}


def scope(outputs: Collection[str], parameters: Mapping[str, Any], settings: Settings) -> Scope:
    """A critical covariance is that of one cell. Others may reach what it cannot, unless a situation rules them out."""
    kinds = [match[1] for match in map(OF_ONE_CELL.fullmatch, outputs) if match]
    covariances = [name for name, value in parameters.items() if value != 0]
    if "situation" in settings or not (kinds or IN_THE_FREE_CELL & {*outputs, *covariances}):
        return Scope({})
    cell = free_cell(settings)
    if not kinds or _cells_with_both_errors(parameters) <= {cell}:
        return Scope({"cell": cell})
    advice = (
        "a critical covariance is that of one cell alone. What is out of its reach may be within that of another "
        f"`--cell`, and crit_{kinds[0]}_dependence gives the least dependence in all cells together."
    )
    return Scope({"cell": cell}, "one cell alone: dependence in all cells needs less", for_reader(advice))


def report(point: Mapping[str, Any], parameters: Mapping[str, float], settings: Settings) -> Iterator[Part]:
    status, rr = point["status"], parameters["rr"]
    shown = {name: show(value) for name, value in point.items()}
    if status != "ok":
        yield f"No study can have these values ({status}). {PROBLEMS[status].format_map(shown)}"
        return
    yield "What a study would measure:"
    yield _measures(point, rr)
    yield _directions(point)
    cell = free_cell(settings)
    has_other_cells = bool(_cells_with_both_errors(parameters) - {cell}) and "situation" not in settings
    if has_other_cells:
        yield from _all_cells(point, rr)
    yield from _one_cell(point, rr, cell, has_other_cells)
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


def _all_cells(point: Mapping[str, Any], rr: float) -> Iterator[Part]:
    yield "In all cells together, the dependence between the two errors can lie between -1 and 1."
    lines = ["Any dependence makes an effect appear where there is none."]
    if rr != 1:
        lines = []
        for kind, event, is_above in _events(strengthens=rr > 1):
            dependence = point[f"crit_{kind}_dependence"]
            lines.append(_threshold(event, dependence, dependence, is_above=is_above, of="dependence"))
    yield Lines([f"  {line}" for line in lines])


def _one_cell(point: Mapping[str, Any], rr: float, cell: str, has_other_cells: bool) -> Iterator[Part]:
    among = f"Among {CELL_WORDS[cell]} (cell {cell})"
    if has_other_cells:
        among += " alone"
    lower, upper = point["cov_lower"], point["cov_upper"]
    if lower == upper:
        yield for_reader(
            f"{among} an accuracy is 1, so the errors cannot be correlated there. "
            "For another cell's critical covariances, use `--cell`."
        )
        return
    yield f"{among}, the covariance of the two errors can lie between {show(lower)} and {show(upper)}."
    yield Lines([f"  {line}" for line in _thresholds(point, rr, cell, has_other_cells)])


def _thresholds(point: Mapping[str, Any], rr: float, cell: str, has_other_cells: bool) -> list[str]:
    if rr == 1:
        if abs(point["crit_null_frac"]) <= 1:
            return [f"Any covariance but {show(point['crit_null'])} makes an effect appear where there is none."]
        return ["Any covariance in that range makes an effect appear where there is none."]
    # A positive covariance raises the measured association in the concordant cells, and lowers it in the others.
    lines = []
    for kind, event, is_above in _events(strengthens=(cell in ("11", "00")) == (rr > 1)):
        value, share = point[f"crit_{kind}"], point[f"crit_{kind}_frac"]
        lines.append(_threshold(event, value, share, is_above=is_above, of="covariance", is_partial=has_other_cells))
    return lines


def _events(*, strengthens: bool) -> list[tuple[str, str, bool]]:
    """Each with whether it happens above its critical value, given whether a rise `strengthens` the effect."""
    return [
        ("ar", "AR is inflated", strengthens),
        ("rr", "RR is inflated", strengthens),
        ("null", "The effect is reversed", not strengthens),
    ]


def _threshold(event: str, value: float, share: float, *, is_above: bool, of: str, is_partial: bool = False) -> str:
    """On which side of its critical value an event happens, and whether the bounds reach it."""
    if is_above:
        side, is_always = "above", share < -1
    else:
        side, is_always = "below", share > 1
    if share == 0:
        reach = "that is, from independence on"
    elif abs(share) <= 1:
        reach = f"{abs(share):.0%} of the way to the bound"
    elif is_always:
        reach = f"true of every possible {of}"
    elif is_partial:
        reach = "out of reach of this cell alone"
    else:
        reach = "out of reach"
    return f"{event} {side} {show(value)}: {reach}."
