"""Confirms in exact arithmetic that a claim fails at a point."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from flint import arb, fmpq

from jaxmis.claims.problem import Problem
from jaxmis.exact.interpreter import Unsettled, rational
from jaxmis.exact.point import AtPoint, sign

NUDGE = fmpq(1, 10**40)


def _around(values: Mapping[str, fmpq], names: Iterable[str]) -> Iterator[AtPoint]:
    return (AtPoint({**values, name: values[name] + step}) for name in names for step in (NUDGE, -NUDGE))


def exact_quantity(problem: Problem, point: Mapping[str, float]) -> Any:
    """The value or derivative at a point, or None where the claim says nothing. It may raise `Unsettled`."""
    if not all(low < point[name] < high for name, (low, high) in problem.claim.domain.ranges.items()):
        return None
    values = {name: rational(value) for name, value in point.items()}
    here = AtPoint(values)
    if not here.value_of(problem.ok):
        return None
    if here.tied and problem.interior and not all(near.value_of(problem.ok) for near in _around(values, values)):
        return None
    quantity, variable = here.value_of(problem.quantity), problem.claim.variable
    # Where branches meet, autodiff gives the slope of neither: it counts only if both sides bear it out.
    sides = _around(values, [variable] if variable and here.tied else [])
    return quantity if all(sign(near.value_of(problem.quantity)) == sign(quantity) for near in sides) else None


def fails_at(problem: Problem, point: Mapping[str, float]) -> bool:
    quantity, signs = exact_quantity(problem, point), problem.claim.signs
    if quantity is None or (0 in signs and isinstance(quantity, arb) and abs(quantity) < 1e-100):
        return False
    return sign(quantity) not in signs


def search(problem: Problem, points: Iterable[Mapping[str, float]]) -> tuple[dict[str, float] | None, str | None]:
    """The first point at which the claim fails, in as few digits as will do; and why any point was left open."""
    doubt = None
    for point in points:
        try:
            if fails_at(problem, point):
                return _shortened(problem, point), None
        except Unsettled as obstacle:
            doubt = str(obstacle)
    return None, doubt


def _shortened(problem: Problem, point: Mapping[str, float]) -> dict[str, float]:
    for digits in range(1, 16):
        short = {name: float(f"{value:.{digits}g}") for name, value in point.items()}
        with contextlib.suppress(Unsettled):
            if fails_at(problem, short):
                return short
    return dict(point)
