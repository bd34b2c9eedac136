"""The one table reader: finds the header and the separator, and keeps the cells as they were typed."""

import csv
import itertools
import operator
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from jaxmis.errors import InputError, listed
from jaxmis.files.headers import Columns, Layouts, Wanted, column_key
from jaxmis.files.text import PathLike, decode, input_path, read_bytes
from jaxmis.files.workbooks import UNCOMPUTED, Worksheet, cell_name, read_worksheets

TableLike: TypeAlias = PathLike | pd.DataFrame | Mapping[str, Any]
Rows: TypeAlias = Iterator[Sequence[Any]]

MAX_BYTES = 500_000_000
MAX_TITLE_ROWS = 50
MAX_UNUSED_CELLS = 2_000_000
SEPARATORS = ",;\t|"
TOTALS = re.compile(r"\s*(grand |sub-?)?(totals?|sum|summe|gesamt)\s*:?\s*", re.IGNORECASE)
FOOTNOTE = re.compile(r"\s*((sources?|notes?)\s*:|[#*†]\s)", re.IGNORECASE)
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
    named: Columns = field(default_factory=dict)
    separator: str = ""
    merged: Mapping[str, int] = field(default_factory=dict)
    """For a column with merged cells, the index of the first row that repeats one."""
    notes: Sequence[str] = ()

    def refuse(self, index: int, column: str, problem: str) -> InputError:
        heading = self.named.get(column) or column
        return InputError(f"{self.source}, row {self.rows[index]}, column {heading}: {problem}")


@dataclass(frozen=True)
class _Table:
    """A header that was found, and the rows below it."""

    header: Sequence[Any]
    header_row: int
    places: Mapping[str, int]
    body: Rows


def read_sheet(
    table: TableLike, layouts: Layouts, optional: Collection[str] = (), named: Columns | None = None
) -> Sheet:
    """Read the columns of the first layout that the table has, and any of the `optional` ones."""
    wanted = Wanted(layouts, optional, named or {})
    if isinstance(table, str | os.PathLike):
        sheet = _from_file(str(table), read_bytes(input_path(table), MAX_BYTES), wanted)
    else:
        sheet = _from_frame(table, wanted)
    if not len(sheet.rows):
        raise InputError(f"{sheet.source} has a header but no rows below it.")
    wanted.check_absent(sheet.source, sheet.columns, sheet.unused)
    return replace(sheet, named=wanted.named)


