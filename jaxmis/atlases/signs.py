"""Which way each critical covariance moves with each parameter, as the prover finds it."""

from collections.abc import Iterator
from typing import NamedTuple

from jaxmis.atlases.notation import prose
from jaxmis.atlases.tables import Table
from jaxmis.claims.allowance import Allowance
from jaxmis.claims.reading.entries import read_claims
from jaxmis.claims.reading.questions import question
from jaxmis.claims.slopes import find_signs
from jaxmis.models.misclassification import MODEL
from jaxmis.theory.situations import SITUATIONS

KINDS = ("ar", "rr", "or", "null")
FOR_A_SIGN = Allowance(400_000)
"""Less than `signs` allows. Those that can be proved at all take a small part of it."""
OF_THE_POPULATION = ("rr", "p_e", "p_d0")
MARKS = {"increasing": "rises", "decreasing": "falls", "constant": "constant", "mixed": "mixed", "unknown": "?"}
ABOUT_SIGNS = (
    "Which way each critical covariance moves as one parameter rises, for `rr > 1`, as jaxmis signs finds it. Rises, "
    "falls and constant are proved, mixed is shown by two pairs of points, and ? was not settled by a short attempt. "
    "A negative covariance that rises comes nearer to 0. A star marks what the dissertation's theorems, as the "
    "catalogue of claims has them, do not state."
)


class Signs(NamedTuple):
    situation: str
    header: list[str]
    rows: list[list[str]]

    @property
    def worded(self) -> Table:
        rows = []
        for output, *marks in self.rows:
            if output.endswith("_frac"):
                rows.append(["\xa0\xa0\xa0as a share of its bound", *marks])
            else:
                rows.append([f"Covariance {MODEL.outputs[f'{output}_frac'].heading}", *marks])
        title = f"Situation {self.situation}: {SITUATIONS[self.situation].description}."
        header = ["", *(prose(f"`{name}`") for name in self.header[1:])]
        widths = [58.0] + [25.0] * len(header[1:])
        return Table(title, header, rows, widths, worded_columns=len(header), file=f"signs-{self.situation}")


def sign_table(situation: str) -> Signs:
    outputs = [f"crit_{kind}{share}" for kind in KINDS for share in ("", "_frac")]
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
