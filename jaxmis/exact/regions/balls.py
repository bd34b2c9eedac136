"""Conditions in Arb's ball arithmetic: at one point, and over ever smaller boxes."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import arb, ctx, fmpq

from jaxmis.exact.algebra import Polynomial, Ratio, Ring
from jaxmis.exact.regions.cells import Condition
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, PRECISION_BITS, ZERO, Signs, sign, times

Box = dict[int, tuple[fmpq, fmpq]]
FINEST = fmpq(1, 2**44)
"""As a share of a variable's range."""


class Finding(NamedTuple):
    """What is known of a set: a point of it, or why it has none, or neither."""

    point: list[fmpq] | None = None
    why_empty: str | None = None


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
            terms = [(c, [i for i, k in enumerate(powers) for _ in range(k)]) for powers, c in polynomial.terms()]
            self._terms[id(polynomial)] = polynomial, terms
        terms = self._terms[id(polynomial)][1]
        self.ring.budget.spend(5 + 4 * len(terms))
        return sum((math.prod(map(values.__getitem__, indices), start=arb(c)) for c, indices in terms), arb(0))

    def ratio(self, ratio: Ratio, values: Mapping[int, arb]) -> arb:
        return self.polynomial(ratio.top, values) / self.polynomial(ratio.bottom, values)


def _signs(ball: arb) -> Signs:
    return POSITIVE if ball > 0 else NEGATIVE if ball < 0 else ZERO if ball == 0 else ANY


def _of_product(signs: Sequence[Signs], condition: Condition) -> Signs:
    powers = (frozenset(s**power for s in each) for each, (_, power) in zip(signs, condition.factors, strict=True))
    return functools.reduce(times, powers, POSITIVE)


def surely_meets(ring: Ring, conditions: Sequence[Condition], point: Sequence[fmpq]) -> bool:
    """Whether the conditions hold at these values of the variables, with the generators' true values."""
    balls = Balls(ring, ring.adjoined_in(factor for condition in conditions for factor, _ in condition.factors))
    padded = [*point, *[fmpq(0)] * (len(ring.generators) - len(point))]
    with ctx.workprec(PRECISION_BITS):
        values = balls.values(dict(enumerate(map(arb, point))))

        def signs(factor: Polynomial) -> Signs:
            if ring.adjoined_in([factor]):
                return _signs(balls.polynomial(factor, values))
            return frozenset({sign(factor(*padded))})

        return all(_of_product([signs(f) for f, _ in each.factors], each) <= each.signs for each in conditions)


class Bisection:
    """Halves a box until some condition fails throughout each part, or until all hold at the centre of one."""

    def __init__(self, ring: Ring, box: Box, conditions: Sequence[Condition]) -> None:
        self.ring, self.box, self.conditions = ring, box, conditions
        factors = [factor for condition in conditions for factor, _ in condition.factors]
        self.balls = Balls(ring, ring.adjoined_in(factors))
        self.slopes = {
            id(factor): {v: ring.whole(factor).derivative(v) for v in box if ring.depends(factor, v)}
            for factor in factors
        }
        self.pending, self.tried = [box], 0

    def run(self, most: float) -> Finding:
        """Go on until so many boxes have been tried in all. A point has a value for each variable of the box."""
        with ctx.workprec(96):
            while self.pending and self.tried < most:
                self.ring.budget.spend(50)
                box, self.tried = self.pending[-1], self.tried + 1
                centre = {v: (low + high) / 2 for v, (low, high) in box.items()}
                found = self._look(box, centre)
                if found is None:
                    self.pending.pop()
                    continue
                at_centre, spread = found
                if at_centre:
                    return Finding(point=list(centre.values()))
                shares = {v: (high - low) / (self.box[v][1] - self.box[v][0]) for v, (low, high) in box.items()}
                variable = max(box, key=lambda v: (spread[v], shares[v]), default=None)
                if variable is None or shares[variable] < FINEST:
                    return Finding()
                low, high = box[variable]
                self.pending[-1:] = [
                    box | {variable: ends} for ends in ((low, centre[variable]), (centre[variable], high))
                ]
        return Finding() if self.pending else Finding(why_empty=f"ball arithmetic on {self.tried:,} boxes")

    def _look(self, box: Box, centre: Mapping[int, fmpq]) -> tuple[bool, dict[int, float]] | None:
        """None if the box is excluded. Else whether its centre meets all, and how much doubt each variable adds."""
        over = self.balls.values({v: arb(low).union(arb(high)) for v, (low, high) in box.items()})
        at = self.balls.values({v: arb(value) for v, value in centre.items()})
        at_centre, spread = True, dict.fromkeys(box, 0.0)
        for condition in self.conditions:
            middles = [self.balls.polynomial(factor, at) for factor, _ in condition.factors]
            at_centre &= _of_product([_signs(middle) for middle in middles], condition) <= condition.signs
            signs = []
            for (factor, _), middle in zip(condition.factors, middles, strict=True):
                signs.append(_signs(self.balls.polynomial(factor, over)))
                if signs[-1] == ANY:
                    slopes = self.slopes[id(factor)]
                    steps = {v: self.balls.ratio(slope, over) * (over[v] - at[v]) for v, slope in slopes.items()}
                    whole = sum(steps.values(), middle)
                    signs[-1] = _signs(whole)
                    for v, step in steps.items() if signs[-1] == ANY and whole.is_finite() else ():
                        spread[v] += float(step.rad()) / (float(whole.rad()) or 1)
            if not _of_product(signs, condition) & condition.signs:
                return None
        return at_centre, spread
