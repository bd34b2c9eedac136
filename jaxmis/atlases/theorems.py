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
from jaxmis.models.misclassification import CRITICAL, MODEL
from jaxmis.specs.parsing import listed_words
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
        if sign == "unknown" or stated & {(output, name), (output, None)}:
            return MARKS[sign]
        return f"{MARKS[sign]}*"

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
    """A line for each output and panel."""
    fixed, lines = _fixed_in_formulas(plate), []
    accuracies = [f"{name} = {fixed[name]}" for name in ACCURACIES if name in fixed]
    if accuracies:
        lines.append(f"With {', '.join(accuracies)}:")
    for output, (heading, settings) in itertools.product(_outputs_behind(plate), _panels(plate)):
        lines += [heading + line for line in _lines(output, **fixed, **settings)]
    return lines


def _outputs_behind(plate: Plate) -> Iterator[str]:
    """A share is given by its covariance, and a regime by the three that bound it."""
    for output in plate.output.split(","):
        if output == "regime":
            yield from ("crit_ar", "crit_rr", "crit_null")
        elif output.startswith("crit"):
            yield output.removesuffix("_frac")
        else:
            yield output


def _fixed_in_formulas(plate: Plate) -> dict[str, Any]:
    at, fixed = plate.at, {}
    if "model" in at:
        fixed["model"] = at["model"]
    elif "situation" not in (*at, *plate.options.values()):
        for name in ACCURACIES:
            entry = at.get(name, 1)
            if isinstance(entry, str) or entry == 1:  # tied, or perfect
                fixed[name] = entry
    if {"cov", "cov_frac"} & set(at) and plate.output != "regime":
        fixed["cov"] = (-1, 1)
    if "p_d" in at:
        fixed["holding"] = "p_d"
    return fixed


def _panels(plate: Plate) -> list[tuple[str, dict[str, str]]]:
    """A heading and the settings for each word of the setting that the plate names, if it names one."""
    for name, setting in MODEL.settings.items():
        if name in (*plate.at, *plate.options.values()):
            words = listed_words(plate.at.get(name)) or list(setting.choices)
            return [(f"{name.capitalize()} {word}: ", {name: word}) for word in words]
    return [("", {})]


@functools.cache
def _lines(output: str, **arguments: Any) -> list[str]:
    if output.startswith("least"):
        return [f"{output} has many branches, by how the bounds compare. jaxmis formula gives them."]
    try:
        branches = formula(output, **arguments)
    except InputError:
        return [f"{output} has too many branches to print."]
    lines = []
    for branch in branches:
        line = f"{output} = {branch['formula']}"
        if branch["where"]:
            line += f", where {' and '.join(branch['where'])}"
        lines.append(line)
    if sum(map(len, lines)) > LONGEST_FORMULA:
        return [f"{output} has {len(lines)} branches, too long to print. jaxmis formula gives them."]
    return lines
