"""What a reader needs to check a proof: on each branch, the factors and their signs."""

from typing import Any

from flint import fmpq

from jaxmis.exact.algebra import Polynomial, Ratio, Ring
from jaxmis.exact.branches import Branch
from jaxmis.exact.cells import Condition, evident_sign
from jaxmis.exact.interpreter import NEGATIVE, POSITIVE, ZERO, Signs, Unsettled

RELATIONS = {
    POSITIVE: "> 0",
    NEGATIVE: "< 0",
    ZERO: "= 0",
    POSITIVE | ZERO: ">= 0",
    NEGATIVE | ZERO: "<= 0",
    POSITIVE | NEGATIVE: "!= 0",
}


def certify(branch: Branch, quantity: Ratio) -> dict[str, Any]:
    ring, region = quantity.ring, branch.region
    (constant, above), (divisor, below) = ring.factor(quantity.top), ring.factor(quantity.bottom)
    constant /= divisor
    factors = []
    for factor, power in [*above, *((factor, -power) for factor, power in below)] if constant else []:
        signs = _signs(branch, factor)
        if -1 in signs and 1 not in signs:
            factor, constant, signs = -factor, constant * fmpq(-1) ** power, frozenset(-s for s in signs)
        factors.append({"factor": ring.text(factor), "power": int(power), "sign": RELATIONS.get(signs, "varies")})
    roots = [f"{ring.labels[index]} = sqrt({ring.text(radicand)})" for index, radicand in ring.radicands.items()]
    # With one cell, its substitutions are the whole argument: they leave each factor's coefficients of one sign.
    [cell, *others] = region.cells
    plain = not others and not roots and all(evident_sign(cell.image(f)) is not None for f, _ in above + below)
    steps = [(ring.labels[v], ring.text(top), ring.text(bottom)) for v, top, bottom in cell.steps] if plain else []
    return {
        "where": [_condition(ring, condition) for condition in branch.path] + roots,
        "constant": str(constant),
        "factors": factors,
        "substitutions": [f"{name} -> ({top})/({bottom})".removesuffix("/(1)") for name, top, bottom in steps],
    }


def _signs(branch: Branch, factor: Polynomial) -> Signs:
    try:
        return branch.region.signs_of(factor)
    except Unsettled:
        return POSITIVE | NEGATIVE | ZERO


def _condition(ring: Ring, condition: Condition) -> str:
    negative = sum(factor.is_constant() and evident_sign(factor) == -1 for factor, _ in condition.factors) % 2
    factors = [f"({ring.text(f)})" + f"^{k}" * (k > 1) for f, k in condition.factors if not f.is_constant()]
    return f"{'*'.join(factors)} {RELATIONS[frozenset(-s if negative else s for s in condition.signs)]}"