def _from_frame(table: Any, wanted: Wanted) -> Sheet:
    try:
        if not isinstance(table, pd.DataFrame):
            table = pd.DataFrame({name: np.atleast_1d(np.array(values, object)) for name, values in table.items()})
    except (AttributeError, ValueError):
        raise InputError("a table is a path, a DataFrame, or a dict of columns of one length.") from None
    frame = table.reset_index() if any(table.index.names) and not set(table.index.names) & set(table) else table
    source, header = "the table", list(frame)
    if not (places := wanted.places(source, header)):
        raise wanted.no_header(source, [header])
    columns = {name: frame.iloc[:, place].to_numpy(object, na_value="") for name, place in places.items()}
    top = frame.head(MAX_UNUSED_CELLS // len(header)).astype(object).to_numpy(na_value="")
    sheet = Sheet(source, columns, np.arange(1, len(frame) + 1), _unused(header, places, top.tolist()))
    _refuse_totals(sheet, frame.iloc[:, 0].astype(str).to_numpy(object))
    _refuse_error_values(sheet)
    return sheet


def _from_file(source: str, data: bytes, wanted: Wanted) -> Sheet:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(source, read_worksheets(source, data, MAX_BYTES), wanted)
    try:
        return _from_text(source, decode(data, source), wanted)
    except csv.Error as error:
        raise InputError(f"{source} cannot be read as CSV ({error}). Look for a quote left open.") from None


def _from_text(source: str, text: str, wanted: Wanted) -> Sheet:
    def split(separator: str) -> Rows:
        lines = (match[0] for match in re.finditer(r".*\n|.+", text))
        return csv.reader(lines, delimiter=separator, skipinitialspace=True)

    tables = _find_tables(source, {separator: split(separator) for separator in SEPARATORS}, wanted)
    separator = max(tables, key=lambda separator: len(tables[separator].places))
    sheet = _collect(source, tables[separator], separator)
    _refuse_error_values(sheet)
    return sheet


def _from_workbook(source: str, worksheets: Sequence[Worksheet], wanted: Wanted) -> Sheet:
    tables = _find_tables(source, {worksheet.title: worksheet.rows for worksheet in worksheets}, wanted)
    usable = [worksheet for worksheet in worksheets if worksheet.title in tables]
    chosen, *rivals = [worksheet for worksheet in usable if not worksheet.hidden] or usable
    if rivals:
        kind = "hidden sheets" if chosen.hidden else "sheets"
        raise InputError(
            f"{source} has such a table on the {kind} {listed(w.title for w in (chosen, *rivals))}. Keep one."
        )
    places = tables[chosen.title].places
    sheet = _collect(source, tables[chosen.title], "")
    _refuse_error_values(sheet, places)

    notes = []
    if chosen.hidden:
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
    return replace(sheet, merged=merged, notes=notes)


def _find_tables(source: str, readings: Mapping[str, Rows], wanted: Wanted) -> dict[str, _Table]:
    """The table in each reading of a file that has one: a reading is a sheet, or a choice of separator."""
    tables, seen = {}, []
    for label, rows in readings.items():
        for number, header in enumerate(itertools.islice(rows, MAX_TITLE_ROWS), start=1):
            seen.append(header)
            if places := wanted.places(source, header):
                tables[label] = _Table(header, number, places, rows)
                break
    if not tables:
        raise wanted.no_header(source, seen)
    return tables


def _collect(source: str, table: _Table, separator: str) -> Sheet:
    width = max(place for place, heading in enumerate(table.header, start=1) if str(heading).strip())
    # Position 0 is a placeholder for the label, which is the first cell that holds anything.
    pick, size = operator.itemgetter(0, *table.places.values()), len(table.places) + 1
    cells, numbers, top, room = list[Any](), [], [], MAX_UNUSED_CELLS
    for number, row in enumerate(table.body, start=table.header_row + 1):
        label = None
        if len(row) != width or not str(row[0]).strip():
            label = next((cell for cell in row if str(cell).strip()), None)
            if label is None:
                continue
            if separator and len(row) > width:
                _refuse_overflow(f"{source}, row {number}", row, width, len(table.header), separator)
            row = [*row, *[""] * (width - len(row))]
        cells.extend(pick(row))
        if label is not None:
            cells[-size] = label
        numbers.append(number)
        if room > 0:
            top.append(row)
            room -= len(row)
    while numbers and _is_footnote(*cells[-size:]):
        del cells[-size:], numbers[-1]
    labels, *columns = np.array(cells, object).reshape(-1, size).T
    unused = _unused(table.header, table.places, top[: len(numbers)])
    sheet = Sheet(source, dict(zip(table.places, columns, strict=True)), np.array(numbers), unused, separator=separator)
    _refuse_totals(sheet, labels)
    return sheet


def _unused(header: Sequence[Any], places: Mapping[str, int], rows: Sequence[Sequence[Any]]) -> dict[str, np.ndarray]:
    unused: dict[str, np.ndarray] = {}
    for place, (heading, *cells) in enumerate(itertools.zip_longest(header, *rows, fillvalue="")):
        key = column_key(heading)
        if place not in places.values() and (key or any(str(cell).strip() for cell in cells)):
            name = key if key and key not in unused else f"{key or 'unnamed'} (column {place + 1})"
            unused[name] = np.fromiter(cells, object)
    return unused


def _is_footnote(label: Any, *wanted: Any) -> bool:
    return bool(FOOTNOTE.match(str(label))) and all(cell in (label, "") for cell in wanted)


def _refuse_overflow(where: str, row: Sequence[str], width: int, header_cells: int, separator: str) -> None:
    """In text, a value past the last heading may mean that a cell was split and the others have moved."""
    if separator == "," and re.fullmatch(r"\d+(\.\d+)?", row[width].strip()):
        raise InputError(
            f"{where} has {len(row)} values under {width} headings. If a number has a comma in it, write it with a "
            "decimal point and no thousands separator. Otherwise give the last column a heading."
        )
    if extra := [cell.strip() for cell in row[header_cells:] if cell.strip()]:
        raise InputError(
            f"{where} has {extra[0][:40]!r} beyond the last heading. If it is a remark, remove it or give its column "
            f"a heading. If a value has {separator!r} in it, put that value in quotes."
        )


def _refuse_totals(sheet: Sheet, labels: np.ndarray) -> None:
    for label in pd.unique(labels):
        if isinstance(label, str) and TOTALS.fullmatch(label):
            number = sheet.rows[np.argmax(labels == label)]
            raise InputError(
                f"{sheet.source}, row {number} is a total, and would count everybody twice. Remove that row."
            )


def _refuse_error_values(sheet: Sheet, places: Mapping[str, int] | None = None) -> None:
    """With the `places` of a workbook's columns, the cell is named as a spreadsheet names it."""
    for name, cells in sheet.columns.items():
        errors = (cell for cell in pd.unique(cells) if isinstance(cell, str) and ERROR_VALUE.fullmatch(cell))
        if error := next(errors, None):
            index = int(np.argmax(cells == error))
            cell = f"cell {cell_name(sheet.rows[index], places[name])}" if places else "the cell"
            if error == UNCOMPUTED:
                problem = "is a formula that was saved without its value. Open the file in a spreadsheet, and save it."
            else:
                problem = f"holds the spreadsheet error {error.strip()}. Correct it, or empty it if it is missing."
            raise sheet.refuse(index, name, f"{cell} {problem}")
