"""What a reader needs to check a proof: on each branch, the expression, its factors, and why each has its sign."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from flint import fmpq

from jaxmis.claims.proving.identities import Given, as_positive_sum
from jaxmis.exact.algebra import Polynomial, Ratio, Ring
from jaxmis.exact.budget import Budget
from jaxmis.exact.constants import rational
from jaxmis.exact.regions.cells import Condition, evident_sign
from jaxmis.exact.regions.region import SEARCH, Region
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, RELATIONS, ZERO, Signs, Unsettled, times

MAX_CASES = 24
WORK = 10_000_000
"""For each entry, whatever the proof itself took."""
TERM_BY_TERM = "the sum, product and quotient rules give the sign of the whole, and the other factors are known"
FROM_THE_WHOLE = "an exact search finds no point at which the whole has another sign"


def certify(region: Region, path: Sequence[Condition], quantity: Ratio, whole: Signs, termwise: bool) -> dict[str, Any]:
    """`whole` is the sign that was proved; `termwise`, whether the terms of the formula showed it.

    The proof stands without its reasons, so an entry whose reasons cost too much only says that it is `incomplete`.
    """
    ring = quantity.ring
    ring.budget = Budget(WORK)
    adjoined = ring.adjoined_in([quantity.top, quantity.bottom, *(f for each in region.given for f, _ in each.factors)])
    entry = {
        "where": [_condition(ring, condition) for condition in path] + [_definition(ring, i) for i in adjoined],
        "given": [],
        "expression": quantity.text,
        "constant": None,
        "factors": [],
        "term_by_term": termwise,
        "substitutions": [],
    }
    try:
        return entry | _reasons(region, adjoined, quantity, whole, termwise)
    except Unsettled as obstacle:
        return entry | {"incomplete": str(obstacle)}


def _reasons(region: Region, adjoined: Sequence[int], quantity: Ratio, whole: Signs, termwise: bool) -> dict[str, Any]:
    ring = quantity.ring
    givens = list(_givens(region, adjoined))
    constant, powers = _factored(quantity)
    leading = POSITIVE if constant > 0 else NEGATIVE
    largest = max(powers, key=lambda item: len(item[0]))[0] if termwise and powers else None
    known = [(f, k, ANY if f is largest else _signs(region, f)) for f, k in powers]
    known = _with_varying_merged(region, known)
    factors, learned = [], list(givens)
    for factor, power, found in known:
        reason = None
        if found >= POSITIVE | NEGATIVE and power % 2:
            rest = (frozenset(s ** abs(k) for s in signs) for f, k, signs in known if f is not factor)
            others = functools.reduce(times, rest, leading)
            found = frozenset(s for s in found if times(others, frozenset({s})) & whole)
            reason = TERM_BY_TERM if termwise else FROM_THE_WHOLE
        if -1 in found and 1 not in found:
            factor, constant, found = -factor, constant * fmpq(-1) ** power, times(found, NEGATIVE)
        entry = {"factor": ring.text(factor), "power": int(power), "sign": RELATIONS.get(found, "varies")}
        factors.append(entry | _why(region, factor, found, learned, reason))
    [cell, *more] = region.cells
    is_plain = not (more or adjoined or termwise) and all(evident_sign(cell.image(f)) is not None for f, _ in powers)
    bases = [f"({each['factor']})^{each['power']}".removesuffix("^1") for each in factors]
    return {
        "given": [f"{ring.text(each.polynomial)} {'>' if each.strict else '>='} 0" for each in givens],
        "expression": "*".join([str(constant)] * (constant != 1 or not bases) + bases),
        "constant": str(constant),
        "factors": factors,
        "substitutions": _substitutions(ring, cell.steps) if is_plain else [],
    }


def _factored(quantity: Ratio) -> tuple[fmpq, list[tuple[Polynomial, int]]]:
    (constant, above), (divisor, below) = quantity.ring.factor(quantity.top), quantity.ring.factor(quantity.bottom)
    powers = [*above, *((factor, -power) for factor, power in below)] if constant else []
    return constant / divisor, sorted(powers, key=lambda item: len(item[0]))


Known = list[tuple[Polynomial, int, Signs]]


def _with_varying_merged(region: Region, known: Known) -> Known:
    """Factors that change sign together become one, since only their product has a sign."""
    varying = [(f, k) for f, k, signs in known if signs >= POSITIVE | NEGATIVE and k % 2]
    if len(varying) < 2:
        return known
    product = functools.reduce(region.ring.multiply, (factor for factor, _ in varying))
    lowered = [(f, k - any(f is each for each, _ in varying), signs) for f, k, signs in known]
    return [each for each in lowered if each[1]] + [(product, 1, _signs(region, product))]


def _signs(region: Region, factor: Polynomial) -> Signs:
    with region.ring.attempt(0.25):
        return region.signs_of(factor)
    return ANY


def _givens(region: Region, adjoined: Sequence[int]) -> Iterator[Given]:
    """What is positive by the ranges, by the kind of a generator, or by the branch's conditions."""
    ring = region.ring
    for name, (low, high) in region.ranges.items():
        variable = ring.generators[ring.names.index(name)]
        yield from (
            Given(side * (variable - rational(end)), True) for side, end in ((1, low), (-1, high)) if math.isfinite(end)
        )
    for index in adjoined:
        if index in ring.radicands or ring.is_exponential(index):
            yield Given(ring.generators[index], index not in ring.radicands)
    for factors, signs in map(region.without_evident_factors, region.given):
        odd = [factor for factor, power in factors if power % 2]
        if odd and len(odd) == len(factors) and (side := sum(signs)):
            yield Given(side * functools.reduce(ring.multiply, odd), 0 not in signs)


