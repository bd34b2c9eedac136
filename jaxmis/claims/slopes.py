"""Which way an output moves in each of its parameters, found and then proved."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from tqdm import tqdm

from jaxmis.claims.allowance import Allowance, read_allowance
from jaxmis.claims.evidence import Witness
from jaxmis.claims.notes import Reason
from jaxmis.claims.problem import Problem
from jaxmis.claims.proving.proof import prove
from jaxmis.claims.reading.claim import Claim
from jaxmis.claims.reading.questions import question
from jaxmis.claims.refuting.comparisons import changes_nearby, compare_values
from jaxmis.claims.refuting.scan import Scan
from jaxmis.claims.refuting.witness import search
from jaxmis.claims.reporting.sign_table import VERB, SignTable
from jaxmis.claims.scan_points import ScanPoints, scan_points
from jaxmis.errors import InputError
from jaxmis.models import ModelLike
from jaxmis.program.host import on_host

POINTS = 4096
WORK = 3_000_000
"""For each attempt at a proof."""
KIND = {1: "increasing", -1: "decreasing"}


def signs(
    outputs: str | Sequence[str],
    /,
    *,
    situation: str | None = None,
    cell: str | None = None,
    holding: str | None = None,
    where: str | Sequence[str] = (),
    model: ModelLike | None = None,
    time_limit: float | None = None,
    progress: bool = False,
    **parameters: Any,
) -> SignTable:
    """Find which way outputs move in every free parameter, and prove it.

    Args:
        outputs: One name or several.
        situation: "I" to "IV".
        cell: The cell that `cov` belongs to.
        holding: "p_d" holds the overall risk, in place of `p_d0`.
        where: Side conditions, as in a claim.
        model: The name of a built-in model, or your own JAX function.
        time_limit: A cap in seconds on each proof. By default only its work is limited, so that the
            result does not depend on the machine's load. A cap above 3 also allows more work.
        progress: Whether to show a progress bar.
        **parameters: A value or an open range (low, high) for any parameter. The others are as in a claim.

    Returns:
        A dict {output: {parameter: entry}}. An entry's `sign` is increasing, decreasing or constant, all proved;
        mixed, with the points `rises_at` and `falls_at`; or unknown, with what the `scan` saw and the `reason`.

    Notes:
        `strict` says whether a sign is strict. For a mixed one, the values were compared exactly at the two ends in
        `rises_between` and `falls_between`.

    References:
        Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko, theorems 5.1 to 5.4.

    Examples:
        >>> signs("crit_ar", situation="III")["crit_ar"]["p_e"]["sign"]
        'increasing'
    """
    allowance = read_allowance(WORK, time_limit)
    options = {"situation": situation, "cell": cell, "holding": holding, "where": where}
    if isinstance(outputs, str):
        outputs = [outputs]
    with on_host():
        questions = [question(name, model, parameters, **options) for name in outputs]
    return find_signs(questions, allowance, progress=progress)


def find_signs(questions: Sequence[Claim], allowance: Allowance, *, progress: bool = False) -> SignTable:
    with on_host():
        problems = [Problem.of(each, {}) for each in questions]
        if not problems or not all(problem.claim.domain.ranges for problem in problems):
            raise InputError("nothing varies. Name an output, and give a parameter a range, as in x=0:1.")
        table = SignTable()
        table.domains = {}
        kept: dict[Any, ScanPoints] = {}
        work = []
        for problem in problems:
            claim = problem.claim
            table[claim.value.text] = {}
            table.domains[claim.value.text] = f"{claim.domain}{claim.held_words}"
            points = scan_points(problem, kept, allowance, POINTS)
            work += [(problem, points, name) for name in claim.domain.ranges]
        for problem, points, name in tqdm(work, unit="sign", disable=not progress, delay=1, leave=False):
            table[problem.claim.value.text][name] = _Direction(problem, points, name, allowance).entry()
        return table


class _Direction:
    """Of one output in one parameter. A way is 1 for rising, and -1 for falling."""

    def __init__(self, problem: Problem, points: ScanPoints, variable: str, allowance: Allowance) -> None:
        self.problem, self.points, self.variable, self.allowance = problem, points, variable, allowance
        self.cube, self.changes = changes_nearby(self._posed("constant"), points.cube)
        self.seen = [way for way in KIND if (way * self.changes > 0).any()]
        self.witnesses: dict[int, Witness] = {}
        self.reason = Reason.NO_POINT_FOUND()

    def _posed(self, kind: str, strict: bool = False) -> Problem:
        claim = replace(self.problem.claim, kind=kind, variable=self.variable, strict=strict)
        return replace(self.problem, claim=claim)

    def entry(self) -> dict[str, Any]:
        if len(self.seen) == 1 and self._proves(KIND[self.seen[0]], strict=True):
            return {"sign": KIND[self.seen[0]], "strict": True}
        self._confirm_what_was_seen()
        if not self.witnesses and self._proves("constant"):
            return {"sign": "constant"}
        if len(self.witnesses) == 1:
            [way] = self.witnesses
            strict_has_failed = self.seen == [way]
            if not strict_has_failed and self._proves(KIND[way], strict=True):
                return {"sign": KIND[way], "strict": True}
            if self._proves(KIND[way]):
                return {"sign": KIND[way], "strict": False}
        self._look_for_jumps()
        if len(self.witnesses) == 2:
            return self._mixed()
        return self._unknown()

    def _confirm_what_was_seen(self) -> None:
        for way in self.seen:
            opposite = self._posed(KIND[-way])
            suspects = Scan(opposite, self.cube, self.changes).suspects()
            self._keep(search(opposite, suspects).witness)

    def _look_for_jumps(self) -> None:
        without_witness = [way for way in KIND if way not in self.witnesses]
        for way in without_witness:
            opposite = self._posed(KIND[-way])
            jumps = compare_values(opposite, self.points.cube, self.allowance.for_search().share(1 / 4))
            self._keep(search(opposite, itertools.islice(jumps, 12)).witness)

    def _proves(self, kind: str, strict: bool = False) -> bool:
        if len(self.witnesses) == 2 or not self.points.inhabited or self.reason.code is Reason.EXHAUSTED:
            return False
        evidence = prove(self._posed(kind, strict), self.allowance.for_proof())
        self._keep(evidence.witness)
        self.reason = evidence.reason or self.reason
        return evidence.certificate is not None

    def _keep(self, witness: Witness | None) -> None:
        """The first one for each way."""
        if witness is None:
            return
        first, second = witness.points
        before, after = witness.values
        way = int(np.sign(after - before) * np.sign(second[self.variable] - first[self.variable]))
        if way:
            self.witnesses.setdefault(way, witness)

    def _mixed(self) -> dict[str, Any]:
        entry: dict[str, Any] = {"sign": "mixed"}
        for way, verb in VERB.items():
            points = self.witnesses[way].points
            entry[f"{verb}_at"] = points[0] | dict(self.problem.claim.domain.fixed)
            entry[f"{verb}_between"] = sorted(point[self.variable] for point in points)
        return entry

    def _unknown(self) -> dict[str, Any]:
        ways = [VERB[way] for way in KIND if way in self.seen or way in self.witnesses]
        if not ways:
            scan = "no change"
        elif len(ways) == 1:
            scan = f"only {ways[0]}"
        else:
            scan = " and ".join(ways)
        return {"sign": "unknown", "scan": scan, "points": self.changes.size, "reason": self.reason}
