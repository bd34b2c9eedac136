"""A set of points given by sign conditions, and what can be said for certain about it."""

import contextlib
import functools
import itertools
import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from flint import fmpq

from jaxmis.exact.algebra import Polynomial, Ring
from jaxmis.exact.constants import rational
from jaxmis.exact.regions.balls import Bisection, Finding, surely_meets
from jaxmis.exact.regions.cells import PREFERRED, Cell, Condition, Step, evident_sign, polynomials_of
from jaxmis.exact.regions.curved import find_point, is_empty, variables_in
from jaxmis.exact.regions.elimination import product_condition
from jaxmis.exact.regions.ends import METHOD, Ends, Given, with_chains
from jaxmis.exact.regions.refinement import Refinement, cut
from jaxmis.exact.regions.sampling import Sampler, random_values
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, Signs, Unsettled, raised, times

MAX_CELLS = 3**7
ROUND_VALUES = (fmpq(1), fmpq(1), fmpq(3), fmpq(4), fmpq(1, 3), fmpq(1, 4), fmpq(3, 2), fmpq(2, 3))
ROUND_TRIALS, ROUND_POINTS = 200, 12
RANDOM_TRIALS = 24
FEW_BOXES = 200
FEW_CELLS, FEW_VARIABLES = 24, 8
FIRST_DRAWS, MORE_DRAWS = 4, 40


class _CellsOnDemand:
    """Each cell is computed once, when it is first asked for. Often the first shows that a region has a point."""

    def __init__(self, split: Callable[[], Iterator[Cell]]) -> None:
        self._split = split
        self._found: list[Cell] = []
        self._rest: Iterator[Cell] | None = None

    def __iter__(self) -> Iterator[Cell]:
        place = 0
        while place < len(self._found) or self._find_another():
            yield self._found[place]
            place += 1

    def _find_another(self) -> bool:
        # A generator that ran out of work would pass for a finished one, so it is kept only after a success.
        rest, self._rest = self._rest, None
        if rest is None:
            rest = itertools.islice(self._split(), len(self._found), None)
        cell = next(rest, None)
        self._rest = rest
        if cell is None:
            return False
        self._found.append(cell)
        return True


