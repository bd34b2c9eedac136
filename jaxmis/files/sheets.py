"""The one table reader: any kind of file, or a DataFrame, as the columns that a command wants."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from jaxmis.errors import InputError, choose, listed
from jaxmis.files.delimited import read_delimited
from jaxmis.files.distinct import are_plain, factorize
from jaxmis.files.headers import Columns, Layouts, Wanted, column_key, column_names
from jaxmis.files.packages import read_package_file
from jaxmis.files.reading import Reading
from jaxmis.files.rows import MAX_UNUSED_CELLS, Cells, check_length, collect, find_tables
from jaxmis.files.text import PathLike, decode, input_path, read_bytes
from jaxmis.files.workbooks import UNCOMPUTED, Worksheet, cell_name, read_worksheets

if TYPE_CHECKING:
    import pandas as pd

TableLike: TypeAlias = Union[PathLike, "pd.DataFrame", Mapping[str, Any]]

MAX_BYTES = 1_000_000_000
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
    named: Columns = field(default_factory=dict)
    reading: Reading = field(default_factory=Reading)
    separator: str = ""
    title: str | None = None
    """Of the sheet of a workbook."""
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    """For a column of codes, the label of each."""
    merged: Mapping[str, int] = field(default_factory=dict)
    """For a column with merged cells, the index of the first row that repeats one."""
    notes: Sequence[str] = ()

    def refuse(self, index: int, column: str, problem: str) -> InputError:
        return InputError(f"{self.source}, row {self.rows[index]}, column {self.headings[column]}: {problem}")


def read_sheet(
    table: TableLike, layouts: Layouts, optional: Collection[str] = (), reading: Reading | None = None
) -> Sheet:
    """Read the columns of the first layout that the table has, any of the `optional` ones, and those to adjust for."""
    reading = reading or Reading()
    wanted = Wanted(layouts, optional, reading.columns, column_names(reading.adjust or ()))
    if isinstance(table, str | os.PathLike):
        sheet = _from_file(table, wanted, reading.sheet)
    elif isinstance(table, dict) and are_plain(table.values()):
        sheet = _from_row("the table", table, wanted)
    else:
        sheet = _from_frame("the table", _as_frame(table), wanted)
    if reading.sheet is not None and sheet.title is None:
        raise InputError(f"{sheet.source} is no workbook, so it has no sheet {reading.sheet}. Leave out --sheet.")
    if not len(sheet.rows):
        raise InputError(f"{sheet.source} has a header but no rows below it.")
    wanted.check_absent(sheet.source, sheet.columns, sheet.unused)
    return replace(sheet, named=wanted.named, reading=reading)


def _from_file(path: PathLike, wanted: Wanted, title: str | int | None) -> Sheet:
    source, data = str(path), read_bytes(input_path(path), MAX_BYTES)
    if worksheets := read_worksheets(source, data):
        return _from_workbook(source, worksheets, wanted, title)
    if package := read_package_file(source, data):
        sheet = _from_frame(source, package.frame, wanted)
        labels = {part: package.value_labels.get(heading, {}) for part, heading in sheet.headings.items()}
        return replace(sheet, value_labels=labels, notes=package.notes)
    cells, separator, notes = read_delimited(source, decode(data, source), wanted)
    return replace(_from_cells(source, cells), separator=separator, notes=notes)


def _from_row(source: str, row: Mapping[str, Any], wanted: Wanted) -> Sheet:
    """One value under each heading, as the four counts of a command line. That needs no pandas."""
    header, top = list(row), np.array([list(row.values())], object)
    places = _places(source, header, wanted)
    columns = [top[:, place] for place in places.values()]
    return _from_cells(source, Cells(header, places, columns, np.array([1]), top[:, 0], top))


def _places(source: str, header: Sequence[Any], wanted: Wanted) -> Mapping[str, int]:
    places = wanted.places(source, header)
    if not places:
        raise wanted.no_header(source, [[header]])
    return places


def _as_frame(table: Any) -> "pd.DataFrame":
    import pandas as pd

    try:
        if not isinstance(table, pd.DataFrame):
            table = pd.DataFrame({name: np.atleast_1d(np.array(values, object)) for name, values in table.items()})
    except (AttributeError, ValueError):
        raise InputError("a table is a path, a DataFrame, or a dict of columns of one length.") from None
    return table.reset_index() if any(table.index.names) and not set(table.index.names) & set(table) else table


def _from_frame(source: str, frame: "pd.DataFrame", wanted: Wanted) -> Sheet:
    check_length(source, len(frame))
    header = list(frame)
    places = _places(source, header, wanted)
    columns = [_cells(frame.iloc[:, place]) for place in places.values()]
    top = frame.head(MAX_UNUSED_CELLS // len(header)).astype(object).to_numpy(na_value="")
    openings = frame.iloc[:, 0].to_numpy(object)
    return _from_cells(source, Cells(header, places, columns, np.arange(1, len(frame) + 1), openings, top))


def _cells(column: "pd.Series") -> np.ndarray:
    import pandas as pd

    if column.dtype == object and not all(map(pd.api.types.is_hashable, column)):
        column = column.map(str, na_action="ignore")
    if column.dtype == np.float32:  # widened as it is, 0.7 would fall below the threshold 0.7
        codes, distinct = pd.factorize(column.to_numpy(), use_na_sentinel=False)
        column = pd.Series(distinct.astype(str).astype(float)[codes])
    return column.astype(object).to_numpy(na_value="")


def _from_workbook(source: str, worksheets: Sequence[Worksheet], wanted: Wanted, title: str | int | None) -> Sheet:
    titles = [worksheet.title for worksheet in worksheets]
    if title is not None:
        worksheets = [worksheets[titles.index(choose(title, titles, f"sheet of {source}:"))]]
    try:
        tables = find_tables(source, {worksheet.title: worksheet.rows for worksheet in worksheets}, wanted)
    except InputError as error:
        if len(worksheets) == 1:
            raise
        raise InputError(f"{error} It has the sheets {listed(titles, 60)}: choose one with --sheet NAME.") from None
    usable = [worksheet for worksheet in worksheets if worksheet.title in tables]
    chosen, *rivals = [worksheet for worksheet in usable if not worksheet.hidden] or usable
    if rivals:
        kind = "hidden sheets" if chosen.hidden else "sheets"
        names = listed(worksheet.title for worksheet in (chosen, *rivals))
        raise InputError(f"{source} has such a table on the {kind} {names}. Keep one, or name it with --sheet NAME.")
    places = tables[chosen.title].places
    sheet = _from_cells(source, collect(source, tables[chosen.title]), in_workbook=True)

    notes = []
    if chosen.hidden and title is None:
        notes.append(f"Warning: the table was read from the hidden sheet {chosen.title}, since no other has one.")
    if passed := [worksheet.title for worksheet in usable if worksheet is not chosen]:
        notes.append(f"The sheet {chosen.title} was read. Hidden sheets that were not: {listed(passed)}.")
    if hidden := [row for row in sheet.rows.tolist() if row in chosen.markup.hidden_rows]:
        notes.append(
            f"Warning: {len(hidden):,} of {len(sheet.rows):,} rows are hidden or filtered out in the workbook, and "
            f"were counted all the same: rows {listed(hidden, 8)}. To leave them out, delete them."
        )
    merged, indices = {}, {row: index for index, row in enumerate(sheet.rows.tolist())}
    for name, place in places.items():
        repeats = [indices[row] for rows in chosen.markup.continued_rows(place) for row in rows if row in indices]
        if repeats:
            merged[name] = min(repeats)
    return replace(sheet, title=chosen.title, merged=merged, notes=notes)


def _from_cells(source: str, cells: Cells, *, in_workbook: bool = False) -> Sheet:
    headings = {part: str(cells.header[place]).strip().strip("'") for part, place in cells.places.items()}
    sheet = Sheet(source, dict(zip(headings, cells.columns, strict=True)), cells.numbers, _unused(cells), headings)
    _refuse_totals(sheet, cells.openings)
    _refuse_error_values(sheet, cells.places if in_workbook else None)
    return sheet


def _unused(cells: Cells) -> dict[str, np.ndarray]:
    unused: dict[str, np.ndarray] = {}
    for place, (heading, column) in enumerate(zip(cells.header, cells.top.T, strict=True)):
        key = column_key(heading)
        if place not in cells.places.values() and (key or any(str(cell).strip() for cell in column)):
            name = key if key and key not in unused else f"{key or 'unnamed'} (column {place + 1})"
            unused[name] = column
    return unused


def _refuse_totals(sheet: Sheet, openings: np.ndarray) -> None:
    words = (index for index, cell in enumerate(openings) if isinstance(cell, str) and not cell.isdigit())
    totals = [index for index in words if TOTALS.fullmatch(openings[index])]
    # Among people the word can be a value, as in a total gastrectomy. Only a lone one at the end is a sum.
    if totals and (AMOUNTS & set(sheet.columns) or totals == [len(openings) - 1]):
        raise InputError(
            f"{sheet.source}, row {sheet.rows[totals[0]]} is a total, and would count everybody twice. Remove that row."
        )


def _refuse_error_values(sheet: Sheet, places: Mapping[str, int] | None = None) -> None:
    """With the `places` of a workbook's columns, the cell is named as a spreadsheet names it."""
    for name, cells in sheet.columns.items():
        _, distinct = factorize(cells)
        errors = (cell for cell in distinct if isinstance(cell, str) and ERROR_VALUE.fullmatch(cell))
        if error := next(errors, None):
            index = int(np.argmax(cells == error))
            cell = f"cell {cell_name(sheet.rows[index], places[name])}" if places else "the cell"
            if error == UNCOMPUTED:
                problem = "is a formula that was saved without its value. Open the file in a spreadsheet, and save it."
            else:
                problem = f"holds the spreadsheet error {error.strip()}. Correct it, or empty it if it is missing."
            raise sheet.refuse(index, name, f"{cell} {problem}")
