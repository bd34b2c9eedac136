"""Strata that are too small for each pattern of exposure to have a risk of its own there, such as matched sets."""

from collections.abc import Mapping

import numpy as np

from jaxmis.errors import InputError
from jaxmis.studies.correction.analysis import Analysis, design_of
from jaxmis.studies.correction.combinations import check_combination
from jaxmis.studies.correction.diagnosis import explain_refusal
from jaxmis.studies.remarks import POOLED_AR
from jaxmis.studies.study import TOLERABLE_BIAS, Study

LARGEST_BIAS = 2 * TOLERABLE_BIAS


def check_small_strata(study: Study, case_control: bool, has_errors: bool) -> list[str]:
    """Refuse ARs that such strata would bias, or warn of them. `study` is that of any exposure against none."""
    way_out = "Use coarser strata; or take one exposure at a time, with the others among the strata, in jaxmis correct."
    if study.is_sparse and has_errors:
        raise InputError(f"most people are in strata of a few, which cannot be corrected one by one. {way_out}")
    if not (case_control and study.has_few_controls):
        return []
    cause = "the strata have too few controls with no exposure, as matched sets have, which makes the ARs too low"
    if study.is_sparse or study.small_strata_bias > LARGEST_BIAS:
        raise InputError(f"{cause}. {way_out}")
    return [f"Warning: {cause}, by about {study.small_strata_bias:.1f} standard errors. {way_out}"]


def from_pooled_ratio(study: Study, values: Mapping[str, float], level: float) -> tuple[np.ndarray, list[str]]:
    """The AR of a case-control study's only exposure and its two limits, as `correct` gives them; and notes."""
    study.check_margins()
    notes = check_combination(study, values, case_control=True)
    analysis = Analysis(study, design_of(study, case_control=True), level, matrix=None, ties={})
    found = analysis.at(values)
    if found["status"][0]:
        raise InputError(explain_refusal(analysis, values, found))
    estimate = np.array([found[f"ar_corrected{end}"][0] for end in ("", "_low", "_high")])
    return estimate, [*notes, f"{POOLED_AR} Its interval is from the delta method, with no bootstrap."]
