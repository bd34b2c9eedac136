"""Corrects a user's study: at given errors, over priors on them, or over ranges of them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.files.targets import check_target
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys
from jaxmis.specs.parsing import parse_spec
from jaxmis.studies.correction.analysis import Analysis, design_of
from jaxmis.studies.correction.assumptions import Assumptions
from jaxmis.studies.correction.combinations import check_combination
from jaxmis.studies.correction.point import at_point
from jaxmis.studies.priors.families import Prior, Sampling
from jaxmis.studies.reading import StudyLike, read_study
from jaxmis.studies.strata_matrix import read_strata_matrix
from jaxmis.studies.study import COUNTS, Study, is_case_control
from jaxmis.tables.headers import Columns
from jaxmis.tables.reading import Reading
from jaxmis.tables.sheets import TableLike
from jaxmis.theory.correction import COVARIATE, PARAMETERS, PREDICTIVE, Design, check_correction
from jaxmis.theory.recording import covariance_names
from jaxmis.theory.situations import free_cell
from jaxmis.values import confidence, number

GRID_KEYS = ("title", "outputs", "summarize_over")
DRAWS = 100_000


def correct(
    table: StudyLike | None = None,
    *,
    design: str = "cohort",
    level: float = 0.95,
    exposed: Any = None,
    diseased: Any = None,
    positive: Any = None,
    covariate_matrix: Any = None,
    cell: str = "11",
    tipping_point: str | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    correlation: float = 0,
    path: PathLike | None = None,
    plot: PathLike | None = None,
    force: bool = False,
    columns: Columns | None = None,
    adjust: str | Sequence[str] = (),
    unexposed: Any = None,
    nondiseased: Any = None,
    missing: Any = None,
    sheet: str | int | None = None,
    validation: TableLike | None = None,
    assume: str | Sequence[str] = (),
    report: PathLike | None = None,
    total_error: str | None = None,
    **parameters: Any,
) -> Any:
    """Correct a recorded study for misclassification, selection and an unmeasured confounder.

    Args:
        table: A path, a DataFrame, or four counts: exposed cases, unexposed cases, exposed non-cases and unexposed
            non-cases. They may be keywords instead, as in `exposed_cases=215`.
        design: "cohort" or "case-control".
        level: The level of every interval.
        exposed: The level or levels of exposure that count as exposed, if not 1, yes or true; or a threshold
            such as ">=80".
        diseased: The same for disease.
        positive: The stratum that `se_c` and `sp_c` call positive, if not 1.
        covariate_matrix: P(recorded stratum | true stratum), as a table or an array with a column for each true one.
        cell: The cell that `cov` belongs to: "11", "10", "01" or "00". The first digit is disease.
        tipping_point: A parameter. The result then has the value of it that explains the finding away.
        draws: With priors, how many draws.
        seed: The seed of those draws.
        correlation: Between the priors on the two groups of a differential accuracy, or of the confounder.
        path: A file for the draws (.csv or .h5), or for the grid (.h5).
        plot: A file for a figure of the draws.
        force: Whether `path` may replace a file.
        columns: The heading of the column that plays each part, as in `{"exposure": "smoke", "count": "pop"}`.
            `{"count": "none"}` says that a row is one person.
        adjust: Columns whose combinations are the strata.
        unexposed: The reference levels of exposure. Levels named on neither side are left out, and reported.
        nondiseased: The same for disease.
        missing: More codes for a missing level or stratum.
        sheet: The name of a workbook's sheet.
        validation: "internal", if the table has `true_exposure` or `true_disease` for some of its people; or a table of
            other people with such columns. The errors are then estimated, and the intervals include their uncertainty.
        assume: With `validation`: any of "nondifferential", "independent" and "shared" (by the strata).
        report: A file (.md or .tex) for a methods paragraph and a table.
        total_error: With priors, how random error is added: "delta", the default, or "episensr" for that package's
            recipe, whose intervals are too narrow.
        **parameters: The errors, such as `se_e`, `sp_d` or `cov`; chances such as `select_exposed_cases`; the
            confounder's `rr_u`, `p_u_exposed` and `p_u_unexposed`; and `prevalence`. Each is a number, a prior such
            as "uniform(0.7,0.95)", a list or range of numbers, or the name of another to follow. `prevalence` may
            also name a column that has each stratum's own, as frequency-matched controls need.

    Returns:
        For numbers and priors, the dict that `--json` prints. It prints as the command's report, and has
        `to_frame()`. For ranges, a grid: an `xarray.Dataset` or, with `path`, the file's path.

    References:
        Fox, MacLehose and Lash (2021), Applying Quantitative Bias Analysis to Epidemiologic Data. Dependent errors
        follow Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko.

    Examples:
        >>> round(correct((215, 1449, 668, 4296), se_e=0.78, sp_e=0.99)["or_corrected"], 7)
        0.9490695
    """
    keywords = {name: value for name, value in parameters.items() if value is not None}
    keywords = known_keys(keywords, [*PARAMETERS, *COUNTS, *GRID_KEYS], "parameter")
    counts, grid_keys, errors = (_among(keywords, names) for names in (COUNTS, GRID_KEYS, PARAMETERS))
    if len(counts) != (4 if table is None else 0):
        raise InputError(f"give either a table or all four of {listed(COUNTS)}.")
    assumed = Assumptions.of(errors, tipping_point)
    kind = Design(is_case_control(design), free_cell({"cell": cell}))
    check_correction(assumed.given, kind)
    _check_options(assumed, kind.cell, positive, total_error)
    priors = {name: Prior.parse(name, text) for name, text in assumed.priors.items()}

    recorded = {name: number(name, count) for name, count in counts.items()} if table is None else table
    reading = Reading(columns, adjust, exposed, unexposed, diseased, nondiseased, missing, sheet)
    sources = (table, covariate_matrix, validation)
    paper_file = check_target(report, suffixes=(".md", ".tex"), inputs=sources) if report else None
    if validation is None:
        if assume:
            raise InputError("--assume restricts the errors that are estimated from --validation. Give that too.")
        study, validated = read_study(recorded, reading, assumed.prevalence_column), None
        study = _arranged(study, assumed, positive, covariate_matrix)
    else:
        from jaxmis.studies import validating

        validating.check_beside_validation(assumed.given, covariate_matrix is not None)
        study, validated = validating.read_validated(
            recorded, validation, reading, assumed.prevalence_column, assume, confidence(level), kind.case_control
        )
    study.check_margins()
    assumes = check_combination(
        study,
        assumed.given,
        case_control=kind.case_control,
        tipped=assumed.tipped,
        has_matrix=covariate_matrix is not None,
    )
    sampling = Sampling.of(priors, draws, seed, correlation, total_error or "delta", study.distinct_strata)
    study = replace(study, notes=[*study.notes, *assumes, *_idle_options(sampling, path, force)])
    kind = design_of(study, kind.case_control, kind.cell)
    matrix = _matrix(covariate_matrix, study, assumed)
    analysis = Analysis(study, kind, confidence(level), matrix, ties={}, sources=sources, validated=validated)

    entries = {**assumed.entries, **{name: prior.median for name, prior in priors.items()}}
    spec = parse_spec({"title": "Corrected study", **grid_keys, "model": analysis.as_model(), "parameters": entries})
    if spec.axes and (priors or assumed.tipped or plot or report):
        raise InputError(
            f"a range, as for {listed(spec.axes)}, makes a grid: it takes no prior, tipping point, plot or report."
        )
    if spec.axes:
        from jaxmis.studies.correction.ranges import over_ranges

        return over_ranges(analysis, spec, path, force=force)
    if grid_keys or (not priors and (path or plot)):
        raise InputError("-o needs a prior or a range, --plot a prior, and outputs a range. Add one.")

    analysis = replace(analysis, ties=assumed.ties)
    values = {name: value for name, value in spec.fixed.items() if name not in analysis.ties}
    if priors:
        from jaxmis.studies.priors.probabilistic import over_priors

        result = over_priors(analysis, values, assumed.tipped, sampling, path=path, plot=plot, force=force)
    else:
        result = at_point(analysis, values, assumed.tipped)
    if paper_file:
        from jaxmis.studies.correction.paper import write_paper

        write_paper(paper_file, result)
    return result


def _among(keywords: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if name in names}


def _check_options(assumed: Assumptions, cell: str, positive: Any, total_error: str | None) -> None:
    """Refuse an option that the given parameters leave nothing to act on."""
    if cell != "11" and not _among(assumed.given, covariance_names(cell, cell)):
        raise InputError(f"--cell {cell} says which cell cov or cov_frac belongs to. Give one of them, or remove it.")
    if positive is not None and not _among(assumed.given, COVARIATE):
        raise InputError("--positive names the stratum that se_c and sp_c call positive. Give them, or remove it.")
    if total_error is not None and not assumed.priors:
        raise InputError('--total-error needs a prior, such as "se_e=uniform(0.7,0.95)". Add one, or remove it.')


def _idle_options(sampling: Sampling, path: PathLike | None, force: bool) -> Iterator[str]:
    """These can change no number, and scripts pass them to every call. So they are named, and not refused."""
    if not sampling.priors and (sampling.draws, sampling.seed) != (DRAWS, 0):
        yield "--draws and --seed have no effect, since no parameter has a prior."
    if force and not path:
        yield "--force has no effect without -o."


def _arranged(study: Study, assumed: Assumptions, positive: Any, covariate_matrix: Any) -> Study:
    if not _among(assumed.given, COVARIATE):
        return study
    if covariate_matrix is not None:
        raise InputError("se_c and sp_c contradict the covariate matrix. Keep one of them.")
    return study.positive_first(positive)


def _matrix(covariate_matrix: Any, study: Study, assumed: Assumptions) -> np.ndarray | None:
    if covariate_matrix is None:
        return None
    matrix = read_strata_matrix(covariate_matrix, study.strata, invertible=True)
    if _among(assumed.given, PREDICTIVE):
        raise InputError("predictive values correct the exposure alone. Remove them, or the covariate matrix.")
    return matrix
