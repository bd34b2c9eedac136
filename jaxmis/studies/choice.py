"""Chooses the estimator that a study's records need, and refuses what that estimator does not define."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxmis.correction.analysis import Analysis
from jaxmis.correction.assumptions import Assumptions
from jaxmis.errors import InputError, listed
from jaxmis.notes import Note
from jaxmis.studies.records.analysis import GroupedAnalysis
from jaxmis.studies.records.estimator import RecordsEstimator, as_fourfold
from jaxmis.studies.records.level_tables import Cells, LevelTableEstimator
from jaxmis.studies.records.notes import Notes
from jaxmis.studies.records.options import RecordOptions
from jaxmis.studies.records.rates import RatesEstimator
from jaxmis.studies.records.reading import People, read_people
from jaxmis.studies.records.survey_table import SurveyTableAnalysis
from jaxmis.studies.strata_matrix import OF_LEVELS, read_strata_matrix
from jaxmis.studies.study import Study
from jaxmis.studies.table.combinations import check_sampling_of_controls
from jaxmis.studies.table.options import TableOptions
from jaxmis.tables.reading import Reading
from jaxmis.theory.biases import CONFOUNDER, SELECTION
from jaxmis.theory.correction import COVARIATE, PARAMETERS, PREDICTIVE
from jaxmis.theory.levels import MOST_LEVELS, check_level_errors, entry_names, level_parameters

MAX_SURVEY_CELLS = 2000
FEW_DEGREES_OF_FREEDOM = 12


def records_analysis(
    table: Any, reading: Reading, options: TableOptions, records: RecordOptions, assumed: Assumptions
) -> tuple[Analysis, Assumptions]:
    """The assumptions come back with the entries of any matrix of the exposure's errors."""
    _check_options(options, records, assumed)
    is_internal = isinstance(options.validation, str) and options.validation.strip().lower() == "internal"
    own_reading = reading
    if options.validation is not None and not is_internal:
        own_reading = replace(reading, columns=_own_columns(reading.columns or {}))
    people = read_people(table, own_reading, records, is_validated=is_internal)
    _check_levels(people)
    if records.exposure_matrix is not None:
        assumed = replace(assumed, entries={**assumed.entries, **_matrix_entries(records, people)})

    sources = (table, options.covariate_matrix, options.validation, records.exposure_matrix)
    notes = _few_units(people)
    if not (records.regress or options.validation is not None or records.levels is not None or records.person_time):
        return _survey_table(people, options, assumed, notes, sources), assumed

    kind: dict[str, Any] = {"levels": len(people.levels), "has_levels": records.levels is not None}
    kind |= {"case_control": options.case_control, "cell": options.cell}
    about: dict[str, Any] = {"design_name": options.design, "level": options.level, "sources": sources, "notes": notes}
    if records.regress or options.validation is not None:
        other = None if is_internal else options.validation
        return _regression(people, other, reading, options, records, assumed, kind, about), assumed

    method = RatesEstimator(**kind) if records.person_time else LevelTableEstimator(**kind)
    _check_defined(assumed, method)
    if not records.person_time:
        notes += _check_strata(_as_study(people), options, assumed)
    cells = Cells(people.table(), _covariance_root(people))
    return GroupedAnalysis(people=people, method=method, cells=cells, **about), assumed


def _regression(
    people: People,
    other: Any,
    reading: Reading,
    options: TableOptions,
    records: RecordOptions,
    assumed: Assumptions,
    kind: Mapping[str, Any],
    about: Mapping[str, Any],
) -> Analysis:
    from jaxmis.studies.regression.building import regression_analysis
    from jaxmis.studies.regression.estimator import RegressionEstimator

    method, validation = RegressionEstimator(**kind), None
    _check_defined(assumed, method)
    if len(people.records.strata) > 1:
        raise InputError(
            "with levels or a survey, validation data are analysed by regression, which has no strata. Put their "
            "columns in `--categorical`."
        )
    if options.validation is not None:
        from jaxmis.studies.regression.validating import read_validation
        from jaxmis.validation.design import read_assumptions

        restrictions = read_assumptions(options.assume)
        validation = read_validation(
            people, other, reading, restrictions, has_levels=method.has_levels, case_control=method.case_control
        )
    return regression_analysis(people, records, method, validation, **about)


def _own_columns(named: Mapping[str, Any]) -> dict[str, Any]:
    return {part: heading for part, heading in named.items() if not part.startswith(("true_", "validation_"))}


