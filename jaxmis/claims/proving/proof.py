"""Proves a claim on every branch of the model, or finds where it fails.

A derivative's sign settles a claim only if the domain has no gap along the parameter, and neighbouring branches meet.
Otherwise the same method is applied to the difference between two points. Divisors must not vanish.
"""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from jaxmis.claims.autodiff import false_slope_in
from jaxmis.claims.evidence import Evidence, strongest
from jaxmis.claims.notes import Reason, place_text, reason_of
from jaxmis.claims.problem import Goal, Problem
from jaxmis.claims.proving.certificate import certify
from jaxmis.claims.proving.joins import BranchFormula, breaks, is_plainly_unbroken
from jaxmis.claims.refuting.witness import Suspect, rounding_remark, search
from jaxmis.exact.algebra import Polynomial, Ratio
from jaxmis.exact.budget import Budget
from jaxmis.exact.interpreting.branches import Branch, box_for, branches
from jaxmis.exact.interpreting.point import as_float
from jaxmis.exact.interpreting.termwise import SMALL
from jaxmis.exact.regions.cells import Condition
from jaxmis.exact.regions.elimination import product_condition
from jaxmis.exact.regions.region import Region
from jaxmis.exact.signs import ANY, ZERO, Signs, Unsettled

WITNESS_ATTEMPTS = 20
MAX_DECISIONS = 40


def _box(goal: Goal, budget: Budget) -> Region:
    return box_for(goal.ranges, [node for node in (goal.ok, goal.value) if node], budget)


def _first_region(goal: Goal, budget: Budget) -> Region | None:
    """Somewhere that the goal's points may be. None shows that it has no point."""
    for branch in branches(_box(goal, budget), goal.ok, None):
        if branch.inside:
            return branch.region
    return None


def has_points(problem: Problem, budget: Budget) -> bool | None:
    """Whether a domain that the scan missed has a point after all, or None if that cannot be told."""
    with contextlib.suppress(Unsettled):
        region = _first_region(Goal(problem.claim.domain.ranges, problem.ok), budget)
        if region is None:
            return False
        if next(region.points(), None) is not None:
            return True
    return None


def prove(problem: Problem, budget: Budget) -> Evidence:
    """First from derivatives, which is quick where they suffice; then from the values at several points."""
    claim = problem.claim
    found = []
    try:
        found.append(_Attempt(problem, problem.at_one_point, claim.order, budget).run())
        if claim.order and not found[0].settled:
            found.append(_Attempt(problem, problem.between_points, 0, budget).run())
    except Unsettled as obstacle:
        found.append(Evidence(reason=reason_of(obstacle)))
    return strongest(found)


