"""Shows that a region has a point by drawing one, which is quick where its cells are many."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from jaxmis.exact.algebra import Ring
from jaxmis.exact.regions.cells import Cell, Condition, polynomials_of
from jaxmis.exact.regions.curved import along, landmarks, variables_in
from jaxmis.exact.signs import sign

KEPT = 20


class _Sample(NamedTuple):
    on_orthant: list[fmpq]
    point: list[fmpq]


class Sampler:
    """Draws from one cell of a box. It keeps the latest points, since the regions of a proof overlap."""

    def __init__(self, cell: Cell) -> None:
        self.ring, self.steps = cell.ring, sorted(cell.steps, key=lambda step: step.variable)
        self._rng = random.Random(0)
        self._kept: list[_Sample] = []

    def known_point(self, conditions: Sequence[Condition]) -> list[fmpq] | None:
        if sample := self._known(conditions):
            return sample.point[: len(self.steps)]
        return None

    def new_point(self, conditions: Sequence[Condition], draws: int) -> list[fmpq] | None:
        """The draws start from a point that meets all but the newest condition, if one is known."""
        by_last_variable: list[list[Condition]] = [[] for _ in self.steps]
        for condition in conditions:
            last = max(variables_in(condition.polynomials), default=0)
            by_last_variable[last].append(self.steps[last].apply(self.ring, condition))
        values = random_values(self._rng, self.ring)
        if start := self._known(conditions[:-1]):
            values = list(start.on_orthant)
        for _ in range(draws):
            if point := self._draw(values, by_last_variable):
                self._kept = [_Sample(values, point), *self._kept[: KEPT - 1]]
                return point[: len(self.steps)]
        return None

    def _known(self, conditions: Sequence[Condition]) -> _Sample | None:
        newest_first = conditions[::-1]
        return next((sample for sample in self._kept if _meets(self.ring, newest_first, sample.point)), None)

    def _draw(self, values: list[fmpq], by_last_variable: Sequence[Sequence[Condition]]) -> list[fmpq] | None:
        """Moves each of the positive `values` in turn to where its conditions allow, and maps it onto its range.

        Where they allow nothing, their variables get new values for the next draw.
        """
        point = list(values)
        for (variable, top, bottom), conditions in zip(self.steps, by_last_variable, strict=True):
            value = _allowed_value(self.ring, conditions, point, variable)
            if value is None:
                fresh = random_values(self._rng, self.ring)
                for involved in variables_in(polynomials_of(conditions)):
                    values[involved] = fresh[involved] ** self._rng.choice((1, 2))
                return None
            values[variable] = point[variable] = value
            point[variable] = top(*point) / bottom(*point)
        return point


def random_values(rng: random.Random, ring: Ring) -> list[fmpq]:
    """A point of the orthant."""
    return [fmpq(rng.randint(1, 30), rng.randint(1, 30)) for _ in ring.generators]


def _allowed_value(ring: Ring, conditions: Sequence[Condition], point: Sequence[fmpq], variable: int) -> fmpq | None:
    """One that meets the conditions, while the other variables stay as in the point."""
    if _meets(ring, conditions, point):
        return point[variable]
    lines = [along(ring, factor, point, variable) for factor in polynomials_of(conditions)]
    ring.budget.spend(sum(100 + 30 * line.degree() ** 2 for line in lines))
    roots = [-line[0] / line[1] for line in lines if line.degree() == 1 and line[0] * line[1] < 0]
    for value in (*landmarks(lines), *roots):
        if _meets(ring, conditions, [*point[:variable], value, *point[variable + 1 :]]):
            return value
    return None


def _meets(ring: Ring, conditions: Sequence[Condition], point: Sequence[fmpq]) -> bool:
    for condition in conditions:
        ring.budget.spend(sum(10 + len(factor) for factor in condition.polynomials))
        product = math.prod(sign(factor(*point)) ** power for factor, power in condition.factors)
        if product not in condition.signs:
            return False
    return True
