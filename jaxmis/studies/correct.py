"""Corrects a user's study: at given errors, over priors on them, or over ranges of them."""

from collections.abc import Collection, Mapping, Sequence, Sized
from typing import Any

from jaxmis.correction.assumptions import Assumptions
from jaxmis.correction.priors.sampling import DRAWS, Sampling
from jaxmis.correction.request import GRID_KEYS, Answer, Request
from jaxmis.errors import InputError, choose, listed
from jaxmis.files.targets import check_target
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys
from jaxmis.studies.published.options import published_analysis
from jaxmis.studies.published.parsing import parse_published
from jaxmis.studies.reading import StudyLike
from jaxmis.studies.records.options import Names, RecordOptions
from jaxmis.studies.study import COUNTS, read_design
from jaxmis.studies.table.options import TableOptions
from jaxmis.studies.table.reclassifying import Reclassifying, check_reclassifying
from jaxmis.tables.headers import Columns
from jaxmis.tables.reading import Reading
from jaxmis.tables.sheets import TableLike
from jaxmis.theory.correction import MARGINS
from jaxmis.values import confidence, number

OTHER_KEYWORDS = (*COUNTS, *MARGINS, *GRID_KEYS)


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
    published: str | None = None,
    common: bool = False,
    situation: str | None = None,
    labels: Mapping[str, str] | None = None,
    regress: Names = (),
    categorical: Names = (),
    spline: Names = (),
    weights: str | None = None,
    psu: str | None = None,
    survey_strata: str | None = None,
    person_time: str | None = None,
    levels: Any = None,
    exposure_matrix: Any = None,
    **parameters: Any,
) -> Answer:
    """Correct a recorded study for misclassification, selection and an unmeasured confounder.

    Args:
        table: A path, a DataFrame, or four counts: exposed cases, unexposed cases, exposed non-cases and unexposed
            non-cases. They may be keywords instead, as in `exposed_cases=215`.
        design: "cohort", "cross-sectional" or "case-control".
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
        plot: A file for a figure: of the draws, along a tipping point's parameter, or over one or two ranges. With none
            of those, it is along the dependence.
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
        published: In place of a table, an OR, RR or HR as a paper prints it: "OR 1.6 (1.29 to 1.99)". Errors need its
            margins too, as the keywords `p_e_recorded` and `p_d_recorded`.
        common: With a published OR or HR and no margins: whether the disease is too common to take it for the RR.
        situation: "I", "II", "III" or "IV", which holds two accuracies at 1 and chooses the cell.
        labels: Your own words for a parameter or an output in the figure or report, as in `{"se_e": "Recall"}`.
        regress: Columns to adjust for by logistic regression. Numbers enter linearly, and text as categories.
        categorical: Those of them whose numbers are categories.
        spline: Those of them that enter as a natural cubic spline.
        weights: The column of a survey's weights.
        psu: The column of its sampling units, or of any other clusters.
        survey_strata: The column of its sampling strata.
        person_time: The column of person-time. `rr` is then a rate ratio, and `false_rate_d` the rate of false cases.
        levels: The levels of the exposure in their order, the reference first. Its errors are then `up` and `down`,
            `validity`, or entries such as `e_2_as_0`.
        exposure_matrix: P(recorded level | true level), as a table or an array with a column for each true one.
        **parameters: The errors, such as `se_e` or `dependence`; chances such as `select_exposed_cases`; the
            confounder's `rr_u`, `p_u_exposed` and `p_u_unexposed`; and `prevalence`. Each is a number, a prior such
            as "uniform(0.7,0.95)", a list or range of numbers, or the name of another to follow. `prevalence` may
            also name a column that has each stratum's own, as frequency-matched controls need.

    Returns:
        For numbers and priors, the dict that `--json` prints. It prints as the command's report, and has
        `to_frame()`. For ranges, a grid: an `xarray.Dataset` or, with `path`, the file's path.

    Notes:
        The result has `rr_observed`, `rr_corrected` and a `_ci` of each, and the same for `or`, `rd`, `ar` and
        `prevented`. A measure that does not exist is None, and `notes` says why. With a zero cell, the recorded OR gets
        an exact interval. `observed_cells` and `corrected_cells` are by stratum, the latter after misclassification and
        selection, with totals such as `exposed_cases_corrected`. `steps` has the measures after each `step`. `e_value`
        and `e_value_ci` are those of the corrected RR (in a case-control study, OR) and of its limit nearer 1.
        `validation` has the estimated errors. The textbook analysis of the recorded table is as in `strata`.

        `understood` says how the table was read: its `source`, `sheet` and `rows`; the headings of its `columns` and
        `strata`; the `levels` of each side; what was `used`; and `left_out`, with the `rows` and `amounts` of each
        `reason`. A row counts under its first reason only. `missing_rows` counts the incomplete rows.

        With errors in both variables, `explained_at` is the dependence at which the corrected RR (or OR) is 1, or None.
        `explained_at_ci` is that at which its interval first includes 1, and 0 if it does already. If a corrected cell
        turned negative first, `dependence_limit` says where, and the question is left open. They hold all else at its
        value, or at its prior's median. `rr_any_dependence`, and the same for `or` and `ar`, is the sharp range over
        every covariance in all cells and strata, without random error. There is none for differential errors in several
        strata, or with errors in the covariate.

        A tipping point's parameter moves both ways, for as far as the data allow. `tipping_point` is the nearest value
        at which the effect is null, and `tipping_point_ci` the nearest at which its interval includes the null, which
        may be the given one. Either is None where there is none. A chance of selection may pass 1 there, since only the
        ratios of the four matter. For a covariance, `tipping_point_by_cell` has that of each cell alone.

        With priors, the plain results are at their medians. `rr_systematic` is the median and limits over the draws,
        and `rr_total` adds random error; `or` and `ar` have the same. A draw is discarded if its status is not ok, or a
        cell is empty over all strata: see `discarded_share` and `discarded_for`. `correlated` lists the joined pairs.
        `importance` has each prior's first-order share of the systematic variance, on the scale of the interval.
        Interactions can leave those short of 1, and correlated priors can take them past it. A seed repeats with the
        same version of NumPy. episensr's recipe draws the true prevalences, gives each person a true cell by the
        predictive values that follow, and adds normal noise with that table's standard error.

        A grid has `rr_corrected` with `_low` and `_high`, the same for the other measures, the corrected cells and, if
        named in `outputs`, `e_value`. Its status is ok, no_better_than_chance, covariance_out_of_range,
        singular_matrix, negative_cell or, for a regression, not_converged.

        With `levels`, `rr` and `or` compare the last with the first, `by_level` has each, and `trend_corrected` is the
        rise in risk for each level. A published prevalence ratio is taken as an RR, and a rate ratio as an HR. An
        interval whose middle is far from its estimate is refused as a typing error. An option with nothing to act on is
        refused; `draws`, `seed` and `force` get a note instead.

    References:
        Fox, MacLehose and Lash (2021), Applying Quantitative Bias Analysis to Epidemiologic Data. Dependent errors
        follow Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko.

    Examples:
        >>> round(correct((215, 1449, 668, 4296), se_e=0.78, sp_e=0.99)["or_corrected"], 7)
        0.9490695
    """
    keywords = {name: value for name, value in parameters.items() if value is not None}
    records = RecordOptions(
        regress=regress,
        categorical=categorical,
        spline=spline,
        weights=weights,
        psu=psu,
        survey_strata=survey_strata,
        person_time=person_time,
        levels=levels,
        exposure_matrix=exposure_matrix,
    ).checked()
    known = records.parameters(keywords)
    keywords = known_keys(keywords, [*known, *OTHER_KEYWORDS], "parameter")
    assumed = Assumptions.of(_among(keywords, known), tipping_point, known)
    options = TableOptions(
        design=read_design(design),
        settings=_settings(situation, cell),
        level=confidence(level),
        positive=positive,
        covariate_matrix=covariate_matrix,
        validation=validation,
        assume=assume,
    )
    options.check(assumed)
    reclassifies = _reclassifies(total_error, assumed)
    paper = None
    if report:
        paper = check_target(
            report, suffixes=(".md", ".tex"), inputs=(table, covariate_matrix, validation, exposure_matrix)
        )

    reading = Reading(columns, adjust, exposed, unexposed, diseased, nondiseased, missing, sheet)
    counts, margins = _among(keywords, COUNTS), _among(keywords, MARGINS)
    if published is not None:
        _check_no_table(table, counts, reading, options, records)
        analysis = published_analysis(parse_published(published), margins, bool(common), options, assumed)
    elif margins or common:
        raise InputError("p_e_recorded, p_d_recorded and `--common` describe a `--published` estimate. Give one.")
    elif records.given:
        from jaxmis.studies.choice import records_analysis

        analysis, assumed = records_analysis(_table_or_counts(table, counts), reading, options, records, assumed)
    else:
        analysis = options.analysis(_table_or_counts(table, counts), reading, assumed)

    sampling = Sampling.of(assumed.priors, draws, seed, correlation, analysis.rows)
    if reclassifies:
        check_reclassifying(analysis, assumed.given, is_fourfold=not records.given)
        sampling = sampling._replace(total_error=Reclassifying)
    request = Request(assumed, sampling, _among(keywords, GRID_KEYS), path, plot, paper, force, labels or {})
    return request.answer(analysis)