class _Attempt:
    """Shows that the derivative of this `order` of the goal's value has the claimed sign."""

    def __init__(self, problem: Problem, goal: Goal, order: int, budget: Budget) -> None:
        self.problem, self.claim, self.goal, self.order = problem, problem.claim, goal, order
        self.box = _box(goal, budget)
        self.ring = self.box.ring
        self.variable = 0
        if self.claim.variable:
            self.variable = self.ring.names.index(self.claim.variable)

    def run(self) -> Evidence:
        cover, formulas, obstacles, termwise = [], [], [], []
        for branch in branches(self.box, self.goal.ok, self.goal.value):
            cover.append(branch)
            if reason := false_slope_in(self.problem, branch.region):
                obstacles.append(Evidence(reason=reason, doubtful=True))
                continue
            if not branch.inside:
                continue
            if branch.value is None:
                obstacles.append(Evidence(reason=Reason.MAY_LACK_A_VALUE(example=self._example(branch.region))))
                continue
            formula = BranchFormula(branch, self._derivatives(branch.value))
            formulas.append(formula)
            obstacles += self._poles(formula)
            signs = self._termwise(formula)
            termwise.append(signs)
            if signs is not None:
                continue
            if failure := self._failure(formula):
                if failure.settled:
                    return failure
                obstacles.append(failure)
        if obstacles:
            return strongest(obstacles)
        if not formulas:
            return self._without_points()
        if self.order and (fault := self._break(formulas) or self._gap(cover)):
            return fault
        return Evidence(lambda: self._certificate(formulas, termwise), by_derivative=self.order > 0)

    def _derivatives(self, value: Ratio) -> list[Ratio]:
        derivatives = [value]
        for _ in range(self.order):
            derivatives.append(derivatives[-1].derivative(self.variable))
        return derivatives

    def _certificate(self, formulas: list[BranchFormula], termwise: list[Signs | None]) -> list[dict[str, Any]]:
        entries: list[dict[str, Any]] = []
        if self.claim.kind == "holds":
            entries += self._deciding_comparisons(formulas)
        claimed = self.claim.signs
        if self.order:
            claimed |= ZERO  # at single points
        for (branch, derivatives), signs in zip(formulas, termwise, strict=True):
            entry = certify(branch.region, branch.path, derivatives[-1], signs or claimed, termwise=signs is not None)
            entries.append(entry | {"quantity": self._subject})
        return entries

    def _deciding_comparisons(self, formulas: list[BranchFormula]) -> Iterator[dict[str, Any]]:
        """A condition has no formula of its own, so its proof is the comparisons that decide it."""
        distinct = {}
        for formula in formulas:
            for decision in formula.branch.decisions:
                distinct[(decision.difference.text, *map(id, decision.path))] = decision
        for region, path, difference in itertools.islice(distinct.values(), MAX_DECISIONS):
            entry = certify(region, path, difference, ANY, termwise=False)
            yield entry | {"quantity": f"a difference that decides {self.claim.value.text}"}

    @property
    def _places(self) -> list[str]:
        return self.problem.places(self.claim.order + 1)

    @property
    def _subject(self) -> str:
        if self.order == self.claim.order:
            return self.claim.subject
        kind = "difference quotient" if self.claim.order == 1 else "second divided difference"
        return f"the {kind} of {self.claim.value_text} over {' < '.join(self._places)}"

    def _without_points(self) -> Evidence:
        if self.order == self.claim.order:
            return Evidence(reason=Reason.NO_POINT())
        return Evidence(reason=Reason.TOO_FEW_POINTS(variable=self.claim.variable))

    def _poles(self, formula: BranchFormula) -> Iterator[Evidence]:
        """A zero of the denominator makes the product zero, which a weak claim would let pass."""
        if not self.ring.radicands:
            return
        for derivative in formula.derivatives[1:]:
            poles = formula.branch.region.where(product_condition(self.ring, [derivative.bottom], ZERO))
            if not poles.is_empty:
                yield Evidence(reason=Reason.MAY_LACK_A_DERIVATIVE(example=self._example(poles)))

    def _termwise(self, formula: BranchFormula) -> Signs | None:
        """The signs of a large formula, if its terms show that they are the claimed ones."""
        if self.order > 1 or len(formula.derivatives[-1].top) <= SMALL or self.goal.value is None:
            return None
        region, quantity = formula.branch.region, formula.derivatives[-1]
        if region.is_tangled and region.is_ruled_out_by_ends(self._wrong_sign(quantity)):
            return None
        variable = self.variable if self.order else None
        signs = formula.branch.termwise.signs(self.goal.value, variable)
        if signs <= self.claim.signs:
            return signs
        return None

    def _failure(self, formula: BranchFormula) -> Evidence | None:
        """None if the claim holds on this branch."""
        failing = self._failing_part(formula.branch.region, formula.derivatives[-1])
        if failing is None:
            return None
        suspects = [self._suspect(point) for point in itertools.islice(failing.points(), WITNESS_ATTEMPTS)]
        if witness := search(self.problem, suspects).witness:
            return Evidence(witness=witness)
        if not suspects:
            return Evidence(reason=Reason.OPEN_SIGN())
        if rounded := rounding_remark(self.problem):
            return Evidence(reason=Reason.LAST_DIGITS(rounded=rounded), doubtful=0 not in self.claim.signs)
        return Evidence(reason=Reason.FAILS_BETWEEN_DOUBLES(), doubtful=True)

    def _wrong_sign(self, quantity: Ratio) -> Condition:
        return product_condition(self.ring, (quantity.top, quantity.bottom), ANY - self.claim.signs)

    def _failing_part(self, region: Region, quantity: Ratio) -> Region | None:
        """A part of the region in which a failure is not ruled out."""
        wrong = self._wrong_sign(quantity)
        failing = region.where(wrong)
        if failing.is_empty:
            return None
        if not self.order or 0 in self.claim.signs:
            return failing
        # A derivative may be 0 at single points, as that of x³ is. Only along a stretch is the value flat.
        opposite = region.where(wrong._replace(signs=wrong.signs - ZERO))
        for candidate in itertools.chain([opposite], self._flat_stretches(region, quantity.top)):
            if not candidate.is_empty:
                return candidate
        return None

    def _flat_stretches(self, region: Region, top: Polynomial) -> Iterator[Region]:
        """Where a factor may vanish all along the variable. A polynomial does so only if each coefficient does."""
        ring = self.ring
        _, powers = ring.factor(top)
        factors = [factor for factor, _ in powers]
        for factor in factors or [top]:
            terms = [factor]
            if not ring.depends_within(factor, self.variable):
                terms = ring.coefficients(factor, self.variable)
            yield region.where(*(product_condition(ring, [term], ZERO) for term in terms))

    def _suspect(self, point: Mapping[str, Any]) -> Suspect:
        first = {name: as_float(point[name]) for name in self.claim.domain.ranges}
        if self.order == self.claim.order:
            return [first]
        return [first | {str(self.claim.variable): as_float(point[name])} for name in self._places]

    def _break(self, formulas: list[BranchFormula]) -> Evidence | None:
        """Slopes say nothing of a jump between branches, nor second derivatives of a kink."""
        for kind, fault in breaks(self.box, formulas, self.variable):
            point = next(fault.points(), None)
            return Evidence(reason=kind(example=self._as_at(point)), doubtful=point is not None)
        return None

    def _gap(self, cover: list[Branch]) -> Evidence | None:
        """Nor do they say anything across points that are not in the domain."""
        if self.claim.variable not in self.goal.ok.inputs or is_plainly_unbroken(self.box, cover, self.variable):
            return None
        gap = _first_region(self.problem.gaps, self.ring.budget)
        if gap is None:
            return None
        point = next(gap.points(), None)
        return Evidence(reason=Reason.GAP(variable=self.claim.variable), doubtful=point is not None)

    def _example(self, region: Region) -> str:
        return self._as_at(next(region.points(), None))

    def _as_at(self, point: Mapping[str, Any] | None) -> str:
        if point is None:
            return ""
        return ", as at " + place_text({name: as_float(point[name]) for name in self.goal.ranges})
