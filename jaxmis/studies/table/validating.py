"""A study's true table, estimated with the help of validation data."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from jaxmis.correction.assumptions import Assumptions
from jaxmis.errors import InputError, listed
from jaxmis.notes import Note
from jaxmis.studies.notes import Notes
from jaxmis.studies.reading import StudyLike, read_study
from jaxmis.studies.study import COUNTS, Study
from jaxmis.tables.columns import strata as groups
from jaxmis.tables.reading import Reading, describe
from jaxmis.validation.design import Errors, read_assumptions
from jaxmis.validation.estimates import cautions, errors_of, named_errors, no_better_than_chance, restriction_tests
from jaxmis.validation.likelihood import Fit, maximum
from jaxmis.validation.reading import (
    IN_A_STUDY,
    MAX_STRATA,
    OF_THE_SECOND,
    PATTERNS,
    TRUE_PARTS,
    Sample,
    read_external,
    read_sample,
)


@dataclass(frozen=True)
class Validated:
    cells: np.ndarray
    """By cell, then by stratum."""
    covariance_root: np.ndarray
    """With a last dimension of independent sources of error, each of variance 1."""
    about: dict[str, Any]


def check_beside_validation(assumed: Assumptions, has_matrix: bool) -> None:
    errors = [name for name in assumed.given if assumed.parameters[name].errors_in]
    if has_matrix:
        errors.append("a covariate matrix")
    if errors:
        raise InputError(
            f"with `--validation` the errors are estimated, so {errors[0]} cannot be given too. Remove it; or estimate "
            "them with jaxmis fit accuracy, and give all as values or priors."
        )


def read_validated(
    table: StudyLike,
    validation: Any,
    reading: Reading,
    prevalence_column: str | None,
    assume: Any,
    level: float,
    case_control: bool,
) -> tuple[Study, Validated]:
    """`validation` is "internal", or a table of other people."""
    assumed = read_assumptions(assume)
    is_internal = isinstance(validation, str) and validation.strip().lower() == "internal"
    if is_internal:
        study, sample = _read_internal(table, reading, prevalence_column)
    else:
        study, sample = _read_external(table, validation, reading, prevalence_column)
    study.check_margins()
    _check_design(study, sample, case_control)
    errors, notes = errors_of(sample, assumed)
    counts = sample.counts
    if is_internal:
        # Nothing is inverted, so one small group may be at chance. A record that is reversed as a whole is miscoded.
        as_a_whole = replace(errors, assumed=frozenset({"nondifferential", "independent"}))
        check_beats_chance(maximum(as_a_whole, counts, with_covariance=False), sample.missing_rows)
    else:
        check_beats_chance(maximum(errors, counts, with_covariance=False), sample.missing_rows)
        recorded = np.zeros((len(study.strata), len(COUNTS), len(PATTERNS)))
        recorded[..., -1] = study.counts.T
        counts = np.concatenate([recorded, sample.counts])
    fit, tests, strata = maximum(errors, counts), restriction_tests(sample), len(study.strata)
    cells, covariance_root = fit.cells[:strata], fit.cells_covariance_root[:strata]
    is_shared = strata > 1
    if is_internal and strata > 1 and not errors.assumed:
        is_shared = any(any(errors.gaps(each)) for each in counts)
        if is_shared:
            notes.append(Notes.SHARED_ERRORS())
        else:
            cells, covariance_root = _by_stratum(errors, counts)
            notes.append(Notes.OWN_ERRORS())
    if not is_internal:
        notes += _misfit(fit, study)
    restrictions = errors.assumed - {"shared"}
    if is_shared:
        restrictions |= {"shared"}
    about = {
        "design": "internal" if is_internal else "external",
        "validated": list(sample.validated),
        "people_validated": sample.people_validated,
        "assumed": sorted(restrictions),
        "errors": named_errors(fit, level, is_weighted=sample.is_weighted),
        "tests": tests,
        "on_boundary": fit.on_boundary,
    }
    study = replace(study, notes=[*study.notes, *notes, *cautions(fit, sample, tests)])
    study = replace(study, is_weighted=study.is_weighted or sample.is_weighted)
    return study, Validated(cells.T, covariance_root.swapaxes(0, 1), about)


def _read_internal(table: Any, reading: Reading, prevalence_column: str | None) -> tuple[Study, Sample]:
    if isinstance(table, list | tuple | np.ndarray) or (isinstance(table, dict) and set(table) == set(COUNTS)):
        raise InputError("internal validation needs a table with true_exposure or true_disease, not four counts.")
    # Matched sets are read, so that their refusal can say what to do with them.
    sample = read_sample(table, reading, IN_A_STUDY, prevalence_column=prevalence_column, most_strata=groups.MAX_STRATA)
    counts = sample.counts.sum(2).T
    study = Study(counts, sample.strata, sample.notes, sample.missing_rows, sample.understood, sample.prevalences)
    return study, sample


def _read_external(
    table: StudyLike, validation: Any, reading: Reading, prevalence_column: str | None
) -> tuple[Study, Sample]:
    own = {part: name for part, name in (reading.columns or {}).items() if part not in (*TRUE_PARTS, *OF_THE_SECOND)}
    study = read_study(table, replace(reading, columns=own), prevalence_column)
    sample = read_external(validation, reading)
    told = [Notes.OF_VALIDATION_DATA(sentences=sentences) for sentences in describe(sample.understood)]
    told += [note.about("the validation data") for note in sample.notes]
    return replace(study, notes=[*study.notes, *told]), sample


def _check_design(study: Study, sample: Sample, case_control: bool) -> None:
    if study.is_sparse or len(study.strata) > MAX_STRATA:
        raise InputError(
            f"validation data can correct up to {MAX_STRATA} strata, and no matched sets. Use coarser strata; or "
            f"estimate the errors with jaxmis fit accuracy, and give them as values or priors.{study.advice_on_strata}"
        )
    check_validated_design(sample.validated, case_control)


def check_validated_design(validated: Collection[str], case_control: bool) -> None:
    if case_control and "disease" in validated:
        raise InputError(
            "a case-control study was sampled on recorded disease, so its validation cannot correct disease here. Give "
            "`--column true_disease=none` to correct exposure alone; or give se_d and sp_d with `--prevalence`."
        )


def check_beats_chance(fit: Fit, missing_rows: int) -> None:
    left_out = ""
    if missing_rows:
        left_out = f", and the missing values, for which {missing_rows:,} of the rows were left out"
    if accuracies := no_better_than_chance(fit):
        raise InputError(
            f"in the validation data the record is no better than chance ({accuracies}), so no correction exists. "
            f"Check that both columns use the same levels{left_out}. In a true column of 1 and 0, 1 is exposed or "
            "diseased, whichever level of the record is."
        )


def _by_stratum(errors: Errors, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    fits = [maximum(errors, each[None]) for each in counts]
    covariance_root = block_diag(*(fit.cells_covariance_root[0] for fit in fits))
    return np.concatenate([fit.cells for fit in fits]), covariance_root.reshape(len(fits), len(COUNTS), -1)


def _misfit(fit: Fit, study: Study) -> list[Note]:
    """Errors that would make a cell negative leave it at 0 in the fit, which no longer gives the table back."""
    cells = fit.cells[: len(study.strata)]
    misses = ~np.isclose(cells @ fit.matrix.T, study.counts.T, rtol=1e-5, atol=1e-3).all(1)
    if not misses.any():
        return []
    if empty := [name for name, people in zip(COUNTS, cells.sum(0), strict=True) if not people]:
        raise InputError(
            f"the errors of the validation data cannot have produced this study: they give a negative cell "
            f"({listed(empty)}). They may not carry over to its people, or the validation sample is too small."
        )
    return [Notes.NEGATIVE_IN_STRATUM(labels=listed(study.labels(misses)))]
