"""What a derivative's sign does not see: jumps and kinks between branches, and gaps in the domain."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxmis.exact.algebra import Ratio
from jaxmis.exact.interpreting.branches import Branch
from jaxmis.exact.regions.cells import Condition
from jaxmis.exact.regions.elimination import product_condition
from jaxmis.exact.regions.region import Region
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, ZERO


class Piece(NamedTuple):
    branch: Branch
    derivatives: list[Ratio]
    """The value first."""


def _shared(*paths: Sequence[Condition]) -> int:
    """How many choices these branches make before they part."""
    return sum(all(choice is choices[0] for choice in choices) for choices in zip(*paths, strict=False))


def breaks(box: Region, pieces: Sequence[Piece], variable: int) -> Iterator[tuple[str, Region]]:
    """Each jump or kink that is not ruled out, with where it would be."""
    ring = box.ring
    for (one, ours), (other, theirs) in itertools.combinations(pieces, 2):
        shared = _shared(one.path, other.path)
        if not any(ring.depends(factor, variable) for factor, _ in one.path[shared].factors):
            continue
        closed = [Condition(c.factors, c.signs | ZERO) for c in (*one.path[shared:], *other.path[shared:])]
        common = box
        for condition in one.path[:shared]:
            common = common.where(condition)
        parts = [factor for condition in closed for factor, _ in condition.factors]
        parts += [part for ratio in (*ours[:-1], *theirs[:-1]) for part in (ratio.top, ratio.bottom)]
        if singular := _singularity(common, closed, ring.adjoined_in(parts)):
            yield "jump", singular
            continue
        for kind, left, right in zip(("jump", "kink"), ours[:-1], theirs[:-1], strict=False):
            apart = product_condition(ring, [(left - right).top], ANY - ZERO)
            pole = product_condition(ring, [left.bottom, right.bottom], ZERO)
            for fault in (common.where(*closed, apart), common.where(*closed, pole)):
                if not fault.is_empty:
                    yield kind, fault


def _singularity(common: Region, closed: Sequence[Condition], adjoined: Sequence[int]) -> Region | None:
    """Where two branches may meet with an exp or a log that has no value there, and so need not be continuous."""
    ring = common.ring
    for index in (index for index in adjoined if index in ring.functions):
        earlier = [c for c in closed if all(i < index for i in ring.adjoined_in(f for f, _ in c.factors))]
        name, argument = ring.functions[index]
        parts, signs = ([argument.bottom], ZERO) if name == "exp" else (ring.inside(index), NEGATIVE | ZERO)
        if not (region := common.where(*earlier, product_condition(ring, parts, signs))).is_empty:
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
    if moving[1:]:
        moving = [(factor, power) for factor, power in moving if region.signs_of(factor) not in (POSITIVE, NEGATIVE)]
    if not moving:
        return True
    (factor, power), *others = moving
    is_linear = power == 1 and factor.degrees()[variable] == 1 and not ring.depends_within(factor, variable)
    return is_linear and not others and condition.signs != ANY - ZERO
