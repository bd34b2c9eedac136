"""Cuts a set of sign conditions into cells, each an image of the positive orthant.

On the orthant, a polynomial whose coefficients share one sign has that sign. A condition that is linear in
some variable is removed by a substitution that maps the orthant onto where it holds. No step loses a point,
so a set with no cell is empty.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from flint import fmpq

from jaxmis.exact.algebra import Factors, Polynomial, Ring
from jaxmis.exact.signs import ANY, Signs, cofactor_signs, sign

MAX_DEPTH = 14
PREFERRED = (1, -1, 0)
"""Open cells come first, since their points survive rounding to doubles."""


class Condition(NamedTuple):
    """The product of these powers has one of these signs."""

    factors: Factors
    signs: Signs

    @classmethod
    def on(cls, polynomial: Polynomial, signs: Signs | set[int]) -> Self:
        return cls([(polynomial, 1)], frozenset(signs))

    @property
    def polynomials(self) -> list[Polynomial]:
        return [factor for factor, _ in self.factors]

    def depends(self, ring: Ring, variable: int) -> bool:
        return any(ring.depends(factor, variable) for factor in self.polynomials)

    def mapped(self, change: Callable[[Polynomial], Polynomial]) -> "Condition":
        """The same condition on the images of its factors."""
        return Condition([(change(factor), power) for factor, power in self.factors], self.signs)


def polynomials_of(conditions: Iterable[Condition]) -> Iterator[Polynomial]:
    for condition in conditions:
        yield from condition.polynomials


class Step(NamedTuple):
    """A variable is replaced by top/bottom, where bottom is positive."""

    variable: int
    top: Polynomial
    bottom: Polynomial

    def apply(self, ring: Ring, condition: Condition) -> Condition:
        return condition.mapped(lambda factor: ring.substitute(factor, *self))


class _Removal(NamedTuple):
    """A condition that a substitution can remove, since it is linear in the variable."""

    condition: Condition
    variable: int
    case_splits: int

    @property
    def cost(self) -> tuple[int, ...]:
        """First the case splits that it needs. Then equations come before inequalities, and small before large."""
        [polynomial] = self.condition.polynomials
        return self.case_splits, self.condition.signs != {0}, len(polynomial), -self.variable


@dataclass(frozen=True, eq=False)
class Cell:
    """The points that `steps` make of the orthant's points that meet the `remaining` conditions."""

    ring: Ring
    steps: tuple[Step, ...] = ()
    remaining: tuple[Condition, ...] = ()
    _images: dict[str, Polynomial] = field(default_factory=dict)

    def image(self, polynomial: Polynomial) -> Polynomial:
        """A polynomial in the cell's variables that has the sign of the given one."""
        key = str(polynomial)
        if key not in self._images:
            for step in self.steps:
                polynomial = self.ring.substitute(polynomial, *step)
                if 100 < len(polynomial) < 5000:
                    # Cleared denominators pile up as positive factors, which change no sign.
                    evident, factors = _open_factors(self.ring, [(polynomial, 1)])
                    polynomial = math.prod((factor**power for factor, power in factors), start=evident * self.ring.one)
            self._images[key] = polynomial
        return self._images[key]

    def point(self, values: Sequence[fmpq]) -> list[fmpq]:
        """The original variables at a point of the orthant."""
        point = list(values)
        for variable, top, bottom in reversed(self.steps):
            point[variable] = top(*point) / bottom(*point)
        return point

    def split(self, conditions: Sequence[Condition], depth: int = 0) -> Iterator["Cell"]:
        """The cells in which these conditions, in the cell's variables, hold too."""
        simple = _simplify(self.ring, [*self.remaining, *conditions])
        if simple is None:
            return
        cell = replace(self, remaining=())
        removal = min(_removals(self.ring, simple), key=lambda each: each.cost, default=None)
        product = next((condition for condition in simple if len(condition.factors) > 1), None)
        if depth < MAX_DEPTH and removal and not (product and removal.case_splits):
            others = [condition for condition in simple if condition is not removal.condition]
            yield from cell._eliminate(removal.condition, removal.variable, others, depth + 1)
        elif product:
            others = [condition for condition in simple if condition is not product]
            (smallest, power), *rest = sorted(product.factors, key=lambda item: len(item[0]))
            for side in PREFERRED:
                on_the_rest = Condition(rest, cofactor_signs(product.signs, side**power))
                yield from cell.split([*others, Condition.on(smallest, {side}), on_the_rest], depth)
        else:
            yield replace(self, remaining=tuple(simple))

    def _eliminate(self, condition: Condition, variable: int, others: list[Condition], depth: int) -> Iterator["Cell"]:
        """Removes a condition on slope·y + constant, in each case of the signs of those two."""
        ring, y = self.ring, self.ring.generators[variable]
        constant, slope = ring.coefficients(condition.polynomials[0], variable)
        for slope_sign, constant_sign in itertools.product(_candidate_signs(slope), _candidate_signs(constant)):
            assumed = [Condition.on(slope, {slope_sign}), Condition.on(constant, {constant_sign})]
            if slope_sign * constant_sign >= 0:
                # It has one sign at every y > 0.
                if (slope_sign or constant_sign) in condition.signs:
                    yield from self.split(others + assumed, depth)
                continue
            # Its root is top/bottom. The orthant is mapped above that, below it, or onto it.
            top, bottom = constant_sign * constant, slope_sign * slope
            sides = {slope_sign: (top * (1 + y), bottom), -slope_sign: (top * y, bottom * (1 + y)), 0: (top, bottom)}
            for side in PREFERRED:
                if side in condition.signs:
                    step = Step(variable, *sides[side])
                    moved = [step.apply(ring, other) for other in others]
                    yield from Cell(ring, (*self.steps, step)).split(moved + assumed, depth)


