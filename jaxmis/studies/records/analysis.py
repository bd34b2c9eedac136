"""An estimator of records with its study, as the correction takes it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxmis.correction.analysis import Analysis, Outputs
from jaxmis.correction.estimator import MAIN_MEASURES
from jaxmis.correction.failures import FAILURES
from jaxmis.errors import listed
from jaxmis.inference.intervals import Interval
from jaxmis.notes import Note
from jaxmis.studies.notes import Notes as TableNotes
from jaxmis.studies.records.estimator import OF_A_LEVEL, RecordsEstimator, as_fourfold
from jaxmis.studies.records.level_tables import Cells
from jaxmis.studies.records.notes import Notes
from jaxmis.studies.records.reading import People
from jaxmis.studies.records.result import CorrectedRecords
from jaxmis.studies.study import COUNTS
from jaxmis.tables.reading import describe

OF_FOURFOLD_TABLES = {
    **dict.fromkeys(("or_exact_ci", "by_stratum", *(f"{name}_any_dependence" for name in MAIN_MEASURES))),
    **dict.fromkeys(("rr_greenland_robins_ci", "or_robins_breslow_greenland_ci"), (math.nan, math.nan)),
    "ar_mh": math.nan,
}
"""Keys that every result has, but that only a fourfold table can fill."""


@dataclass(frozen=True, kw_only=True)
class RecordsAnalysis(Analysis):
    people: People
    design_name: str
    method: RecordsEstimator
    notes: Sequence[Note] = ()

    @property
    def estimator(self) -> RecordsEstimator:
        return self.method

    @property
    def degrees_of_freedom(self) -> int | None:
        if self.people.survey:
            return int(self.people.survey.description["df"])
        return None

    @property
    def has_person_time(self) -> bool:
        return "person_time" in self.people.records.amounts

    @property
    def description(self) -> dict[str, Any]:
        survey = self.people.survey
        about: dict[str, Any] = {
            "design": self.design_name,
            "cell": self.method.cell,
            "level": self.level,
            "covariate_matrix": None,
            "ar_estimator": "case_weighted",
            "weighted": bool(survey and survey.description["weights"]),
            "person_time": self.has_person_time,
            "levels": None,
        }
        if self.method.has_levels:
            about["levels"] = list(self.people.levels)
        if survey:
            about["survey"] = survey.description
        return about | {"observed_cells": self._by_stratum(self.people.table())}

    def _names_of_cells(self) -> dict[str, str]:
        if not self.has_person_time:
            return COUNTS
        return {name.replace("noncases", "person_time"): cell for name, cell in COUNTS.items()}

    def _by_stratum(self, cells: Any) -> list[dict[str, Any]]:
        fourfold, rows = as_fourfold(cells), []
        for index, stratum in enumerate(self.people.records.strata):
            amounts = {name: float(fourfold[cell][index]) for name, cell in self._names_of_cells().items()}
            rows.append({"stratum": stratum, **amounts})
        return rows

    def remarks(self, given: Mapping[str, float]) -> list[str]:
        return [*describe(self.people.records.understood), *self.people.records.notes, *self.notes]

    def result(self, entries: dict[str, Any], values: Mapping[str, float], outputs: Outputs) -> CorrectedRecords:
        records, cells = self.people.records, np.where(outputs["status"] == 0, outputs["cells"], np.nan)
        result = CorrectedRecords(entries | OF_FOURFOLD_TABLES | {"homogeneity": {"rr": None, "or": None}})
        for name, cell in self._names_of_cells().items():
            result[f"{name}_corrected"] = float(as_fourfold(cells)[cell].sum())
        notes = [*records.notes, *self.notes]
        if self.method.has_levels:
            result["by_level"] = self._by_level(entries, {"observed": self.people.table(), "corrected": cells})
        if self.method.levels > 2:
            notes.append(Notes.LAST_LEVEL(last=self.people.levels[-1], reference=self.people.levels[0]))
        if self.method.assumes_rare_disease(values):
            notes.append(TableNotes.NO_RISKS())
        for name in self.method.main_measures(values):
            if math.isnan(result.interval(name, "observed").low):
                notes.append(Notes.NO_MEASURE(measure=name.upper()))
        result.update(understood=dict(records.understood), corrected_cells=self._by_stratum(cells))
        result.update(missing_rows=records.missing_rows, notes=notes)
        return result

    def _by_level(self, entries: Mapping[str, Any], cells: Mapping[str, np.ndarray]) -> dict[str, dict[str, Any]]:
        others = "person_time" if self.has_person_time else "noncases"
        by_level: dict[str, dict[str, Any]] = {label: {} for label in self.people.levels}
        for level, own in enumerate(by_level.values()):
            for kind, table in cells.items():
                own[f"{others}_{kind}"], own[f"cases_{kind}"] = table[..., level].sum(0).tolist()
                for name in OF_A_LEVEL:
                    own |= self._against_reference(entries, name, level, kind).entries(f"{name}_{kind}")
        return by_level

    def _against_reference(self, entries: Mapping[str, Any], measure: str, level: int, kind: str) -> Interval:
        if level > 0:
            return Interval.under(entries, f"{measure}_{level}_{kind}")
        if math.isnan(entries[f"{measure}_{kind}"]):
            return Interval(math.nan, math.nan, math.nan)
        neutral = self.method.about(measure).neutral
        return Interval(neutral, neutral, neutral)


@dataclass(frozen=True, kw_only=True)
class GroupedAnalysis(RecordsAnalysis):
    """Of a table with levels, or of person-time."""

    cells: Cells

    @property
    def data(self) -> Cells:
        return self.cells

    @property
    def rows(self) -> int:
        return len(self.cells.recorded) * self.method.levels

    def cause_of_failure(self, values: Mapping[str, float], outputs: Outputs) -> str:
        cause = super().cause_of_failure(values, outputs)
        if self.method.failures[outputs["status"] - 1] != "negative_cell":
            return cause
        strata, negative = self.people.records.strata, []
        kinds = ("person-time" if self.has_person_time else "non-cases", "cases")
        for stratum, disease, level in np.argwhere(outputs["cells"] < 0):
            words = f"{kinds[disease]} of {self.people.levels[level]} = {outputs['cells'][stratum, disease, level]:.4g}"
            if len(strata) > 1:
                words += f" in stratum {strata[stratum]}"
            negative.append(words)
        cause = f"{FAILURES['negative_cell'].cause.removesuffix('.')} ({listed(negative, 6)})."
        if len(strata) > 1:
            cause += " In a small stratum chance alone can do this, and merging strata may help."
        return cause
