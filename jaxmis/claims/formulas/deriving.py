"""The closed form of an output, derived from the traced program."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import Any

from jaxmis.claims.allowance import read_allowance
from jaxmis.claims.autodiff import false_slope_in
from jaxmis.claims.formulas.cases import distinct_cases
from jaxmis.claims.formulas.recovery import check_lacks_value, is_zero_of_a_divisor
from jaxmis.claims.formulas.result import Formula, written
from jaxmis.claims.problem import Problem
from jaxmis.claims.reading.claim import Claim
from jaxmis.claims.reading.questions import question
from jaxmis.errors import InputError
from jaxmis.exact.interpreting.branches import Branch, box_for, branches
from jaxmis.exact.regions.region import Region
from jaxmis.exact.signs import Unsettled
from jaxmis.models import ModelLike
from jaxmis.program.host import on_host

MAX_BRANCHES = 200
WORK = 20_000_000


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
            return written(claim, box, distinct_cases(found))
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
