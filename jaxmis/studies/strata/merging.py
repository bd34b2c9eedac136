"""What adjusting for a covariate does, and what is left of that when strata are merged or misclassified."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jaxmis.correction.estimator import MAIN_MEASURES, interval_of
from jaxmis.program.in_numpy.calls import in_numpy
from jaxmis.studies.classical import classical_analysis
from jaxmis.studies.notes import Notes
from jaxmis.studies.reading import StudyLike, read_study
from jaxmis.studies.remarks import pooled_attributable_risk, remarks
from jaxmis.studies.strata.result import AdjustedStudy
from jaxmis.studies.strata_matrix import read_strata_matrix
from jaxmis.studies.study import Study, read_design
from jaxmis.studies.table.analysis import TableAnalysis
from jaxmis.tables.headers import Columns
from jaxmis.tables.reading import Reading
from jaxmis.theory.correction import Design
from jaxmis.theory.strata import adjusted
from jaxmis.values import confidence

MAX_STRATA = {False: 9, True: 16}
"""Unordered and ordered: 21,147 and 32,768 ways to merge."""
SAME = 1e-11


def strata(
    table: StudyLike,
    *,
    design: str = "cohort",
    level: float = 0.95,
    ordered: bool = False,
    merges: bool = True,
    covariate_matrix: Any = None,
    exposed: Any = None,
    diseased: Any = None,
    columns: Columns | None = None,
    adjust: str | Sequence[str] = (),
    unexposed: Any = None,
    nondiseased: Any = None,
    missing: Any = None,
    sheet: str | int | None = None,
) -> AdjustedStudy:
    """Crude and adjusted measures, with a verdict on every way to merge the strata.

    Args:
        table: A path, a DataFrame, or four counts for each stratum, as for `correct`.
        design: "cohort", "cross-sectional" or "case-control".
        level: The level of every interval.
        ordered: Whether only neighbours, in the order of the table, may be merged.
        merges: Whether to list the ways to merge, which is done for up to 9 strata, or 16 ordered ones.
        covariate_matrix: P(recorded stratum | true stratum). The table is then taken as the truth, and the result has
            what a study with those errors would find, as `misclassified`.
        exposed: The level or levels of exposure that count as exposed, if not 1, yes or true.
        diseased: The same for disease.
        columns: The heading of each part, as for `correct`.
        adjust: Columns whose combinations are the strata.
        unexposed: The reference levels of exposure. Levels named on neither side are left out, and reported.
        nondiseased: The same for disease.
        missing: More codes for a missing level or stratum.
        sheet: The name of a workbook's sheet.

    Returns:
        The dict that `--json` prints. It prints as the command's report, and has `to_frame()`.

    Notes:
        Each stratum contributes what it can, and a note names those that add nothing. In a case-control study the
        disease must be rare, and the case-weighted AR divides by each stratum's unexposed controls. If its bias passes
        a quarter of a standard error, and in matched sets always, `ar_estimator` is mantel_haenszel in place of
        case_weighted. The AR is then `ar_mh`, the exposed share of the cases times 1 − 1/ratio, with the pooled OR or,
        given a prevalence, RR (Greenland 1987). Otherwise the adjusted AR is None where a stratum has cases but nobody
        unexposed.

        `by_stratum` has each stratum's RR, OR and RD. `homogeneity` has a Wald test for the RR, and the Breslow-Day
        test with Tarone's correction for the OR. `rr_greenland_robins_ci` and `or_robins_breslow_greenland_ci` are the
        textbook intervals, and `or_exact_ci` the conditional exact one where a cell is zero. The other intervals are by
        the delta method. That alone is too narrow for strata of up to 20 people, so those also count as independent
        units, and the larger variance is used.

        A merge's verdict is fully_adjusted, crude, partly_adjusted (between those two), over_adjusted (past the
        adjusted value) or worse_than_crude.

    References:
        Mantel and Haenszel (1959), Journal of the National Cancer Institute 22, 719; Vogel (2002), chapter 6.

    Examples:
        >>> round(strata([(2, 4, 18, 76), (4, 2, 46, 48), (6, 7, 24, 63)])["ar_adjusted"], 6)
        0.24
    """
    reading = Reading(columns, adjust, exposed, unexposed, diseased, nondiseased, missing, sheet)
    design = read_design(design)
    study, case_control = read_study(table, reading), design == "case-control"
    study.check_margins()
    matrix = None
    if covariate_matrix is not None:
        matrix = read_strata_matrix(covariate_matrix, study.strata, invertible=False)
    analysis = TableAnalysis(study=study, design_name=design, level=confidence(level))
    result = AdjustedStudy(design=design, level=analysis.level)
    result.update(ar_estimator=analysis.ar_estimator, weighted=study.is_weighted)

    outputs = analysis.at({})
    crude = _measures({cell: counts.sum(keepdims=True) for cell, counts in study.cells.items()}, analysis.design)
    for name in analysis.estimator.scales:
        result[f"{name}_crude"] = crude[name]
        result.update(interval_of(outputs, name).entries(f"{name}_adjusted"))
    ratios = {name: result[f"{name}_adjusted"] for name in ("rr", "or")}
    result["ar_mh"] = pooled_attributable_risk(study.counts, ratios[analysis.estimator.ratio])
    result.update(classical_analysis(study, ratios, analysis.level, case_control=case_control))
    notes = remarks(study, ratios, rare_disease=case_control, pooled_ar=analysis.design.pooled_ar)

    if matrix is not None:
        recorded = dict(zip(study.cells, study.counts @ matrix.T, strict=True))
        result["misclassified"] = _judged(_measures(recorded, analysis.design), result)
    if len(study.strata) == 1:
        notes.append(Notes.ONE_STRATUM())
    elif merges and len(study.strata) <= MAX_STRATA[bool(ordered)]:
        ways = _merges(study, ordered, analysis.design)
        result["merges"] = [{"strata": groups} | _judged(measures, result) for groups, measures in ways]
    elif merges and not study.is_sparse:
        limits = {"unordered": MAX_STRATA[False], "ordered": MAX_STRATA[True]}
        notes.append(Notes.TOO_MANY_MERGES(strata=len(study.strata), **limits))
    result.update(observed_cells=study.by_stratum(study.counts), missing_rows=study.missing_rows)
    result.update(understood=dict(study.understood), notes=notes)
    return result


def _judged(measures: Mapping[str, float], result: AdjustedStudy) -> dict[str, Any]:
    """The measures, and where each lies beside the crude and the fully adjusted one."""
    judged: dict[str, Any] = {name: measures[name] for name in MAIN_MEASURES}
    for name in MAIN_MEASURES:
        judged[f"{name}_verdict"] = _verdict(measures[name], result[f"{name}_crude"], result[f"{name}_adjusted"])
    return judged


def _measures(cells: Mapping[str, Any], design: Design) -> dict[str, Any]:
    """As plain numbers, or as lists of them for cells that have a second dimension."""
    found = in_numpy(adjusted, cells, rare_disease=design.case_control, pooled_ar=design.pooled_ar)
    return {name: x.tolist() for name, x in found.items()}


def _merges(study: Study, ordered: bool, design: Design) -> Iterator[tuple[list[list[str]], dict[str, float]]]:
    """Each way to merge, as groups of labels, with its measures."""
    count = len(study.strata)
    ways = np.array(list(_partitions(count, ordered)))
    is_in_group = ways.T[None] == np.arange(count)[:, None, None]
    found = _measures({cell: np.einsum("gkw,k->gw", is_in_group, x) for cell, x in study.cells.items()}, design)
    for index, way in enumerate(ways.tolist()):
        groups: list[list[str]] = [[] for _ in range(max(way) + 1)]
        for label, group in zip(study.strata, way, strict=True):
            groups[group].append(label)
        yield groups, {name: values[index] for name, values in found.items()}


def _partitions(count: int, ordered: bool) -> Iterator[tuple[int, ...]]:
    """Each way to merge, as the group of each stratum, from the finest to the crudest."""
    if count == 1:
        yield (0,)
        return
    for start in _partitions(count - 1, ordered):
        newest = max(start) + 1
        oldest = newest - 1 if ordered else 0
        for group in range(newest, oldest - 1, -1):
            yield *start, group


def _verdict(value: float, unadjusted: float, full: float) -> str | None:
    if not np.isfinite([value, unadjusted, full]).all():
        return None
    for verdict, landmark in (("fully_adjusted", full), ("crude", unadjusted)):
        if abs(value - landmark) <= SAME * max(1, abs(landmark)):
            return verdict
    if min(unadjusted, full) < value < max(unadjusted, full):
        return "partly_adjusted"
    if abs(value - full) < abs(value - unadjusted) - SAME:
        return "over_adjusted"
    return "worse_than_crude"
