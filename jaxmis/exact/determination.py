"""Which outputs of a program are the same whatever some of its inputs are."""

import contextlib
from collections.abc import Mapping

from jaxmis.exact.algebra import Ratio, Ring
from jaxmis.exact.budget import Budget
from jaxmis.exact.interpreting.branches import branches
from jaxmis.exact.regions.region import Region
from jaxmis.exact.signs import Unsettled
from jaxmis.program.tracing import Node

Ranges = Mapping[str, tuple[float, float]]
WORK = 2_000_000


def _box(ranges: Ranges) -> Region:
    return Region.box(Ring(list(ranges), Budget(WORK)), ranges)


def some_point(ranges: Ranges, ok: Node) -> dict[str, float] | None:
    """A point at which `ok` holds, if one can be found."""
    with contextlib.suppress(Unsettled):
        for branch in branches(_box(ranges), ok, None):
            if not branch.inside:
                continue
            for point in branch.region.points():
                return {name: int(value.p) / int(value.q) for name, value in point.items()} or None
    return None


def is_determined(value: Node, ranges: Ranges, ok: Node) -> bool:
    """True only with proof that the value is one and the same wherever `ok` holds and it exists."""
    if not value.inputs:
        return True
    seen: set[object] = set()
    try:
        for branch in branches(_box(ranges), ok, value):
            found = branch.value
            if isinstance(found, Ratio):
                if found.constant is None:
                    return False
                seen.add(str(found.constant))
            elif found is not None:
                seen.add(found)
            if len(seen) > 1:
                return False
    except Unsettled:
        return False
    return len(seen) == 1
