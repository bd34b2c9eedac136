"""Confirms in exact arithmetic that a claim fails at a point."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from flint import fmpq

from jaxmis.claims.problem import Problem
from jaxmis.exact.interpreter import Undefined, rational
from jaxmis.exact.point import AtPoint, TooClose, sign

NUDGE = fmpq(1, 10**40)


def _around(values: Mapping[str, fmpq], names: Iterable[str]) -> Iterator[AtPoint]:
    return (AtPoint({**values, name: values[name] + step}) for name in names for step in (NUDGE, -NUDGE))


def exact_quantity(problem: Problem, point: Mapping[str, float]) -> Any:
    """The value or derivative at a point, or None outside the domain. Raises `Unsettled` if it has no exact form."""
    if not all(low < point[name] < high for name, (low, high) in problem.claim.domain.ranges.items()):
        return None
    values = {name: rational(value) for name, value in point.items()}
    here = AtPoint(values)
    with contextlib.suppress(Undefined, TooClose):
        if not here.value_of(problem.ok):
            return None
        if here.tied and problem.interior and not all(near.value_of(problem.ok) for near in _around(values, values)):
            return None
        quantity, variable = here.value_of(problem.quantity), problem.claim.variable
        # Where branches meet, autodiff gives the slope of neither: it counts only if both sides bear it out.
        sides = _around(values, [variable] if variable and here.tied else [])
        if all(sign(near.value_of(problem.quantity)) == sign(quantity) for near in sides):
            return quantity
    return None


def fails_at(problem: Problem, point: Mapping[str, float]) -> bool:
    quantity = exact_quantity(problem, point)
    with contextlib.suppress(TooClose):
        return quantity is not None and sign(quantity) not in problem.claim.signs
    return False


def confirm(problem: Problem, point: Mapping[str, float]) -> dict[str, float] | None:
    """The point, in as few digits as will do, if the claim fails there."""
    if not fails_at(problem, point):
        return None
    shorter = ({name: float(f"{value:.{digits}g}") for name, value in point.items()} for digits in range(1, 16))
    return next((short for short in shorter if fails_at(problem, short)), dict(point))
