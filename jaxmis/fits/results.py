"""What each fit returns, and its report."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from jaxmis.inference.intervals import Interval
from jaxmis.inference.reporting import interval_frame
from jaxmis.reports import Part, Result, Table, frame, percent, show
from jaxmis.tables.reading import describe
from jaxmis.theory.companions.calibration import METHODS

if TYPE_CHECKING:
    import pandas as pd

GROUPS = ("exposed", "unexposed")


class Estimates(Result):
    """Each of the `_names` that it has is an estimate, and most have a `_stderr`."""

    _names: Sequence[str]
    understood: dict[str, Any]
    notes: list[str]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each estimate, with its standard error."""
        rows = {name: [self[name], self.get(f"{name}_stderr", math.nan)] for name in self._names if name in self}
        return frame(rows, ("estimate", "stderr"), "name")

    def _estimates(self) -> Table:
        rows = [(name, self[name], self.get(f"{name}_stderr", "")) for name in self._names if name in self]
        return Table(rows, ("", "estimate", "standard error"))


class RepeatSurveyFit(Estimates):
    """The risk among the unexposed, the accuracies of a survey, and the relative risk."""

    _names = ("p_d0", "se_d", "sp_d", "rr")
    p_d0: float
    se_d: float
    sp_d: float
    rr: float
    status: str
    p_no_effect: float
    counts: list[list[float]]
    correct_arguments: str | None

    def _parts(self) -> Iterator[Part]:
        yield from describe(self.understood)
        unexposed, exposed = self.counts
        yield Table([["unexposed", *unexposed], ["exposed", *exposed]], ("positive surveys:", "0", "1", "2"), digits=7)
        if self.correct_arguments:
            yield self._estimates()
            yield f"To correct one such survey: jaxmis correct TABLE {self.correct_arguments}"
        yield f"The test of no effect, which needs no accuracies, gives p = {show(self.p_no_effect, 2)}."
        yield from self.notes


class CalibrationFit(Estimates):
    """The logistic slope by each method, and the validation line."""

    _names = tuple(f"beta_{name}" for name in METHODS)
    beta_naive: float
    beta_rosner: float
    beta_rosner_stderr: float
    beta_likelihood: float
    slope: float
    residual_sd: float

    def _parts(self) -> Iterator[Part]:
        yield from describe(self.understood)
        yield from describe(self["validation_understood"])
        cases, controls, validated = (show(self[key], 7) for key in ("cases", "controls", "validated"))
        yield f"{cases} cases and {controls} controls; {validated} people validated. Log odds for a unit of exposure:"
        yield self._estimates()
        yield f"The validation line has slope {show(self.slope)} and residual SD {show(self.residual_sd)}."
        yield from self.notes


class DoseResponseFit(Estimates):
    """The hazard at dose 0 and its slope, as recorded and, if an error was given, as corrected."""

    _names = ("h0", "beta", "h0_corrected", "beta_corrected")
    h0: float
    beta: float
    cases: float
    person_time: float
    rows: int

    def _parts(self) -> Iterator[Part]:
        yield from describe(self.understood)
        cases, time = show(self.cases, 7), show(self.person_time, 7)
        yield f"{cases} cases in {time} units of person-time, over {self.rows:,} rows. Hazards for each unit:"
        yield self._estimates()
        yield from self.notes


class RatesFit(Result):
    """Two incidence rates, with their difference and their ratio, crude and over strata."""

    level: float
    rate_exposed: float
    rate_unexposed: float
    rate_difference: float
    rate_ratio: float
    rate_ratio_ci: list[float]
    rate_ratio_mh: float
    rate_ratio_mh_ci: list[float]
    strata: list[dict[str, Any]]
    coefficients: list[dict[str, Any]]
    understood: dict[str, Any]
    notes: list[str]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each rate and each comparison, with its limits."""
        names = [f"rate_{name}" for name in (*GROUPS, "difference", "ratio", "ratio_mh", "ratio_ml")]
        return interval_frame({name: [Interval.under(self, name)] for name in names}, ["estimate"], "name")

    def _parts(self) -> Iterator[Part]:
        yield from describe(self.understood)
        yield Table.of_counts(self.strata)
        yield f"Rates are per unit of person_time, and intervals are at {percent(self.level)}."
        ends = ("", "_ci", "_ci_log_wald", "_ci_wald")
        rates = [[group, *(self[f"rate_{group}{end}"] for end in ends)] for group in GROUPS]
        yield Table(rates, ("", "rate", "likelihood", "log-Wald", "Wald"))
        labels = {"rate_difference": "difference", "rate_ratio": "ratio"}
        if len(self.strata) > 1:
            labels |= {"rate_ratio_mh": "Mantel-Haenszel ratio", "rate_ratio_ml": "ML ratio"}
        rows = [
            [label, self[key], self[f"{key}_ci"], self.get(f"{key}_ci_profile", "")] for key, label in labels.items()
        ]
        yield Table(rows, ("", "estimate", "Wald or log-Wald", "profile likelihood"))
        yield from self.notes
