"""Cuts a set of sign conditions into cells, each an image of the positive orthant.

On the orthant, a polynomial whose coefficients share one sign has that sign. A condition that is linear in
some variable is removed by a substitution that maps the orthant onto where it holds. No step loses a point,
so a set with no cell is empty.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from flint import fmpq

from jaxmis.exact.algebra import Factors, Polynomial, Ring
from jaxmis.exact.signs import ANY, Signs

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


class Step(NamedTuple):
    """A variable is replaced by top/bottom, where bottom is positive."""

    variable: int
    top: Polynomial
    bottom: Polynomial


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
                    sign, factors = _open_factors(self.ring, [(polynomial, 1)])
                    polynomial = math.prod((factor**power for factor, power in factors), start=sign * self.ring.one)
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
        linear = min(_linear_choices(self.ring, simple), key=lambda choice: choice[0], default=None)
        product = next((condition for condition in simple if len(condition.factors) > 1), None)
        if depth < MAX_DEPTH and linear and not (product and linear[0][0]):
            yield from cell._eliminate(*linear[1:], [c for c in simple if c is not linear[1]], depth + 1)
        elif product:
            (factor, power), *rest = sorted(product.factors, key=lambda item: len(item[0]))
            for sign in PREFERRED:
                others = Condition(rest, frozenset(s for s in ANY if s * sign**power in product.signs))
                kept = [condition for condition in simple if condition is not product]
                yield from cell.split([*kept, Condition.on(factor, {sign}), others], depth)
        else:
            yield replace(self, remaining=tuple(simple))

    def _eliminate(self, condition: Condition, variable: int, others: list[Condition], depth: int) -> Iterator["Cell"]:
        ring, y = self.ring, self.ring.generators[variable]
        constant, slope = ring.coefficients(condition.factors[0][0], variable)
        for a, b in itertools.product(_candidate_signs(slope), _candidate_signs(constant)):
            assumed = [Condition.on(slope, {a}), Condition.on(constant, {b})]
            if a * b >= 0:
                if (a or b) in condition.signs:
                    yield from self.split(others + assumed, depth)
                continue
            top, bottom = b * constant, a * slope
            sides = {a: (top * (1 + y), bottom), -a: (top * y, bottom * (1 + y)), 0: (top, bottom)}
            for sign in (s for s in PREFERRED if s in condition.signs):
                step = Step(variable, *sides[sign])
                moved = [Condition([(ring.substitute(f, *step), k) for f, k in c.factors], c.signs) for c in others]
                yield from Cell(ring, (*self.steps, step)).split(moved + assumed, depth)


def evident_sign(polynomial: Polynomial) -> int | None:
    """The sign on the whole orthant, if the coefficients show it."""
    coefficients = polynomial.coeffs()
    if not coefficients:
        return 0
    return 1 if min(coefficients) > 0 else -1 if max(coefficients) < 0 else None


def _candidate_signs(polynomial: Polynomial) -> tuple[int, ...]:
    sign = evident_sign(polynomial)
    return PREFERRED if sign is None else (sign,)


def _open_factors(ring: Ring, factors: Factors) -> tuple[int, Factors]:
    """The sign of the evident part of a product, and the irreducible factors that are left."""
    sign, left = 1, []
    for polynomial, power in factors:
        ring.budget.spend(40 + 2 * len(polynomial))
        parts: Factors = [(polynomial, 1)]
        if evident_sign(polynomial) is None:
            content, parts = ring.factor(polynomial)
            sign *= (1 if content > 0 else -1) ** power
        for part, multiplicity in parts:
            if (evident := evident_sign(part)) is None:
                left.append((part, power * multiplicity))
            else:
                sign *= evident ** (power * multiplicity)
    return sign, left if sign else []


def _simplify(ring: Ring, conditions: Sequence[Condition]) -> list[Condition] | None:
    """Equivalent conditions, with one for each irreducible polynomial; None if they plainly cannot hold."""
    atoms: dict[str, Condition] = {}
    products = []
    for condition in (condition for condition in conditions if condition.signs != ANY):
        sign, factors = _open_factors(ring, condition.factors)
        signs = frozenset(s for s in ANY if s * sign in condition.signs)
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


def _linear_choices(ring: Ring, conditions: list[Condition]) -> Iterator[tuple[tuple[int, ...], Condition, int]]:
    """Each way to remove a condition, with its cost: first the case splits that it needs, then its size."""
    for condition in (condition for condition in conditions if len(condition.factors) == 1):
        [(polynomial, _)] = condition.factors
        for variable, degree in enumerate(polynomial.degrees()):
            if degree == 1:
                splits = sum(evident_sign(part) is None for part in ring.coefficients(polynomial, variable))
                yield (splits, condition.signs != {0}, len(polynomial), -variable), condition, variable
