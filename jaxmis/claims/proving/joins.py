"""What a derivative's sign does not see: jumps and kinks between branches, and gaps in the domain."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxmis.claims.notes import Reason
from jaxmis.exact.algebra import Ratio
from jaxmis.exact.interpreting.branches import Branch
from jaxmis.exact.regions.cells import Condition, polynomials_of
from jaxmis.exact.regions.elimination import product_condition
from jaxmis.exact.regions.region import Region
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, ZERO


class BranchFormula(NamedTuple):
    branch: Branch
    derivatives: list[Ratio]
    """The value first."""


def _shared(*paths: Sequence[Condition]) -> int:
    """How many choices these branches make before they part."""
    count = 0
    for choices in zip(*paths, strict=False):
        if all(choice is choices[0] for choice in choices):
            count += 1
    return count


def breaks(box: Region, formulas: Sequence[BranchFormula], variable: int) -> Iterator[tuple[Reason, Region]]:
    """Each jump or kink that is not ruled out, with where it would be."""
    for one, other in itertools.combinations(formulas, 2):
        shared = _shared(one.branch.path, other.branch.path)
        if one.branch.path[shared].depends(box.ring, variable):
            yield from _breaks_between(box, one, other, shared)


def _breaks_between(
    box: Region, one: BranchFormula, other: BranchFormula, shared: int
) -> Iterator[tuple[Reason, Region]]:
    """Where the closures of two branches meet, they must agree in all but the highest derivative."""
    ring = box.ring
    ours, theirs = one.derivatives[:-1], other.derivatives[:-1]
    later_choices = (*one.branch.path[shared:], *other.branch.path[shared:])
    closed = [Condition(choice.factors, choice.signs | ZERO) for choice in later_choices]
    common = box
    for condition in one.branch.path[:shared]:
        common = common.where(condition)
    polynomials = list(polynomials_of(closed))
    for ratio in (*ours, *theirs):
        polynomials += [ratio.top, ratio.bottom]
    if singular := _singularity(common, closed, ring.adjoined_in(polynomials)):
        yield Reason.JUMP, singular
        return
    for kind, left, right in zip((Reason.JUMP, Reason.KINK), ours, theirs, strict=False):
        apart = product_condition(ring, [(left - right).top], ANY - ZERO)
        pole = product_condition(ring, [left.bottom, right.bottom], ZERO)
        for fault in (common.where(*closed, apart), common.where(*closed, pole)):
            if not fault.is_empty:
                yield kind, fault


def _singularity(common: Region, closed: Sequence[Condition], adjoined: Sequence[int]) -> Region | None:
    """Where two branches may meet with an exp or a log that has no value there, and so need not be continuous."""
    ring = common.ring
    for index in adjoined:
        if index not in ring.functions:
            continue
        earlier = []
        for condition in closed:
            if all(needed < index for needed in ring.adjoined_in(condition.polynomials)):
                earlier.append(condition)
        name, argument = ring.functions[index]
        if name == "exp":
            has_no_value = product_condition(ring, [argument.bottom], ZERO)
        else:
            has_no_value = product_condition(ring, ring.inside(index), NEGATIVE | ZERO)
        region = common.where(*earlier, has_no_value)
        if not region.is_empty:
            return region
    return None


def is_plainly_unbroken(box: Region, cover: Sequence[Branch], variable: int) -> bool:
    """Whether the domain is a list of conditions, each of which leaves one stretch of any line along the variable."""
    paths = [branch.path for branch in cover if branch.inside]
    conditions = paths[0][: _shared(*paths)]
    if any(_shared(conditions, branch.path) == len(conditions) for branch in cover if not branch.inside):
        return False
    region = box
    for condition in conditions:
        if not _keeps_an_interval(region, condition, variable):
            return False
        region = region.where(condition)
    return True


def _keeps_an_interval(region: Region, condition: Condition, variable: int) -> bool:
    ring = region.ring
    moving = [(factor, power) for factor, power in condition.factors if ring.depends(factor, variable)]
    if len(moving) > 1:
        moving = [(factor, power) for factor, power in moving if region.signs_of(factor) not in (POSITIVE, NEGATIVE)]
    if not moving:
        return True
    (factor, power), *others = moving
    is_linear = power == 1 and factor.degrees()[variable] == 1 and not ring.depends_within(factor, variable)
    return is_linear and not others and condition.signs != ANY - ZERO
