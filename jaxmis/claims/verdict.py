"""The three stages that settle a claim: scan, search for a counterexample, prove."""

import contextlib
import itertools
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from tqdm import tqdm

from jaxmis.claims.claim import ClaimsLike, read_claims, shipped_claims
from jaxmis.claims.comparisons import compare_values
from jaxmis.claims.problem import Problem
from jaxmis.claims.proof import Outcome, has_points, prove
from jaxmis.claims.scan import SUSPECTS, Scan, affordable_points, any_feasible, sample, scan
from jaxmis.claims.witness import Suspect, as_float, exact_quantity, search
from jaxmis.errors import InputError
from jaxmis.exact.signs import Unsettled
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


def _search(problem: Problem, suspects: Iterable[Suspect]) -> Outcome:
    witness, doubt = search(problem, suspects)
    return Outcome(None, witness, doubt and f"it fails in floating point, but {doubt}", doubtful=bool(doubt))


def _look_closer(found: Scan, cube: np.ndarray, time_limit: float) -> tuple[Scan, Outcome]:
    """For a claim that the prover left open: zoom in on the worst points, and compare values along the variable."""
    problem = found.problem
    found = found.zoom(max(time_limit, 1)) if found.values.size else found
    compared = compare_values(problem, cube, max(time_limit, 1)) if problem.claim.order else ()
    return found, _search(problem, itertools.chain(found.suspects(), compared))


def _worst(found: Scan) -> tuple[float, dict[str, float]]:
    """Near the faces rounding can flip a sign, so the worst values are computed again exactly where possible."""
    scanned = [(float(found.values[index]), found.point(index)) for index in np.argsort(found.margins)[:SUSPECTS]]
    exact = []
    with contextlib.suppress(Unsettled):
        exact = [
            (as_float(x), point) for _, point in scanned if (x := exact_quantity(found.problem, point)) is not None
        ]
    return min(exact or scanned, key=lambda pair: found.problem.claim.margin(pair[0]))


def _settle(problem: Problem, cube: np.ndarray, time_limit: float) -> dict[str, Any]:
    claim, start = problem.claim, time.perf_counter()
    found = scan(problem, cube)
    outcome = _search(problem, found.suspects())
    if outcome.witness is None:
        outcome = prove(problem, time_limit)
    if not outcome.settled:
        found, again = _look_closer(found, cube, time_limit)
        outcome = max(outcome, again, key=lambda each: (each.settled, each.doubtful))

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
        "witness": outcome.witness and outcome.witness.points[0],
        "witness_points": outcome.witness and outcome.witness.points,
        "witness_values": outcome.witness and outcome.witness.values,
        "certificate": outcome.certificate,
        "reason": outcome.reason,
        "seconds": time.perf_counter() - start,
    }
