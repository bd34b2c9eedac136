"""The closed form of an output, derived from the traced program."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from jaxmis.claims.allowance import read_allowance
from jaxmis.claims.autodiff import false_slope_in
from jaxmis.claims.formulas.printing import Latex, Python
from jaxmis.claims.formulas.recovery import check_lacks_value, is_zero_of_a_divisor
from jaxmis.claims.problem import Problem
from jaxmis.claims.reading.claim import Claim
from jaxmis.claims.reading.questions import question
from jaxmis.errors import InputError
from jaxmis.exact.algebra import Ratio
from jaxmis.exact.constants import rational
from jaxmis.exact.interpreting.branches import Branch, box_for, branches
from jaxmis.exact.regions.cells import Condition
from jaxmis.exact.regions.region import Region
from jaxmis.exact.signs import NEGATIVE, POSITIVE, Unsettled, times
from jaxmis.models import ModelLike
from jaxmis.program.host import on_host
from jaxmis.reports import Lines, Part, Report

MAX_BRANCHES = 200
WORK = 20_000_000


class Formula(Report, list[dict[str, Any]]):
    """A list of branches, each with `where`, `formula` and `latex`."""

    output: str
    domain: str
    in_latex: str
    """All the branches, with their conditions, as one formula."""

    def _parts(self) -> Iterator[Part]:
        yield Lines([f"Over the ok points with {self.domain}:"])
        for branch in self:
            where = [f"Where {' and '.join(branch['where'])}:"] if branch["where"] else []
            yield Lines([*where, f"  {self.output} = {branch['formula']}"])


class _Case(NamedTuple):
    where: tuple[Condition, ...]
    value: Ratio


def formula(
    output: str,
    /,
    *,
    situation: str | None = None,
    cell: str | None = None,
    holding: str | None = None,
    model: ModelLike | None = None,
    time_limit: float | None = None,
    **parameters: Any,
) -> Formula:
    """Derive the factored closed form of an output, on each of its branches.

    Args:
        output: Its name, or that of a derivative, such as "d_crit_ar_d_p_e".
        situation: "I" to "IV".
        cell: The cell that `cov` belongs to.
        holding: "p_d" writes it in the overall risk, in place of `p_d0`.
        model: The name of a built-in model, or your own JAX function.
        time_limit: A cap in seconds on the derivation. By default only its work is limited, so that the
            result does not depend on the machine's load. A cap above 20 also allows more work.
        **parameters: A value or an open range (low, high) for any parameter. A covariance is 0 unless it is given.

    Returns:
        A list with a dict for each branch: the conditions `where` it applies and its `formula`, both in Python's
        syntax, and its `latex`. Conditions that only say that a point is ok are left out.

    References:
        Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko, chapter 5.

    Examples:
        >>> formula("ar_true")[0]["formula"]
        'p_e*(rr - 1)/(1 + p_e*(rr - 1))'
    """
    allowance = read_allowance(WORK, time_limit)
    with on_host():
        claim = _widened(question(output, model, parameters, situation=situation, cell=cell, holding=holding))
        problem = Problem.of(claim, {})
        try:
            box = box_for(claim.domain.ranges, [problem.ok, problem.value], allowance.for_proof())
            box.ring.splits_exponents = False
            found = list(itertools.islice(_branches(problem, box), MAX_BRANCHES + 1))
            if len(found) > MAX_BRANCHES:
                raise Unsettled(f"it has more than {MAX_BRANCHES} branches")
            if not any(each.value for each in found):
                raise InputError(f"{claim.value.text} has no value at any point with {claim.domain}. Change a value.")
            return _written(claim, box, _cases(found, 0))
        except Unsettled as obstacle:
            raise InputError(
                f"no closed form of {claim.value.text} was found: {obstacle}. Try fixing or narrowing parameters."
            ) from None


def _branches(problem: Problem, box: Region) -> Iterator[Branch]:
    """A branch with no value keeps the others from claiming its points, unless it is only the zero of a divisor."""
    for branch in branches(box, problem.ok, problem.value):
        if not branch.inside:
            continue
        if branch.value is None:
            check_lacks_value(problem, branch)
        elif reason := false_slope_in(problem, branch.region):
            raise Unsettled(reason)
        if not is_zero_of_a_divisor(branch):
            yield branch


def _widened(claim: Claim) -> Claim:
    """A claim takes rr > 1 for granted, but a formula is wanted on both sides."""
    ranges = dict(claim.domain.ranges)
    for name, (_, high) in ranges.items():
        if name not in claim.domain.narrowed and math.isinf(high):
            ranges[name] = (claim.model.parameters[name].low, high)
    return dataclasses.replace(claim, domain=dataclasses.replace(claim.domain, ranges=ranges))


def _cases(found: Sequence[Branch], depth: int) -> list[_Case]:
    """These branches share their first `depth` choices. A later choice is kept only if the formula depends on it."""
    if len(found) == 1:
        return [_Case((), found[0].value)] if found[0].value else []
    sides = [list(side) for _, side in itertools.groupby(found, lambda each: id(each.path[depth]))]
    cases = [_cases(side, depth + 1) for side in sides]
    if all(_are_same(cases[0], other) for other in cases[1:]):
        return cases[0]
    return [
        _Case(_joined(_plainly(side[0], depth), case.where), case.value)
        for side, some in zip(sides, cases, strict=True)
        for case in some
    ]


def _plainly(branch: Branch, depth: int) -> Condition:
    """A choice, less the factors whose signs were settled before it was made."""
    choice, region = branch.path[depth], branch.region
    while region.parent and any(each is choice for each in region.given):
        region = region.parent
    factors, signs = [], choice.signs
    for factor, power in choice.factors:
        if (found := region.signs_of(factor)) in (POSITIVE, NEGATIVE):
            signs = times(signs, found) if power % 2 else signs
        else:
            factors.append((factor, power))
    return Condition(factors, signs)


def _joined(first: Condition, later: tuple[Condition, ...]) -> tuple[Condition, ...]:
    """Two choices on the same product become one."""
    for index, each in enumerate(later):
        if str(each.factors) == str(first.factors):
            return (Condition(each.factors, each.signs & first.signs), *later[:index], *later[index + 1 :])
    return (first, *later)


def _are_same(ours: Sequence[_Case], theirs: Sequence[_Case]) -> bool:
    pairs = zip(ours, theirs, strict=False)
    return len(ours) == len(theirs) and all(str(a.where) == str(b.where) and a.value.equals(b.value) for a, b in pairs)


def _typical(box: Region) -> list[fmpq]:
    """Values at which the bases that people write are positive: accuracies near 1, risks near 0, ratios above 1."""
    values = [fmpq(1)] * len(box.ring.generators)
    for index, (name, (low, high)) in enumerate(box.ranges.items()):
        share = fmpq(9, 10) if name.startswith(("se", "sp", "accuracy")) else fmpq(1, 10) if low >= 0 else fmpq(1, 2)
        is_bounded = math.isfinite(low) and math.isfinite(high)
        values[index] = rational(low) + share * rational(high - low) if is_bounded else fmpq(2)
    return values


def _written(claim: Claim, box: Region, cases: Sequence[_Case]) -> Formula:
    ring, typical = box.ring, _typical(box)
    symbols = {name: parameter.symbol for name, parameter in claim.model.parameters.items()}
    python, latex = Python(ring, typical), Latex(ring, typical, symbols)
    result, rows = Formula(), []
    for where, value in cases:
        conditions = [each for each in where if each.factors]
        result.append(
            {
                "where": list(map(python.condition, conditions)),
                "formula": python.ratio(value),
                "latex": latex.ratio(value),
            }
        )
        rows.append(result[-1]["latex"] + r" & \text{if } " + r" \text{ and } ".join(map(latex.condition, conditions)))
    result.output, result.domain = claim.value.text, str(claim.domain)
    several = "\\begin{cases}\n" + " \\\\\n".join(rows) + "\n\\end{cases}"
    result.in_latex = several if rows[1:] else result[0]["latex"]
    return result
