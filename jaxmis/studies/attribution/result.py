"""Cases shared out among several exposures, and their report."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from jaxmis.inference.intervals import Interval
from jaxmis.inference.reporting import interval_frame
from jaxmis.reports import Part, Result, Table, percent, show
from jaxmis.tables.reading import describe

if TYPE_CHECKING:
    import pandas as pd


class Attribution(Result):
    """The joint AR, and each kind of AR by exposure. Every one has its `_ci`."""

    joint: float
    joint_ci: list[float]
    adjusted: dict[str, float]
    partial: dict[str, float]
    extra: dict[str, float]
    level: float
    people: float
    cases: float
    exposed: dict[str, float]
    strata: int
    understood: dict[str, Any]
    notes: list[str]

    def __init__(self, entries: Mapping[str, Any], corrected: bool = False) -> None:
        super().__init__(entries)
        self._corrected = corrected

    @property
    def _kinds(self) -> list[str]:
        return [kind for kind in ("adjusted", "partial", "sequential", "extra") if kind in self]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each exposure, with each kind of AR beside its `_low` and `_high` limits."""
        rows = {name: [self._interval(kind, name) for kind in self._kinds] for name in self.exposed}
        return interval_frame(rows, self._kinds, "exposure")

    def _interval(self, kind: str, exposure: str) -> Interval:
        return Interval(self[kind][exposure], *self[f"{kind}_ci"][exposure])

    def _parts(self) -> Iterator[Part]:
        yield from describe(self.understood)
        strata = corrected = ""
        if self.strata > 1:
            strata = f" in {self.strata:,} strata"
        if self._corrected:
            corrected = ", corrected for the given errors"
        yield (
            f"{show(self.people, 7)} people with {show(self.cases, 7)} cases{strata}. Removing every exposure would "
            f"avoid a share of {show(self.joint)} ({show(self.joint_ci)}): the joint AR{corrected}. Intervals are at "
            f"{percent(self.level)}."
        )
        rows = []
        for name, exposed in self.exposed.items():
            shares = [f"{self[k][name] + 0.0:.3f} ({show(self[f'{k}_ci'][name], 3)})" for k in self._kinds]
            rows.append([name, exposed, *shares])
        yield Table(rows, ("exposure", "exposed", *self._kinds), digits=7)
        yield from self.notes
