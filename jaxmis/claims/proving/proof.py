"""Proves a claim on every branch of the model, or finds where it fails."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from jaxmis.claims.autodiff import false_slope_in
from jaxmis.claims.problem import Goal, Problem
from jaxmis.claims.proving.certificate import certify
from jaxmis.claims.proving.joins import Piece, breaks, is_plainly_unbroken
from jaxmis.claims.refuting.witness import Suspect, Witness, rounding_remark, search
from jaxmis.exact.algebra import Polynomial
from jaxmis.exact.budget import Budget, Exhausted
from jaxmis.exact.interpreting.branches import Branch, box_for, branches
from jaxmis.exact.interpreting.point import as_float
from jaxmis.exact.interpreting.termwise import SMALL
from jaxmis.exact.regions.elimination import product_condition
from jaxmis.exact.regions.region import Region
from jaxmis.exact.signs import ANY, ZERO, Unsettled

WITNESS_ATTEMPTS = 20
MAX_DECISIONS = 40


class Outcome(NamedTuple):
    certificate: Callable[[], list[dict[str, Any]]] | None = None
    """Of a proof. Finding its reasons takes time, so that waits until they are wanted."""
    witness: Witness | None = None
    reason: str | None = None
    doubtful: bool = False
    """There is cause to think the claim false, though no witness shows it."""
    exhausted: bool = False
    """The reason is that the budget ran out."""

    @property
    def settled(self) -> bool:
        return self.certificate is not None or self.witness is not None


def _box(goal: Goal, budget: Budget) -> Region:
    return box_for(goal.ranges, [node for node in (goal.ok, goal.value) if node], budget)


def _first_region(goal: Goal, budget: Budget) -> Region | None:
    """Somewhere that the goal's points may be. None shows that it has no point."""
    return next((branch.region for branch in branches(_box(goal, budget), goal.ok, None) if branch.inside), None)


def has_points(problem: Problem, budget: Budget) -> bool | None:
    """Whether a domain that the scan missed has a point after all, or None if that cannot be told."""
    try:
        region = _first_region(Goal(problem.claim.domain.ranges, problem.ok), budget)
        return False if region is None else next(region.points(), None) is not None or None
    except Unsettled:
        return None


def prove(problem: Problem, budget: Budget) -> Outcome:
    """First from derivatives, which is quick where they suffice; then from the values at several points."""
    claim = problem.claim
    outcomes = []
    try:
        outcomes.append(_Attempt(problem, problem.at_one_point, claim.order, budget).run())
        if claim.order and not outcomes[0].settled:
            outcomes.append(_Attempt(problem, problem.between_points, 0, budget).run())
    except Unsettled as obstacle:
        outcomes.append(Outcome(reason=str(obstacle), exhausted=isinstance(obstacle, Exhausted)))
    return max(outcomes, key=lambda outcome: (outcome.settled, outcome.doubtful))