def _check_options(options: TableOptions, records: RecordOptions, assumed: Assumptions) -> None:
    given = assumed.given.keys()
    check_level_errors(given)
    if assumed.prevalence_column is not None:
        raise InputError(f"with {records.given[0]}, `--prevalence` must be one number for all.")
    if "prevalence" in given and records.weights is not None:
        raise InputError("the weights restore the population already, so `--prevalence` would do it twice. Remove one.")
    if records.person_time and options.case_control:
        raise InputError("person-time belongs to a cohort. Remove `--design case-control`.")
    if records.person_time and options.validation is not None:
        raise InputError(
            "validation data count people, and do not say how much of the person-time is misclassified. Estimate the "
            "errors with jaxmis fit accuracy, and give them as values or priors."
        )
    if records.levels is not None and options.settings:
        raise InputError("`--situation` and `--cell` belong to an exposure with no `--levels`. Remove them.")
    errors_of_levels = given & level_parameters(MOST_LEVELS).keys()
    if records.exposure_matrix is not None and (errors_of_levels or options.validation is not None):
        raise InputError("`--exposure-matrix` sets all the errors between levels. Remove it, or the others.")
    is_fourfold = not (records.regress or records.levels is not None or records.person_time)
    if is_fourfold and options.validation is None:
        return
    if options.has_matrix:
        raise InputError(f"`--covariate-matrix` corrects the strata of a fourfold table, and not {records.given[0]}.")
    if "prevalence" in given and given & SELECTION.keys():
        raise InputError(
            f"with {records.given[0]}, selection and a prevalence cannot both be undone. Give one of them."
        )


def _check_defined(assumed: Assumptions, method: RecordsEstimator) -> None:
    for name in assumed.given:
        if name not in method.parameters:
            raise InputError(f"{name} is not defined here: {_why_undefined(name, method)}")


def _why_undefined(name: str, method: RecordsEstimator) -> str:
    if name in CONFOUNDER:
        return "an unmeasured confounder needs a fourfold table. Give the corrected ratio to `--published` instead."
    if name in PREDICTIVE or name in COVARIATE:
        return "it belongs to a fourfold table. Give se_e and sp_e, or the errors between levels."
    if isinstance(method, RatesEstimator) and name.startswith(("sp_d", "cov", "select")):
        return "person-time has no non-cases. Give false cases as false_rate_d, and a covariance as dependence."
    if name not in PARAMETERS:
        return f"the levels are numbered from 0 to {method.levels - 1}."
    return "levels take up and down, validity or entries such as e_1_as_0; and se_d, sp_d and dependence."


def _check_levels(people: People) -> None:
    table, levels = people.table().sum(0), people.levels
    if len(levels) > MOST_LEVELS:
        raise InputError(f"`--levels` names {len(levels)} levels, and the limit is {MOST_LEVELS}. Merge some.")
    if empty := list(itertools.compress(levels, table.sum(0) == 0)):
        raise InputError(
            f"nobody who can be used is {listed(empty)}, so there is nothing to compare. Check the levels."
        )
    if not table.sum(1).all():
        raise InputError("the table needs both cases and non-cases, or person-time. Check the levels of disease.")


def _matrix_entries(records: RecordOptions, people: People) -> dict[str, float]:
    matrix = read_strata_matrix(records.exposure_matrix, people.levels, invertible=True, words=OF_LEVELS)
    return {name: float(matrix[seen, true]) for name, (true, seen) in entry_names(len(people.levels)).items()}


def _few_units(people: People) -> list[Note]:
    if people.survey and people.survey.filled_df < FEW_DEGREES_OF_FREEDOM:
        return [Notes.FEW_UNITS(df=people.survey.filled_df, enough=FEW_DEGREES_OF_FREEDOM)]
    return []


def _as_study(people: People, *, weighted: bool = False) -> Study:
    """Any exposure against the reference."""
    records = people.records
    cells = people.table() if weighted else replace(people, survey=None).table()
    counts = np.array(list(as_fourfold(cells).values()))
    return Study(counts, records.strata, records.notes, records.missing_rows, records.understood, is_weighted=weighted)


def _check_strata(study: Study, options: TableOptions, assumed: Assumptions) -> list[Note]:
    if study.is_sparse or (options.case_control and study.has_few_controls):
        raise InputError(
            "the strata are too small for levels or for a survey's design. Use coarser ones, or adjust by `--regress`."
        )
    if "prevalence" in assumed.given:
        return check_sampling_of_controls(study, "one prevalence")
    return []


def _covariance_root(people: People) -> np.ndarray | None:
    """By stratum, disease, level and source of error."""
    if people.survey is None:
        return None
    table = people.table()
    if table.size > MAX_SURVEY_CELLS:
        raise InputError(
            f"a survey's table may have {MAX_SURVEY_CELLS:,} cells, and this has {table.size:,}. Use coarser strata, "
            "or adjust by `--regress`."
        )
    return people.survey.design.covariance_root(*people.cell_places(), table.size).reshape(*table.shape, -1)


def _survey_table(
    people: People, options: TableOptions, assumed: Assumptions, notes: list[Note], sources: tuple[Any, ...]
) -> SurveyTableAnalysis:
    assert people.survey is not None
    _check_strata(_as_study(people), options, assumed)
    study, root = _as_study(people, weighted=True), _covariance_root(people)
    assert root is not None
    table = options.analysis_of(replace(study, notes=[*study.notes, *notes]), assumed, sources)
    by_cell = root.reshape(len(study.strata), 4, -1)[:, ::-1].swapaxes(0, 1)
    if table.study.strata[0] != study.strata[0]:  # the positive stratum was put first
        by_cell = by_cell[:, ::-1]
    return SurveyTableAnalysis(**vars(table), survey=people.survey, covariance_root=by_cell)
