"""A corrected study, and its report. Each kind of analysis has a subclass, which tells of its own data."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from jaxmis.correction.failures import FAILURES
from jaxmis.correction.reporting.sentences import explanation_sentences, tipping_sentences
from jaxmis.inference.intervals import Interval
from jaxmis.inference.reporting import interval_frame, interval_table
from jaxmis.notes import Note
from jaxmis.program.model import Parameter
from jaxmis.reports import Part, Result, Table, show
from jaxmis.theory.recording import cell_of

if TYPE_CHECKING:
    import pandas as pd

KINDS_OF_DRAWS = ("systematic", "total")


class CorrectedStudy(Result):
    """Each measure (`rr`, `or`, `ar`, `prevented`, `rd`) as observed and as corrected, with its interval.

    With priors, `rr_systematic` and `rr_total` hold the median and the limits over the draws, as do those of `or`
    and `ar`, and `importance` each prior's share of the systematic variance. With errors in both variables,
    `explained_at` is the dependence between them that makes the effect null, and `explained_at_ci` that at which its
    interval first includes the null.
    """

    design: str
    level: float
    parameters: dict[str, float]
    ties: dict[str, str]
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
    notes: list[Note]

    def __init__(self, entries: Mapping[str, Any]) -> None:
        super().__init__(entries)
        self.bias_parameters: Mapping[str, Parameter] = {}
        self.tipped: str | None = None

    def to_frame(self) -> "pd.DataFrame":
        """A row for each measure, with each estimate beside its `_low` and `_high` limits."""
        kinds = ["observed", "corrected"]
        if "draws" in self:
            kinds += KINDS_OF_DRAWS
        measures = [key.removesuffix("_observed") for key in self if key.endswith("_observed")]
        return interval_frame(self._intervals({name: name for name in measures}, kinds), kinds, "measure")

    def interval(self, measure: str, kind: str) -> Interval:
        key = f"{measure}_{kind}"
        if kind in KINDS_OF_DRAWS:
            return Interval(*self.get(key, [math.nan] * 3))
        return Interval.under(self, key)

    def _intervals(self, labels: Mapping[str, str], kinds: list[str]) -> dict[str, list[Interval]]:
        rows = {}
        for name, label in labels.items():
            rows[label] = [self.interval(name, kind) for kind in kinds]
        return rows

    @property
    def has_risks(self) -> bool:
        return self.design != "case-control" or not math.isnan(self.rr_observed)

    @property
    def is_corrected(self) -> bool:
        return bool(self.parameters or self.steps)

    @property
    def shows_e_value(self) -> bool:
        return self.is_corrected

    @property
    def has_intervals(self) -> bool:
        return "survey" in self or not self.get("weighted")

    @property
    def ratio(self) -> str:
        """The measure whose null is a tipping point."""
        if self.design == "case-control":
            return "or"
        return "rr"

    def labels(self) -> dict[str, str]:
        """Of the main measures that this design has."""
        if self.has_risks:
            return {"rr": "RR", "or": "OR", "ar": "AR"}
        return {"or": "OR", "ar": "AR (rare disease)"}

    def _parts(self) -> Iterator[Part]:
        yield from self._data()
        yield self._measures()
        yield from self._further_tables()
        if len(self.steps) > 1:
            yield "After each correction in turn:"
            yield self._steps()
        yield from self._any_dependence()
        if self.shows_e_value and math.isfinite(self.e_value):
            yield self._e_value()
        yield from self._classical_analysis()
        if "draws" in self:
            yield f"Over {self.draws:,} draws, of which {self.discarded_in_words()}:"
            rows = self._intervals(self.labels(), list(KINDS_OF_DRAWS))
            yield interval_table(rows, ["systematic error", "total error"], self.level)
            yield from self.correlation_in_words(str)
            yield from self.importance_in_words(str)
        if self.tipped and not (self.tipped == "dependence" and self.get("explained_at") == self["tipping_point"]):
            yield self.tipping_in_words()
        if "explained_at" in self:
            yield self.explanation_in_words()
        yield from self.notes

    def _data(self) -> Iterator[Part]:
        """The opening of the report."""
        if self.is_corrected:
            yield self._assumptions()

    def _classical_analysis(self) -> Iterator[Part]:
        yield from ()

    def methods_of_estimator(self) -> Iterator[str]:
        """For a paper: the people, and how their measures were estimated."""
        yield from ()

    def _corrected_for(self) -> list[str]:
        estimated = self.get("validation", {}).get("errors", {})
        given = []
        if estimated:
            given.append("those errors")
        for name, value in self.parameters.items():
            if name not in estimated:
                given.append(f"{name} = {self.ties.get(name, show(value, 6))}")
        return given

    def _assumptions(self) -> str:
        sentence = f"Corrected for {', '.join(self._corrected_for())}"
        if "draws" in self:
            sentence += " (priors at their medians)"
        if "prevalence" in self.parameters or "prevalences" in self:
            sentence += ", on the scale of the source population"
        return f"{sentence}:"

    def all_labels(self) -> dict[str, str]:
        """Of every measure that the report shows."""
        labels = self.labels()
        if self.has_risks and "ar" in labels:
            labels["rd"] = labels["rr"].replace("RR", "RD")
        if self.ar_corrected < 0:
            labels["prevented"] = "prevented fraction"
        return labels

    @property
    def kinds_shown(self) -> list[str]:
        if self.is_corrected:
            return ["observed", "corrected"]
        return ["observed"]

    def _measures(self) -> Table:
        return interval_table(self._intervals(self.all_labels(), self.kinds_shown), self.kinds_shown, self.level)

    def _further_tables(self) -> Iterator[Part]:
        yield from ()

    def _steps(self) -> Table:
        labels, rows = self.labels(), []
        for step in self.steps:
            rows.append([step["step"], *(step[name] for name in labels)])
        return Table(rows, ["", *labels.values()])

    def _any_dependence(self) -> Iterator[Part]:
        ranges = {label: self.get(f"{name}_any_dependence") for name, label in self.labels().items()}
        low, high = next(iter(ranges.values())) or (1, 1)
        if not low < high:
            return
        spans = ", ".join(f"{label} from {show(ends)}" for label, ends in ranges.items() if ends)
        verdict = "excludes the null"
        if low <= 1 <= high:
            verdict = "includes the null: dependent errors could explain the finding"
        yield (
            f"If only these accuracies were known, and nothing of the dependence: {spans}. That {verdict}, "
            "chance aside."
        )

    def _e_value(self) -> str:
        ratio = "RR"
        if not self.has_risks:
            ratio = "OR (which stands for the RR only if the disease is rare)"
        if self.is_corrected:
            ratio = f"corrected {ratio}"
        sentence = f"The E-value of the {ratio} is {show(self.e_value, 3)}"
        if self.has_intervals:
            sentence += f", and that of its interval {show(self.e_value_ci, 3)}"
        return f"{sentence}."

    def discarded_in_words(self) -> str:
        words = f"{self.discarded_share:.1%} were discarded"
        causes = {FAILURES[cause].in_brief: share for cause, share in self.discarded_for.items() if share}
        if len(causes) > 1:
            each = "; ".join(f"{share:.1%} for {cause}" for cause, share in causes.items())
            return f"{words} ({each})"
        return " for ".join([words, *causes])

    def importance_in_words(self, wording: Callable[[str], str]) -> Iterator[str]:
        shares = self["importance"][self.ratio]
        ranked = sorted(shares, key=shares.get, reverse=True)
        if len(ranked) < 2 or not shares[ranked[0]] > 0:
            return
        each = ", ".join(f"{wording(name)} {shares[name]:.0%}" for name in ranked)
        sentence = (
            f"Shares of the systematic variance of the log {self.ratio.upper()}: {each}. So {wording(ranked[0])} is "
            "the most worth validating."
        )
        if self.correlated:
            sentence += " A correlated prior's share includes what it tells of its partner, so they may sum past 100%."
        yield sentence

    def correlation_in_words(self, wording: Callable[[str], str]) -> Iterator[str]:
        if self.correlated:
            pairs = "; ".join(f"{wording(first)} with {wording(second)}" for first, second in self.correlated)
            yield f"A Gaussian copula, of correlation {self.correlation:g}, joins {pairs}. It joins no other priors."

    @property
    def tipped_cell(self) -> str | None:
        """The one cell that a tipping point is about, if it is a covariance's."""
        return cell_of(self.tipped or "", self.get("cell", "11"))

    def tipping_in_words(self) -> str:
        return " ".join(tipping_sentences(self))

    def explanation_in_words(self) -> str:
        """Whether dependent errors could explain the finding, as a paper can say it."""
        return " ".join(explanation_sentences(self))