def _settings(situation: str | None, cell: str) -> dict[str, str]:
    settings = {}
    if situation is not None:
        settings["situation"] = situation
    if str(cell) != "11":
        settings["cell"] = cell
    return settings


def _check_no_table(
    table: Any, counts: Mapping[str, Any], reading: Reading, options: TableOptions, records: RecordOptions
) -> None:
    if table is not None or counts:
        raise InputError("`--published` takes the place of a table. Give one or the other.")
    if records.given:
        raise InputError(f"{records.given[0]} needs people's records, and a published estimate has none. Remove it.")
    for name, value in vars(reading).items():
        if value is not None and (not isinstance(value, Sized) or len(value)):
            raise InputError(f"{name} says how to read a table, and a published estimate has none. Remove it.")
    if options.validation is not None or options.has_matrix:
        raise InputError(
            "`--validation` and `--covariate-matrix` need a study's own table. With a published estimate, give the "
            "errors as values or priors; jaxmis fit accuracy estimates them."
        )


def _among(keywords: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if name in names}


def _table_or_counts(table: StudyLike | None, counts: Mapping[str, Any]) -> StudyLike:
    if table is not None and not counts:
        return table
    if table is None and len(counts) == len(COUNTS):
        return {name: number(name, count) for name, count in counts.items()}
    raise InputError(f"give either a table or all four of {listed(COUNTS)}; or `--published`.")


def _reclassifies(total_error: str | None, assumed: Assumptions) -> bool:
    if total_error is None:
        return False
    if not assumed.priors:
        raise InputError('`--total-error` needs a prior, such as "se_e=uniform(0.7,0.95)". Add one, or remove it.')
    return choose(total_error, ("delta", "episensr"), "method for total error:") == "episensr"
