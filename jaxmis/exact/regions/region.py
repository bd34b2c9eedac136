"""A set of points given by sign conditions, and what can be said for certain about it."""

import contextlib
import itertools
import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from flint import fmpq

from jaxmis.exact.algebra import Polynomial, Ring
from jaxmis.exact.constants import rational
from jaxmis.exact.regions.balls import Bisection, Finding, surely_meets
from jaxmis.exact.regions.cells import Cell, Condition, Step, evident_sign
from jaxmis.exact.regions.curved import find_point, is_empty
from jaxmis.exact.regions.elimination import product_condition
from jaxmis.exact.regions.refinement import Refinement, cut
from jaxmis.exact.signs import ANY, Signs, Unsettled, times

MAX_CELLS = 3**7
ROUND_VALUES = (fmpq(1), fmpq(1), fmpq(3), fmpq(4), fmpq(1, 3), fmpq(1, 4), fmpq(3, 2), fmpq(2, 3))
ROUND_TRIALS = 200
RANDOM_TRIALS = 24
FEW_BOXES = 200
SEARCH = "an exact search of its cells"


@dataclass(frozen=True, eq=False)
class Region:
    """The points of a box of open `ranges` that meet `conditions`, and those of every `parent`."""

    ring: Ring
    ranges: Mapping[str, tuple[float, float]]
    parent: "Region | None" = None
    conditions: Sequence[Condition] = ()
    _signs: dict[str, dict[int, str | None]] = field(default_factory=dict)

    @classmethod
    def box(cls, ring: Ring, ranges: Mapping[str, tuple[float, float]]) -> Self:
        if 3 ** sum(math.isinf(low) and math.isinf(high) for low, high in ranges.values()) > MAX_CELLS:
            raise Unsettled("too many parameters range over all numbers; give some a domain")
        return cls(ring, ranges)

    def where(self, *conditions: Condition) -> "Region":
        return Region(self.ring, self.ranges, self, conditions)

    @property
    def given(self) -> list[Condition]:
        return [*self.parent.given, *self.conditions] if self.parent else []

    @property
    def whole_box(self) -> "Region":
        return self.parent.whole_box if self.parent else self

    def _split(self) -> Iterator[Cell]:
        if self.parent:
            return cut(self.parent.cells, self.conditions)
        choices = [_interval_steps(self.ring, self.ring.names.index(name), *ends) for name, ends in self.ranges.items()]
        return (Cell(self.ring, steps) for steps in itertools.product(*choices))

    @cached_property
    def cells(self) -> list[Cell]:
        return list(self._split())

    @cached_property
    def _adjoined(self) -> list[int]:
        return self.ring.adjoined_in(factor for condition in self.given for factor, _ in condition.factors)

    @property
    def _is_algebraic(self) -> bool:
        """Whether its cells hold only real points."""
        return not self.ring.functions or not set(self._adjoined) & set(self.ring.functions)

    @property
    def is_empty(self) -> bool:
        """True only with proof."""
        return self._finding.why_empty is not None

    @cached_property
    def _finding(self) -> Finding:
        if not self._is_algebraic:
            return self._search_beyond_cells()
        for cell in self._split():
            if not cell.remaining or find_point(cell) is not None:
                return Finding()
            if not is_empty(cell):
                return Finding(why_empty=SEARCH) if self._is_empty_anyway else self._bisect(FEW_BOXES)
        return Finding(why_empty=SEARCH)

    @property
    def _is_empty_anyway(self) -> bool:
        """Earlier conditions can make cells so involved that they hide what is plain without them."""
        return self.parent is not self.whole_box and self.whole_box.where(*self.conditions).is_empty

    def _search_beyond_cells(self) -> Finding:
        """Quick methods first. None may use up the work of the others."""
        rng, box = random.Random(0), self.whole_box.cells
        trials = (rng.choice(box).point(_random_values(rng, self.ring)) for _ in range(RANDOM_TRIALS))
        if point := next(filter(self._holds_at, (trial[: len(self.ring.names)] for trial in trials)), None):
            return Finding(point)
        refinement = Refinement(self.ring, self._adjoined, self._holds_at)
        methods = (
            lambda: refinement.run(self.cells, 0),
            lambda: self._bisect(FEW_BOXES),
            lambda: refinement.run(self.cells, 1),
            lambda: self._bisect(100 * FEW_BOXES),
            lambda: refinement.run(self.cells, 2),
            lambda: refinement.run(self.cells, 3),
        )
        for method in methods:
            with self.ring.attempt(0.3):
                if (finding := method()) != Finding():
                    return finding if finding.why_empty != "" else Finding(why_empty=SEARCH)
        return Finding()

    def _holds_at(self, point: Sequence[fmpq]) -> bool:
        return surely_meets(self.ring, self.given, point)

    def without_evident_factors(self, condition: Condition) -> Condition:
        """The same condition on this region's box, less the factors that plainly have one sign throughout the box."""
        factors, signs = [], condition.signs
        for factor, power in condition.factors:
            is_plain = all(self.ring.is_exponential(index) for index in self.ring.adjoined_in([factor]))
            found = {evident_sign(cell.image(factor)) for cell in self.whole_box.cells} if is_plain else {None}
            if found in ({1}, {-1}):
                signs = times(signs, frozenset({(1 if 1 in found else -1) ** power}))
            else:
                factors.append((factor, power))
        return Condition(factors, signs)

    @cached_property
    def _bisection(self) -> Bisection | None:
        """It leaves out the conditions on unbounded variables."""
        ring, ends = self.ring, [self.ranges[name] for name in self.ring.names]
        unbounded = [v for v, pair in enumerate(ends) if not all(map(math.isfinite, pair))]
        conditions = [self.without_evident_factors(condition) for condition in reversed(self.given)]
        kept = [c for c in conditions if not any(ring.depends(f, v) for f, _ in c.factors for v in unbounded)]
        used = [v for v in range(len(ends)) if any(ring.depends(f, v) for c in kept for f, _ in c.factors)]
        return Bisection(ring, {v: (rational(ends[v][0]), rational(ends[v][1])) for v in used}, kept) if kept else None

    def _bisect(self, most: int) -> Finding:
        if self._bisection is None:
            return Finding()
        finding = self._bisection.run(most)
        if finding.point is None:
            return finding
        point = self.whole_box.cells[0].point([fmpq(1)] * len(self.ring.generators))[: len(self.ring.names)]
        for variable, value in zip(self._bisection.box, finding.point, strict=True):
            point[variable] = value
        return Finding(point) if self._holds_at(point) else Finding()

    def points(self) -> Iterator[dict[str, fmpq]]:
        """A point from each cell in which one is found. Short decimals are preferred, since doubles can hold them."""
        if self._finding.point is not None:
            yield dict(zip(self.ring.names, self._finding.point, strict=True))
        rng = random.Random(0)
        for cell in self._split() if self._is_algebraic else ():
            if (found := find_point(cell)) is None:
                continue
            others = [] if cell.remaining else [rng.choices(ROUND_VALUES, k=len(found)) for _ in range(ROUND_TRIALS)]
            points = []
            for values in (found, *others):
                with contextlib.suppress(ZeroDivisionError):
                    points.append(cell.point(values)[: len(self.ring.names)])
            if points:
                yield dict(zip(self.ring.names, min(points, key=_awkwardness), strict=True))

    def why_not(self, polynomial: Polynomial) -> dict[int, str | None]:
        """For each sign, why the polynomial never has it here, or None if that is not shown."""
        if (key := str(polynomial)) not in self._signs:
            factors = product_condition(self.ring, [polynomial], ANY).factors
            self._signs[key] = {s: self.where(Condition(factors, frozenset({s})))._finding.why_empty for s in ANY}
        return self._signs[key]

    def signs_of(self, polynomial: Polynomial) -> Signs:
        """Every sign that is not ruled out."""
        return frozenset(sign for sign, why in self.why_not(polynomial).items() if why is None)


def _random_values(rng: random.Random, ring: Ring) -> list[fmpq]:
    return [fmpq(rng.randint(1, 30), rng.randint(1, 30)) for _ in ring.generators]


def _awkwardness(point: Sequence[fmpq]) -> tuple[int, int]:
    """How many coordinates are no short decimals, and the largest denominator."""
    return sum(10**12 % value.q != 0 for value in point), max((int(value.q) for value in point), default=1)


def _interval_steps(ring: Ring, variable: int, low: float, high: float) -> list[Step]:
    y, one = ring.generators[variable], ring.one
    if math.isfinite(low) and math.isfinite(high):
        return [Step(variable, rational(low) + rational(high) * y, 1 + y)]
    if math.isfinite(low) or math.isfinite(high):
        return [Step(variable, rational(low) + y if math.isfinite(low) else rational(high) - y, one)]
    return [Step(variable, sign * y, one) for sign in (1, -1, 0)]
