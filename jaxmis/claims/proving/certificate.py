"""What a reader needs to check a proof: on each branch, the expression, its factors, and why each has its sign."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from jaxmis.claims.proving.identities import as_positive_sum
from jaxmis.exact.algebra import Factors, Polynomial, Ratio, Ring, factors_text, power_text
from jaxmis.exact.budget import Budget
from jaxmis.exact.regions.cells import Condition, Step, evident_sign, polynomials_of
from jaxmis.exact.regions.ends import Given
from jaxmis.exact.regions.region import Region
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, RELATIONS, ZERO, Signs, Unsettled, negated, raised, times

WORK = 10_000_000
"""For each entry, whatever the proof itself took."""
TERM_BY_TERM = "the sum, product and quotient rules give the sign of the whole, and the other factors are known"
FROM_THE_WHOLE = "an exact search finds no point at which the whole has another sign"
SEARCH = "an exact search of its cells"


class _Factor(NamedTuple):
    base: Polynomial
    power: int
    signs: Signs
    """Those that the base may have."""

    @property
    def may_change_sign(self) -> bool:
        return self.signs >= POSITIVE | NEGATIVE and self.power % 2 == 1


def certify(region: Region, path: Sequence[Condition], quantity: Ratio, whole: Signs, termwise: bool) -> dict[str, Any]:
    """`whole` is the sign that was proved; `termwise`, whether the terms of the formula showed it.

    The proof stands without its reasons, so an entry whose reasons cost too much only says that it is `incomplete`.
    """
    ring = quantity.ring
    ring.budget = Budget(WORK)
    adjoined = ring.adjoined_in([quantity.top, quantity.bottom, *polynomials_of(region.given)])
    conditions = [_condition(ring, condition) for condition in path]
    definitions = [_definition(ring, index) for index in adjoined]
    entry = {
        "where": conditions + definitions,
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
    of_constant = POSITIVE if constant > 0 else NEGATIVE
    factors = _with_varying_merged(region, _with_signs(region, powers, termwise))
    learned = list(givens)
    entries: list[dict[str, Any]] = []
    for factor in factors:
        base, power, signs = factor
        fallback = None
        if factor.may_change_sign:
            signs = _signs_from_the_whole(factor, factors, of_constant, whole)
            fallback = TERM_BY_TERM if termwise else FROM_THE_WHOLE
        if -1 in signs and 1 not in signs:
            base, signs = -base, negated(signs)
            constant *= fmpq(-1) ** power
        entry = {"factor": ring.text(base), "power": int(power), "sign": RELATIONS.get(signs, "varies")}
        entries.append(entry | _why(region, base, signs, learned, fallback))
    substitutions = []
    if not (adjoined or termwise or region.is_tangled or region.has_more_cells_than(1)):
        [cell] = region.cells
        if all(evident_sign(cell.image(base)) is not None for base, _ in powers):
            substitutions = _substitutions(ring, cell.steps)
    written = [power_text(f"({entry['factor']})", entry["power"]) for entry in entries]
    return {
        "given": [given.text(ring) for given in givens],
        "expression": factors_text(constant, written),
        "constant": str(constant),
        "factors": entries,
        "substitutions": substitutions,
    }


def _factored(quantity: Ratio) -> tuple[fmpq, Factors]:
    """The smallest factor first. Those of the denominator have negative powers."""
    constant, above = quantity.ring.factor(quantity.top)
    divisor, below = quantity.ring.factor(quantity.bottom)
    if constant == 0:
        return constant, []
    powers = [*above, *((base, -power) for base, power in below)]
    return constant / divisor, sorted(powers, key=lambda item: len(item[0]))


def _with_signs(region: Region, powers: Factors, termwise: bool) -> list[_Factor]:
    """A formula that was proved term by term is too large for a search of its largest factor."""
    largest = None
    if termwise and powers:
        largest = max((base for base, _ in powers), key=len)
    factors = []
    for base, power in powers:
        if base is largest:
            factors.append(_Factor(base, power, ANY))
        else:
            factors.append(_Factor(base, power, _signs(region, base)))
    return factors


def _with_varying_merged(region: Region, factors: list[_Factor]) -> list[_Factor]:
    """Factors that change sign together become one, since only their product has a sign."""
    varying = [factor.base for factor in factors if factor.may_change_sign]
    if len(varying) < 2:
        return factors
    product = functools.reduce(region.ring.multiply, varying)
    kept = []
    for factor in factors:
        if not factor.may_change_sign:
            kept.append(factor)
        elif factor.power != 1:
            kept.append(factor._replace(power=factor.power - 1))
    return [*kept, _Factor(product, 1, _signs(region, product))]


def _signs(region: Region, base: Polynomial) -> Signs:
    with region.ring.attempt(0.25):
        return region.signs_of(base)
    return ANY


def _signs_from_the_whole(factor: _Factor, factors: Sequence[_Factor], of_constant: Signs, whole: Signs) -> Signs:
    """The signs of one factor that fit those of the others, and that of the product."""
    of_others = of_constant
    for other in factors:
        if other.base is not factor.base:
            of_others = times(of_others, raised(other.signs, abs(other.power)))
    return frozenset(sign for sign in factor.signs if times(of_others, frozenset({sign})) & whole)


def _givens(region: Region, adjoined: Sequence[int]) -> Iterator[Given]:
    """What is positive by the ranges, by the kind of a generator, or by the branch's conditions."""
    ring, by_the_ranges = region.ring, region.whole_box.positives
    yield from by_the_ranges
    for index in adjoined:
        if index in ring.radicands:
            yield Given(ring.generators[index], strict=False)
        elif ring.is_exponential(index):
            yield Given(ring.generators[index], strict=True)
    yield from region.positives[len(by_the_ranges) :]


