"""Rewrites conditions so that every generator left in them is a positive number, as cells need."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from flint import fmpq

from jaxmis.exact.algebra import Polynomial, Ratio, Ring
from jaxmis.exact.regions.cells import Condition
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, ZERO, Signs, cofactor_signs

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
    if last is None:
        last = ring.used - 1
    for generator in reversed(range(len(ring.names), last + 1)):
        if ring.is_exponential(generator):
            continue
        found = _first_use(conditions, generator)
        if found is None:
            continue
        if generator in ring.functions:
            changed = [_without_log(ring, condition, generator) for condition in conditions]
            yield from alternatives(ring, changed, generator - 1)
        else:
            index, place = found
            others = [*conditions[:index], *conditions[index + 1 :]]
            for case in _without_root(ring, conditions[index], place, generator):
                yield from alternatives(ring, others + case, generator)
        return
    yield list(conditions)


def _first_use(conditions: Sequence[Condition], generator: int) -> tuple[int, int] | None:
    """The first condition that has the generator, and the place of that factor in it."""
    for index, condition in enumerate(conditions):
        for place, factor in enumerate(condition.polynomials):
            if factor.degrees()[generator] > 0:
                return index, place
    return None


def _without_root(ring: Ring, condition: Condition, place: int, root: int) -> Iterator[list[Condition]]:
    """The sign of p + q·√r follows from those of p, q and p² − q²·r."""
    factors = list(condition.factors)
    factor, power = factors.pop(place)
    p, q = [*ring.coefficients(ring.reduce(factor, root), root), 0 * ring.one][:2]
    norm = ring.reduce(ring.multiply(p, p) - ring.multiply(ring.multiply(q, q), ring.radicands[root]), root)

    cases = [(0, [Condition.on(norm, ZERO), product_condition(ring, [p, q], NEGATIVE | ZERO)])]
    for side in (1, -1):
        on_p = product_condition(ring, [p], frozenset({side}))
        on_q = product_condition(ring, [q], frozenset({side}))
        p_is_larger = product_condition(ring, [norm], POSITIVE)
        q_is_larger = product_condition(ring, [norm], NEGATIVE)
        cases += [(side, [on_p, on_q]), (side, [on_p, p_is_larger]), (side, [on_q, q_is_larger])]
    for side, case in cases:
        if rest := cofactor_signs(condition.signs, side**power):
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
    functions = [index for index in ring.adjoined_in([polynomial]) if index in ring.functions and index <= last]
    for term in ring.monomials(polynomial):
        for index in functions:
            log, base = ring.point_on_graph(index)
            if (multiple := (ring.as_ratio(term) / log).constant) is not None:
                bases.append((base, multiple))
                break
        else:
            return None
    scale = math.lcm(*(int(multiple.q) for _, multiple in bases))
    if any(abs(multiple * scale) > MAX_PEELED_POWER for _, multiple in bases):
        return None
    excess = math.prod((base ** int(multiple * scale) for base, multiple in bases), start=ring.number(1)) - 1
    return [excess.top, excess.bottom]