def _why(region: Region, factor: Polynomial, signs: Signs, givens: list[Given], fallback: str | None) -> dict[str, Any]:
    """The plainest reason that can be found. A factor with a known sign joins the `givens` of later ones."""
    ring = region.ring
    if signs >= POSITIVE | NEGATIVE:
        return {"reason": fallback or "its power is even"}
    if signs != ZERO:
        identity = None
        with ring.attempt(0.25):
            identity = as_positive_sum(ring, factor, givens, strict=0 not in signs)
        givens.append(Given(factor, 0 not in signs))
        if identity:
            is_given = identity == ring.text(factor)
            return {"reason": "that is given" if is_given else f"it equals {identity}", "identity": identity}
    if fallback:
        return {"reason": fallback}
    cells = region.cells
    is_plain = not ring.adjoined_in([factor]) and len(cells) <= MAX_CASES
    if is_plain and all(evident_sign(cell.image(factor)) in signs for cell in cells):
        cases = [_substitutions(ring, cell.steps) for cell in cells]
        return {"reason": "its coefficients share that sign after the substitutions of each case", "cases": cases}
    methods = {why for why in region.why_not(factor).values() if why} or {SEARCH}
    return {"reason": f"any other sign is ruled out by: {'; '.join(sorted(methods - {SEARCH} or methods))}"}


def _substitutions(ring: Ring, steps: Sequence[Any]) -> list[str]:
    return [
        f"{ring.labels[v]} -> ({ring.text(top)})/({ring.text(bottom)})".removesuffix("/(1)") for v, top, bottom in steps
    ]


def _definition(ring: Ring, index: int) -> str:
    if index in ring.radicands:
        return f"{ring.labels[index]} = sqrt({ring.text(ring.radicands[index])})"
    name, argument = ring.functions[index]
    return f"{ring.labels[index]} = {name}({argument.text})"


def _condition(ring: Ring, condition: Condition) -> str:
    negative = sum(factor.is_constant() and evident_sign(factor) == -1 for factor, _ in condition.factors) % 2
    powers = [(factor, power) for factor, power in condition.factors if not factor.is_constant()]
    signs = frozenset(-s if negative else s for s in condition.signs)
    if 1 not in signs and powers[0][1] % 2:
        powers[0], signs = (-powers[0][0], powers[0][1]), times(signs, NEGATIVE)
    factors = [f"({ring.text(factor)})^{power}".removesuffix("^1") for factor, power in powers]
    return f"{'*'.join(factors)} {RELATIONS[signs]}"
