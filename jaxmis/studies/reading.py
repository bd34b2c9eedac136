"""Reads a study from a list of people or a table of counts."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.studies.study import COUNTS, Study
from jaxmis.tables.columns.amounts import OUTCOMES, read_fourfold_tables, read_people_by_disease
from jaxmis.tables.columns.levels import read_disease, read_levels
from jaxmis.tables.columns.strata import read_strata, rows_as_strata
from jaxmis.tables.notes import Notes
from jaxmis.tables.reading import Reading
from jaxmis.tables.records import Records, read_records
from jaxmis.tables.sheets import Sheet, TableLike, read_sheet

StudyLike: TypeAlias = TableLike | Sequence[Any] | np.ndarray
LAYOUTS = (
    list(COUNTS),
    *(["exposure", *outcome] for outcome in OUTCOMES),
    ["exposed_cases", "exposed_total", "unexposed_cases", "unexposed_total"],
)


def read_study(table: StudyLike, reading: Reading | None = None, prevalence_column: str | None = None) -> Study:
    """`table` may also be the four counts in the order of `COUNTS`, or a row of them for each stratum."""
    sheet = read_sheet(_as_table(table), LAYOUTS, ["count", "stratum"], reading, prevalence_column)
    records = _records(sheet)
    # A study's cells begin with the exposed cases, which are the last level of both variables.
    counts = records.tabulate(["disease", "exposure"]).reshape(-1, len(COUNTS))[:, ::-1]
    notes = list(records.notes)
    truths = [heading for heading in sheet.unused if heading in ("true_exposure", "true_disease")]
    if truths:
        notes.append(Notes.UNUSED_TRUTH(headings=" and ".join(truths)))
    return Study(
        counts=np.ascontiguousarray(counts.T),
        strata=records.strata,
        notes=notes,
        missing_rows=records.missing_rows,
        understood={} if _is_bare(table) else records.understood,
        prevalences=records.prevalences,
        is_weighted=records.is_weighted,
    )


def _records(sheet: Sheet) -> Records:
    strata = read_strata(sheet)
    if "exposure" in sheet.columns:
        variables = {**strata.variables, "exposure": read_levels(sheet, "exposure"), **read_disease(sheet)}
        people = read_people_by_disease(sheet, ["exposure"])
        return read_records(sheet, variables, people, strata, may_be_weighted=True)
    if not strata.variables and len(sheet.rows) > 1:
        strata = rows_as_strata(sheet)
    return read_records(sheet, strata.variables, read_fourfold_tables(sheet), strata, may_be_weighted=True)


def _is_bare(table: Any) -> bool:
    return isinstance(table, list | tuple | np.ndarray)


def _as_table(table: Any) -> Any:
    if not _is_bare(table):
        return table
    rows = np.atleast_2d(np.array(table, object))
    if rows.shape[1:] != (4,):
        raise InputError(f"give four counts for each stratum, in the order {listed(COUNTS)}.")
    return dict(zip(COUNTS, rows.T, strict=True))
