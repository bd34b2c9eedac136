"""What the report of corrected records, and their methods for a paper, say of those records."""

from collections.abc import Iterator
from typing import Any

from jaxmis.errors import listed
from jaxmis.inference.intervals import Interval
from jaxmis.inference.reporting import interval_table
from jaxmis.reports import Part, Table, show
from jaxmis.studies.remarks import counts_table
from jaxmis.studies.table.result import CorrectedTable
from jaxmis.tables.reading import describe


class CorrectedRecords(CorrectedTable):
    levels: list[str] | None
    person_time: bool

    def labels(self) -> dict[str, str]:
        labels = super().labels()
        if self.person_time:
            return {"rr": labels["rr"].replace("RR", "rate ratio"), "ar": labels["ar"]}
        if "regression" in self and self["regression"]["covariates"]:
            kinds = {"rr": "standardised", "or": "conditional", "ar": "adjusted"}
            return {name: f"{kinds[name]} {label}" for name, label in labels.items()}
        return labels

    def all_labels(self) -> dict[str, str]:
        labels = super().all_labels()
        if self.person_time:
            labels["rd"] = labels["rr"].replace("ratio", "difference")
        if self.levels and self.has_risks:
            labels["trend"] = "trend for each level"
        return labels

    def _data(self) -> Iterator[Part]:
        yield from describe(self.understood)
        yield from self.survey_in_words()
        yield f"The {self.design} study, as it was understood:"
        yield self._counts("observed")
        if "regression" in self and self["regression"]["covariates"]:
            yield f"Adjusted by logistic regression for {self._covariates()}."
        yield from self._validation()
        if self.is_corrected:
            yield self._assumptions()
            yield self._counts("corrected")

    def _counts(self, kind: str) -> Table:
        if not self.levels:
            return counts_table(self[f"{kind}_cells"])
        units = ["cases", "person_time" if self.person_time else "noncases"]
        rows = [[label, *(own[f"{unit}_{kind}"] for unit in units)] for label, own in self["by_level"].items()]
        return Table(rows, ["level", *(unit.replace("_", " ") for unit in units)], digits=7)

    def _covariates(self) -> str:
        forms = {"linear": "", "categories": " (in categories)", "spline": " (a natural cubic spline)"}
        return listed((name + forms[form] for name, form in self["regression"]["covariates"].items()), 100)

    def _further_tables(self) -> Iterator[Part]:
        if not self.levels or len(self.levels) == 2:
            return
        kinds, rows = self.kinds_shown, dict[str, list[Any]]()
        for label in self.levels[1:]:
            rows[label] = [Interval.under(self["by_level"][label], f"{self.ratio}_{kind}") for kind in kinds]
        yield f"The {self.labels()[self.ratio]} of each level, against {self.levels[0]}:"
        yield interval_table(rows, kinds, self.level)

    def _other_levels_in_words(self) -> Iterator[str]:
        assert self.levels is not None
        for label in self.levels[1:-1]:
            value, *limits = Interval.under(self["by_level"][label], f"{self.ratio}_corrected")
            yield f"For {label}, the corrected {self.labels()[self.ratio]} is {show(value, 3)} ({show(limits, 3)})."
        if self.has_risks:
            value, *limits = self.interval("trend", "corrected")
            yield f"The corrected trend is {show(value, 3)} ({show(limits, 3)}) for each level."

    def methods_of_estimator(self) -> Iterator[str]:
        yield from super().methods_of_estimator()
        if self.levels:
            yield f"The exposure had the levels {listed(self.levels)}. Ratios compare the last with the first."
            yield from self._other_levels_in_words()
        if self.person_time:
            yield "Errors in exposure were taken to mix the cases, and separately the person-time."
        if "regression" not in self:
            return
        adjustment = ""
        if self["regression"]["covariates"]:
            adjustment = f", both on {self._covariates()}"
        yield (
            "We maximised the likelihood of the records under logistic models of the true exposure, and of the true "
            f"disease given that exposure{adjustment} (Lyles and Lin 2010). The OR is conditional on the covariates."
        )
        if self.has_risks:
            yield "The RR and the attributable risk are standardised to the study's covariates."
        else:
            yield "The attributable risk is that of Bruzzi et al. 1985."
        yield "Variances are from the sandwich estimator."
