"""Strata that are too small for each pattern of exposure to have a risk of its own there, such as matched sets."""

from collections.abc import Mapping

import numpy as np

from jaxmis.correction.estimator import interval_of
from jaxmis.correction.searches.diagnosis import explain_refusal
from jaxmis.errors import InputError
from jaxmis.notes import Note
from jaxmis.studies.notes import COARSER, FEW_CONTROLS, Notes
from jaxmis.studies.study import TOLERABLE_BIAS, Study
from jaxmis.studies.table.analysis import TableAnalysis
from jaxmis.studies.table.combinations import check_combination

LARGEST_BIAS = 2 * TOLERABLE_BIAS


def check_small_strata(study: Study, case_control: bool, has_errors: bool) -> list[Note]:
    """Refuse ARs that such strata would bias, or warn of them. `study` is that of any exposure against none."""
    if study.is_sparse and has_errors:
        raise InputError(f"most people are in strata of a few, which cannot be corrected one by one. {COARSER}")
    if not (case_control and study.has_few_controls):
        return []
    if study.is_sparse or study.small_strata_bias > LARGEST_BIAS:
        raise InputError(f"{FEW_CONTROLS}. {COARSER}")
    return [Notes.BIASED_BY_SMALL_STRATA(bias=study.small_strata_bias)]


def from_pooled_ratio(study: Study, values: Mapping[str, float], level: float) -> tuple[np.ndarray, list[Note]]:
    """The AR of a case-control study's only exposure and its two limits, as `correct` gives them; and notes."""
    study.check_margins()
    notes = check_combination(study, values, case_control=True)
    analysis = TableAnalysis(study=study, design_name="case-control", level=level)
    outputs = analysis.at(values)
    if outputs["status"] != 0:
        raise InputError(explain_refusal(analysis, values, outputs))
    return np.array(interval_of(outputs, "ar")), [*notes, Notes.POOLED_AR(), Notes.NO_BOOTSTRAP()]
