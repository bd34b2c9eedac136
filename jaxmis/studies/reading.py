"""Reads a study from a list of people or a table of counts."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.studies.study import COUNTS, Study
from jaxmis.tables.columns.levels import read_levels
from jaxmis.tables.columns.prevalences import read_prevalences, read_with_prevalence
from jaxmis.tables.columns.strata import OUTCOMES, Strata, check_strata, read_cases, read_outcomes, read_strata
from jaxmis.tables.reading import Reading
from jaxmis.tables.selection import select_rows
from jaxmis.tables.sheets import TableLike
from jaxmis.tables.survey import look_for_weights
from jaxmis.tables.totals import look_for_margins, look_for_totals

StudyLike: TypeAlias = TableLike | Sequence[Any] | np.ndarray
LAYOUTS = (
    list(COUNTS),
    *(["exposure", *outcome] for outcome in OUTCOMES),
    ["exposed_cases", "exposed_total", "unexposed_cases", "unexposed_total"],
)


def read_study(table: StudyLike, reading: Reading | None = None, prevalence_column: str | None = None) -> Study:
    """`table` may also be the four counts in the order of `COUNTS`, or a row of them for each stratum."""
    is_bare = isinstance(table, list | tuple | np.ndarray)
    sheet = read_with_prevalence(
        _as_table(table), LAYOUTS, ["count", "stratum"], reading or Reading(), prevalence_column
    )
    strata = read_strata(sheet)
    if "exposure" in sheet.columns:
        exposure = read_levels(sheet, "exposure")
        outcomes = read_outcomes(sheet, ["exposure"])
        cells = np.array(
            [n * (exposure.values == side) for n in (outcomes.cases, outcomes.noncases) for side in (1, 0)]
        )
        levels, people, remarks = {"exposure": exposure, **outcomes.levels}, outcomes.people, outcomes.notes
    else:
        if not strata.columns and len(sheet.rows) > 1:
            check_strata(sheet, len(sheet.rows))
            strata = Strata(np.arange(len(sheet.rows)), [f"row {number}" for number in sheet.rows.tolist()], {})
        cells = read_cases(sheet, ["exposed_", "unexposed_"])
        levels, people, remarks = {}, cells.sum(0), []

    selection = select_rows(sheet, {**strata.columns, **levels}, {"people": people})
    cells = cells * selection.keep
    counts = np.array([np.bincount(strata.index, cell, len(strata.labels)) for cell in cells])
    notes = selection.notes + remarks + look_for_margins(sheet, cells.T, strata.margins)
    notes += look_for_totals(sheet, strata.labels, counts.T)
    if truths := [name for name in sheet.unused if name in ("true_exposure", "true_disease")]:
        notes.append(f"With --validation internal, {' and '.join(truths)} could correct this study.")
    weighting = look_for_weights(sheet, people[selection.keep], counts)
    notes += weighting.notes
    understood = {} if is_bare else selection.understood
    prevalences = read_prevalences(sheet, strata, selection.keep)
    return Study(counts, strata.labels, notes, selection.missing_rows, understood, prevalences, weighting.is_weighted)


def _as_table(table: Any) -> TableLike:
    if not isinstance(table, list | tuple | np.ndarray):
        return table
    rows = np.atleast_2d(np.array(table, object))
    if rows.shape[1:] != (4,):
        raise InputError(f"give four counts for each stratum, in the order {listed(COUNTS)}.")
    return dict(zip(COUNTS, rows.T, strict=True))
