"""Proves a claim on every branch of the model, or finds where it fails."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from jaxmis.claims.certificate import certify
from jaxmis.claims.problem import Problem
from jaxmis.claims.witness import search
from jaxmis.exact.algebra import Ratio, Ring
from jaxmis.exact.branches import Branch, branches
from jaxmis.exact.cells import Condition
from jaxmis.exact.interpreter import ANY, ZERO, Unsettled
from jaxmis.exact.region import Region, product_condition
from jaxmis.exact.termwise import SMALL

WITNESS_ATTEMPTS = 20


class Outcome(NamedTuple):
    certificate: list[dict[str, Any]] | None = None
    witness: dict[str, float] | None = None
    reason: str | None = None
    doubtful: bool = False
    """There is cause to think the claim false, though no witness shows it."""

    @property
    def settled(self) -> bool:
        return self.certificate is not None or self.witness is not None


def _branches(problem: Problem, ring: Ring, with_value: bool) -> Iterator[Branch]:
    value = problem.value if with_value else None
    return branches(ring, problem.claim.domain.ranges, problem.ok, value, interior=problem.interior)


def has_points(problem: Problem, seconds: float) -> bool:
    """Whether a domain that the scan missed has a point after all."""
    try:
        found = _branches(problem, Ring(list(problem.claim.domain.ranges), seconds), with_value=False)
        return any(next(branch.region.points(), None) is not None for branch in found)
    except Unsettled:
        return False


def prove(problem: Problem, seconds: float) -> Outcome:
    try:
        return _prove(problem, Ring(list(problem.claim.domain.ranges), seconds))
    except Unsettled as obstacle:
        return Outcome(reason=str(obstacle))


def _prove(problem: Problem, ring: Ring) -> Outcome:
    claim = problem.claim
    variable = ring.names.index(claim.variable) if claim.variable else 0
    pieces: list[tuple[Branch, list[Ratio]]] = []
    obstacles, termwise = [], {}
    for branch in _branches(problem, ring, with_value=True):
        if branch.value is None:
            obstacles.append(Outcome(reason=f"the value may be NaN or infinite{_example(branch.region)}"))
            continue
        derivatives = [branch.value]
        for _ in range(claim.order):
            derivatives.append(derivatives[-1].derivative(variable))
        pieces.append((branch, derivatives))
        quantity = derivatives[-1]
        # A zero of the denominator makes the product zero, which a weak claim would let pass.
        if claim.order and ring.radicands:
            for denominator in (derivative.bottom for derivative in derivatives[1:]):
                if not (poles := branch.region.where(product_condition(ring, [denominator], ZERO))).is_empty:
                    obstacles.append(Outcome(reason=f"the derivative may not exist{_example(poles)}"))
        if claim.order < 2 and len(quantity.top) > SMALL:
            signs = branch.termwise.signs(problem.value, variable if claim.order else None)
            if signs <= claim.signs:
                termwise[len(pieces) - 1] = signs
                continue
        failing = branch.region.where(product_condition(ring, (quantity.top, quantity.bottom), ANY - claim.signs))
        if not failing.is_empty:
            points = [_floats(point) for point in itertools.islice(failing.points(), WITNESS_ATTEMPTS)]
            if (witness := search(problem, points)[0]) is not None:
                return Outcome(witness=witness)
            unconfirmed = "it seems to fail, but only at points that doubles cannot express or where branches meet"
            obstacles.append(
                Outcome(None, None, unconfirmed, True) if points else Outcome(reason="a factor's sign is open")
            )
    obstacles += _breaks(ring, claim.domain.ranges, pieces, variable)
    if obstacles or not pieces:
        return max(obstacles, key=lambda o: o.doubtful, default=Outcome(reason="the domain has no interior"))
    return Outcome(
        certificate=[certify(branch, found[-1], termwise.get(i)) for i, (branch, found) in enumerate(pieces)]
    )


def _breaks(ring: Ring, ranges: Any, pieces: list[tuple[Branch, list[Ratio]]], variable: int) -> Iterator[Outcome]:
    """Slopes say nothing of a jump between branches, nor second derivatives of a kink."""
    for (one, ours), (other, theirs) in itertools.combinations(pieces, 2):
        shared = sum(a is b for a, b in zip(one.path, other.path, strict=False))
        if not any(ring.depends(factor, variable) for factor, _ in one.path[shared].factors):
            continue
        closed = [Condition(c.factors, c.signs | ZERO) for c in (*one.path[shared:], *other.path[shared:])]
        common = Region.box(ring, ranges)
        for condition in one.path[:shared]:
            common = common.where(condition)
        for kind, left, right in zip(("jump", "kink"), ours[:-1], theirs[:-1], strict=False):
            apart = product_condition(ring, [(left - right).top], ANY - ZERO)
            pole = product_condition(ring, [left.bottom, right.bottom], ZERO)
            for fault in (common.where(*closed, apart), common.where(*closed, pole)):
                if not fault.is_empty:
                    example = _example(fault)
                    yield Outcome(reason=f"it may have a {kind} between branches{example}", doubtful=bool(example))
                    return


def _floats(point: dict[str, Any]) -> dict[str, float]:
    return {name: float(max(min(value, 10**300), -(10**300))) for name, value in point.items()}


def _example(region: Region) -> str:
    point = next(region.points(), None)
    return f", as at {', '.join(f'{name} = {value:.6g}' for name, value in _floats(point).items())}" if point else ""
