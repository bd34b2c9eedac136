"""The three stages that settle a claim: scan, search for a counterexample, prove.

First a scan, on a grid, at random points crowded toward the faces, and at the edge of the feasible set. Infeasible
points are never evidence. Around a point that seems to fail, the values are compared exactly. Then the proof shows that
the set where the claim fails is empty; where it is not, the same steps give a witness, however thin that set is. If the
proof fails too, the search zooms in on the worst points, and on any jump.
"""

import itertools
import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from jaxmis.claims.allowance import Allowance, read_allowance
from jaxmis.claims.evidence import Evidence, Witness, strongest
from jaxmis.claims.notes import Reason, place_text
from jaxmis.claims.problem import Problem
from jaxmis.claims.proving.proof import prove
from jaxmis.claims.reading.claim import Claim
from jaxmis.claims.reading.entries import ClaimsLike, read_claims, shipped_claims
from jaxmis.claims.refuting.comparisons import compare_values
from jaxmis.claims.refuting.scan import (
    SUSPECTS,
    Scan,
    scan,
    without_value,
)
from jaxmis.claims.refuting.witness import Suspect, exact_quantity, outputs_at, search
from jaxmis.claims.reporting.result import Verdict, Verdicts
from jaxmis.claims.reporting.sentences import sentence
from jaxmis.claims.scan_points import ScanPoints, scan_points
from jaxmis.exact.budget import Budget
from jaxmis.exact.interpreting.point import as_float
from jaxmis.exact.signs import Unsettled
from jaxmis.models import ModelLike
from jaxmis.program.host import on_host

WORK = 10_000_000
"""For each claim."""
VERDICTS = ("proved", "supported", "undecided", "refuted")
"""A claim gets the last of these that any of its parts gets."""


