"""Conditions in Arb's ball arithmetic: at one point, and over ever smaller boxes."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import arb, ctx, fmpq

from jaxmis.exact.algebra import Polynomial, Ratio, Ring
from jaxmis.exact.regions.cells import Condition, polynomials_of
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, PRECISION_BITS, ZERO, Signs, raised, sign, times

Box = dict[int, tuple[fmpq, fmpq]]
FINEST = fmpq(1, 2**44)
"""As a share of a variable's range."""


class Finding(NamedTuple):
    """What is known of a set: a point of it, or that it has none, or neither."""

    point: list[fmpq] | None = None
    is_empty: bool = False
    method: str | None = None
    """In words, what showed it to be empty, if a search of its cells did not suffice."""


class Balls:
    """Encloses polynomials in the variables and in the `adjoined` generators. NaN stands for no knowledge."""

    def __init__(self, ring: Ring, adjoined: Sequence[int]) -> None:
        self.ring, self.adjoined = ring, adjoined
        self._terms: dict[int, tuple[Polynomial, list[tuple[fmpq, list[int]]]]] = {}

    def values(self, variables: Mapping[int, arb]) -> dict[int, arb]:
        values = dict(variables)
        for index in self.adjoined:
            if index in self.ring.radicands:
                values[index] = self.polynomial(self.ring.radicands[index], values).sqrt()
            else:
                name, argument = self.ring.functions[index]
                values[index] = getattr(self.ratio(argument, values), name)()
        return values

    def polynomial(self, polynomial: Polynomial, values: Mapping[int, arb]) -> arb:
        if id(polynomial) not in self._terms:
            terms = [(coefficient, _repeated(powers)) for powers, coefficient in polynomial.terms()]
            self._terms[id(polynomial)] = polynomial, terms  # holding it keeps its id from being used again
        terms = self._terms[id(polynomial)][1]
        self.ring.budget.spend(5 + 4 * len(terms))
        total = arb(0)
        for coefficient, generators in terms:
            total += math.prod(map(values.__getitem__, generators), start=arb(coefficient))
        return total

    def ratio(self, ratio: Ratio, values: Mapping[int, arb]) -> arb:
        return self.polynomial(ratio.top, values) / self.polynomial(ratio.bottom, values)


def _repeated(powers: Sequence[int]) -> list[int]:
    """The generators of a monomial, each as often as its power."""
    generators = []
    for index, power in enumerate(powers):
        generators += [index] * int(power)
    return generators


def _signs(ball: arb) -> Signs:
    if ball > 0:
        return POSITIVE
    if ball < 0:
        return NEGATIVE
    if ball == 0:
        return ZERO
    return ANY


def _of_product(signs: Sequence[Signs], condition: Condition) -> Signs:
    """The signs of a condition's product, from those of its factors."""
    product = POSITIVE
    for of_factor, (_, power) in zip(signs, condition.factors, strict=True):
        product = times(product, raised(of_factor, power))
    return product


def surely_meets(ring: Ring, conditions: Sequence[Condition], point: Sequence[fmpq]) -> bool:
    """Whether the conditions hold at these values of the variables, with the generators' true values."""
    balls = Balls(ring, ring.adjoined_in(polynomials_of(conditions)))
    padded = [*point, *[fmpq(0)] * (len(ring.generators) - len(point))]
    with ctx.workprec(PRECISION_BITS):
        values = balls.values(dict(enumerate(map(arb, point))))

        def signs(factor: Polynomial) -> Signs:
            if ring.adjoined_in([factor]):
                return _signs(balls.polynomial(factor, values))
            return frozenset({sign(factor(*padded))})

        for condition in conditions:
            of_factors = [signs(factor) for factor in condition.polynomials]
            if not _of_product(of_factors, condition) <= condition.signs:
                return False
    return True


class Bisection:
    """Halves a box until some condition fails throughout each part, or until all hold at the centre of one."""

    def __init__(self, ring: Ring, box: Box, conditions: Sequence[Condition]) -> None:
        self.ring, self.box, self.conditions = ring, box, conditions
        factors = list(polynomials_of(conditions))
        self.balls = Balls(ring, ring.adjoined_in(factors))
        self.gradients = {id(factor): self._gradient(factor) for factor in factors}
        self.pending, self.tried = [box], 0

    def _gradient(self, factor: Polynomial) -> dict[int, Ratio]:
        ratio = self.ring.as_ratio(factor)
        return {variable: ratio.derivative(variable) for variable in self.box if self.ring.depends(factor, variable)}

    def run(self, most: float) -> Finding:
        """Go on until so many boxes have been tried in all. A point has a value for each variable of the box."""
        with ctx.workprec(96):
            while self.pending and self.tried < most:
                self.ring.budget.spend(50)
                self.tried += 1
                box = self.pending[-1]
                centre = {v: (low + high) / 2 for v, (low, high) in box.items()}
                found = self._look(box, centre)
                if found is None:
                    self.pending.pop()
                    continue
                holds_at_centre, widths = found
                if holds_at_centre:
                    return Finding(point=list(centre.values()))
                variable = self._variable_to_halve(box, widths)
                if variable is None:
                    return Finding()
                low, high = box[variable]
                middle = centre[variable]
                self.pending[-1:] = [box | {variable: (low, middle)}, box | {variable: (middle, high)}]
        if self.pending:
            return Finding()
        return Finding(is_empty=True, method=f"ball arithmetic on {self.tried:,} boxes")

    def _variable_to_halve(self, box: Box, widths: Mapping[int, float]) -> int | None:
        """The one that widens the enclosures most, unless its range is too narrow already."""
        shares = {}
        for v, (low, high) in box.items():
            first_low, first_high = self.box[v]
            shares[v] = (high - low) / (first_high - first_low)
        variable = max(box, key=lambda v: (widths[v], shares[v]), default=None)
        if variable is None or shares[variable] < FINEST:
            return None
        return variable

    def _look(self, box: Box, centre: Mapping[int, fmpq]) -> tuple[bool, dict[int, float]] | None:
        """None if the box is excluded. Else whether its centre meets all, and how much width each variable adds."""
        over = self.balls.values({v: arb(low).union(arb(high)) for v, (low, high) in box.items()})
        at = self.balls.values({v: arb(value) for v, value in centre.items()})
        holds_at_centre, widths = True, dict.fromkeys(box, 0.0)
        for condition in self.conditions:
            factors = condition.polynomials
            middles = [self.balls.polynomial(factor, at) for factor in factors]
            holds_at_centre &= _of_product([_signs(middle) for middle in middles], condition) <= condition.signs
            of_factors = []
            for factor, middle in zip(factors, middles, strict=True):
                signs = _signs(self.balls.polynomial(factor, over))
                if signs == ANY:
                    signs = self._by_mean_value_form(factor, middle, over, at, widths)
                of_factors.append(signs)
            if not _of_product(of_factors, condition) & condition.signs:
                return None
        return holds_at_centre, widths

    def _by_mean_value_form(
        self, factor: Polynomial, middle: arb, over: Mapping[int, arb], at: Mapping[int, arb], widths: dict[int, float]
    ) -> Signs:
        """The signs of f(centre) + ∇f(box)·(box − centre). If they are open, each term's share is added to `widths`."""
        terms = {}
        for v, slope in self.gradients[id(factor)].items():
            terms[v] = self.balls.ratio(slope, over) * (over[v] - at[v])
        enclosure = sum(terms.values(), middle)
        signs = _signs(enclosure)
        if signs == ANY and enclosure.is_finite():
            for v, term in terms.items():
                widths[v] += float(term.rad()) / (float(enclosure.rad()) or 1)
        return signs
