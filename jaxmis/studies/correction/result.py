"""A corrected study, and its report."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from jaxmis.reports import Part, Result, Table, frame, percent, show
from jaxmis.studies.remarks import as_understood, counts_table
from jaxmis.studies.textbook import textbook_report
from jaxmis.theory.biases import SELECTION

if TYPE_CHECKING:
    import pandas as pd

MEASURES = ("rr", "or", "ar", "prevented", "rd")
DISCARDED_FOR = {
    "no_better_than_chance": "a classification no better than chance",
    "covariance_out_of_range": "a covariance beyond the bound that the accuracies set",
    "singular_matrix": "a singular misclassification matrix",
    "negative_cell": "a negative cell",
    "empty_cell": "an empty cell",
}
"""In the order of a correction's `STATUS`, with one more."""


class CorrectedStudy(Result):
    """Each measure (`rr`, `or`, `ar`, `prevented`, `rd`) as observed and as corrected, with its interval.

    With priors, `rr_systematic` and `rr_total` hold the median and the limits over the draws, as do those of `or`
    and `ar`.
    """

    design: str
    level: float
    parameters: dict[str, float]
    ties: dict[str, str]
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
            yield f"Over {self.draws:,} draws, of which {self.discarded_in_words()}:"
            yield self._over_draws()
            yield from self.correlation_in_words(str)
        if self._tipped:
            yield self.tipping_in_words()
        yield from self.notes

    def _assumptions(self) -> str:
        estimated = self.get("validation", {}).get("errors", {})
        values = {name: show(value, 6) for name, value in self.parameters.items()} | self.ties
        given = [f"{name} = {value}" for name, value in values.items() if name not in estimated]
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

        errors = f"The errors in {' and '.join(about['validated'])}"
        if about["assumed"]:
            errors += f", taken as {' and '.join(about['assumed'])}"
        yield f"{errors}, by {about['design']} validation of {about['people_validated']:,.10g} people:"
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

    def discarded_in_words(self) -> str:
        words = f"{self.discarded_share:.1%} were discarded"
        causes = {DISCARDED_FOR[cause]: share for cause, share in self.discarded_for.items() if share}
        if len(causes) > 1:
            return f"{words} ({'; '.join(f'{share:.1%} for {cause}' for cause, share in causes.items())})"
        return " for ".join([words, *causes])

    def correlation_in_words(self, wording: Callable[[str], str]) -> Iterator[str]:
        if self.correlated:
            pairs = "; ".join(f"{wording(first)} with {wording(second)}" for first, second in self.correlated)
            yield f"A Gaussian copula, of correlation {self.correlation:g}, joins {pairs}. It joins no other priors."

    def tipping_in_words(self) -> str:
        name, point, limit = self._tipped, self.get("tipping_point"), self.get("tipping_point_ci")
        if not name:
            return ""
        effect = f"The corrected effect is null at {name} = {show(point)}."
        if point is None:
            effect = f"The corrected effect is null at no value of {name} that the data allow."
        elif name in SELECTION and point > 1:
            times = show(point / self.parameters[name], 3)
            effect += (
                f" They would have to enter the study {times} times as often as assumed. That can pass 1, since only "
                "the ratios between the four chances matter."
            )
        if self["weighted"]:
            return effect
        if limit == self.parameters.get(name):
            return f"{effect} Its interval includes the null already."
        if limit is None:
            return f"{effect} Its interval never includes the null."
        return f"{effect} Its interval first includes the null at {name} = {show(limit)}."