def _why(region: Region, base: Polynomial, signs: Signs, givens: list[Given], fallback: str | None) -> dict[str, Any]:
    """The plainest reason that can be found. A base with a known sign joins the `givens` of later ones."""
    ring = region.ring
    if signs >= POSITIVE | NEGATIVE:
        return {"reason": fallback or "its power is even"}
    if signs != ZERO:
        wanted = Given(base, strict=0 not in signs)
        by_identity = _by_identity(region, wanted, givens)
        givens.append(wanted)
        if by_identity:
            return by_identity
    if fallback:
        return {"reason": fallback}
    is_plain = not (ring.adjoined_in([base]) or region.is_tangled)
    if is_plain and all(evident_sign(cell.image(base)) in signs for cell in region.cells):
        cases = [_substitutions(ring, cell.steps) for cell in region.cells]
        return {"reason": "its coefficients share that sign after the substitutions of each case", "cases": cases}
    methods = {finding.method for finding in region.findings_by_sign(base).values() if finding.method}
    return {"reason": f"any other sign is ruled out by: {'; '.join(sorted(methods)) or SEARCH}"}


def _by_identity(region: Region, wanted: Given, givens: Sequence[Given]) -> dict[str, Any] | None:
    ring, identity = region.ring, None
    # Among many givens a long search seldom succeeds.
    with ring.attempt(0.02 if region.is_tangled else 0.25):
        identity = as_positive_sum(ring, wanted, givens)
    if identity is None:
        return None
    if identity == ring.text(wanted.polynomial):  # it is such a sum as it stands
        return {"reason": "that is given", "identity": identity}
    return {"reason": f"it equals {identity}", "identity": identity}


def _substitutions(ring: Ring, steps: Sequence[Step]) -> list[str]:
    lines = []
    for variable, top, bottom in steps:
        line = f"{ring.labels[variable]} -> ({ring.text(top)})"
        if not bottom.is_one():
            line += f"/({ring.text(bottom)})"
        lines.append(line)
    return lines


def _definition(ring: Ring, index: int) -> str:
    if index in ring.radicands:
        return f"{ring.labels[index]} = sqrt({ring.text(ring.radicands[index])})"
    name, argument = ring.functions[index]
    return f"{ring.labels[index]} = {name}({argument.text})"


def _condition(ring: Ring, condition: Condition) -> str:
    """Without its constant factors, and turned so that it reads > where that can be."""
    signs, powers = condition.signs, []
    for base, power in condition.factors:
        if not base.is_constant():
            powers.append((base, power))
        elif evident_sign(base) == -1:
            signs = negated(signs)
    first, first_power = powers[0]
    if 1 not in signs and first_power % 2:
        powers[0], signs = (-first, first_power), negated(signs)
    factors = [power_text(f"({ring.text(base)})", power) for base, power in powers]
    return f"{'*'.join(factors)} {RELATIONS[signs]}"
