"""Confirms in exact arithmetic that a claim fails: at one point, or between two or three."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from flint import arb, ctx, fmpq

from jaxmis.claims.autodiff import false_slope_at
from jaxmis.claims.evidence import Evidence, Witness
from jaxmis.claims.notes import Reason
from jaxmis.claims.problem import Point, Problem
from jaxmis.exact.constants import rational, rounded_constants
from jaxmis.exact.interpreting.point import AtPoint, as_float
from jaxmis.exact.signs import PRECISION_BITS, TooClose, Unsettled, sign

NEAR_ZERO = 1e-6
"""An interval that holds 0 and stays within this is no evidence against a claim that allows 0."""
DIGITS = 17

Suspect = Sequence[Point]
"""The points of a witness that may be, or one point at which the derivative seems to have the wrong sign."""


def _as_written(point: Point) -> dict[str, fmpq]:
    return {name: rational(value) for name, value in point.items()}


def _in_domain(problem: Problem, point: Point, intervals: dict[Any, Any] | None = None) -> AtPoint | None:
    if not all(low < point[name] < high for name, (low, high) in problem.claim.domain.ranges.items()):
        return None
    here = AtPoint(_as_written(point), intervals)
    if here.value_of(problem.ok):
        return here
    return None


def exact_quantity(problem: Problem, point: Point) -> Any:
    """The value or derivative at a point, or None outside the domain. It may raise `Unsettled`."""
    here = _in_domain(problem, point)
    if here is None:
        return None
    return here.value_of(problem.quantity)


def outputs_at(problem: Problem, point: Point) -> dict[str, Any]:
    """The outputs that a claim names, at its witness. A code is given as its word."""
    here = AtPoint(_as_written(point))
    found = {}
    for name, node in problem.outputs.items():
        try:
            value = here.value_of(node)
        except Unsettled:
            continue
        output = problem.claim.model.outputs.get(name)
        if output and output.codes:
            value = output.codes[value]
        elif node.dtype.kind == "f":
            value = as_float(value)
        found[name] = value
    return found


def _has_wrong_sign(problem: Problem, quantity: Any) -> bool:
    signs = problem.claim.signs
    if 0 in signs and isinstance(quantity, arb) and quantity.contains(0) and abs(quantity) < NEAR_ZERO:
        return False
    return sign(quantity) not in signs


def confirm(problem: Problem, points: Suspect) -> Witness | None:
    """A witness, if the claim fails by its own definition at these points. It may raise `Unsettled`."""
    claim = problem.claim
    places = []
    if claim.variable:
        places = [rational(point[claim.variable]) for point in points]
    if len(set(places)) < len(places):
        return None
    intervals: dict[Any, Any] = {}
    values = []
    for point in points:
        if (here := _in_domain(problem, point, intervals)) is None:
            return None
        values.append(here.value_of(problem.value))
    with ctx.workprec(PRECISION_BITS):
        fails = _has_wrong_sign(problem, claim.comparison(places, values))
    if not fails:
        return None
    for point in points:
        if reason := false_slope_at(problem, _as_written(point)):
            raise Unsettled(reason)
    return Witness([dict(point) for point in points], [as_float(value) for value in values])


def _ties(problem: Problem, points: Suspect) -> float:
    """How many comparisons come out equal at these points. Each puts them on an edge."""
    total = 0
    for point in points:
        try:
            if (here := _in_domain(problem, point)) is None:
                return math.inf
            here.value_of(problem.value)
        except Unsettled:
            return math.inf
        total += here.ties
    return total


def _rounded(point: Point, digits: int) -> Point:
    return {name: float(f"{value:.{digits}g}") for name, value in point.items()}


def _roundings(problem: Problem, points: Suspect) -> Iterator[Suspect]:
    """The points in ever more digits, until they are as given. An edge makes a poor example, so none is rounded to."""
    ties = _ties(problem, points)
    for digits in range(1, DIGITS):
        short = [_rounded(point, digits) for point in points]
        if short == list(points):
            break
        if _ties(problem, short) <= ties:
            yield short
    yield points


def _neighbours(problem: Problem, point: Point) -> Iterator[Suspect]:
    """The point with others along the variable, ever closer on either side."""
    variable = str(problem.claim.variable)
    start = Decimal(repr(point[variable]))
    largest = math.floor(math.log10(abs(start) or 1))
    for exponent in range(largest - 1, largest - DIGITS + 1, -1):
        for step in (Decimal(1).scaleb(exponent), Decimal(-1).scaleb(exponent)):
            yield [{**point, variable: float(start + count * step)} for count in range(problem.claim.order + 1)]


def _first_confirmed(problem: Problem, suspects: Iterable[Suspect]) -> Witness | None:
    for points in suspects:
        with contextlib.suppress(Unsettled):
            if witness := confirm(problem, points):
                return witness
    return None


def _slope_is_wrong(problem: Problem, point: Point) -> bool:
    slope = exact_quantity(problem, point)
    return slope is not None and _has_wrong_sign(problem, slope)


def _beside(problem: Problem, point: Point) -> Witness | None:
    """Compare the value at a point with those nearby. If intervals cannot tell them apart, no closer ones can."""
    for points in _neighbours(problem, point):
        try:
            if witness := confirm(problem, points):
                return witness
        except TooClose:
            raise
        except Unsettled:
            continue
    return None


def _from_slope(problem: Problem, point: Point) -> Witness | None:
    """A wrong slope proves nothing by itself, but it shows where to compare values."""
    with contextlib.suppress(TooClose):
        if not _slope_is_wrong(problem, point):
            return None
    witness = _beside(problem, point)
    if witness is None:
        return None
    for [short] in _roundings(problem, [point]):
        with contextlib.suppress(Unsettled):
            if _slope_is_wrong(problem, short) and (shorter := _beside(problem, short)):
                return shorter
    return witness


def _witness_from(problem: Problem, points: Suspect) -> Witness | None:
    if len(points) <= problem.claim.order:
        return _from_slope(problem, points[0])
    if confirm(problem, points) is None:
        return None
    return _first_confirmed(problem, _roundings(problem, points))


def search(problem: Problem, suspects: Iterable[Suspect]) -> Evidence:
    """The first witness among the suspects, in as few digits as will do; or else why any suspect was left open."""
    evidence = Evidence()
    for points in suspects:
        try:
            if witness := _witness_from(problem, points):
                return Evidence(witness=witness)
        except Unsettled as obstacle:
            words = str(obstacle)
            if isinstance(obstacle, TooClose) and (rounded := rounding_remark(problem)):
                words += f"; {rounded}"
            evidence = Evidence(reason=Reason.FAILS_UNCONFIRMED(obstacle=words), doubtful=True)
    return evidence


def rounding_remark(problem: Problem) -> str | None:
    names = list(rounded_constants([problem.ok, problem.value]))
    if not names:
        return None
    return f"the constant {names[0].removeprefix('≈')} was rounded before it was traced, so it is not exact"
