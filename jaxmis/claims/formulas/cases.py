"""From the branches of a program to the cases of a formula, each with only the conditions that matter."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from jaxmis.exact.algebra import Ratio
from jaxmis.exact.interpreting.branches import Branch
from jaxmis.exact.regions.cells import Condition
from jaxmis.exact.signs import NEGATIVE, POSITIVE, raised, times


class Case(NamedTuple):
    where: tuple[Condition, ...]
    value: Ratio


def distinct_cases(found: Sequence[Branch], depth: int = 0) -> list[Case]:
    """These branches share their first `depth` choices. A later choice is kept only if the formula depends on it."""
    if len(found) == 1:
        if found[0].value is None:
            return []
        return [Case((), found[0].value)]
    sides = [list(side) for _, side in itertools.groupby(found, lambda each: id(each.path[depth]))]
    by_side = [distinct_cases(side, depth + 1) for side in sides]
    if all(_are_same(by_side[0], other) for other in by_side[1:]):
        return by_side[0]
    cases = []
    for side, of_side in zip(sides, by_side, strict=True):
        for where, value in of_side:
            cases.append(Case(_joined(_plain_choice(side[0], depth), where), value))
    return cases


def _plain_choice(branch: Branch, depth: int) -> Condition:
    """A choice, less the factors whose signs were settled before it was made."""
    choice, region = branch.path[depth], branch.region
    while region.parent and any(each is choice for each in region.given):
        region = region.parent
    factors, signs = [], choice.signs
    for factor, power in choice.factors:
        of_factor = region.signs_of(factor)
        if of_factor in (POSITIVE, NEGATIVE):
            signs = times(signs, raised(of_factor, power))
        else:
            factors.append((factor, power))
    return Condition(factors, signs)


def _joined(first: Condition, later: tuple[Condition, ...]) -> tuple[Condition, ...]:
    """Two choices on the same product become one."""
    for index, each in enumerate(later):
        if str(each.factors) == str(first.factors):
            return (Condition(each.factors, each.signs & first.signs), *later[:index], *later[index + 1 :])
    return (first, *later)


def _are_same(ours: Sequence[Case], theirs: Sequence[Case]) -> bool:
    if len(ours) != len(theirs):
        return False
    return all(str(a.where) == str(b.where) and a.value.equals(b.value) for a, b in zip(ours, theirs, strict=True))