@dataclass(frozen=True, eq=False)
class Region:
    """The points of a box of open `ranges` that meet `conditions`, and those of every `parent`."""

    ring: Ring
    ranges: Mapping[str, tuple[float, float]]
    parent: "Region | None" = None
    conditions: Sequence[Condition] = ()
    _signs: dict[str, dict[int, Finding]] = field(default_factory=dict)
    _relaxed: dict[frozenset[int], "Region"] = field(default_factory=dict)

    @classmethod
    def box(cls, ring: Ring, ranges: Mapping[str, tuple[float, float]]) -> Self:
        if 3 ** sum(math.isinf(low) and math.isinf(high) for low, high in ranges.values()) > MAX_CELLS:
            raise Unsettled("too many parameters range over all numbers; give some a domain")
        return cls(ring, ranges)

    def where(self, *conditions: Condition) -> "Region":
        return Region(self.ring, self.ranges, self, conditions)

    @property
    def given(self) -> list[Condition]:
        if self.parent is None:
            return []
        return [*self.parent.given, *self.conditions]

    @property
    def whole_box(self) -> "Region":
        if self.parent is None:
            return self
        return self.parent.whole_box

    def _split(self) -> Iterator[Cell]:
        if self.parent:
            return cut(self.ring, self.parent._cells, self.conditions)
        choices = [_interval_steps(self.ring, self.ring.names.index(name), *ends) for name, ends in self.ranges.items()]
        return (Cell(self.ring, steps) for steps in itertools.product(*choices))

    @cached_property
    def _cells(self) -> _CellsOnDemand:
        return _CellsOnDemand(self._split)

    @cached_property
    def cells(self) -> list[Cell]:
        return list(self._cells)

    def has_more_cells_than(self, count: int) -> bool:
        return next(itertools.islice(self._cells, count, None), None) is not None

    @cached_property
    def is_tangled(self) -> bool:
        """Whether it, or a region that it was cut from, has so many variables or cells that shortcuts pay."""
        if self.parent and self.parent.is_tangled:
            return True
        if len(self.ranges) > FEW_VARIABLES and len(variables_in(polynomials_of(self.given))) > FEW_VARIABLES // 2:
            return True
        return self.has_more_cells_than(FEW_CELLS)

    def relaxed_to(self, generators: frozenset[int]) -> "Region":
        """A region that holds this one: it keeps only the conditions that have no other generators."""
        if self.parent is None:
            return self
        if generators not in self._relaxed:
            wider = self.parent.relaxed_to(generators)
            kept = [each for each in self.conditions if generators.issuperset(variables_in(each.polynomials))]
            if wider is self.parent and len(kept) == len(self.conditions):
                wider = self
            elif kept:
                wider = wider.where(*kept)
            self._relaxed[generators] = wider
        return self._relaxed[generators]

    @cached_property
    def _adjoined(self) -> list[int]:
        return self.ring.adjoined_in(polynomials_of(self.given))

    @property
    def _is_algebraic(self) -> bool:
        """Whether its cells hold only real points."""
        return not self.ring.functions or not set(self._adjoined) & set(self.ring.functions)

    @property
    def is_empty(self) -> bool:
        """True only with proof."""
        return self._finding.is_empty

    @cached_property
    def _finding(self) -> Finding:
        if not self._is_algebraic:
            return self._search_beyond_cells()
        if self.parent and self.parent.is_tangled and (finding := self._shortcut(self.parent)) is not None:
            return finding
        for cell in self._cells:
            if not cell.remaining or find_point(cell) is not None:
                return Finding()
            if is_empty(cell):
                continue
            if self._is_empty_anyway:
                break
            return self._bisect(FEW_BOXES)
        return Finding(is_empty=True)

    @cached_property
    def sampler(self) -> Sampler:
        if self.parent:
            return self.parent.sampler
        return Sampler(self.cells[0])

    @cached_property
    def positives(self) -> list[Given]:
        """What the ranges make positive, and then what the conditions do."""
        found = []
        if self.parent:
            found += self.parent.positives
        else:
            for name, (low, high) in self.ranges.items():
                variable = self.ring.generators[self.ring.names.index(name)]
                if math.isfinite(low):
                    found.append(Given(variable - rational(low), strict=True))
                if math.isfinite(high):
                    found.append(Given(rational(high) - variable, strict=True))
        for condition in map(self.without_evident_factors, self.conditions):
            side = sum(condition.signs)  # 1 for > and >=, -1 for < and <=, and else 0
            if side and condition.factors and all(power % 2 for _, power in condition.factors):
                product = functools.reduce(self.ring.multiply, condition.polynomials)
                found.append(Given(side * product, strict=0 not in condition.signs))
        return found

    @cached_property
    def ends(self) -> Ends:
        if self.parent is None:
            return Ends(self.ring, self.positives)
        return Ends(self.ring, with_chains(self.ring, self.positives), self.whole_box.ends)

    def is_ruled_out_by_ends(self, condition: Condition) -> bool:
        if self.is_tangled and not self.ring.adjoined_in(polynomials_of([*self.given, condition])):
            with self.ring.attempt(0.3):
                return self.ends.rule_out(condition)
        return False

    def _shortcut(self, parent: "Region") -> Finding | None:
        """What can be told without its own cells, if anything."""
        if self._adjoined or not self.ranges:
            return None
        if point := self.sampler.known_point(self.given):
            return Finding(point)
        if any(map(parent.is_ruled_out_by_ends, self.conditions)):
            return Finding(is_empty=True, method=METHOD)
        if point := self.sampler.new_point(self.given, FIRST_DRAWS):
            return Finding(point)
        if self._is_empty_when_relaxed:
            return Finding(is_empty=True)
        if point := self.sampler.new_point(self.given, MORE_DRAWS):
            return Finding(point)
        return None

    @property
    def _linked_variables(self) -> frozenset[int]:
        """Those of the newest conditions, and any that a chain of linear conditions joins to them."""
        linked = set(variables_in(polynomials_of(self.conditions)))
        links = [set(variables_in([each])) for each in polynomials_of(self.given) if each.total_degree() == 1]
        for _ in links:
            linked.update(*[link for link in links if link & linked])
        return frozenset(linked)

    @property
    def _is_empty_when_relaxed(self) -> bool:
        """Conditions on other variables multiply the cells, and seldom matter to the newest conditions."""
        wider = self.relaxed_to(self._linked_variables)
        if wider is not self:
            with self.ring.attempt(0.3):
                return wider.is_empty
        return False

    @property
    def _is_empty_anyway(self) -> bool:
        """Earlier conditions can make cells so involved that they hide what is plain without them."""
        return self.parent is not self.whole_box and self.whole_box.where(*self.conditions).is_empty

    def _search_beyond_cells(self) -> Finding:
        """Quick methods first. None may use up the work of the others."""
        if point := self._random_point():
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
                    return finding
        return Finding()

    def _random_point(self) -> list[fmpq] | None:
        rng, cells = random.Random(0), self.whole_box.cells
        for _ in range(RANDOM_TRIALS):
            cell = rng.choice(cells)
            point = _variables_at(cell, random_values(rng, self.ring))
            if self._holds_at(point):
                return point
        return None

    def _holds_at(self, point: Sequence[fmpq]) -> bool:
        return surely_meets(self.ring, self.given, point)

    def without_evident_factors(self, condition: Condition) -> Condition:
        """The same condition on this region's box, less the factors that plainly have one sign throughout the box."""
        factors, signs = [], condition.signs
        for factor, power in condition.factors:
            if evident := self._evident_on_box(factor):
                signs = times(signs, raised(evident, power))
            else:
                factors.append((factor, power))
        return Condition(factors, signs)

    def _evident_on_box(self, factor: Polynomial) -> Signs | None:
        """POSITIVE or NEGATIVE, if the coefficients show it in every cell of the box."""
        if not all(self.ring.is_exponential(index) for index in self.ring.adjoined_in([factor])):
            return None
        found = {evident_sign(cell.image(factor)) for cell in self.whole_box.cells}
        if found == POSITIVE:
            return POSITIVE
        if found == NEGATIVE:
            return NEGATIVE
        return None

    @cached_property
    def _bisection(self) -> Bisection | None:
        """It leaves out the conditions on unbounded variables."""
        ring, ends = self.ring, [self.ranges[name] for name in self.ring.names]
        unbounded = [variable for variable, pair in enumerate(ends) if not all(map(math.isfinite, pair))]
        kept = []
        for given in reversed(self.given):
            condition = self.without_evident_factors(given)
            if not any(condition.depends(ring, variable) for variable in unbounded):
                kept.append(condition)
        if not kept:
            return None
        box = {}
        for variable, (low, high) in enumerate(ends):
            if any(condition.depends(ring, variable) for condition in kept):
                box[variable] = (rational(low), rational(high))
        return Bisection(ring, box, kept)

    def _bisect(self, most: int) -> Finding:
        if self._bisection is None:
            return Finding()
        finding = self._bisection.run(most)
        if finding.point is None:
            return finding
        point = _variables_at(self.whole_box.cells[0], [fmpq(1)] * len(self.ring.generators))
        for variable, value in zip(self._bisection.box, finding.point, strict=True):
            point[variable] = value
        if self._holds_at(point):
            return Finding(point)
        return Finding()

    def points(self) -> Iterator[dict[str, fmpq]]:
        """A point from each cell in which one is found. Short decimals are preferred, since doubles can hold them."""
        known = []
        if self._finding.point is not None:
            known = [dict(zip(self.ring.names, self._finding.point, strict=True))]
        if not self._is_algebraic:
            yield from known
        elif known and self.is_tangled:
            # A drawn point is seldom round, but the cells may be out of reach.
            rounder: list[dict[str, fmpq]] = []
            with self.ring.attempt(0.1):
                rounder.extend(itertools.islice(self._points_of_cells(), ROUND_POINTS))
            yield from rounder + known
        else:
            yield from known
            yield from self._points_of_cells()

    def _points_of_cells(self) -> Iterator[dict[str, fmpq]]:
        rng = random.Random(0)
        for cell in self._cells:
            if (found := find_point(cell)) is None:
                continue
            candidates = [found]
            if not cell.remaining:
                candidates += [rng.choices(ROUND_VALUES, k=len(found)) for _ in range(ROUND_TRIALS)]
            points = []
            for values in candidates:
                with contextlib.suppress(ZeroDivisionError):
                    points.append(_variables_at(cell, values))
            if points:
                yield dict(zip(self.ring.names, min(points, key=_awkwardness), strict=True))

    def findings_by_sign(self, polynomial: Polynomial) -> dict[int, Finding]:
        """For each sign, what is known of the part of the region where the polynomial has it."""
        key = str(polynomial)
        if key not in self._signs:
            factors = product_condition(self.ring, [polynomial], ANY).factors
            findings: dict[int, Finding] = {}
            for sign in PREFERRED:
                if sign == 0 and self.is_tangled and not (findings[1].is_empty or findings[-1].is_empty):
                    findings[0] = Finding()  # a zero between the two would be costly to find, and tell nothing
                else:
                    findings[sign] = self.where(Condition(factors, frozenset({sign})))._finding
            self._signs[key] = findings
        return self._signs[key]

    def signs_of(self, polynomial: Polynomial) -> Signs:
        """Every sign that is not ruled out."""
        return frozenset(sign for sign, part in self.findings_by_sign(polynomial).items() if not part.is_empty)


def _variables_at(cell: Cell, values: Sequence[fmpq]) -> list[fmpq]:
    """The cell's point, without the adjoined generators."""
    return cell.point(values)[: len(cell.ring.names)]


def _awkwardness(point: Sequence[fmpq]) -> tuple[int, int]:
    """How many coordinates are no short decimals, and the largest denominator."""
    return sum(10**12 % value.q != 0 for value in point), max((int(value.q) for value in point), default=1)


def _interval_steps(ring: Ring, variable: int, low: float, high: float) -> list[Step]:
    y, one = ring.generators[variable], ring.one
    if math.isfinite(low) and math.isfinite(high):
        return [Step(variable, rational(low) + rational(high) * y, 1 + y)]
    if math.isfinite(low):
        return [Step(variable, rational(low) + y, one)]
    if math.isfinite(high):
        return [Step(variable, rational(high) - y, one)]
    return [Step(variable, sign * y, one) for sign in (1, -1, 0)]
