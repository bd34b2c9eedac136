"""What a reader needs to check a proof: on each branch, the factors and their signs."""

import functools
from typing import Any

from flint import fmpq

from jaxmis.exact.algebra import Polynomial, Ratio, Ring
from jaxmis.exact.branches import Branch
from jaxmis.exact.cells import Condition, evident_sign
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, ZERO, Signs, Unsettled, times

RELATIONS = {
    POSITIVE: "> 0",
    NEGATIVE: "< 0",
    ZERO: "= 0",
    POSITIVE | ZERO: ">= 0",
    NEGATIVE | ZERO: "<= 0",
    POSITIVE | NEGATIVE: "!= 0",
}


def certify(branch: Branch, quantity: Ratio, termwise: Signs | None) -> dict[str, Any]:
    """`termwise` is the sign of the whole, if the terms of the formula showed it."""
    ring, region = quantity.ring, branch.region
    (constant, above), (divisor, below) = ring.factor(quantity.top), ring.factor(quantity.bottom)
    constant /= divisor
    factors = []
    powers = [*above, *((factor, -power) for factor, power in below)] if constant else []
    largest = max(powers, key=lambda item: len(item[0]))[0] if termwise and powers else None
    known = [(f, k, None if f is largest else _signs(branch, f)) for f, k in powers]
    rest = [frozenset(s ** abs(k) for s in signs) for _, k, signs in known if signs]
    others = functools.reduce(times, rest, POSITIVE if constant > 0 else NEGATIVE)
    for factor, power, found in known:
        signs = found or frozenset(s for s in ANY if times(others, frozenset({s ** abs(power)})) & (termwise or ANY))
        if -1 in signs and 1 not in signs:
            factor, constant, signs = -factor, constant * fmpq(-1) ** power, frozenset(-s for s in signs)
        factors.append({"factor": ring.text(factor), "power": int(power), "sign": RELATIONS.get(signs, "varies")})
    roots = [f"{ring.labels[index]} = sqrt({ring.text(radicand)})" for index, radicand in ring.radicands.items()]
    # With one cell, its substitutions are the whole argument: they leave each factor's coefficients of one sign.
    [cell, *more] = region.cells
    plain = (
        not more
        and not termwise
        and not roots
        and all(evident_sign(cell.image(f)) is not None for f, _ in above + below)
    )
    steps = [(ring.labels[v], ring.text(top), ring.text(bottom)) for v, top, bottom in cell.steps] if plain else []
    return {
        "where": [_condition(ring, condition) for condition in branch.path] + roots,
        "constant": str(constant),
        "factors": factors,
        "term_by_term": termwise is not None,
        "substitutions": [f"{name} -> ({top})/({bottom})".removesuffix("/(1)") for name, top, bottom in steps],
    }


def _signs(branch: Branch, factor: Polynomial) -> Signs:
    try:
        return branch.region.signs_of(factor)
    except Unsettled:
        return ANY


def _condition(ring: Ring, condition: Condition) -> str:
    negative = sum(factor.is_constant() and evident_sign(factor) == -1 for factor, _ in condition.factors) % 2
    powers = [(factor, power) for factor, power in condition.factors if not factor.is_constant()]
    signs = frozenset(-s if negative else s for s in condition.signs)
    if 1 not in signs and powers[0][1] % 2:
        powers[0], signs = (-powers[0][0], powers[0][1]), times(signs, NEGATIVE)
    factors = [f"({ring.text(factor)})^{power}".removesuffix("^1") for factor, power in powers]
    return f"{'*'.join(factors)} {RELATIONS[signs]}"
