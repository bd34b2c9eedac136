"""What the atlas derives from the traced program: each plate's formula, and the signs of the critical covariances."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from jaxmis.atlases.plate import Plate
from jaxmis.claims.allowance import Allowance
from jaxmis.claims.formulas.deriving import formula
from jaxmis.claims.reading.entries import read_claims
from jaxmis.claims.reading.questions import question
from jaxmis.claims.slopes import find_signs
from jaxmis.errors import InputError
from jaxmis.models.misclassification import CRITICAL
from jaxmis.theory.recording import ACCURACIES

FOR_A_SIGN = Allowance(400_000)
"""Less than `signs` allows. Those that can be proved at all take a small part of it."""
LONGEST_FORMULA = 1200
OF_THE_POPULATION = ("rr", "p_e", "p_d0")
MARKS = {"increasing": "rises", "decreasing": "falls", "constant": "constant", "mixed": "mixed", "unknown": "?"}
ABOUT_SIGNS = (
    "Which way each critical covariance moves as one parameter rises, for rr > 1, as jaxmis signs finds it. Rises, "
    "falls and constant are proved, mixed is shown by two pairs of points, and ? was not settled by a short attempt. "
    "A negative covariance that rises comes nearer to 0. A star marks what the dissertation's theorems, as the "
    "catalogue of claims has them, do not state."
)


class Signs(NamedTuple):
    situation: str
    header: list[str]
    rows: list[list[str]]

    @property
    def title(self) -> str:
        return f"Situation {self.situation}"


def sign_table(situation: str) -> Signs:
    outputs = [f"crit_{kind}{share}" for kind in CRITICAL for share in ("", "_frac")]
    questions = [question(output, None, {}, situation=situation) for output in outputs]
    found, stated = find_signs(questions, FOR_A_SIGN), set(_stated(situation))

    def cell(output: str, name: str) -> str:
        sign = found[output][name]["sign"]
        return MARKS[sign] + "*" * (sign != "unknown" and not stated & {(output, name), (output, None)})

    names = list(found[outputs[0]])
    rows = [[output, *(cell(output, name) for name in names)] for output in outputs]
    return Signs(situation, ["output", *names], rows)


def _stated(situation: str) -> Iterator[tuple[str, str | None]]:
    """A bound does not depend on the population, so what is said there of a share is said of its covariance too."""
    for claim in read_claims("catalogue", None):
        output, twin = claim.value.text, claim.value.text.removesuffix("_frac")
        if claim.settings.get("situation") == situation and (claim.variable or claim.kind == "zero"):
            yield output, claim.variable
            if claim.variable in (*OF_THE_POPULATION, None):
                yield from ((twin, claim.variable), (f"{twin}_frac", claim.variable))


def plate_formulas(plate: Plate) -> list[str]:
    """A line for each output and panel. A share is given by its covariance, and a regime by the three that bound it."""
    at = plate.at
    outputs = ["crit_ar", "crit_rr", "crit_null"] if plate.output == "regime" else plate.output.split(",")
    outputs = [name.removesuffix("_frac") if name.startswith("crit") else name for name in outputs]
    fixed: dict[str, Any] = {"model": at["model"]} if "model" in at else {}
    by_situation = "situation" in (*at, *plate.options.values())
    if not by_situation and not fixed:
        fixed |= {
            name: at.get(name, 1) for name in ACCURACIES if isinstance(at.get(name, 1), str) or at.get(name, 1) == 1
        }
    if {"cov", "cov_frac"} & set(at) and plate.output != "regime":
        fixed["cov"] = (-1, 1)
    fixed |= {"holding": "p_d"} if "p_d" in at else {}
    setting, every = ("situation", ["I", "II", "III", "IV"]) if by_situation else ("cell", ["11", "10", "01", "00"])
    panels = at.get(setting, every if setting in plate.options.values() else [None])
    accuracies = [f"{name} = {fixed[name]}" for name in ACCURACIES if name in fixed]
    lines = [f"With {', '.join(accuracies)}:"] if accuracies else []
    for output, panel in itertools.product(outputs, [panels] if isinstance(panels, str) else panels):
        heading = f"{setting.capitalize()} {panel}: " if panel else ""
        lines += [heading + line for line in _lines(output, **fixed, **{setting: panel})]
    return lines


@functools.cache
def _lines(output: str, **arguments: Any) -> list[str]:
    if output.startswith("least"):
        return [f"{output} has many branches, by how the bounds compare. jaxmis formula gives them."]
    try:
        branches = formula(output, **arguments)
    except InputError:
        return [f"{output} has too many branches to print."]
    lines = [
        f"{output} = {each['formula']}{', where ' * bool(each['where'])}{' and '.join(each['where'])}"
        for each in branches
    ]
    if sum(map(len, lines)) > LONGEST_FORMULA:
        return [f"{output} has {len(lines)} branches, too long to print. jaxmis formula gives them."]
    return lines