class _Attempt:
    """Shows that the derivative of this `order` of the goal's value has the claimed sign."""

    def __init__(self, problem: Problem, goal: Goal, order: int, budget: Budget) -> None:
        self.problem, self.claim, self.goal, self.order = problem, problem.claim, goal, order
        self.box = _box(goal, budget)
        self.ring = self.box.ring
        self.variable = self.ring.names.index(self.claim.variable) if self.claim.variable else 0

    def run(self) -> Outcome:
        cover, pieces, obstacles, termwise = [], [], [], []
        for branch in branches(self.box, self.goal.ok, self.goal.value):
            cover.append(branch)
            if reason := false_slope_in(self.problem, branch.region):
                obstacles.append(Outcome(reason=reason, doubtful=True))
                continue
            if not branch.inside:
                continue
            if branch.value is None:
                obstacles.append(
                    Outcome(reason=f"the value or a condition may be NaN or infinite{self._example(branch.region)}")
                )
                continue
            derivatives = [branch.value]
            for _ in range(self.order):
                derivatives.append(derivatives[-1].derivative(self.variable))
            pieces.append(Piece(branch, derivatives))
            obstacles += self._poles(pieces[-1])
            termwise.append(self._termwise(pieces[-1]))
            if termwise[-1] is None and (failure := self._failure(pieces[-1])):
                if failure.settled:
                    return failure
                obstacles.append(failure)
        if self.order and pieces and not obstacles:
            obstacles += itertools.islice(itertools.chain(self._breaks(pieces), self._gaps(cover)), 1)
        if obstacles or not pieces:
            return max(obstacles, key=lambda outcome: outcome.doubtful, default=self._without_points())
        return Outcome(lambda: self._certificate(pieces, termwise))

    def _certificate(self, pieces: list[Piece], termwise: list[Any]) -> list[dict[str, Any]]:
        """A condition has no formula of its own, so its proof is the comparisons that decide it."""
        steps = [
            (piece.branch.region, piece.branch.path, piece.derivatives[-1], signs, self._subject)
            for piece, signs in zip(pieces, termwise, strict=True)
        ]
        if self.claim.kind == "holds":
            decisions = {
                (each.difference.text, *map(id, each.path)): each for piece in pieces for each in piece.branch.decisions
            }.values()
            words = f"a difference that decides {self.claim.value.text}"
            steps = [(*each, None, words) for each in itertools.islice(decisions, MAX_DECISIONS)] + steps
        entries = []
        for region, path, quantity, signs, subject in steps:
            whole = signs or (
                self.claim.signs | (ZERO if self.order else frozenset()) if subject == self._subject else ANY
            )
            entries.append(certify(region, path, quantity, whole, signs is not None) | {"quantity": subject})
        return entries

    @property
    def _places(self) -> list[str]:
        return self.problem.places(self.claim.order + 1)

    @property
    def _subject(self) -> str:
        if self.order == self.claim.order:
            return self.claim.subject
        kind = "difference quotient" if self.claim.order == 1 else "second divided difference"
        return f"the {kind} of {self.claim.value_text} over {' < '.join(self._places)}"

    def _without_points(self) -> Outcome:
        if self.order == self.claim.order:
            return Outcome(reason="the domain has no point")
        return Outcome(reason=f"the domain has too few points along {self.claim.variable} to compare")

    def _poles(self, piece: Piece) -> Iterator[Outcome]:
        """A zero of the denominator makes the product zero, which a weak claim would let pass."""
        for derivative in piece.derivatives[1:] if self.ring.radicands else ():
            poles = piece.branch.region.where(product_condition(self.ring, [derivative.bottom], ZERO))
            if not poles.is_empty:
                yield Outcome(reason=f"the derivative may not exist{self._example(poles)}")

    def _termwise(self, piece: Piece) -> Any:
        """The signs of a large formula, if its terms show that they are the claimed ones."""
        if self.order > 1 or len(piece.derivatives[-1].top) <= SMALL or self.goal.value is None:
            return None
        signs = piece.branch.termwise.signs(self.goal.value, self.variable if self.order else None)
        return signs if signs <= self.claim.signs else None

    def _failure(self, piece: Piece) -> Outcome | None:
        region, quantity, ring = piece.branch.region, piece.derivatives[-1], self.ring
        failing = region.where(product_condition(ring, (quantity.top, quantity.bottom), ANY - self.claim.signs))
        if failing.is_empty:
            return None
        if self.order and 0 not in self.claim.signs:
            # A derivative may be 0 at single points, as that of x³ is. Only along a stretch is the value flat.
            wrong = region.where(
                product_condition(ring, (quantity.top, quantity.bottom), ANY - self.claim.signs - ZERO)
            )
            candidates = itertools.chain([wrong], self._flat_stretches(region, quantity.top))
            if (first := next((each for each in candidates if not each.is_empty), None)) is None:
                return None
            failing = first
        suspects = [self._suspect(point) for point in itertools.islice(failing.points(), WITNESS_ATTEMPTS)]
        if witness := search(self.problem, suspects)[0]:
            return Outcome(witness=witness)
        if not suspects:
            return Outcome(reason="a factor's sign is open")
        if remark := rounding_remark(self.problem):
            return Outcome(
                reason=f"it depends on the last digits of a constant{remark}", doubtful=0 not in self.claim.signs
            )
        return Outcome(reason="it seems to fail, but only at points that doubles cannot express", doubtful=True)

    def _flat_stretches(self, region: Region, top: Polynomial) -> Iterator[Region]:
        """Where a factor may vanish all along the variable. A polynomial does so only if each coefficient does."""
        ring = self.ring
        for factor in [factor for factor, _ in ring.factor(top)[1]] or [top]:
            terms = [factor] if ring.depends_within(factor, self.variable) else ring.coefficients(factor, self.variable)
            yield region.where(*(product_condition(ring, [term], ZERO) for term in terms))

    def _suspect(self, point: Mapping[str, Any]) -> Suspect:
        first = {name: as_float(point[name]) for name in self.claim.domain.ranges}
        if self.order == self.claim.order:
            return [first]
        return [first | {str(self.claim.variable): as_float(point[name])} for name in self._places]

    def _breaks(self, pieces: list[Piece]) -> Iterator[Outcome]:
        """Slopes say nothing of a jump between branches, nor second derivatives of a kink."""
        for kind, fault in breaks(self.box, pieces, self.variable):
            example = self._example(fault)
            yield Outcome(reason=f"it may have a {kind} between branches{example}", doubtful=bool(example))

    def _gaps(self, cover: list[Branch]) -> Iterator[Outcome]:
        """Nor do they say anything across points that are not in the domain."""
        if self.claim.variable not in self.goal.ok.inputs or is_plainly_unbroken(self.box, cover, self.variable):
            return
        if gap := _first_region(self.problem.gaps, self.ring.budget):
            found = next(gap.points(), None) is not None
            yield Outcome(reason=f"the domain may have a gap along {self.claim.variable}", doubtful=found)

    def _example(self, region: Region) -> str:
        point = next(region.points(), None)
        if point is None:
            return ""
        return ", as at " + ", ".join(f"{name} = {as_float(point[name]):.6g}" for name in self.goal.ranges)
