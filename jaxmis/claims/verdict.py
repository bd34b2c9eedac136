"""The three stages that settle a claim: scan, search for a counterexample, prove."""

import contextlib
import time
from typing import Any

import numpy as np
from tqdm import tqdm

from jaxmis.claims.claim import ClaimsLike, read_claims, shipped_claims
from jaxmis.claims.problem import Problem
from jaxmis.claims.proof import Outcome, has_points, prove
from jaxmis.claims.scan import SUSPECTS, Scan, affordable_points, any_feasible, sample, scan
from jaxmis.claims.witness import exact_quantity, search
from jaxmis.errors import InputError
from jaxmis.exact.interpreter import Unsettled
from jaxmis.grid.axes import number
from jaxmis.host import on_host
from jaxmis.models import ModelLike


def check(
    claims: ClaimsLike | None = None, *, model: ModelLike | None = None, time_limit: float = 10, progress: bool = False
) -> list[dict[str, Any]]:
    """Settle claims: a TOML file, a dict, a list of dicts or, by default, the built-in catalogue.

    Each result has a `name` and a `verdict`: proved, refuted, supported or undecided. `time_limit` is in
    seconds for each proof.

    >>> check({"output": "ar_bias", "is": "decreasing", "in": "p_e", "holding": "p_d"})[0]["verdict"]
    'proved'
    """
    if number("time_limit", time_limit) < 0:
        raise InputError("time_limit is a number of seconds, so it cannot be negative.")
    with on_host():
        traces: dict[Any, Any] = {}
        cubes: dict[Any, np.ndarray] = {}
        work = []
        for claim in read_claims(shipped_claims("catalogue") if claims is None else claims, model):
            problem = Problem.of(claim, traces)
            key = (claim.model.function, str(claim.settings), repr(claim.domain), affordable_points(problem))
            if key not in cubes:
                cubes[key] = sample(problem)
                if not any_feasible(problem, cubes[key]) and not has_points(problem, max(time_limit, 1)):
                    raise InputError(
                        f"claim {claim.name}: the domain is empty: no point with {claim.domain} is ok. "
                        "Widen it, or look at one of its points with jaxmis eval."
                    )
            work.append((problem, cubes[key]))
        bar = tqdm(work, unit="claim", disable=not progress, delay=2, mininterval=1, leave=False)
        return [_settle(problem, cube, time_limit) for problem, cube in bar]


def _search(found: Scan) -> Outcome:
    witness, doubt = search(found.problem, found.suspects())
    return Outcome(None, witness, doubt and f"it fails in floating point, but {doubt}", doubtful=bool(doubt))


def _worst(found: Scan) -> tuple[float, dict[str, float]]:
    """Near the faces rounding can flip a sign, so the worst values are computed again exactly where possible."""
    scanned = [(float(found.values[index]), found.point(index)) for index in np.argsort(found.margins)[:SUSPECTS]]
    exact = []
    with contextlib.suppress(Unsettled):
        exact = [(float(x), point) for _, point in scanned if (x := exact_quantity(found.problem, point)) is not None]
    return min(exact or scanned, key=lambda pair: found.problem.claim.margin(pair[0]))


def _settle(problem: Problem, cube: np.ndarray, time_limit: float) -> dict[str, Any]:
    claim, start = problem.claim, time.perf_counter()
    found = scan(problem, cube)
    outcome = _search(found)
    if outcome.witness is None:
        outcome = prove(problem, time_limit)
    if not outcome.settled and found.values.size:
        found = found.zoom(max(time_limit, 1))
        again = _search(found)
        outcome = again if again.witness is not None or again.doubtful else outcome
    if not outcome.settled and problem.has_steps:
        outcome = Outcome(reason="the model rounds, and slopes say nothing of its steps", doubtful=True)

    if outcome.settled:
        verdict = "proved" if outcome.certificate else "refuted"
    else:
        verdict = "supported" if found.values.size and not outcome.doubtful else "undecided"
    worst_value, worst_point = _worst(found) if found.values.size else (None, None)
    return {
        "name": claim.name,
        "verdict": verdict,
        "statement": claim.statement,
        "source": claim.source,
        "domain": str(claim.domain),
        "fixed": dict(claim.domain.fixed),
        "quantity": claim.subject,
        "points": found.values.size,
        "worst_value": worst_value,
        "worst_point": worst_point,
        "witness": outcome.witness,
        "certificate": outcome.certificate,
        "reason": outcome.reason,
        "seconds": time.perf_counter() - start,
    }
