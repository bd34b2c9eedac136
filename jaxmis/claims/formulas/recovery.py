"""Finds where a model recovers from a NaN or an infinity. Exact arithmetic stops at the first, and sees no value."""

import itertools

import numpy as np

from jaxmis.claims.notes import place_text
from jaxmis.claims.problem import Problem
from jaxmis.exact.interpreting.branches import Branch
from jaxmis.exact.interpreting.point import as_float
from jaxmis.exact.signs import ZERO, Unsettled
from jaxmis.program.in_numpy.running import OverColumns
from jaxmis.program.tracing import Node, schedule

POINTS_PER_BRANCH = 8


def is_zero_of_a_divisor(branch: Branch) -> bool:
    return branch.value is None and bool(branch.path) and branch.path[-1].signs == ZERO


def check_lacks_value(problem: Problem, branch: Branch) -> None:
    """Raises `Unsettled` if the model may have a value on a branch where exact arithmetic has none."""
    nodes = schedule([problem.ok, problem.value])
    # Every derivative asks whether its value is finite, but only to pass the NaN on.
    asks_if_finite = not problem.shifted_slopes and any(node.is_a("is_finite") for node in nodes)
    if asks_if_finite or any(map(_asks_if_nan, nodes)):
        raise Unsettled("the model tests for NaN or infinity, which exact arithmetic cannot follow where they arise")
    # Doubles mostly miss the zero of a divisor, and then show a value where there is none.
    if is_zero_of_a_divisor(branch):
        return
    ranges = problem.claim.domain.ranges
    in_doubles = OverColumns({"ok": problem.ok, "value": problem.value})
    for exact in itertools.islice(branch.region.points(), POINTS_PER_BRANCH):
        point = {name: as_float(exact[name]) for name in ranges}
        columns = {name: np.array([value]) for name, value in point.items()}
        found = in_doubles(columns, 1)
        if found["ok"][0] and np.isfinite(found["value"][0]):
            raise Unsettled(f"at {place_text(point)} it has a value though a step on the way is NaN or infinite")


def _asks_if_nan(node: Node) -> bool:
    return node.is_a("eq", "ne") and node.operands[0] is node.operands[1] and node.operands[0].dtype.kind == "f"
