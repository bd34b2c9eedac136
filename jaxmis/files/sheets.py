"""The one table reader: finds the header and the separator, and keeps the wanted columns as they were typed."""

import csv
import difflib
import io
import itertools
import operator
import os
import re
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from jaxmis.errors import InputError, choose, listed
from jaxmis.files.text import PathLike, decode, read_bytes

TableLike: TypeAlias = PathLike | pd.DataFrame | Mapping[str, Any]
Layouts = Sequence[Sequence[str]]
"""Each set of columns that makes a usable table."""

MAX_BYTES = 500_000_000
MAX_TITLE_ROWS = 50
SEPARATORS = ",;\t|"
SYNONYMS = {
    "count": ("n", "freq", "frequency", "weight", "weights", "number"),
    "stratum": ("strata", "stratify"),
}
TOTALS = re.compile(r"\s*(grand |sub-?)?(totals?|sum|summe|gesamt)\s*:?\s*", re.IGNORECASE)
FOOTNOTE = re.compile(r"\s*((sources?|notes?)\s*:|[#*†]\s)", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """Cells are text, or numbers where the source stores them as such. `rows` are numbered as the user sees them."""

    source: str
    columns: Mapping[str, np.ndarray]
    rows: np.ndarray
    ignored: tuple[str, ...]
    separator: str = ""

    def refuse(self, index: int, column: str, problem: str) -> InputError:
        return InputError(f"{self.source}, row {self.rows[index]}, column {column}: {problem}")


def column_key(name: Any) -> str:
    key = re.sub(r"[\s_-]+", "_", str(name).replace("\u200b", "").strip().strip("\"'").casefold())
    return key.replace("non_cases", "noncases").replace("un_exposed", "unexposed")


def column_names(names: str | Sequence[str], separator: str = ",") -> list[str]:
    """Names from a list, or from one text as on the command line."""
    parts = names.split(separator) if isinstance(names, str) else names
    return [str(name).strip() for name in parts if str(name).strip()]


def read_sheet(table: TableLike, layouts: Layouts, optional: Collection[str] = ()) -> Sheet:
    """Read the columns of the first layout that the table has, and any of the `optional` ones."""
    for names in layouts:
        if len({*map(column_key, names), *optional}) < len(names) + len(optional):
            raise InputError(f"{listed([*names, *optional], 30)} must all be different columns.")
    if isinstance(table, str | os.PathLike):
        sheet = _from_file(str(table), read_bytes(_example(table), MAX_BYTES), layouts, optional)
    else:
        sheet = _from_frame(table, layouts, optional)
    if not len(sheet.rows):
        raise InputError(f"{sheet.source} has a header but no rows below it.")
    for name in set(optional) - set(sheet.columns):
        for other in sheet.ignored:
            if (
                other in SYNONYMS.get(name, ())
                or difflib.SequenceMatcher(None, name, other).ratio() > 0.85
                or (sorted(name) == sorted(other))
            ):
                raise InputError(
                    f"{sheet.source} has a column {other!r} but none named {name}. If it is the {name}, rename it so; "
                    "if not, give it a name that cannot be mistaken."
                )
    return sheet


def _example(path: PathLike) -> PathLike:
    """A path such as example:cohort names a table that ships with jaxmis."""
    if not str(path).startswith("example:"):
        return path
    examples = {file.stem: file for file in sorted(Path(__file__).with_name("examples").glob("*.csv"))}
    return examples[choose(str(path).removeprefix("example:"), examples, "example")]


def _places(source: str, header: Sequence[Any], layouts: Layouts, optional: Collection[str]) -> dict[str, int]:
    """The position of each wanted column, or nothing if this row is no header."""
    keys = [column_key(cell) for cell in header]
    layout = next((layout for layout in layouts if all(column_key(name) in keys for name in layout)), None)
    wanted = [name for name in (*layout, *optional) if column_key(name) in keys] if layout else []
    for name in wanted:
        if keys.count(column_key(name)) > 1:
            raise InputError(f"{source} has two columns named {name}. Remove or rename one.")
    return {name: keys.index(column_key(name)) for name in wanted}


def _ignored(header: Sequence[Any], places: Mapping[str, int]) -> tuple[str, ...]:
    return tuple(column_key(cell) for i, cell in enumerate(header) if i not in places.values() and str(cell).strip())


def _no_header(source: str, candidates: Iterable[Sequence[Any]], layouts: Layouts) -> InputError:
    def likeness(pair: tuple[list[str], Sequence[str]]) -> tuple[int, int]:
        return sum(bool(difflib.get_close_matches(name, pair[0], 1, 0.7)) for name in pair[1]), len(pair[0])

    rows = [keys for row in candidates if (keys := [column_key(cell)[:60] for cell in row[:200] if str(cell).strip()])]
    if not rows:
        return InputError(f"{source} is empty. It needs a header with the columns {listed(layouts[0])}.")
    keys, layout = max(itertools.product(rows, layouts), key=likeness)
    name = next(name for name in layout if column_key(name) not in keys)
    near = difflib.get_close_matches(name, set(keys) - set(layout), 1)
    hint = f" Is {near[0]!r} meant to be {name}?" if near else ""
    needs = "; or ".join(listed(layout, 30) for layout in layouts)
    return InputError(f"{source} has no column named {name}.{hint} It has {listed(keys)}, and needs {needs}.")


def _from_frame(table: Any, layouts: Layouts, optional: Collection[str]) -> Sheet:
    try:
        if not isinstance(table, pd.DataFrame):
            table = pd.DataFrame({name: np.atleast_1d(np.array(values, object)) for name, values in table.items()})
    except (AttributeError, ValueError):
        raise InputError("a table is a path, a DataFrame, or a dict of columns of one length.") from None
    frame = table.reset_index() if any(table.index.names) and not set(table.index.names) & set(table) else table
    if not (places := _places("the table", list(frame), layouts, optional)):
        raise _no_header("the table", [list(frame)], layouts)
    columns = {name: frame.iloc[:, place].to_numpy(object, na_value="") for name, place in places.items()}
    return Sheet("the table", columns, np.arange(1, len(frame) + 1), _ignored(list(frame), places))


def _from_file(source: str, data: bytes, layouts: Layouts, optional: Collection[str]) -> Sheet:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    is_workbook = data.startswith(b"PK\x03\x04")
    found, seen = [], []
    try:
        for label, rows in _worksheets(source, data) if is_workbook else _splittings(decode(data, source)):
            for number, header in enumerate(itertools.islice(rows, MAX_TITLE_ROWS), start=1):
                seen.append(header)
                if places := _places(source, header, layouts, optional):
                    found.append((label, number, header, places, rows))
                    break
        if not found:
            raise _no_header(source, seen, layouts)
        if is_workbook and found[1:]:
            raise InputError(f"{source} has such a table on the sheets {listed(f[0] for f in found)}. Keep one.")
        label, number, header, places, rows = max(found, key=lambda item: len(item[3]))
        columns, numbers = _collect(source, rows, number, len(header), places)
    except csv.Error as error:
        raise InputError(f"{source} cannot be read as CSV ({error}). Look for a quote left open.") from None
    return Sheet(source, columns, numbers, _ignored(header, places), "" if is_workbook else label)


def _splittings(text: str) -> Iterator[tuple[str, Iterator[Sequence[Any]]]]:
    for separator in SEPARATORS:
        lines = (match[0] for match in re.finditer(r".*\n|.+", text))
        yield separator, csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _worksheets(source: str, data: bytes) -> Iterator[tuple[str, Iterator[Sequence[Any]]]]:
    import openpyxl

    def guarded(rows: Iterator[Any]) -> Iterator[Any]:
        try:
            yield from rows
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{source} is not a readable xlsx file ({error}). Save it again as xlsx or CSV.") from None

    def sheets() -> Iterator[tuple[str, Iterator[Sequence[Any]]]]:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{source} unpacks to more than the limit of {MAX_BYTES / 1e6:g} MB. Save it as CSV.")
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            yield sheet.title, guarded(["" if cell is None else cell for cell in row] for row in sheet.values)

    return guarded(sheets())


def _is_footnote(first: Any, *wanted: Any) -> bool:
    return bool(FOOTNOTE.match(str(first))) and all(cell in (first, "") for cell in wanted)


def _collect(
    source: str, rows: Iterator[Sequence[Any]], header_row: int, width: int, places: Mapping[str, int]
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    pick, cells, numbers = operator.itemgetter(*places.values(), 0), list[Any](), []
    for number, row in enumerate(rows, start=header_row + 1):
        if len(row) != width or not str(row[0]).strip():
            if not any(str(cell).strip() for cell in row):
                continue
            if any(str(cell).strip() for cell in row[width:]):
                raise InputError(
                    f"{source}, row {number} has {len(row)} values under {width} headings. If a number has a comma in "
                    "it, write it with a decimal point and no thousands separator."
                )
            row = [*row, *[""] * width]
        cells.extend(pick(row))
        numbers.append(number)
    while numbers and _is_footnote(*cells[-len(places) - 1 :][::-1]):
        del cells[-len(places) - 1 :], numbers[-1]
    *columns, first = np.array(cells, object).reshape(-1, len(places) + 1).T
    for label in pd.unique(first):
        if isinstance(label, str) and TOTALS.fullmatch(label):
            number = numbers[np.flatnonzero(first == label)[0]]
            raise InputError(f"{source}, row {number} is a total, and would count everybody twice. Remove that row.")
    return dict(zip(places, columns, strict=True)), np.array(numbers)
