"""Finds where autodiff is not the slope: on a branch that holds for one value alone, as in `where(r == 1, 3, …)`."""

import itertools
from collections.abc import Mapping

from flint import fmpq

from jaxmis.claims.notes import Reason, place_text
from jaxmis.claims.problem import SHIFT, Problem
from jaxmis.exact.interpreting.point import AtPoint, as_float
from jaxmis.exact.regions.region import Region
from jaxmis.exact.signs import Unsettled
from jaxmis.notes import Note
from jaxmis.program.tracing import Node

NEARBY = fmpq(1, 2**100)
RELATIVE_SLACK, ABSOLUTE_SLACK = 1e-9, 1e-14
POINTS_PER_REGION = 3


def false_slope_at(problem: Problem, point: Mapping[str, fmpq]) -> Note | None:
    """Why a derivative that the claim names cannot be taken at its word at this point, if that is so.

    At a kink, any value between the slopes on its two sides will do.
    """
    for name, node in problem.shifted_slopes.items():
        here = AtPoint({**point, SHIFT: fmpq(0)})
        slope = _value(here, node)
        if slope is None or not here.ties:
            continue
        sides = [_value(AtPoint({**point, SHIFT: shift}), node) for shift in (-NEARBY, NEARBY)]
        beside = [side for side in sides if side is not None]
        slack = RELATIVE_SLACK * abs(slope) + ABSOLUTE_SLACK
        if beside and not min(beside) - slack <= slope <= max(beside) + slack:
            domain = problem.claim.domain
            free = {key: as_float(point[key]) for key in domain.ranges}
            place = place_text({**free, **domain.fixed})
            return Reason.FALSE_SLOPE(slope=slope, name=name, place=place, beside=beside[0])
    return None


def false_slope_in(problem: Problem, region: Region) -> Note | None:
    """The same for a branch. One that is so thin has no other kind of point, so a few points tell."""
    if not problem.shifted_slopes:
        return None
    for point in itertools.islice(region.points(), POINTS_PER_REGION):
        if reason := false_slope_at(problem, point):
            return reason
    return None


def _value(at: AtPoint, node: Node) -> float | None:
    try:
        return as_float(at.value_of(node))
    except Unsettled:
        return None
