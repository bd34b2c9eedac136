"""What adjusting for a covariate does, and what is left of that when strata are merged or misclassified."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jaxmis.program.in_numpy.calls import in_numpy
from jaxmis.studies.correction.analysis import Analysis, design_of
from jaxmis.studies.reading import StudyLike, read_study
from jaxmis.studies.remarks import pooled_attributable_risk, remarks
from jaxmis.studies.strata.result import AdjustedStudy
from jaxmis.studies.strata_matrix import read_strata_matrix
from jaxmis.studies.study import Study, is_case_control
from jaxmis.studies.textbook import textbook
from jaxmis.tables.headers import Columns
from jaxmis.tables.reading import Reading
from jaxmis.theory.correction import Design
from jaxmis.theory.strata import adjusted
from jaxmis.values import confidence

MAX_STRATA = {False: 9, True: 16}
"""Unordered and ordered: 21,147 and 32,768 ways to merge."""
SAME = 1e-11
JUDGED = ("rr", "or", "ar")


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
        design: "cohort" or "case-control".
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

    References:
        Mantel and Haenszel (1959), Journal of the National Cancer Institute 22, 719; Vogel (2002), chapter 6.

    Examples:
        >>> round(strata([(2, 4, 18, 76), (4, 2, 46, 48), (6, 7, 24, 63)])["ar_adjusted"], 6)
        0.24
    """
    reading = Reading(columns, adjust, exposed, unexposed, diseased, nondiseased, missing, sheet)
    study, rare = read_study(table, reading), is_case_control(design)
    study.check_margins()
    matrix = None if covariate_matrix is None else read_strata_matrix(covariate_matrix, study.strata, invertible=False)
    analysis = Analysis(study, design_of(study, rare), confidence(level), None, {})
    limits, kind = analysis.at({}), analysis.design
    unadjusted = _measures({cell: x.sum(keepdims=True) for cell, x in study.cells.items()}, kind)
    full = {name: float(limits[f"{name}_corrected"][0]) for name in (*JUDGED, "rd")}

    def judged(found: Mapping[str, float]) -> dict[str, Any]:
        verdicts = {f"{name}_verdict": _verdict(found[name], unadjusted[name], full[name]) for name in JUDGED}
        return {name: found[name] for name in JUDGED} | verdicts

    result = AdjustedStudy(design="case-control" if rare else "cohort", level=analysis.level)
    result.update(ar_estimator=analysis.ar_estimator, weighted=study.is_weighted)
    for name in full:
        ci = [float(limits[f"{name}_corrected_{side}"][0]) for side in ("low", "high")]
        ci = ci if math.isfinite(sum(ci)) else [math.nan] * 2
        result.update({f"{name}_crude": unadjusted[name], f"{name}_adjusted": full[name], f"{name}_adjusted_ci": ci})
    result["ar_mh"] = pooled_attributable_risk(study.counts, full["or" if rare else "rr"])
    result.update(textbook(study, full, analysis.level, rare=rare))
    notes, count = remarks(study, full, rare=rare, pooled_ar=kind.pooled_ar), len(study.strata)
    if matrix is not None:
        recorded = dict(zip(study.cells, study.counts @ matrix.T, strict=True))
        result["misclassified"] = judged(_measures(recorded, kind))
    if count == 1:
        notes.append("The table has one stratum, so adjusting changes nothing. Name covariates with --adjust.")
    elif merges and count <= MAX_STRATA[bool(ordered)]:
        result["merges"] = [{"strata": groups} | judged(found) for groups, found in _merges(study, ordered, kind)]
    elif merges and not study.is_sparse:
        notes.append(
            f"{count:,} strata can be merged in too many ways to list: the limit is {MAX_STRATA[False]} strata, or "
            f"{MAX_STRATA[True]} with --ordered."
        )
    result.update(observed_cells=study.records(study.counts), missing_rows=study.missing_rows)
    result.update(understood=dict(study.understood), notes=notes)
    return result


def _measures(cells: Mapping[str, Any], design: Design) -> dict[str, Any]:
    """As plain numbers, or as lists of them for cells that have a second dimension."""
    found = in_numpy(adjusted, cells, rare=design.case_control, pooled_ar=design.pooled_ar)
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
        yield from ((*start, group) for group in range(newest, newest - 2 if ordered else -1, -1))


def _verdict(value: float, unadjusted: float, full: float) -> str | None:
    if not np.isfinite([value, unadjusted, full]).all():
        return None
    for verdict, landmark in (("fully_adjusted", full), ("crude", unadjusted)):
        if abs(value - landmark) <= SAME * max(1, abs(landmark)):
            return verdict
    if min(unadjusted, full) < value < max(unadjusted, full):
        return "partly_adjusted"
    return "over_adjusted" if abs(value - full) < abs(value - unadjusted) - SAME else "worse_than_crude"
