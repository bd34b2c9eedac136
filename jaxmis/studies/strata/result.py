"""Crude and adjusted measures, and their report."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from jaxmis.inference.intervals import Interval
from jaxmis.inference.reporting import interval_frame
from jaxmis.reports import Part, Result, Table, percent
from jaxmis.studies.classical import classical_report
from jaxmis.studies.remarks import as_understood

if TYPE_CHECKING:
    import pandas as pd

LISTED_MERGES = 64


class AdjustedStudy(Result):
    """AR, RR and OR, crude and adjusted; and in `merges`, the same with a verdict for each way to merge strata."""

    design: str
    level: float
    observed_cells: list[dict[str, Any]]
    ar_crude: float
    ar_adjusted: float
    ar_adjusted_ci: list[float]
    rr_crude: float
    rr_adjusted: float
    rr_adjusted_ci: list[float]
    or_crude: float
    or_adjusted: float
    or_adjusted_ci: list[float]
    missing_rows: int
    notes: list[str]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each measure: crude, adjusted, and the limits of the adjusted one."""
        names = ("rr", "or", "ar", "rd")
        rows = interval_frame(
            {name: [Interval.under(self, f"{name}_adjusted")] for name in names}, ["adjusted"], "measure"
        )
        rows.insert(0, "crude", [self[f"{name}_crude"] for name in names])
        return rows

    def _parts(self) -> Iterator[Part]:
        yield from as_understood(self)
        names = ("ar", "rr", "or", "rd") if self.design != "case-control" else ("ar", "or")
        rows = [[n.upper(), self[f"{n}_crude"], self[f"{n}_adjusted"], self[f"{n}_adjusted_ci"]] for n in names]
        if math.isnan(self.ar_adjusted) and math.isfinite(self.ar_mh):
            rows.append(["AR from the pooled ratio", "", self.ar_mh, ""])
        yield Table(rows, ("", "crude", "adjusted", f"{percent(self.level)} interval"), digits=6)
        yield from classical_report(self, with_intervals=True)
        yield from self._verdicts(ratio=names[1])
        yield from self.notes

    def _verdicts(self, ratio: str) -> Iterator[Part]:
        judged = [(" | ".join(map("+".join, merge["strata"])), merge) for merge in self.get("merges", ())]
        if len(judged) > LISTED_MERGES:
            yield f"There are {len(judged):,} ways to merge the strata. The JSON lists each, with its verdict."
            judged = []
        if "misclassified" in self:
            judged.append(("by the covariate matrix", self["misclassified"]))
        rows = []
        for label, found in judged:
            row = [label]
            for name in ("ar", ratio):
                verdict = found[f"{name}_verdict"] or "undefined"
                row += [found[name], verdict.replace("_", " ")]
            rows.append(row)
        if rows:
            yield Table(rows, ("strata", "AR", "verdict", f"MH {ratio.upper()}", "verdict"), digits=6)
