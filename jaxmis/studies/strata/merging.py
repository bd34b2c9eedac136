"""What adjusting for a covariate does, and what is left of that when strata are merged or misclassified."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from jaxmis.errors import InputError
from jaxmis.files.headers import Columns
from jaxmis.files.reading import Reading
from jaxmis.program.compiling import compiled
from jaxmis.program.host import on_host
from jaxmis.studies.correction.analysis import Analysis
from jaxmis.studies.reading import StudyLike, read_study
from jaxmis.studies.strata.result import AdjustedStudy
from jaxmis.studies.strata_matrix import read_strata_matrix
from jaxmis.studies.study import is_case_control
from jaxmis.theory.correction import Design
from jaxmis.theory.strata import adjusted, crude, mix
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
        design: "cohort" or "case-control".
        level: The level of every interval.
        ordered: Whether only neighbours, in the order of the table, may be merged.
        merges: Whether to list the ways to merge.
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
    count = len(study.strata)
    if count < 2:
        raise InputError("the table has one stratum. Add a column named stratum, or a row for each stratum.")
    if merges and count > MAX_STRATA[bool(ordered)]:
        raise InputError(
            f"{count} strata can be merged in too many ways: the limit is {MAX_STRATA[False]} strata, or "
            f"{MAX_STRATA[True]} with --ordered. Use --no-merges for the crude and adjusted measures alone."
        )
    study.check_references(rare)
    matrix = None if covariate_matrix is None else read_strata_matrix(covariate_matrix, study.strata, invertible=False)
    analysis = Analysis(study, Design(rare, "11"), confidence(level), None, {})
    limits = analysis.at({})
    result: dict[str, Any] = {"design": "case-control" if rare else "cohort", "level": analysis.level}
    with on_host():
        table_cells = jax.device_put(study.cells)
        measure = compiled(adjusted, 0, "rare")
        unadjusted, full = ({n: float(x) for n, x in f(table_cells, rare=rare).items()} for f in (crude, measure))

        def judged(found: Mapping[str, Any]) -> dict[str, Any]:
            verdicts = {
                f"{name}_verdict": _verdict(float(x), unadjusted[name], full[name]) for name, x in found.items()
            }
            return {name: float(value) for name, value in found.items()} | verdicts

        for name in full:
            ci = [float(limits[f"{name}_corrected_{side}"][0]) for side in ("low", "high")]
            result |= {f"{name}_crude": unadjusted[name], f"{name}_adjusted": full[name], f"{name}_adjusted_ci": ci}
        if matrix is not None:
            result["misclassified"] = judged(measure(mix(jax.device_put(matrix), table_cells), rare=rare))
        if merges:
            ways = np.array(list(_partitions(count, ordered)))
            matrices = ways.T[None] == np.arange(count)[:, None, None]
            cells = {cell: np.einsum("gkw,k->gw", matrices, x) for cell, x in study.cells.items()}
            found = jax.device_get(measure(cells, rare=rare))
            result["merges"] = [
                {"strata": [[s for s, g in zip(study.strata, way, strict=True) if g == k] for k in range(max(way) + 1)]}
                | judged({name: values[index] for name, values in found.items()})
                for index, way in enumerate(ways.tolist())
            ]
    result |= {"observed_cells": study.records(study.counts), "missing_rows": study.missing_rows, "notes": study.notes}
    return AdjustedStudy(result)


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
