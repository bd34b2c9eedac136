"""A set of points given by sign conditions, and what can be said for certain about it."""

import contextlib
import itertools
import math
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from flint import fmpq

from jaxmis.exact.algebra import Polynomial, Ring
from jaxmis.exact.cells import Cell, Condition, Step
from jaxmis.exact.constants import rational
from jaxmis.exact.curved import find_point, is_empty
from jaxmis.exact.signs import ANY, Signs, Unsettled

MAX_CELLS = 3**7
ROUND_VALUES = (fmpq(1), fmpq(1), fmpq(3), fmpq(4), fmpq(1, 3), fmpq(1, 4), fmpq(3, 2), fmpq(2, 3))
ROUND_TRIALS = 200


@dataclass(frozen=True, eq=False)
class Region:
    """The points of `start` that meet `conditions`, which are in the original variables."""

    ring: Ring
    start: Sequence[Cell]
    conditions: Sequence[Condition] = ()

    @classmethod
    def box(cls, ring: Ring, ranges: Mapping[str, tuple[float, float]]) -> Self:
        choices = [_interval_steps(ring, ring.names.index(name), *ends) for name, ends in ranges.items()]
        if math.prod(map(len, choices)) > MAX_CELLS:
            raise Unsettled("too many parameters range over all numbers; give some a domain")
        return cls(ring, [Cell(ring, steps) for steps in itertools.product(*choices)])

    def where(self, *conditions: Condition) -> "Region":
        return Region(self.ring, self.cells, conditions)

    def _split(self) -> Iterator[Cell]:
        for alternative in _without_roots(self.ring, self.conditions):
            for cell in self.start:
                yield from cell.split(
                    [Condition([(cell.image(f), k) for f, k in c.factors], c.signs) for c in alternative]
                )

    @cached_property
    def cells(self) -> list[Cell]:
        return list(self._split())

    @cached_property
    def is_empty(self) -> bool:
        """True only with proof."""
        return all(cell.remaining and find_point(cell) is None and is_empty(cell) for cell in self._split())

    def points(self) -> Iterator[dict[str, fmpq]]:
        """A point from each cell in which one is found. Short decimals are preferred, since doubles can hold them."""
        rng = random.Random(0)
        for cell in self._split():
            if (found := find_point(cell)) is None:
                continue
            others = [] if cell.remaining else [rng.choices(ROUND_VALUES, k=len(found)) for _ in range(ROUND_TRIALS)]
            points = []
            for values in (found, *others):
                with contextlib.suppress(ZeroDivisionError):
                    points.append(cell.point(values)[: len(self.ring.names)])
            if points:
                yield dict(zip(self.ring.names, min(points, key=_awkwardness), strict=True))

    def signs_of(self, polynomial: Polynomial) -> Signs:
        """Every sign that is not ruled out."""
        factors = product_condition(self.ring, [polynomial], ANY).factors
        return frozenset(sign for sign in ANY if not self.where(Condition(factors, frozenset({sign}))).is_empty)


def _awkwardness(point: Sequence[fmpq]) -> tuple[int, int]:
    """How many coordinates are no short decimals, and the largest denominator."""
    return sum(10**12 % value.q != 0 for value in point), max((int(value.q) for value in point), default=1)


def product_condition(ring: Ring, polynomials: Iterable[Polynomial], signs: Signs) -> Condition:
    """A condition on a product, factored while its polynomials are still small."""
    factors = []
    for polynomial in polynomials:
        content, parts = ring.factor(polynomial)
        factors += [(ring.context.constant(content), 1), *parts]
    return Condition(factors, signs)


def _interval_steps(ring: Ring, variable: int, low: float, high: float) -> list[Step]:
    y, one = ring.generators[variable], ring.one
    if math.isfinite(low) and math.isfinite(high):
        return [Step(variable, rational(low) + rational(high) * y, 1 + y)]
    if math.isfinite(low) or math.isfinite(high):
        return [Step(variable, rational(low) + y if math.isfinite(low) else rational(high) - y, one)]
    return [Step(variable, sign * y, one) for sign in (1, -1, 0)]


def _without_roots(ring: Ring, conditions: Sequence[Condition]) -> Iterator[list[Condition]]:
    """Alternatives that are free of square roots: the sign of p + q·√r follows from p, q and p² − q²·r."""
    for root, radicand in reversed(ring.radicands.items()):
        for index, condition in enumerate(conditions):
            place = next((i for i, (f, _) in enumerate(condition.factors) if f.degrees()[root] > 0), None)
            if place is None:
                continue
            factors = list(condition.factors)
            factor, power = factors.pop(place)
            p, q = [*ring.coefficients(ring.reduce(factor), root), 0 * ring.one][:2]
            norm = ring.reduce(ring.multiply(p, p) - ring.multiply(ring.multiply(q, q), radicand))

            def on(sign: int, *polynomials: Polynomial) -> Condition:
                return product_condition(ring, polynomials, frozenset({sign} if sign else {0, -1}))

            cases = [(0, [Condition.on(norm, {0}), on(0, p, q)])]
            for s in (1, -1):
                agree = [on(s, p), on(s, q)]
                cases += [(s, agree), (s, [agree[0], on(1, norm)]), (s, [agree[1], on(-1, norm)])]
            for s, case in cases:
                if rest := frozenset(t for t in ANY if t * s**power in condition.signs):
                    kept = [*conditions[:index], *conditions[index + 1 :], Condition(factors, rest)]
                    yield from _without_roots(ring, kept + case)
            return
    yield list(conditions)
