"""Which corrections a study's strata can bear. What needs no table is in `theory.correction.check_correction`."""

from collections.abc import Mapping
from typing import Any

from jaxmis.errors import InputError, listed
from jaxmis.notes import Note
from jaxmis.studies.notes import BY_STRATUM, Notes
from jaxmis.studies.study import Study
from jaxmis.studies.table.matching import check_matched_sets
from jaxmis.theory.biases import SELECTION
from jaxmis.theory.correction import COVARIATE, PARAMETERS, PREDICTIVE


def check_combination(
    study: Study, given: Mapping[str, Any], *, case_control: bool, tipped: str | None = None, has_matrix: bool = False
) -> list[Note]:
    """Refuse what would give a wrong answer in these strata. Returns notes on what the rest assumes."""
    errors = [name for name in given if PARAMETERS[name].errors_in and (name == tipped or _assumes_error(name, given))]
    has_prevalence = "prevalence" in given or bool(study.prevalences)
    if study.is_sparse and has_prevalence:
        raise InputError(
            "most people are in strata of a few, as in matched sets. Matched controls say nothing of a set's risk, so "
            "a prevalence would give a wrong answer. Remove it: the OR, and the AR of a rare disease, need none."
            f"{study.advice_on_strata}"
        )
    if study.is_sparse:
        return check_matched_sets(study, given, errors, case_control, has_matrix)
    predictive = [name for name in errors if name in PREDICTIVE]
    if predictive and study.filled_strata > 1:
        raise InputError(
            f"{predictive[0]} cannot serve several strata: a predictive value depends on how common the exposure is, "
            "which differs between them. Give se_e and sp_e, which carry over; or use `--validation internal`."
        )
    covariate_errs = has_matrix or any(name in COVARIATE for name in errors)
    if study.prevalences and covariate_errs and set(given) & set(SELECTION):
        raise InputError(
            "with a prevalence for each recorded stratum, selection and errors in the strata cannot both be undone. "
            "Correct for one of the two."
        )
    if has_prevalence:
        return check_sampling_of_controls(study, "one prevalence")
    if case_control and covariate_errs:
        return check_sampling_of_controls(study, "errors in the strata")
    return []


def _assumes_error(name: str, given: Mapping[str, Any]) -> bool:
    return not isinstance(given[name], int | float) or given[name] != PARAMETERS[name].default


def check_sampling_of_controls(study: Study, correction: str) -> list[Note]:
    """For a `correction` that needs to know how many non-cases each stratum's controls stand for."""
    if study.prevalences:
        a, b, c, d = study.counts
        if strata := listed(study.labels((a + b == 0) | (c + d == 0))):
            raise InputError(f"with its own prevalence, a stratum needs cases and controls. Merge or remove {strata}.")
        return []
    if study.looks_frequency_matched:
        raise InputError(
            "every stratum has about as many controls for each case, as after frequency matching. Such controls do not "
            f"show how the population is spread over the strata, so correcting for {correction} would give a wrong "
            f"answer. Leave that out; or {BY_STRATUM}. If there was no matching, that is the same in every stratum."
        )
    if study.filled_strata == 1:
        return []
    return [Notes.SAME_SAMPLING(correction=correction)]
