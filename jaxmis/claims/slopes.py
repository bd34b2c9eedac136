"""Which way an output moves in each of its parameters, found and then proved."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from jaxmis.claims.allowance import Allowance, read_allowance
from jaxmis.claims.problem import Problem
from jaxmis.claims.proving.proof import prove
from jaxmis.claims.reading.claim import Claim
from jaxmis.claims.reading.questions import question
from jaxmis.claims.refuting.comparisons import changes_nearby, compare_values
from jaxmis.claims.refuting.scan import Scan
from jaxmis.claims.refuting.witness import Witness, search
from jaxmis.claims.verdict import Sample, sample_of
from jaxmis.errors import InputError
from jaxmis.exact.constants import spelled
from jaxmis.models import ModelLike
from jaxmis.program.host import on_host
from jaxmis.reports import Lines, Part, Result, Table, frame

if TYPE_CHECKING:
    import pandas as pd

POINTS = 4096
WORK = 3_000_000
"""For each attempt at a proof."""
KIND = {1: "increasing", -1: "decreasing"}
VERB = {1: "rises", -1: "falls"}


class SignTable(Result):
    """For each output and parameter, a dict with its `sign` and the evidence."""

    domains: dict[str, str]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each output, and a column for each parameter."""
        columns = list(dict.fromkeys(name for row in self.values() for name in row))
        rows = {output: [row.get(name, {}).get("sign") for name in columns] for output, row in self.items()}
        return frame(rows, columns, "output")

    def _parts(self) -> Iterator[Part]:
        for output, row in self.items():
            yield Lines([f"{output}, over the ok points with {self.domains[output]}:"])
            yield Table(
                [(name, each["sign"], _evidence(each)) for name, each in row.items()], ("in", "it is", "shown by")
            )
            if examples := [line for name, each in row.items() for line in _examples(name, each)]:
                yield Lines(examples)


def _evidence(entry: Mapping[str, Any]) -> str:
    if entry["sign"] == "unknown":
        return f"nothing. A scan saw {entry['scan']}; {entry['reason']}"
    return "two points, below" if entry["sign"] == "mixed" else "proof" + ", and strictly" * entry.get("strict", False)


def _examples(name: str, entry: Mapping[str, Any]) -> Iterator[str]:
    for verb in VERB.values() if entry["sign"] == "mixed" else ():
        others = " ".join(f"{key}={spelled(value)}" for key, value in entry[f"{verb}_at"].items() if key != name)
        low, high = map(spelled, entry[f"{verb}_between"])
        yield f"  It {verb} from {name}={low} to {high}" + f" at {others}" * bool(others)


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

    References:
        Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko, theorems 5.1 to 5.4.

    Examples:
        >>> signs("crit_ar", situation="III")["crit_ar"]["p_e"]["sign"]
        'increasing'
    """
    allowance = read_allowance(WORK, time_limit)
    options = {"situation": situation, "cell": cell, "holding": holding, "where": where}
    names = [outputs] if isinstance(outputs, str) else outputs
    with on_host():
        questions = [question(name, model, parameters, **options) for name in names]
    return find_signs(questions, allowance, progress=progress)


def find_signs(questions: Sequence[Claim], allowance: Allowance, *, progress: bool = False) -> SignTable:
    with on_host():
        problems = [Problem.of(each, {}) for each in questions]
        if not problems or not all(problem.claim.domain.ranges for problem in problems):
            raise InputError("nothing varies. Name an output, and give a parameter a range, as in x=0:1.")
        samples: dict[Any, Sample] = {}
        work = [
            (problem, sample_of(problem, samples, allowance, POINTS), name)
            for problem in problems
            for name in problem.claim.domain.ranges
        ]
        table = SignTable({problem.claim.value.text: {} for problem in problems})
        table.domains = {
            problem.claim.value.text: f"{problem.claim.domain}{problem.claim.held_words}" for problem in problems
        }
        for problem, points, name in tqdm(work, unit="sign", disable=not progress, delay=1, leave=False):
            table[problem.claim.value.text][name] = _Direction(problem, points, name, allowance).entry()
        return table


class _Direction:
    def __init__(self, problem: Problem, points: Sample, variable: str, allowance: Allowance) -> None:
        self.problem, self.points, self.variable, self.allowance = problem, points, variable, allowance
        self.cube, self.changes = changes_nearby(self._posed("constant"), points.cube)
        self.seen = [way for way in KIND if (way * self.changes > 0).any()]
        self.witnesses: dict[int, Witness] = {}
        self.reason = "no point of the domain was found"
        self.exhausted = False

    def _posed(self, kind: str, strict: bool = False) -> Problem:
        return replace(
            self.problem, claim=replace(self.problem.claim, kind=kind, variable=self.variable, strict=strict)
        )

    def entry(self) -> dict[str, Any]:
        if len(self.seen) == 1 and self._proves(KIND[self.seen[0]], strict=True):
            return {"sign": KIND[self.seen[0]], "strict": True}
        for way in self.seen:
            against = self._posed(KIND[-way])
            self._note(search(against, Scan(against, self.cube, self.changes).suspects())[0])
        if not self.witnesses and self._proves("constant"):
            return {"sign": "constant"}
        if len(self.witnesses) == 1:
            [way] = self.witnesses
            for strict in (True, False) if self.seen != [way] else (False,):
                if self._proves(KIND[way], strict=strict):
                    return {"sign": KIND[way], "strict": strict}
        for way in [way for way in KIND if way not in self.witnesses]:
            against = self._posed(KIND[-way])
            jumps = compare_values(against, self.points.cube, self.allowance.for_search().share(1 / 4))
            self._note(search(against, itertools.islice(jumps, 12))[0])
        return self._mixed() if len(self.witnesses) == 2 else self._unknown()

    def _proves(self, kind: str, strict: bool = False) -> bool:
        if len(self.witnesses) == 2 or not self.points.inhabited or self.exhausted:
            return False
        outcome = prove(self._posed(kind, strict), self.allowance.for_proof())
        self._note(outcome.witness)
        self.reason = outcome.reason or self.reason
        self.exhausted = outcome.exhausted
        return outcome.certificate is not None

    def _note(self, witness: Witness | None) -> None:
        if witness:
            (first, second), (before, after) = witness
            if way := int(np.sign(after - before) * np.sign(second[self.variable] - first[self.variable])):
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
        scan = "no change" if not ways else " and ".join(ways) if ways[1:] else f"only {ways[0]}"
        return {"sign": "unknown", "scan": scan, "points": self.changes.size, "reason": self.reason}
