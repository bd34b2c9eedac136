"""Shows that a region has a point by drawing one, which is quick where its cells are many."""

import math
import random
from collections.abc import Sequence

from flint import fmpq

from jaxmis.exact.algebra import Ring
from jaxmis.exact.regions.cells import Cell, Condition, polynomials_of
from jaxmis.exact.regions.curved import along, landmarks, variables_in
from jaxmis.exact.signs import sign

DRAWS = 60
KEPT = 40


class Sampler:
    """Draws from one cell of a box. It keeps the latest points, since the regions of a proof overlap."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self.ring = cell, cell.ring
        self._rng = random.Random(0)
        self._kept: list[list[fmpq]] = []

    def knows_a_point(self, conditions: Sequence[Condition]) -> bool:
        newest_first = conditions[::-1]
        return any(_meets(self.ring, newest_first, point) for point in self._kept)

    def draws_a_point(self, conditions: Sequence[Condition]) -> bool:
        """Each variable in turn gets a value that is allowed by the conditions whose last variable it is."""
        by_last_variable: dict[int, list[Condition]] = {}
        for condition in conditions:
            last = max(variables_in(condition.polynomials), default=0)
            by_last_variable.setdefault(last, []).append(condition.mapped(self.cell.image))
        for _ in range(DRAWS):
            point = random_values(self._rng, self.ring)
            for variable, own in sorted(by_last_variable.items()):
                value = _allowed_value(self.ring, own, point, variable)
                if value is None:
                    break
                point[variable] = value
            else:
                self._kept = [self.cell.point(point), *self._kept[: KEPT - 1]]
                return True
        return False


def random_values(rng: random.Random, ring: Ring) -> list[fmpq]:
    """A point of the orthant."""
    return [fmpq(rng.randint(1, 30), rng.randint(1, 30)) for _ in ring.generators]


def _allowed_value(ring: Ring, conditions: Sequence[Condition], point: Sequence[fmpq], variable: int) -> fmpq | None:
    """One that meets the conditions, while the other variables stay as in the point."""
    if _meets(ring, conditions, point):
        return point[variable]
    lines = [along(ring, factor, point, variable) for factor in polynomials_of(conditions)]
    ring.budget.spend(sum(100 + 30 * line.degree() ** 2 for line in lines))
    for value in landmarks(lines):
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
