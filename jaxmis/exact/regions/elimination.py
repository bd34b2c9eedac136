"""Rewrites conditions so that every generator left in them is a positive number, as cells need."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from flint import fmpq

from jaxmis.exact.algebra import Polynomial, Ratio, Ring
from jaxmis.exact.regions.cells import Condition
from jaxmis.exact.signs import ANY, Signs

MAX_PEELED_POWER = 12


def product_condition(ring: Ring, polynomials: Iterable[Polynomial], signs: Signs) -> Condition:
    """A condition on a product, factored while its polynomials are still small."""
    factors = []
    for polynomial in polynomials:
        content, parts = ring.factor(polynomial)
        factors += [(ring.context.constant(content), 1), *parts]
    return Condition(factors, signs)


def alternatives(ring: Ring, conditions: Sequence[Condition], last: int | None = None) -> Iterator[list[Condition]]:
    """Lists of conditions, free of roots and logarithms, of which one holds wherever the given ones do."""
    for generator in reversed(range(len(ring.names), ring.used if last is None else last + 1)):
        if ring.is_exponential(generator):
            continue
        for index, condition in enumerate(conditions):
            place = next((i for i, (f, _) in enumerate(condition.factors) if f.degrees()[generator] > 0), None)
            if place is None:
                continue
            if generator in ring.functions:
                changed = [_without_log(ring, each, generator) for each in conditions]
                yield from alternatives(ring, changed, generator - 1)
                return
            for case in _without_root(ring, condition, place, generator):
                yield from alternatives(ring, [*conditions[:index], *conditions[index + 1 :], *case], generator)
            return
    yield list(conditions)


def _without_root(ring: Ring, condition: Condition, place: int, root: int) -> Iterator[list[Condition]]:
    """The sign of p + q·√r follows from those of p, q and p² − q²·r."""
    factors = list(condition.factors)
    factor, power = factors.pop(place)
    p, q = [*ring.coefficients(ring.reduce(factor, root), root), 0 * ring.one][:2]
    norm = ring.reduce(ring.multiply(p, p) - ring.multiply(ring.multiply(q, q), ring.radicands[root]), root)

    def on(sign: int, *polynomials: Polynomial) -> Condition:
        return product_condition(ring, polynomials, frozenset({sign} if sign else {0, -1}))

    cases = [(0, [Condition.on(norm, {0}), on(0, p, q)])]
    for s in (1, -1):
        agree = [on(s, p), on(s, q)]
        cases += [(s, agree), (s, [agree[0], on(1, norm)]), (s, [agree[1], on(-1, norm)])]
    for s, case in cases:
        if rest := frozenset(t for t in ANY if t * s**power in condition.signs):
            yield [Condition(factors, rest), *case]


def between_bounds(top: Any, bottom: Any, weight: Any) -> tuple[Any, Any]:
    """log u, for u = top/bottom, is a mean of u − 1 and 1 − 1/u with some positive weight. Its divisor is positive."""
    return (top - bottom) * (top + weight * bottom), top * bottom * (1 + weight)


def _without_log(ring: Ring, condition: Condition, log: int) -> Condition:
    """From here on, the logarithm's generator stands for its weight."""
    factors = []
    for factor, power in condition.factors:
        if factor.degrees()[log] <= 0:
            factors.append((factor, power))
            continue
        parts = _peeled(ring, factor, log)
        if parts is None:
            inner = ring.functions[log].argument
            ring.check_size(inner.top, inner.bottom, most=2000)
            parts = [ring.substitute(factor, log, *between_bounds(inner.top, inner.bottom, ring.generators[log]))]
        factors += [(part, power * times) for part, times in product_condition(ring, parts, ANY).factors]
    return Condition(factors, condition.signs)


def _peeled(ring: Ring, polynomial: Polynomial, last: int) -> list[Polynomial] | None:
    """For a·log u + b·log v + …, polynomials whose product has its sign, which is that of uᵃ·vᵇ·… − 1.

    A term x counts as log(exp x), if those logarithms have exp x inside.
    """
    bases: list[tuple[Ratio, fmpq]] = []
    known = [(index, ring.functions[index]) for index in ring.adjoined_in([polynomial]) if index in ring.functions]
    for term in polynomial.terms():
        summand = ring.whole(ring.context.from_dict(dict([term])))
        for index, (name, argument) in known:
            generator = ring.whole(ring.generators[index])
            log, base = (argument, generator) if name == "exp" else (generator, argument)
            if index <= last and (multiple := (summand / log).constant) is not None:
                bases.append((base, multiple))
                break
        else:
            return None
    scale = math.lcm(*(int(multiple.q) for _, multiple in bases))
    if any(abs(multiple * scale) > MAX_PEELED_POWER for _, multiple in bases):
        return None
    excess = math.prod((base ** int(multiple * scale) for base, multiple in bases), start=ring.number(1)) - 1
    return [excess.top, excess.bottom]
