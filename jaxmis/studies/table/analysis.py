"""A study's table with its design, as the correction takes it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from jaxmis.correction.analysis import Analysis, Outputs
from jaxmis.notes import Note
from jaxmis.studies.classical import classical_analysis
from jaxmis.studies.notes import Notes
from jaxmis.studies.remarks import pooled_attributable_risk, remarks
from jaxmis.studies.study import COUNTS, Study
from jaxmis.studies.table.dependence import any_dependence
from jaxmis.studies.table.diagnosis import cause_of_negative_cell, idle_covariances
from jaxmis.studies.table.estimator import TableData, TableEstimator
from jaxmis.studies.table.result import CorrectedTable
from jaxmis.tables.reading import describe
from jaxmis.theory.correction import STATUS, Design
from jaxmis.theory.fourfold import CELLS

if TYPE_CHECKING:
    from jaxmis.studies.table.validating import Validated


@dataclass(frozen=True, kw_only=True)
class TableAnalysis(Analysis):
    study: Study
    design_name: str
    cell: str = "11"
    """The one that `cov` belongs to."""
    strata_matrix: np.ndarray | None = None
    validated: "Validated | None" = None
    """The true cells by validation data. Every further correction then starts from those."""

    @classmethod
    def described_by(cls, description: Mapping[str, Any]) -> Self:
        """From its own `description`, as a file stores it. That leaves out validation data."""
        rows = description["observed_cells"]
        lacks_interval = "published" in description and description["published"]["limits"] is None
        study = Study(
            counts=np.transpose([[float(row[name]) for name in COUNTS] for row in rows]),
            strata=[row["stratum"] for row in rows],
            notes=[],
            prevalences=tuple(description.get("prevalences", ())),
            is_weighted=description.get("weighted", False) or lacks_interval,
        )
        matrix = description["covariate_matrix"]
        if matrix is not None:
            matrix = np.array(matrix)
        design, level, cell = description["design"], description["level"], description["cell"]
        return cls(study=study, design_name=design, level=level, cell=cell, strata_matrix=matrix)

    @property
    def case_control(self) -> bool:
        return self.design_name == "case-control"

    @cached_property
    def design(self) -> Design:
        study, set_frequencies = self.study, ()
        if study.is_sparse:
            set_frequencies = tuple(study.kinds.frequencies.tolist())
        pooled_ar = self.case_control and study.has_few_controls
        return Design(self.case_control, self.cell, set_frequencies, pooled_ar, study.prevalences)

    @property
    def estimator(self) -> TableEstimator:
        return TableEstimator(self.design)

    @cached_property
    def data(self) -> TableData:
        if self.validated:
            return TableData(dict(zip(CELLS, self.validated.cells, strict=True)), None, self.validated.covariance_root)
        cells = self.study.cells
        if self.study.is_sparse:
            # Identical small strata are added up. That changes no pooled measure, and makes matched sets cheap.
            cells = {cell: np.bincount(self.study.kinds.of_strata, counts) for cell, counts in cells.items()}
        return TableData(cells, self.strata_matrix)

    @property
    def rows(self) -> int:
        return len(self.data.cells["11"])

    @property
    def as_recorded(self) -> Self:
        if self.strata_matrix is None and self.validated is None:
            return self
        return replace(self, strata_matrix=None, validated=None)

    @property
    def estimated_errors(self) -> dict[str, float]:
        if not self.validated:
            return {}
        errors = self.validated.about["errors"]
        return {name: value for name, value in errors.items() if not name.endswith(("_ci", "_frac"))}

    @property
    def z(self) -> float:
        if self.study.is_weighted and self.degrees_of_freedom is None:
            return math.nan
        return super().z

    @property
    def ar_estimator(self) -> str:
        if self.design.pooled_ar:
            return "mantel_haenszel"
        return "case_weighted"

    @property
    def description(self) -> dict[str, Any]:
        about: dict[str, Any] = {
            "design": self.design_name,
            "cell": self.cell,
            "level": self.level,
            "covariate_matrix": None,
            "ar_estimator": self.ar_estimator,
            "weighted": self.study.is_weighted,
        }
        if self.strata_matrix is not None:
            about["covariate_matrix"] = self.strata_matrix.tolist()
        if self.study.prevalences:
            about["prevalences"] = list(self.study.prevalences)
        if self.validated:
            about["validation"] = self.validated.about
        return about | {"observed_cells": self.study.by_stratum(self.study.counts)}

    def remarks(self, given: Mapping[str, float]) -> list[str]:
        return [*describe(self.study.understood), *self._on_recorded_table(given)]

    def _on_recorded_table(self, values: Mapping[str, float]) -> list[Note]:
        observed = self.as_recorded.at(self.estimator.errorless(values))
        ratios = {name: float(observed[f"{name}_corrected"]) for name in ("rr", "or")}
        rare_disease = self.design.assumes_rare_disease(values)
        return remarks(self.study, ratios, rare_disease=rare_disease, pooled_ar=self.design.pooled_ar)

    def cause_of_failure(self, values: Mapping[str, float], outputs: Outputs) -> str:
        cause, status = super().cause_of_failure(values, outputs), STATUS[outputs["status"] - 1]
        if status == "negative_cell":
            return cause_of_negative_cell(self.study, outputs["cells"])
        if status == "covariance_out_of_range":
            return " ".join([cause, *idle_covariances(self.with_ties(values), self.cell)[:1]])
        return cause

    def result(self, entries: dict[str, Any], values: Mapping[str, float], outputs: Outputs) -> CorrectedTable:
        result, study = CorrectedTable(entries), self.study
        result.update(any_dependence(study, self.design, result, has_matrix=self.strata_matrix is not None))

        cells = self._corrected_cells(outputs)
        for name, count in zip(COUNTS, cells.sum(1), strict=True):
            result[f"{name}_corrected"] = float(count)
        ratio = self.estimator.main_measures(values)[0]
        result["ar_mh"] = pooled_attributable_risk(cells, result[f"{ratio}_corrected"])
        result.update(classical_analysis(study, self._own_ratios(result), self.level, case_control=self.case_control))

        notes = self._on_recorded_table(values)
        notes += [Notes.IDLE_COVARIANCE(why=why) for why in idle_covariances(self.with_ties(values), self.cell)]
        if outputs["status"] == 0 and math.isnan(result.ar_corrected) and not math.isnan(result.ar_observed):
            notes.append(Notes.NO_CORRECTED_AR())
        result.update(understood=dict(study.understood), corrected_cells=study.by_stratum(cells))
        result.update(missing_rows=study.missing_rows, notes=notes)
        return result

    def _corrected_cells(self, outputs: Outputs) -> np.ndarray:
        """By cell, and then by each stratum of the study."""
        if outputs["status"] != 0:
            return np.full(self.study.counts.shape, np.nan)
        if not self.study.is_sparse:
            return np.asarray(outputs["cells"])
        kinds = self.study.kinds
        return np.asarray(outputs["cells"] / kinds.frequencies)[:, kinds.of_strata]

    def _own_ratios(self, result: CorrectedTable) -> dict[str, float]:
        """With a prevalence the observed measures are the source population's, and not the table's own."""
        if not (self.case_control and result.has_risks):
            return {name: result[f"{name}_observed"] for name in ("rr", "or")}
        unweighted = replace(self.as_recorded, study=replace(self.study, prevalences=()), ties={}).at({})
        return {name: float(unweighted[f"{name}_corrected"]) for name in ("rr", "or")}
