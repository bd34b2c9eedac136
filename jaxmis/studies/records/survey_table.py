"""A fourfold table of a survey. The design's covariance of its weighted cells takes the place of the multinomial's."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jaxmis.studies.records.survey import Survey
from jaxmis.studies.table.analysis import TableAnalysis
from jaxmis.studies.table.estimator import TableData


@dataclass(frozen=True, kw_only=True)
class SurveyTableAnalysis(TableAnalysis):
    survey: Survey
    covariance_root: np.ndarray
    """By cell, stratum and source of error."""

    @cached_property
    def data(self) -> TableData:
        return TableData(self.study.cells, self.strata_matrix, self.covariance_root)

    @property
    def degrees_of_freedom(self) -> int:
        return int(self.survey.description["df"])

    @property
    def description(self) -> dict[str, Any]:
        return super().description | {
            "survey": self.survey.description,
            "weighted": bool(self.survey.description["weights"]),
        }
