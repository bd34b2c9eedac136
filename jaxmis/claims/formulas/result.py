"""The cases of a closed form, as a result that prints itself."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from flint import fmpq

from jaxmis.claims.formulas.cases import Case
from jaxmis.claims.formulas.printing import Latex, Python
from jaxmis.claims.reading.claim import Claim
from jaxmis.exact.constants import rational
from jaxmis.exact.regions.region import Region
from jaxmis.reports import Lines, Part, Report


class Formula(Report, list[dict[str, Any]]):
    """A list of branches, each with `where`, `formula` and `latex`."""

    output: str
    domain: str
    in_latex: str
    """All the branches, with their conditions, as one formula."""

    def _parts(self) -> Iterator[Part]:
        yield Lines([f"Over the ok points with {self.domain}:"])
        for branch in self:
            lines = []
            if branch["where"]:
                lines.append(f"Where {' and '.join(branch['where'])}:")
            lines.append(f"  {self.output} = {branch['formula']}")
            yield Lines(lines)


def written(claim: Claim, box: Region, cases: Sequence[Case]) -> Formula:
    typical = [fmpq(1)] * len(box.ring.generators)
    for index, (name, (low, high)) in enumerate(box.ranges.items()):
        typical[index] = _typical(name, low, high)
    symbols = {name: parameter.symbol for name, parameter in claim.model.parameters.items()}
    python, latex = Python(box.ring, typical), Latex(box.ring, typical, symbols)
    result, rows = Formula(), []
    for where, value in cases:
        conditions = [each for each in where if each.factors]
        branch: dict[str, Any] = {
            "where": [python.condition(each) for each in conditions],
            "formula": python.ratio(value),
            "latex": latex.ratio(value),
        }
        result.append(branch)
        rows.append(branch["latex"] + r" & \text{if } " + r" \text{ and } ".join(map(latex.condition, conditions)))
    result.output, result.domain = claim.value.text, str(claim.domain)
    if len(rows) > 1:
        result.in_latex = "\\begin{cases}\n" + " \\\\\n".join(rows) + "\n\\end{cases}"
    else:
        result.in_latex = result[0]["latex"]
    return result


def _typical(name: str, low: float, high: float) -> fmpq:
    """A value at which the bases that people write are positive: accuracies near 1, risks near 0, ratios above 1."""
    if math.isinf(low) or math.isinf(high):
        return fmpq(2)
    if name.startswith(("se", "sp", "accuracy")):
        share = fmpq(9, 10)
    elif low >= 0:
        share = fmpq(1, 10)
    else:
        share = fmpq(1, 2)
    return rational(low) + share * rational(high - low)
