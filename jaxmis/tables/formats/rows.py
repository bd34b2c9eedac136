"""Finds the header among the rows of a file, and gathers the cells below it as they were typed."""

import itertools
import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from jaxmis.errors import InputError
from jaxmis.tables.headers import Wanted

Rows: TypeAlias = Iterator[Sequence[Any]]

MAX_ROWS = 10_000_000
MAX_TITLE_ROWS = 50
MAX_UNUSED_CELLS = 2_000_000
FOOTNOTE = re.compile(r"\s*((sources?|notes?)\s*:|[#*†]\s)", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A header that was found, and the rows below it."""

    header: Sequence[Any]
    header_row: int
    places: Mapping[str, int]
    body: Rows


@dataclass(frozen=True)
class Cells:
    """What every kind of file comes down to."""

    header: Sequence[Any]
    places: Mapping[str, int]
    columns: Sequence[np.ndarray]
    """One for each of the `places`."""
    numbers: np.ndarray
    """Of the rows, as the user sees them."""
    openings: np.ndarray
    """The first cell of each row that holds anything."""
    top: Mapping[int, np.ndarray]
    """By place, the first rows of every column that has a heading or a value."""


def check_length(source: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source} has more than the limit of {MAX_ROWS:,} rows. Group equal rows with a count.")


def cell_at(row: Sequence[Any], place: int) -> Any:
    """A row may end before its last cells, if they are empty."""
    if place < len(row):
        return row[place]
    return ""


def find_tables(source: str, readings: Mapping[str, Rows], wanted: Wanted) -> dict[str, Table]:
    """The table in each reading of a file that has one: a reading is a sheet, or a choice of separator."""
    tables = {}
    seen: dict[str, list[Sequence[Any]]] = {label: [] for label in readings}
    for label, rows in readings.items():
        for number, header in enumerate(itertools.islice(rows, MAX_TITLE_ROWS), start=1):
            seen[label].append(header)
            places = wanted.places(source, header)
            if places:
                tables[label] = Table(header, number, places, rows)
                break
    if not tables:
        raise wanted.no_header(source, seen.values())
    return tables


def collect(source: str, table: Table, separator: str = "", *, full_rows: bool = False) -> Cells:
    """Skips empty rows and footnotes. With `full_rows`, a short row is refused, since any cell may be the lost one."""
    width = max(place for place, heading in enumerate(table.header, start=1) if str(heading).strip())
    # Position 0 is a placeholder for the opening.
    pick, size = operator.itemgetter(0, *table.places.values()), len(table.places) + 1
    last_used = max(table.places.values())
    cells: list[Any] = []
    numbers, top = [], []
    room = MAX_UNUSED_CELLS
    for number, row in enumerate(table.body, start=table.header_row + 1):
        opening = None
        if len(row) != width or not str(row[0]).strip():
            opening = next((cell for cell in row if str(cell).strip()), None)
            if opening is None:
                continue
            if separator and len(row) > width:
                _refuse_overflow(f"{source}, row {number}", row, width, len(table.header), separator)
            if full_rows and len(row) < width and not FOOTNOTE.match(opening):
                raise InputError(
                    f"{source}, row {number} has {len(row)} values for {width} columns. Write NA for a missing value."
                )
            row = [*row, *[""] * (last_used + 1 - len(row))]
        cells.extend(pick(row))
        if opening is not None:
            cells[-size] = opening
        numbers.append(number)
        if room > 0:
            top.append(row)
            room -= len(row)
    while numbers and _is_footnote(*cells[-size:]):
        del cells[-size:], numbers[-1]
    openings, *columns = np.array(cells, object).reshape(-1, size).T
    top_columns = _filled_columns(table.header, top[: len(numbers)])
    return Cells(table.header, table.places, columns, np.array(numbers), openings, top_columns)


def _filled_columns(header: Sequence[Any], rows: Sequence[Sequence[Any]]) -> dict[int, np.ndarray]:
    """Only those, so that one cell far to the right does not widen every row."""
    places = {place for place, heading in enumerate(header) if str(heading).strip()}
    first_unheaded = min(set(range(len(header) + 1)) - places)
    for row in rows:
        if len(row) > first_unheaded:
            places.update(place for place, cell in enumerate(row) if place not in places and str(cell).strip())
    rows = rows[: MAX_UNUSED_CELLS // len(places)]
    columns = {}
    for place in sorted(places):
        columns[place] = np.array([row[place] if place < len(row) else "" for row in rows], object)
    return columns


def _is_footnote(opening: Any, *wanted: Any) -> bool:
    return bool(FOOTNOTE.match(str(opening))) and all(cell in (opening, "") for cell in wanted)


def _refuse_overflow(where: str, row: Sequence[str], width: int, header_cells: int, separator: str) -> None:
    """In text, a value past the last heading may mean that a cell was split and the others have moved."""
    if separator == "," and re.fullmatch(r"\d+(\.\d+)?", row[width].strip()):
        raise InputError(
            f"{where} has {len(row)} values under {width} headings. If a number has a comma in it, write it with a "
            "decimal point and no thousands separator. Otherwise give the last column a heading."
        )
    extra = [cell.strip() for cell in row[header_cells:] if cell.strip()]
    if extra:
        raise InputError(
            f"{where} has {extra[0][:40]!r} beyond the last heading. If it is a remark, remove it or give its column "
            f"a heading. If a value has {separator!r} in it, put that value in quotes."
        )
