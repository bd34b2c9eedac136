"""A corrected study, and its report. Each kind of analysis has a subclass, which tells of its own data."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from jaxmis.correction.failures import FAILURES
from jaxmis.inference.intervals import Interval
from jaxmis.inference.reporting import interval_frame, interval_table
from jaxmis.notes import Note
from jaxmis.program.model import Parameter
from jaxmis.reports import Part, Result, Table, show
from jaxmis.theory.biases import SELECTION

if TYPE_CHECKING:
    import pandas as pd

KINDS_OF_DRAWS = ("systematic", "total")


class CorrectedStudy(Result):
    """Each measure (`rr`, `or`, `ar`, `prevented`, `rd`) as observed and as corrected, with its interval.

    With priors, `rr_systematic` and `rr_total` hold the median and the limits over the draws, as do those of `or`
    and `ar`.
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
        return self.design == "cohort" or not math.isnan(self.rr_observed)

    @property
    def is_corrected(self) -> bool:
        return bool(self.parameters or self.steps)

    @property
    def has_intervals(self) -> bool:
        return not self.get("weighted")

    def labels(self) -> dict[str, str]:
        """Of the main measures that this design has."""
        if self.has_risks:
            return {"rr": "RR", "or": "OR", "ar": "AR"}
        return {"or": "OR", "ar": "AR (rare disease)"}

    def _parts(self) -> Iterator[Part]:
        yield from self._data()
        yield self._measures()
        if len(self.steps) > 1:
            yield "After each correction in turn:"
            yield self._steps()
        yield from self._any_dependence()
        if self.is_corrected and math.isfinite(self.e_value):
            yield self._e_value()
        yield from self._classical_analysis()
        if "draws" in self:
            yield f"Over {self.draws:,} draws, of which {self.discarded_in_words()}:"
            rows = self._intervals(self.labels(), list(KINDS_OF_DRAWS))
            yield interval_table(rows, ["systematic error", "total error"], self.level)
            yield from self.correlation_in_words(str)
        if self.tipped:
            yield self.tipping_in_words()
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

    def _measures(self) -> Table:
        labels = self.labels()
        if self.has_risks:
            labels["rd"] = labels["rr"].replace("RR", "RD")
        if self.ar_corrected < 0:
            labels["prevented"] = "prevented fraction"
        kinds = ["observed"]
        if self.is_corrected:
            kinds.append("corrected")
        return interval_table(self._intervals(labels, kinds), kinds, self.level)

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
        return (
            f"The E-value of the corrected {ratio} is {show(self.e_value, 3)}, and that of its interval "
            f"{show(self.e_value_ci, 3)}."
        )

    def discarded_in_words(self) -> str:
        words = f"{self.discarded_share:.1%} were discarded"
        causes = {FAILURES[cause].in_brief: share for cause, share in self.discarded_for.items() if share}
        if len(causes) > 1:
            each = "; ".join(f"{share:.1%} for {cause}" for cause, share in causes.items())
            return f"{words} ({each})"
        return " for ".join([words, *causes])

    def correlation_in_words(self, wording: Callable[[str], str]) -> Iterator[str]:
        if self.correlated:
            pairs = "; ".join(f"{wording(first)} with {wording(second)}" for first, second in self.correlated)
            yield f"A Gaussian copula, of correlation {self.correlation:g}, joins {pairs}. It joins no other priors."

    def tipping_in_words(self) -> str:
        if not self.tipped:
            return ""
        return " ".join([*self._tipping_of_effect(self.tipped), *self._tipping_of_interval(self.tipped)])

    def _tipping_of_effect(self, name: str) -> Iterator[str]:
        point = self["tipping_point"]
        if point is None:
            yield f"The corrected effect is null at no value of {name} that the data allow."
            return
        yield f"The corrected effect is null at {name} = {show(point)}."
        if name in SELECTION and point > 1:
            yield (
                f"They would have to enter the study {show(point / self.parameters[name], 3)} times as often as "
                "assumed. That can pass 1, since only the ratios between the four chances matter."
            )

    def _tipping_of_interval(self, name: str) -> Iterator[str]:
        if not self.has_intervals:
            return
        point = self["tipping_point_ci"]
        if point == self.parameters.get(name):
            yield "Its interval includes the null already."
        elif point is None:
            yield "Its interval never includes the null."
        else:
            yield f"Its interval first includes the null at {name} = {show(point)}."
