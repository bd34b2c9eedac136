"""Verdicts on claims, and their report."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from jaxmis.claims.reporting.report import details, tally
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

    def _parts(self) -> Iterator[Part]:
        yield Lines([f"{self.name}: {self.verdict}", *(f"  {line}" for line in details(self))])


class Verdicts(Report, list[Verdict]):
    """A list of verdicts."""

    def to_frame(self) -> "pd.DataFrame":
        """A row for each claim."""
        columns = ("verdict", "statement", "domain", "source", "reason", "points", "worst_value")
        return frame({each.name: [each[key] for key in columns] for each in self}, columns, "name")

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
