"""Verdicts on claims, and their report."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from jaxmis.claims.reporting.details import Detail, details
from jaxmis.reports import Lines, Part, Report, Result, Table, as_text, frame

if TYPE_CHECKING:
    import pandas as pd

FEW = 10
"""Of more claims than this, the proved ones are only listed."""


class Verdict(Result):
    """One claim, with its `verdict` and the evidence: a `certificate`, a `witness` or the `reason` for neither."""

    name: str
    verdict: str
    statement: str
    sentence: str
    source: str
    domain: str
    fixed: dict[str, float]
    certificate: list[dict[str, Any]] | None
    witness: dict[str, float] | None
    witness_points: list[dict[str, float]] | None
    witness_values: list[float] | None
    witness_outputs: dict[str, Any] | None
    reason: str | None
    points: int
    worst_value: float | None
    _by_derivative = False

    def _details(self) -> Iterator[Detail]:
        return details(self, by_derivative=self._by_derivative)

    def _parts(self) -> Iterator[Part]:
        lines = [f"{self.name}: {self.verdict}"]
        for detail in self._details():
            lines += [f"  {line}" for line in (detail.heading, *detail.indented_items)]
        yield Lines(lines)


class Verdicts(Report, list[Verdict]):
    """A list of verdicts."""

    def to_frame(self) -> "pd.DataFrame":
        """A row for each claim."""
        columns = ("verdict", "statement", "domain", "source", "reason", "points", "worst_value")
        rows = {}
        for each in self:
            rows[each.name] = [each[key] for key in columns]
        return frame(rows, columns, "name")

    def in_full(self) -> str:
        """The report with every certificate, however many there are."""
        return as_text(self._parts(every_certificate=True))

    def _parts(self, every_certificate: bool = False) -> Iterator[Part]:
        for each in self:
            if every_certificate or len(self) <= FEW or each.verdict != "proved":
                yield from each._parts()
        rows = [(each.name, each.verdict, each.source, f"{each.points:,}", each.worst_value) for each in self]
        yield Table(rows, ("claim", "verdict", "source", "points", "worst"), digits=2)
        yield tally(self)


def tally(results: Sequence[Mapping[str, Any]]) -> str:
    counts = Counter(result["verdict"] for result in results)
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
