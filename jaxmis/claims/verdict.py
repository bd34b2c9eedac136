"""The three stages that settle a claim: scan, search for a counterexample, prove."""

import contextlib
import itertools
import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from jaxmis.claims.allowance import Allowance, read_allowance
from jaxmis.claims.problem import Problem
from jaxmis.claims.proving.proof import Outcome, has_points, prove
from jaxmis.claims.reading.claim import Claim, ClaimsLike, read_claims, shipped_claims
from jaxmis.claims.refuting.comparisons import compare_values
from jaxmis.claims.refuting.scan import (
    POINTS,
    SUSPECTS,
    Scan,
    affordable_points,
    any_feasible,
    sample,
    scan,
    without_value,
)
from jaxmis.claims.refuting.witness import Suspect, exact_quantity, outputs_at, search
from jaxmis.claims.reporting.result import Verdict, Verdicts
from jaxmis.claims.reporting.sentences import sentence
from jaxmis.errors import InputError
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

    References:
        The catalogue is from Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko.

    Examples:
        >>> check({"output": "ar_bias", "is": "decreasing", "in": "p_e", "holding": "p_d"})[0]["verdict"]
        'proved'
    """
    allowance = read_allowance(WORK, time_limit)
    with on_host():
        traces: dict[Any, Any] = {}
        samples: dict[Any, Sample] = {}
        work = []
        for claim in read_claims(shipped_claims("catalogue") if claims is None else claims, model):
            problems = [Problem.of(part, traces) for part in claim.parts]
            work.append((claim, [(problem, sample_of(problem, samples, allowance)) for problem in problems]))
        bar = tqdm(work, unit="claim", disable=not progress, delay=2, mininterval=1, leave=False)
        return Verdicts(_settle(claim, parts, allowance) for claim, parts in bar)


class Sample(NamedTuple):
    cube: np.ndarray
    inhabited: bool
    """Whether the domain is known to have a point."""


def sample_of(problem: Problem, samples: dict[Any, Sample], allowance: Allowance, most: int = POINTS) -> Sample:
    """`samples` keeps it for other claims on the same domain. An empty domain is refused."""
    claim, count = problem.claim, min(affordable_points(problem), most)
    key = (claim.model.function, str(claim.settings), repr(claim.domain), count)
    if key not in samples:
        cube = sample(problem, count)
        inhabited = any_feasible(problem, cube) or has_points(problem, allowance.for_search())
        if inhabited is False:
            raise InputError(
                f"{claim.label}the domain is empty: no point with {claim.domain} is ok. "
                "Widen it, or look at one of its points with jaxmis eval."
            )
        samples[key] = Sample(cube, bool(inhabited))
    return samples[key]


def _search(problem: Problem, suspects: Iterable[Suspect]) -> Outcome:
    witness, doubt = search(problem, suspects)
    return Outcome(None, witness, doubt and f"it fails in floating point, but {doubt}", doubtful=bool(doubt))


def _look_closer(found: Scan, cube: np.ndarray, allowance: Allowance) -> tuple[Scan, Outcome]:
    """For a claim that the prover left open: zoom in on the worst points, and compare values along the variable."""
    problem = found.problem
    found = found.zoom(allowance.for_search()) if found.values.size else found
    compared = compare_values(problem, cube, allowance.for_search()) if problem.claim.order else ()
    return found, _search(problem, itertools.chain(found.suspects(), compared))


def _lacks_a_value(problem: Problem, cube: np.ndarray) -> Outcome:
    """Doubt, if the value is NaN or infinite somewhere, and not merely too large for a double."""
    lacking = without_value(problem, cube)
    if lacking.values.size:
        central = int(np.argmin(np.abs(lacking.cube - 0.5).max(axis=0, initial=0)))
        point = lacking.point(central)
        try:
            exact_quantity(problem, point)
        except Unsettled:
            place = ", ".join(f"{name} = {value:.6g}" for name, value in point.items())
            reason = f"the value is NaN or infinite at {lacking.values.size:,} of the points scanned, as at {place}"
            return Outcome(reason=reason, doubtful=True)
    return Outcome()


def _worst(found: Scan) -> tuple[float, dict[str, float]]:
    """Near the faces rounding can flip a sign, so the worst values are computed again exactly where possible."""
    scanned = [(float(found.values[index]), found.point(index)) for index in np.argsort(found.margins)[:SUSPECTS]]
    exact = []
    with contextlib.suppress(Unsettled):
        exact = [
            (as_float(x), point) for _, point in scanned if (x := exact_quantity(found.problem, point)) is not None
        ]
    return min(exact or scanned, key=lambda pair: found.problem.claim.margin(pair[0]))


class _Part(NamedTuple):
    found: Scan
    outcome: Outcome

    @property
    def verdict(self) -> str:
        if self.outcome.settled:
            return "proved" if self.outcome.certificate else "refuted"
        return "supported" if self.found.values.size and not self.outcome.doubtful else "undecided"


def _try_to_prove(found: Scan, points: Sample, budget: Budget, allowance: Allowance) -> _Part:
    problem = found.problem
    outcome = prove(problem, budget)
    if outcome.certificate and not points.inhabited:
        outcome = Outcome(reason="no point of the domain was found, so it may be empty")
    if not outcome.settled:
        found, again = _look_closer(found, points.cube, allowance)
        doubt = _lacks_a_value(problem, points.cube)
        outcome = max(outcome, again, doubt, key=lambda each: (each.settled, each.doubtful))
    return _Part(found, outcome)


def _settle_parts(problems: Sequence[tuple[Problem, Sample]], allowance: Allowance) -> list[_Part]:
    """Every part is scanned before any is proved, and they share the budget. The first that is refuted ends it."""
    scans = [scan(problem, points.cube) for problem, points in problems]
    for found in scans:
        if (outcome := _search(found.problem, found.suspects())).witness:
            return [_Part(found, outcome)]
    parts, budget = [], allowance.for_proof()
    for index, (found, (_, points)) in enumerate(zip(scans, problems, strict=True)):
        parts.append(_try_to_prove(found, points, budget.share(1 / (len(scans) - index)), allowance))
        if parts[-1].outcome.witness:
            break
    return parts


def _settle(claim: Claim, problems: Sequence[tuple[Problem, Sample]], allowance: Allowance) -> Verdict:
    start = time.perf_counter()
    parts = _settle_parts(problems, allowance)
    weakest = max(parts, key=lambda part: VERDICTS.index(part.verdict))
    (found, outcome), verdict = weakest, weakest.verdict
    proofs = [part.outcome.certificate for part in parts if part.outcome.certificate and verdict == "proved"]
    worst_value, worst_point = _worst(found) if found.values.size else (None, None)
    return Verdict(
        {
            "name": claim.name,
            "verdict": verdict,
            "statement": claim.statement,
            "sentence": sentence(claim),
            "source": claim.source,
            "domain": str(claim.domain),
            "fixed": dict(claim.domain.fixed),
            "quantity": found.problem.claim.subject,
            "points": found.values.size,
            "worst_value": worst_value,
            "worst_point": worst_point,
            "witness": outcome.witness and outcome.witness.points[0],
            "witness_points": outcome.witness and outcome.witness.points,
            "witness_values": outcome.witness and outcome.witness.values,
            "witness_outputs": outcome.witness and outputs_at(found.problem, outcome.witness.points[0]),
            "certificate": [entry for proof in proofs for entry in proof()] or None,
            "reason": outcome.reason,
            "seconds": time.perf_counter() - start,
        }
    )