def evident_sign(polynomial: Polynomial) -> int | None:
    """The sign on the whole orthant, if the coefficients show it."""
    coefficients = polynomial.coeffs()
    if not coefficients:
        return 0
    if min(coefficients) > 0:
        return 1
    if max(coefficients) < 0:
        return -1
    return None


def _candidate_signs(polynomial: Polynomial) -> tuple[int, ...]:
    evident = evident_sign(polynomial)
    if evident is None:
        return PREFERRED
    return (evident,)


def _open_factors(ring: Ring, factors: Factors) -> tuple[int, Factors]:
    """The sign of the evident part of a product, and the irreducible factors that are left."""
    known, left = 1, []
    for polynomial, power in factors:
        ring.budget.spend(40 + 2 * len(polynomial))
        parts: Factors = [(polynomial, 1)]
        if evident_sign(polynomial) is None:
            content, parts = ring.factor(polynomial)
            known *= sign(content) ** power
        for part, multiplicity in parts:
            if (evident := evident_sign(part)) is None:
                left.append((part, power * multiplicity))
            else:
                known *= evident ** (power * multiplicity)
    if known == 0:
        return 0, []
    return known, left


def _simplify(ring: Ring, conditions: Sequence[Condition]) -> list[Condition] | None:
    """Equivalent conditions, with one for each irreducible polynomial; None if they plainly cannot hold."""
    atoms: dict[str, Condition] = {}
    products = []
    for condition in conditions:
        if condition.signs == ANY:
            continue
        evident, factors = _open_factors(ring, condition.factors)
        signs = cofactor_signs(condition.signs, evident)
        if not signs or (not factors and 1 not in signs):
            return None
        if len(factors) > 1:
            products.append(Condition(factors, signs))
        elif factors:
            [(factor, power)] = factors
            earlier = atoms.get(str(factor), Condition.on(factor, ANY)).signs
            if not (allowed := {s for s in earlier if s**power in signs}):
                return None
            atoms[str(factor)] = Condition.on(factor, allowed)
    return [atom for atom in atoms.values() if atom.signs != ANY] + products


def _removals(ring: Ring, conditions: list[Condition]) -> Iterator[_Removal]:
    for condition in conditions:
        if len(condition.factors) != 1:
            continue
        [polynomial] = condition.polynomials
        for variable, degree in enumerate(polynomial.degrees()):
            if degree == 1:
                case_splits = sum(evident_sign(part) is None for part in ring.coefficients(polynomial, variable))
                yield _Removal(condition, variable, case_splits)