def check(
    claims: ClaimsLike | None = None,
    *,
    model: ModelLike | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Verdicts:
    """Prove or refute claims about bounds, signs, monotonicity and convexity.

    Args:
        claims: The path of a TOML file, one claim as a dict, or a list of those. By default, the built-in catalogue.
        model: The name of a built-in model or your own JAX function, for the claims that name none.
        time_limit: A cap in seconds on the proof of each claim. By default only its work is limited, so that the
            result does not depend on the machine's load. A cap above 10 also allows more work.
        progress: Whether to show a progress bar.

    Returns:
        A list with a dict for each claim, whose `verdict` is proved, refuted, supported or undecided. It prints as
        `jaxmis check` does, and has `to_frame()`.

    Notes:
        A proved claim has a `certificate`, with an entry for each branch of the formula and each link of a chain. Its
        `quantity` is what has the sign, `where` the branch's conditions, and `given` the polynomials that are positive
        there. Its `expression` is the `constant` times the `factors`, each a `factor` with its `power`, `sign` and
        `reason`. Most reasons are an `identity`: a sum of products of givens and earlier factors. Failing that, `cases`
        lists substitutions after which the coefficients share a sign. An entry whose reasons took too much work is
        `incomplete`, and its verdict stands.

        A refuted claim has one to three `witness_points`, and their `witness_values`. `witness` is the first,
        `witness_outputs` the outputs there, and `fixed` the parameters that are not free. Other verdicts have a
        `reason`. Each result has the `points` scanned, and the `worst_value` of its `quantity` at `worst_point`.

        Ranges are open, but the edges of the feasible set are in: a covariance on its bound, or a risk of 1. A claim on
        what has no finite value there, such as the true OR, gains the condition `rr * p_d0 < 1`. An empty domain is an
        error. A slope in one group's accuracy frees both groups, and one in a covariance is taken at 0. A tied
        parameter moves with the one that it follows, but not in a slope that a condition names. A condition may have
        500 characters, nested 60 deep. Its names may be in any letter case, and an exact one comes first.

        A million units of work take one to two seconds. A claim gets 10 million, as does each entry of its certificate.
        A time limit is checked between steps, and the scan and the certificate come on top of it.

    References:
        The catalogue is from Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko.

    Examples:
        >>> check({"output": "ar_bias", "is": "decreasing", "in": "p_e", "holding": "p_d"})[0]["verdict"]
        'proved'
    """
    allowance = read_allowance(WORK, time_limit)
    if claims is None:
        claims = shipped_claims("catalogue")
    with on_host():
        traces: dict[Any, Any] = {}
        kept: dict[Any, ScanPoints] = {}
        work = []
        for claim in read_claims(claims, model):
            problems = [Problem.of(part, traces) for part in claim.parts]
            parts = [(problem, scan_points(problem, kept, allowance)) for problem in problems]
            work.append((claim, parts))
        bar = tqdm(work, unit="claim", disable=not progress, delay=2, mininterval=1, leave=False)
        return Verdicts(_settle(claim, parts, allowance) for claim, parts in bar)


class _Trial(NamedTuple):
    """Of one part of a claim."""

    scanned: Scan
    evidence: Evidence

    @property
    def verdict(self) -> str:
        if self.evidence.certificate:
            return "proved"
        if self.evidence.witness:
            return "refuted"
        if self.scanned.values.size and not self.evidence.doubtful:
            return "supported"
        return "undecided"


def _settle(claim: Claim, parts: Sequence[tuple[Problem, ScanPoints]], allowance: Allowance) -> Verdict:
    start = time.perf_counter()
    trials = _try_parts(parts, allowance)
    weakest = max(trials, key=lambda trial: VERDICTS.index(trial.verdict))
    scanned, evidence = weakest
    worst_value, worst_point = _worst(scanned)
    result = Verdict(
        {
            "name": claim.name,
            "verdict": weakest.verdict,
            "statement": claim.statement,
            "sentence": sentence(claim),
            "source": claim.source,
            "domain": str(claim.domain),
            "fixed": dict(claim.domain.fixed),
            "quantity": scanned.problem.claim.subject,
            "points": scanned.values.size,
            "worst_value": worst_value,
            "worst_point": worst_point,
            **_witness_entries(scanned.problem, evidence.witness),
            "certificate": _certificate(trials),
            "reason": evidence.reason,
            "seconds": time.perf_counter() - start,
        }
    )
    result._by_derivative = evidence.by_derivative
    return result


def _try_parts(parts: Sequence[tuple[Problem, ScanPoints]], allowance: Allowance) -> list[_Trial]:
    """Every part is scanned before any is proved, and they share the budget. The first that is refuted ends it."""
    scans = [scan(problem, points.cube) for problem, points in parts]
    for scanned in scans:
        evidence = search(scanned.problem, scanned.suspects())
        if evidence.witness:
            return [_Trial(scanned, evidence)]
    budget = allowance.for_proof()
    trials: list[_Trial] = []
    for scanned, (_, points) in zip(scans, parts, strict=True):
        parts_left = len(parts) - len(trials)
        trial = _try_to_prove(scanned, points, budget.share(1 / parts_left), allowance)
        trials.append(trial)
        if trial.evidence.witness:
            break
    return trials


def _try_to_prove(scanned: Scan, points: ScanPoints, budget: Budget, allowance: Allowance) -> _Trial:
    evidence = prove(scanned.problem, budget)
    if evidence.certificate and not points.inhabited:
        evidence = Evidence(reason=Reason.MAY_BE_EMPTY())
    if evidence.settled:
        return _Trial(scanned, evidence)
    closer = _look_closer(scanned, points.cube, allowance)
    doubt = _lacks_a_value(scanned.problem, points.cube)
    return _Trial(closer.scanned, strongest([evidence, closer.evidence, doubt]))


def _look_closer(scanned: Scan, cube: np.ndarray, allowance: Allowance) -> _Trial:
    """For a claim that the prover left open: zoom in on the worst points, and compare values along the variable."""
    problem = scanned.problem
    if scanned.values.size:
        scanned = scanned.zoom(allowance.for_search())
    suspects: Iterable[Suspect] = scanned.suspects()
    if problem.claim.order:
        suspects = itertools.chain(suspects, compare_values(problem, cube, allowance.for_search()))
    return _Trial(scanned, search(problem, suspects))


def _lacks_a_value(problem: Problem, cube: np.ndarray) -> Evidence:
    """Doubt, if the value is NaN or infinite somewhere, and not merely too large for a double."""
    lacking = without_value(problem, cube)
    if lacking.values.size:
        point = lacking.point(int(np.argmin(lacking.off_centre)))
        try:
            exact_quantity(problem, point)
        except Unsettled:
            reason = Reason.LACKS_A_VALUE(count=lacking.values.size, place=place_text(point))
            return Evidence(reason=reason, doubtful=True)
    return Evidence()


def _worst(scanned: Scan) -> tuple[float | None, dict[str, float] | None]:
    """Near the faces rounding can flip a sign, so the worst values are computed again exactly where possible."""
    if not scanned.values.size:
        return None, None
    rounded = []
    for index in np.argsort(scanned.margins)[:SUSPECTS]:
        rounded.append((float(scanned.values[index]), scanned.point(index)))
    exact = []
    try:
        for _, point in rounded:
            value = exact_quantity(scanned.problem, point)
            if value is not None:
                exact.append((as_float(value), point))
    except Unsettled:
        exact = []
    return min(exact or rounded, key=lambda pair: scanned.problem.claim.margin(pair[0]))


def _witness_entries(problem: Problem, witness: Witness | None) -> dict[str, Any]:
    if witness is None:
        return dict.fromkeys(["witness", "witness_points", "witness_values", "witness_outputs"])
    return {
        "witness": witness.points[0],
        "witness_points": witness.points,
        "witness_values": witness.values,
        "witness_outputs": outputs_at(problem, witness.points[0]),
    }


def _certificate(trials: Sequence[_Trial]) -> list[dict[str, Any]] | None:
    """Those of all the parts together, if each has one."""
    proofs = [trial.evidence.certificate for trial in trials if trial.evidence.certificate]
    if len(proofs) < len(trials):
        return None
    entries = []
    for proof in proofs:
        entries += proof()
    return entries
