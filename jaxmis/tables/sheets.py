"""The one table reader: any kind of file, or a DataFrame, as the columns that a command wants."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from jaxmis.errors import InputError, choose, listed
from jaxmis.files.text import PathLike, decode
from jaxmis.notes import Note
from jaxmis.tables.distinct import are_plain, factorize
from jaxmis.tables.formats.archives import open_file
from jaxmis.tables.formats.delimited import read_delimited
from jaxmis.tables.formats.frames import DataSet, as_frame, column_cells, frame_cells
from jaxmis.tables.formats.kinds import read_data_sets, read_worksheets, refuse_other_kinds
from jaxmis.tables.formats.libraries import quietly
from jaxmis.tables.formats.rows import Cells, Table, collect, find_tables
from jaxmis.tables.formats.workbooks import UNCOMPUTED, Worksheet, cell_name
from jaxmis.tables.headers import Columns, Layouts, Wanted, column_key, column_names
from jaxmis.tables.notes import Notes
from jaxmis.tables.reading import Reading

if TYPE_CHECKING:
    import pandas as pd

TableLike: TypeAlias = Union[PathLike, "pd.DataFrame", Mapping[str, Any]]

AMOUNTS = frozenset({"count", "cases", "exposed_cases"})
"""A table with none of these parts lists people."""
TOTALS = re.compile(r"\s*(grand |sub-?)?(totals?|sum|summe|gesamt)\s*:?\s*", re.IGNORECASE)
ERROR_VALUE = re.compile(r"\s*(#[^\W\d][\w/]+[!?]|#{3,}|Err:\d{3})\s*")
"""Such as #DIV/0! in any language. #N/A is not among them: it marks a missing value."""


