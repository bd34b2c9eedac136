"""The sheets of an xlsx or xls file, as the rows that a reader sees in them."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, Any
from xml.etree import ElementTree

from jaxmis.errors import InputError
from jaxmis.files.extras import import_extra

MAX_UNPACKED_BYTES = 500_000_000
UNCOMPUTED = "#UNCOMPUTED!"
"""Stands for a formula that was saved without its value. It reads like the error values of a spreadsheet."""


@dataclass
class Markup:
    """What a sheet says beyond its values. Rows count from 1, and columns from 0."""

    merged: dict[int, dict[int, int]] = field(default_factory=dict)
    """By first row and then by column, the last row of a merged cell."""
    uncomputed: dict[int, list[int]] = field(default_factory=dict)
    """By row, the columns of formulas with no value."""
    hidden_rows: set[int] = field(default_factory=set)

    def continued_rows(self, column: int) -> list[range]:
        """The rows in which this column only continues a cell from above."""
        return [range(top + 1, ends[column] + 1) for top, ends in self.merged.items() if column in ends]


@dataclass(frozen=True)
class Worksheet:
    title: str
    hidden: bool
    rows: Iterator[list[Any]]
    markup: Markup


def read_worksheets(source: str, data: bytes) -> list[Worksheet]:
    """None, if the file is no workbook."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return _read_xls(source, data)
    if data.startswith(b"PK\x03\x04"):
        return _read_xlsx(source, data, MAX_UNPACKED_BYTES)
    return []


def _read_xls(source: str, data: bytes) -> list[Worksheet]:
    xlrd = import_extra("xlrd", f"{source}, an old Excel file,")

    def values(sheet: Any) -> Iterator[list[Any]]:
        for row in sheet.get_rows():
            yield [xlrd.error_text_from_code[c.value] if c.ctype == xlrd.XL_CELL_ERROR else c.value for c in row]

    found = []
    with _readable(source, "xls"):
        for sheet in xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO()).sheets():
            markup = Markup(hidden_rows={index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden})
            for top, bottom, left, _ in sheet.merged_cells:
                markup.merged.setdefault(top + 1, {})[left] = bottom
            found.append(Worksheet(sheet.name, bool(sheet.visibility), _rows(source, values(sheet), markup), markup))
    return found


def _read_xlsx(source: str, data: bytes, limit: int) -> list[Worksheet]:
    import openpyxl

    with _readable(source), zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which hold no values
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise InputError(f"{source} unpacks to more than the limit of {limit / 1e6:g} MB. Save it as CSV.")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        recalculates = _asks_to_be_recalculated(archive)
        found = []
        for sheet in book.worksheets:
            # openpyxl's streaming reader drops the markup, and its other reader holds every cell in memory.
            with archive.open(sheet._worksheet_path) as xml:
                markup = _read_markup(xml, recalculates)
            sheet.reset_dimensions()
            rows = _rows(source, sheet.values, markup)
            found.append(Worksheet(sheet.title, sheet.sheet_state != "visible", rows, markup))
    return found


def cell_name(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row}"


@contextlib.contextmanager
def _readable(source: str, kind: str = "xlsx") -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source} is not a readable {kind} file ({error}). Save it again as xlsx or CSV.") from None


def _asks_to_be_recalculated(archive: zipfile.ZipFile) -> bool:
    name = "xl/workbook.xml"
    return name in archive.namelist() and bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)))


def _read_markup(xml: IO[bytes], recalculates: bool) -> Markup:
    from openpyxl.utils import range_boundaries

    markup, number = Markup(), 0
    formulas: list[tuple[int, int, str | None]] = []
    for _, element in ElementTree.iterparse(xml):
        if element.tag.endswith("}row"):
            number = int(float(element.get("r", number + 1)))
            if element.get("hidden") in ("1", "true"):
                markup.hidden_rows.add(number)
            formulas += [(number, column, value) for column, value in _formulas(element)]
            element.clear()
        elif element.tag.endswith("}mergeCell"):
            left, top, _, bottom = range_boundaries(element.attrib["ref"])
            markup.merged.setdefault(top, {})[left - 1] = bottom
    # Some libraries store 0 for every formula, and leave the work to the spreadsheet that opens the file.
    placeholders = recalculates and all(value in ("0", None) for _, _, value in formulas)
    for row, column, value in formulas:
        if value is None or placeholders:
            markup.uncomputed.setdefault(row, []).append(column)
    return markup


def _formulas(row: ElementTree.Element) -> Iterator[tuple[int, str | None]]:
    """The column and the stored value of each formula in a row."""
    from openpyxl.utils import coordinate_to_tuple

    namespace = row.tag.removesuffix("row")
    if row.find(f"*/{namespace}f") is None:
        return
    column = -1
    for cell in row:
        column = coordinate_to_tuple(cell.attrib["r"])[1] - 1 if "r" in cell.attrib else column + 1
        if cell.find(f"{namespace}f") is not None:
            value = cell.findtext(f"{namespace}v")
            # Only a formula that gives text can have an empty value.
            yield column, value if value or cell.get("t") == "str" else None


def _rows(source: str, cells: Iterable[Sequence[Any]], markup: Markup) -> Iterator[list[Any]]:
    """A merged cell fills the rows below it, except those that hold nothing else."""
    spans: dict[int, tuple[int, Any]] = {}
    with _readable(source):
        for number, values in enumerate(cells, start=1):
            row = ["" if value is None else value for value in values]
            for column in markup.uncomputed.get(number, ()):
                _put(row, column, UNCOMPUTED)
            spans = {column: span for column, span in spans.items() if span[0] >= number}
            if spans and not any(str(cell).strip() for column, cell in enumerate(row) if column not in spans):
                yield []
                continue
            for column, (_, value) in spans.items():
                _put(row, column, value)
            for column, last_row in markup.merged.get(number, {}).items():
                spans[column] = (last_row, row[column] if column < len(row) else "")
            yield row


def _put(row: list[Any], column: int, value: Any) -> None:
    row.extend([""] * (column + 1 - len(row)))
    row[column] = value
