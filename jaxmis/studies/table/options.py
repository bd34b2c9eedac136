"""From a user's table and options to its analysis. What does not fit together is refused."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxmis.correction.assumptions import Assumptions
from jaxmis.errors import InputError
from jaxmis.program.model import Settings
from jaxmis.studies.reading import StudyLike, read_study
from jaxmis.studies.strata_matrix import read_strata_matrix
from jaxmis.studies.study import Study
from jaxmis.studies.table.analysis import TableAnalysis
from jaxmis.studies.table.combinations import check_combination
from jaxmis.tables.reading import Reading
from jaxmis.tables.sheets import TableLike
from jaxmis.theory.correction import COVARIATE, PREDICTIVE, Design, check_correction
from jaxmis.theory.recording import covariance_names
from jaxmis.theory.situations import check_perfect_accuracies, free_cell


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """As `correct` describes them."""

    design: str
    settings: Settings
    """Any `situation` and `cell`."""
    level: float
    positive: Any
    covariate_matrix: Any
    validation: TableLike | None
    assume: str | Sequence[str]

    @property
    def case_control(self) -> bool:
        return self.design == "case-control"

    @property
    def cell(self) -> str:
        return free_cell(self.settings)

    @property
    def has_matrix(self) -> bool:
        return self.covariate_matrix is not None

    def check(self, assumed: Assumptions) -> None:
        """All that can be refused before the table is read."""
        given = assumed.given.keys()
        check_correction(assumed.given, Design(self.case_control, self.cell))
        check_perfect_accuracies(assumed.given, self.settings)
        if "cell" in self.settings and not given & set(covariance_names(self.cell, self.cell)):
            raise InputError(
                f"`--cell {self.cell}` says which cell cov, cov_frac or cov_corr is in. Give one, or remove it."
            )
        if self.positive is not None and not given & COVARIATE.keys():
            raise InputError(
                "`--positive` names the stratum that se_c and sp_c call positive. Give them, or remove it."
            )
        if self.validation is not None:
            from jaxmis.studies.table.validating import check_beside_validation

            check_beside_validation(assumed, self.has_matrix)
        elif self.assume:
            raise InputError("`--assume` restricts the errors that are estimated from `--validation`. Give that too.")
        if self.has_matrix and given & COVARIATE.keys():
            raise InputError("se_c and sp_c contradict the covariate matrix. Keep one of them.")
        if self.has_matrix and given & PREDICTIVE.keys():
            raise InputError("predictive values correct the exposure alone. Remove them, or the covariate matrix.")

    def analysis(self, table: StudyLike, reading: Reading, assumed: Assumptions) -> TableAnalysis:
        if self.validation is None:
            study, validated = read_study(table, reading, assumed.prevalence_column), None
        else:
            from jaxmis.studies.table.validating import read_validated

            study, validated = read_validated(
                table, self.validation, reading, assumed.prevalence_column, self.assume, self.level, self.case_control
            )
        sources = (table, self.covariate_matrix, self.validation)
        return replace(self.analysis_of(study, assumed, sources), validated=validated)

    def analysis_of(self, study: Study, assumed: Assumptions, sources: tuple[Any, ...]) -> TableAnalysis:
        if assumed.given.keys() & COVARIATE.keys():
            study = study.positive_first(self.positive)
        study.check_margins()
        notes = check_combination(
            study, assumed.given, case_control=self.case_control, tipped=assumed.tipped, has_matrix=self.has_matrix
        )
        return TableAnalysis(
            study=replace(study, notes=[*study.notes, *notes]),
            design_name=self.design,
            cell=self.cell,
            level=self.level,
            strata_matrix=self._strata_matrix(study),
            sources=sources,
        )

    def _strata_matrix(self, study: Study) -> np.ndarray | None:
        if not self.has_matrix:
            return None
        return read_strata_matrix(self.covariate_matrix, study.strata, invertible=True)
