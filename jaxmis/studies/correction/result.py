"""A corrected study, and its report."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from jaxmis.reports import Part, Result, Table, frame, percent, show
from jaxmis.studies.remarks import as_understood, counts_table
from jaxmis.studies.textbook import textbook_report

if TYPE_CHECKING:
    import pandas as pd

MEASURES = ("rr", "or", "ar", "prevented", "rd")


class CorrectedStudy(Result):
    """Each measure (`rr`, `or`, `ar`, `prevented`, `rd`) as observed and as corrected, with its interval.

    With priors, `rr_systematic` and `rr_total` hold the median and the limits over the draws, as do those of `or`
    and `ar`.
    """

    design: str
    level: float
    parameters: dict[str, float]
    observed_cells: list[dict[str, Any]]
    corrected_cells: list[dict[str, Any]]
    rr_observed: float
    rr_observed_ci: list[float]
    rr_corrected: float
    rr_corrected_ci: list[float]
    or_observed: float
    or_observed_ci: list[float]
    or_corrected: float
    or_corrected_ci: list[float]
    ar_observed: float
    ar_observed_ci: list[float]
    ar_corrected: float
    ar_corrected_ci: list[float]
    steps: list[dict[str, Any]]
    e_value: float
    e_value_ci: float
    rr_any_dependence: list[float] | None
    or_any_dependence: list[float] | None
    ar_any_dependence: list[float] | None
    missing_rows: int
    notes: list[str]

    def __init__(self, entries: Mapping[str, Any], tipped: str | None = None) -> None:
        super().__init__(entries)
        self._tipped = tipped

    def to_frame(self) -> "pd.DataFrame":
        """A row for each measure, with each estimate beside its `_low` and `_high` limits."""
        kinds = ["observed", "corrected", *(["systematic", "total"] if "draws" in self else [])]
        rows = {name: [number for kind in kinds for number in self._estimate(f"{name}_{kind}")] for name in MEASURES}
        return frame(rows, [kind + end for kind in kinds for end in ("", "_low", "_high")], "measure")

    def _estimate(self, key: str) -> list[float]:
        return [self[key], *self[f"{key}_ci"]] if f"{key}_ci" in self else self.get(key, [math.nan] * 3)

    def _parts(self) -> Iterator[Part]:
        yield from as_understood(self)
        is_corrected = bool(self.parameters or self.steps) or "prevalences" in self
        if is_corrected:
            yield from self._validation(self.validation) if "validation" in self else ()
            yield self._assumptions()
            yield counts_table(self.corrected_cells)
        yield self._measures(is_corrected)
        if len(self.steps) > 1:
            yield "After each correction in turn:"
            yield self._steps()
        yield from self._dependence()
        if is_corrected and math.isfinite(self.e_value):
            yield self._e_value()
        yield from textbook_report(self, with_intervals=not is_corrected)
        if "draws" in self:
            yield f"Over {self.draws:,} draws, of which {self.discarded_share:.1%} were discarded:"
            yield self._over_draws()
        if self._tipped:
            yield self.tipping_in_words()
        yield from self.notes

    def _assumptions(self) -> str:
        estimated = self.get("validation", {}).get("errors", {})
        given = [f"{name} = {show(value, 6)}" for name, value in self.parameters.items() if name not in estimated]
        if estimated:
            given.insert(0, "those errors")
        if self.covariate_matrix:
            given.append("the covariate matrix")
        if "prevalences" in self:
            given.append("each stratum's prevalence")
        sentence = f"Corrected for {', '.join(given)}"
        if "draws" in self:
            sentence += " (priors at their medians)"
        if "prevalence" in self.parameters or "prevalences" in self:
            sentence += ", on the scale of the source population"
        return f"{sentence}:"

    def _validation(self, about: Mapping[str, Any]) -> Iterator[Part]:
        from jaxmis.validation.estimates import errors_table, tests_in_words

        assumed = f", taken as {' and '.join(about['assumed'])}" * bool(about["assumed"])
        people = f"{about['people_validated']:,.10g} people"
        yield f"The errors in {' and '.join(about['validated'])}{assumed}, by {about['design']} validation of {people}:"
        yield errors_table(about["errors"], self.level)
        yield from tests_in_words(about["tests"])

    def _steps(self) -> Table:
        labels = self._labels()
        return Table([[step["step"], *(step[name] for name in labels)] for step in self.steps], ["", *labels.values()])

    def _dependence(self) -> Iterator[Part]:
        ranges = {label: self[f"{name}_any_dependence"] for name, label in self._labels().items()}
        low, high = next(iter(ranges.values())) or (1, 1)
        if low < high:
            spans = ", ".join(f"{label} from {show(ends)}" for label, ends in ranges.items() if ends)
            verdict = (
                "includes the null: dependent errors could explain the finding"
                if low <= 1 <= high
                else "excludes the null"
            )
            yield (
                f"If only these accuracies were known, and nothing of the dependence: {spans}. That {verdict}, "
                "chance aside."
            )

    def _e_value(self) -> str:
        ratio = "RR" if "rr" in self._labels() else "OR (which stands for the RR only if the disease is rare)"
        return (
            f"The E-value of the corrected {ratio} is {show(self.e_value, 3)}, and that of its interval "
            f"{show(self.e_value_ci, 3)}."
        )

    def _labels(self) -> dict[str, str]:
        labels = {"rr": "RR", "or": "OR", "ar": "AR"}
        if len(self.observed_cells) > 1:
            labels = {"rr": "Mantel-Haenszel RR", "or": "Mantel-Haenszel OR", "ar": "adjusted AR"}
        if math.isnan(self.rr_observed) and self.design != "cohort":
            del labels["rr"]
            labels["ar"] += " (rare disease)"
        return labels

    def _measures(self, is_corrected: bool) -> Table:
        labels = self._labels()
        if "rr" in labels:
            labels["rd"] = labels["rr"].replace("RR", "RD")
        if self.ar_corrected < 0:
            labels["prevented"] = "prevented fraction"
        kinds = ["observed", "corrected"] if is_corrected else ["observed"]
        rows = [
            [label, *(self[f"{name}_{kind}{end}"] for kind in kinds for end in ("", "_ci"))]
            for name, label in labels.items()
        ]
        if math.isnan(self.ar_corrected) and math.isfinite(self.ar_mh):
            rows.append(["AR from the pooled ratio", *[""] * (2 * len(kinds) - 2), self.ar_mh, ""])
        return Table(rows, ["", *(words for kind in kinds for words in (kind, f"{percent(self.level)} interval"))])

    def _over_draws(self) -> Table:
        rows, interval = [], f"{percent(self.level)} interval"
        for name, label in self._labels().items():
            systematic, total = self[f"{name}_systematic"], self[f"{name}_total"]
            rows.append([label, systematic[0], systematic[1:], total[0], total[1:]])
        return Table(rows, ("", "systematic error", interval, "total error", interval))

    def tipping_in_words(self) -> str:
        name, point, limit = self._tipped, self.get("tipping_point"), self.get("tipping_point_ci")
        if not name:
            return ""
        effect = f"The corrected effect is null at {name} = {show(point)}."
        if point is None:
            effect = f"The corrected effect is null at no value of {name} that the data allow."
        if limit == self.parameters.get(name):
            return f"{effect} Its interval includes the null already."
        if limit is None:
            return f"{effect} Its interval never includes the null."
        return f"{effect} Its interval first includes the null at {name} = {show(limit)}."