@dataclass(frozen=True)
class Sheet:
    """Cells are text, or numbers where the source stores them as such. `rows` are numbered as the user sees them."""

    source: str
    columns: Mapping[str, np.ndarray]
    rows: np.ndarray
    unused: Mapping[str, np.ndarray]
    """The other columns, by heading. Of a very large table, only their first rows."""
    headings: Mapping[str, str]
    """Those of the `columns`, as the table spells them."""
    strata: Sequence[str] = ()
    """The parts whose combinations are the strata."""
    named: Columns = field(default_factory=dict)
    reading: Reading = field(default_factory=Reading)
    separator: str = ""
    title: str | None = None
    """Of the sheet of a workbook, or of the data frame in a file of R."""
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    """For a column of codes, the label of each."""
    with_missing_codes: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Columns with the codes that the file declares missing. In `columns`, those cells are blank."""
    weight: str | None = None
    """The heading of the column that the file weights its rows by."""
    merged: Mapping[str, int] = field(default_factory=dict)
    """For a column with merged cells, the index of the first row that repeats one."""
    notes: Sequence[Note] = ()

    def refuse(self, index: int, column: str, problem: str) -> InputError:
        return InputError(f"{self.source}, row {self.rows[index]}, column {self.headings[column]}: {problem}")


def read_sheet(
    table: TableLike,
    layouts: Layouts,
    optional: Collection[str] = (),
    reading: Reading | None = None,
    prevalence_column: str | None = None,
) -> Sheet:
    """Read the columns of the first layout that the table has, any of the `optional` ones, and those to adjust for.

    A column gives the prevalence only if the user has named it.
    """
    reading = reading or Reading()
    columns = reading.columns
    if prevalence_column is not None:
        optional = [*optional, "prevalence"]
        columns = {**(columns or {}), "prevalence": prevalence_column}
    wanted = Wanted(layouts, optional, columns, column_names(reading.adjust or ()), reading.flags)
    if isinstance(table, str | os.PathLike):
        sheet = _from_file(table, wanted, reading)
    elif isinstance(table, dict) and are_plain(table.values()):
        sheet = _from_row("the table", table, wanted)
    else:
        sheet = _from_cells("the table", frame_cells("the table", as_frame(table), wanted))
    if reading.sheet is not None and sheet.title is None:
        given = reading.option("sheet", str(reading.sheet))
        raise InputError(f"{sheet.source} is no workbook, so it has no sheet {reading.sheet}. Leave out {given}.")
    if not len(sheet.rows):
        raise InputError(f"{sheet.source} has a header but no rows below it.")
    wanted.check_absent(sheet.source, sheet.columns, sheet.unused)
    strata = [part for part in sheet.columns if wanted.makes_strata(part)]
    return replace(sheet, strata=strata, named=wanted.named, reading=reading)


def _from_file(path: PathLike, wanted: Wanted, reading: Reading) -> Sheet:
    file = open_file(path)
    with quietly():
        worksheets = read_worksheets(file)
        if worksheets:
            return _from_workbook(file.source, worksheets, wanted, reading)
        data_sets = read_data_sets(file)
        if data_sets:
            return _from_data_set(file.source, _choose_data_set(file.source, data_sets, wanted, reading), wanted)
    refuse_other_kinds(file)
    cells, separator, notes = read_delimited(file.source, decode(file.data, file.source), wanted)
    return replace(_from_cells(file.source, cells), separator=separator, notes=notes)


def _from_row(source: str, row: Mapping[str, Any], wanted: Wanted) -> Sheet:
    """One value under each heading, as the four counts of a command line. That needs no pandas."""
    header = list(row)
    top = {place: np.array([value], object) for place, value in enumerate(row.values())}
    places = wanted.required_places(source, header)
    columns = [top[place] for place in places.values()]
    return _from_cells(source, Cells(header, places, columns, np.array([1]), top[0], top))


def _choose_data_set(source: str, data_sets: Sequence[DataSet], wanted: Wanted, reading: Reading) -> DataSet:
    titles = [data_set.title for data_set in data_sets if data_set.title is not None]
    if titles and reading.sheet is not None:
        return data_sets[titles.index(choose(reading.sheet, titles, f"data frame of {source}:"))]
    if len(data_sets) == 1:
        return data_sets[0]
    usable = [data_set for data_set in data_sets if wanted.places(source, list(data_set.frame))]
    if len(usable) == 1:
        return usable[0]
    names = listed((data_set.title for data_set in usable or data_sets), 60)
    problem = "several have" if usable else "none has"
    raise InputError(
        f"of the data frames in {source}, {problem} the columns that are needed: {names}. {_how_to_choose(reading)}"
    )


def _how_to_choose(reading: Reading) -> str:
    option = reading.option("sheet", "NAME")
    if not option:
        return "Save the one to use in a file of its own."
    return f"Choose one with {option}."


def _from_data_set(source: str, data_set: DataSet, wanted: Wanted) -> Sheet:
    cells = frame_cells(source, data_set.frame, wanted)
    labels, with_missing_codes = {}, {}
    for part, place in cells.places.items():
        heading = cells.header[place]
        labels[part] = data_set.value_labels.get(heading, {})
        if heading in data_set.with_missing_codes:
            with_missing_codes[part] = column_cells(data_set.with_missing_codes[heading])
    return replace(
        _from_cells(source, cells),
        title=data_set.title,
        value_labels=labels,
        with_missing_codes=with_missing_codes,
        weight=data_set.weight,
        notes=data_set.notes,
    )


def _from_workbook(source: str, worksheets: Sequence[Worksheet], wanted: Wanted, reading: Reading) -> Sheet:
    chosen, table, notes = _choose_worksheet(source, worksheets, wanted, reading)
    sheet = _from_cells(source, collect(source, table), in_workbook=True)
    rows = sheet.rows.tolist()
    hidden = [row for row in rows if row in chosen.markup.hidden_rows]
    if hidden:
        notes.append(Notes.HIDDEN_ROWS(hidden=len(hidden), total=len(rows), rows=listed(hidden, 8)))
    merged = {}
    for part, place in table.places.items():
        repeats = np.isin(sheet.rows, chosen.markup.continued_rows(place, max(rows, default=0)))
        if repeats.any():
            merged[part] = int(np.argmax(repeats))
    return replace(sheet, title=chosen.title, merged=merged, notes=notes)


def _choose_worksheet(
    source: str, worksheets: Sequence[Worksheet], wanted: Wanted, reading: Reading
) -> tuple[Worksheet, Table, list[Note]]:
    """The one that the user named; or else the only visible one that has such a table, or the only hidden one."""
    titles = [worksheet.title for worksheet in worksheets]
    if reading.sheet is not None:
        worksheets = [worksheets[titles.index(choose(reading.sheet, titles, f"sheet of {source}:"))]]
    try:
        tables = find_tables(source, {worksheet.title: worksheet.rows for worksheet in worksheets}, wanted)
    except InputError as error:
        if len(worksheets) == 1:
            raise
        raise InputError(f"{error} It has the sheets {listed(titles, 60)}. {_how_to_choose(reading)}") from None
    usable = [worksheet for worksheet in worksheets if worksheet.title in tables]
    visible = [worksheet for worksheet in usable if not worksheet.hidden]
    chosen, *rivals = visible or usable
    if rivals:
        kind = "sheets" if visible else "hidden sheets"
        names = listed(worksheet.title for worksheet in (chosen, *rivals))
        raise InputError(f"{source} has such a table on the {kind} {names}. {_how_to_choose(reading)}")

    notes = []
    if chosen.hidden and reading.sheet is None:
        notes.append(Notes.HIDDEN_SHEET_READ(title=chosen.title))
    passed_over = [worksheet.title for worksheet in usable if worksheet is not chosen]
    if passed_over:
        notes.append(Notes.HIDDEN_SHEETS_PASSED(title=chosen.title, others=listed(passed_over)))
    return chosen, tables[chosen.title], notes


def _from_cells(source: str, cells: Cells, *, in_workbook: bool = False) -> Sheet:
    headings = {part: str(cells.header[place]).strip().strip("'") for part, place in cells.places.items()}
    sheet = Sheet(source, dict(zip(headings, cells.columns, strict=True)), cells.numbers, _unused(cells), headings)
    _refuse_totals(sheet, cells.openings)
    _refuse_error_values(sheet, cells.places, in_workbook=in_workbook)
    return sheet


def _unused(cells: Cells) -> dict[str, np.ndarray]:
    unused: dict[str, np.ndarray] = {}
    for place, column in cells.top.items():
        if place in cells.places.values():
            continue
        key = ""
        if place < len(cells.header):
            key = column_key(cells.header[place])
        if key and key not in unused:
            unused[key] = column
        elif key or any(str(cell).strip() for cell in column):
            unused[f"{key or 'unnamed'} (column {place + 1})"] = column
    return unused


def _refuse_totals(sheet: Sheet, openings: np.ndarray) -> None:
    totals = []
    for index, cell in enumerate(openings):
        if isinstance(cell, str) and not cell.isdigit() and TOTALS.fullmatch(cell):
            totals.append(index)
    # Among people the word can be a value, as in a total gastrectomy. Only a lone one at the end is a sum.
    if totals and (AMOUNTS & set(sheet.columns) or totals == [len(openings) - 1]):
        raise InputError(
            f"{sheet.source}, row {sheet.rows[totals[0]]} is a total, and would count everybody twice. Remove that row."
        )


def _refuse_error_values(sheet: Sheet, places: Mapping[str, int], *, in_workbook: bool) -> None:
    for part, cells in sheet.columns.items():
        _, distinct = factorize(cells)
        errors = [cell for cell in distinct if isinstance(cell, str) and ERROR_VALUE.fullmatch(cell)]
        if not errors:
            continue
        index = int(np.argmax(cells == errors[0]))
        cell = "the cell"
        if in_workbook:
            cell = f"cell {cell_name(sheet.rows[index], places[part])}"
        if errors[0] == UNCOMPUTED:
            problem = "is a formula that was saved without its value. Open the file in a spreadsheet, and save it."
        else:
            problem = f"holds the spreadsheet error {errors[0].strip()}. Correct it, or empty it if it is missing."
        raise sheet.refuse(index, part, f"{cell} {problem}")
