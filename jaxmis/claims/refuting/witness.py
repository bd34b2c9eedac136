"""Confirms in exact arithmetic that a claim fails: at one point, or between two or three."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from flint import arb, ctx

from jaxmis.claims.autodiff import false_slope_at
from jaxmis.claims.problem import Point, Problem
from jaxmis.exact.constants import rational, rounded_constants
from jaxmis.exact.interpreting.point import AtPoint, as_float
from jaxmis.exact.signs import PRECISION_BITS, TooClose, Unsettled, sign

NEAR_ZERO = 1e-6
"""An interval that holds 0 and stays within this is no evidence against a claim that allows 0."""
DIGITS = 17

Suspect = Sequence[Point]
"""The points of a witness that may be, or one point at which the derivative seems to have the wrong sign."""


class Witness(NamedTuple):
    points: list[dict[str, float]]
    values: list[float]


def _in_domain(problem: Problem, point: Point, intervals: dict[Any, Any] | None = None) -> AtPoint | None:
    if not all(low < point[name] < high for name, (low, high) in problem.claim.domain.ranges.items()):
        return None
    here = AtPoint({name: rational(value) for name, value in point.items()}, intervals)
    return here if here.value_of(problem.ok) else None


def exact_quantity(problem: Problem, point: Point) -> Any:
    """The value or derivative at a point, or None outside the domain. It may raise `Unsettled`."""
    here = _in_domain(problem, point)
    return here.value_of(problem.quantity) if here else None


def outputs_at(problem: Problem, point: Point) -> dict[str, Any]:
    """The outputs that a claim names, at its witness. A code is given as its word."""
    here, found = AtPoint({name: rational(value) for name, value in point.items()}), {}
    for name, node in problem.outputs.items():
        with contextlib.suppress(Unsettled):
            value, codes = here.value_of(node), getattr(problem.claim.model.outputs.get(name), "codes", ())
            found[name] = codes[value] if codes else as_float(value) if node.dtype.kind == "f" else value
    return found


def _has_wrong_sign(problem: Problem, quantity: Any) -> bool:
    signs = problem.claim.signs
    if 0 in signs and isinstance(quantity, arb) and quantity.contains(0) and abs(quantity) < NEAR_ZERO:
        return False
    return sign(quantity) not in signs


def confirm(problem: Problem, points: Suspect) -> Witness | None:
    """A witness, if the claim fails by its own definition at these points. It may raise `Unsettled`."""
    claim, intervals, values = problem.claim, dict[Any, Any](), []
    places = [rational(point[claim.variable]) for point in points] if claim.variable else []
    if len(set(places)) < len(places):
        return None
    for point in points:
        if (here := _in_domain(problem, point, intervals)) is None:
            return None
        values.append(here.value_of(problem.value))
    with ctx.workprec(PRECISION_BITS):
        fails = _has_wrong_sign(problem, claim.comparison(places, values))
    if not fails:
        return None
    for point in points:
        if reason := false_slope_at(problem, {name: rational(value) for name, value in point.items()}):
            raise Unsettled(reason)
    return Witness([dict(point) for point in points], [as_float(value) for value in values])


def _ties(problem: Problem, points: Suspect) -> float:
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


def _roundings(problem: Problem, points: Suspect) -> Iterator[Suspect]:
    """The points in ever more digits, until they are as given. An edge makes a poor example, so none is rounded to."""
    ties = _ties(problem, points)
    for digits in range(1, DIGITS):
        short = [{name: float(f"{value:.{digits}g}") for name, value in point.items()} for point in points]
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
    for [short] in _roundings(problem, [point]) if witness else ():
        with contextlib.suppress(Unsettled):
            if _slope_is_wrong(problem, short) and (shorter := _beside(problem, short)):
                return shorter
    return witness


def search(problem: Problem, suspects: Iterable[Suspect]) -> tuple[Witness | None, str | None]:
    """The first witness among the suspects, in as few digits as will do; and why any suspect was left open."""
    doubt = None
    for points in suspects:
        try:
            if len(points) <= problem.claim.order:
                witness = _from_slope(problem, points[0])
            else:
                witness = confirm(problem, points) and _first_confirmed(problem, _roundings(problem, points))
        except Unsettled as obstacle:
            doubt = str(obstacle) + (rounding_remark(problem) if isinstance(obstacle, TooClose) else "")
            continue
        if witness:
            return witness, None
    return None, doubt


def rounding_remark(problem: Problem) -> str:
    names = list(rounded_constants([problem.ok, problem.value]))
    return f"; the constant {names[0][1:]} was rounded before it was traced, so it is not exact" if names else ""
