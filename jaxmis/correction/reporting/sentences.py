"""Where a finding tips, in words that a paper can take."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxmis.reports import percent, show
from jaxmis.theory.biases import SELECTION
from jaxmis.theory.situations import CELL_WORDS

if TYPE_CHECKING:
    from jaxmis.correction.reporting.result import CorrectedStudy

SCALE = "0 is independent errors, and ±1 the strongest dependence that these accuracies allow"


def explanation_sentences(result: "CorrectedStudy") -> Iterator[str]:
    effect, limit = result["explained_at"], result["dependence_limit"]
    ratio = f"corrected {result.ratio.upper()}"
    errors = "dependent errors"
    if any(step["step"] != "misclassification" for step in result.steps):
        errors = "dependent errors, together with the other biases assumed,"
    if result["already_reversed"]:
        yield "The assumed biases reverse this finding, with no need of any dependence between the errors."
        return
    if effect is not None:
        yield (
            f"{errors.capitalize()} could explain this finding: the {ratio} is 1 at a dependence of {show(effect, 2)} "
            f"between the errors in exposure and in disease ({SCALE})."
        )
    elif limit is None:
        yield (
            f"With these accuracies, {errors} cannot explain the whole finding: the {ratio} does not reach 1 "
            "even at the strongest possible dependence between the errors in exposure and in disease."
        )
    else:
        yield (
            f"Whether {errors} could explain this finding is left open. The {ratio} has not reached 1 at a "
            f"dependence of {show(limit, 2)} ({SCALE}). Beyond that the data give no correction, which chance alone "
            "can cause in a small cell."
        )

    if not math.isnan(result.interval(result.ratio, "corrected").low):
        yield from _explained_interval(result)
    if "validation" in result:
        yield "This takes the estimated accuracies as known."
    if "draws" in result:
        yield "This is at the priors' medians."


def _explained_interval(result: "CorrectedStudy") -> Iterator[str]:
    interval, limit = result["explained_at_ci"], result["dependence_limit"]
    opening = f"Its {percent(result.level)} interval"
    if interval == 0:
        yield f"{opening} includes 1 even with independent errors."
    elif interval is not None:
        yield f"{opening} includes 1 from a dependence of {show(interval, 2)}."
    elif limit is None:
        yield f"{opening} excludes 1 throughout."


def tipping_sentences(result: "CorrectedStudy") -> Iterator[str]:
    if not result.tipped:
        return
    yield from _effect(result, result.tipped)
    if result.has_intervals:
        yield _interval(result, result.tipped)
    if "tipping_point_by_cell" in result:
        yield from _other_cells(result)


def _effect(result: "CorrectedStudy", name: str) -> Iterator[str]:
    point, opening = result["tipping_point"], "The corrected effect"
    if result.tipped_cell:
        opening = f"If the covariance in {_cell(result.tipped_cell)} alone changes, the corrected effect"
    if point is None:
        yield f"{opening} is null at no value of {name} that the data allow."
        return
    yield f"{opening} is null at {name} = {show(point)}."
    if name in SELECTION and point > 1:
        yield (
            f"They would have to enter the study {show(point / result.parameters[name], 3)} times as often as "
            "assumed. That can pass 1, since only the ratios between the four chances matter."
        )


def _interval(result: "CorrectedStudy", name: str) -> str:
    point = result["tipping_point_ci"]
    if point == result.parameters.get(name):
        return "Its interval includes the null already."
    if point is not None:
        return f"Its interval first includes the null at {name} = {show(point)}."
    if result.tipped_cell:
        return "Nor does that cell bring its interval to the null."
    return "Its interval never includes the null."


def _other_cells(result: "CorrectedStudy") -> Iterator[str]:
    others = []
    for cell, point in result["tipping_point_by_cell"].items():
        if cell != result.tipped_cell and point is not None:
            others.append(f"in {_cell(cell)} at {show(point)}")
    if others:
        yield f"A covariance in another cell alone makes the effect null: {'; '.join(others)}."


def _cell(cell: str) -> str:
    return f"cell {cell} ({CELL_WORDS[cell]})"
