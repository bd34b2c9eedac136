"""The workbooks of LibreOffice. calamine reads their values, but not merged cells, hidden rows or error values."""

import io
import zipfile
from collections.abc import Iterator
from typing import IO, Any
from xml.etree import ElementTree

from jaxmis.errors import InputError
from jaxmis.tables.formats.archives import File, check_unpacked_size
from jaxmis.tables.formats.rows import check_length
from jaxmis.tables.formats.workbooks import MAX_UNPACKED_BYTES, UNCOMPUTED, Markup, Worksheet, rows_as_seen

TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
PARAGRAPH = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}p"
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
MANIFEST = "META-INF/manifest.xml"
BYTES_A_CELL = 32
"""calamine holds the whole rectangle around the values of a sheet."""


def read_ods(file: File) -> list[Worksheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        if MANIFEST in archive.namelist() and b"encryption-data" in archive.read(MANIFEST):
            raise InputError(f"{file.source} is locked with a password. Save it again without one.")
        with archive.open("content.xml") as xml:
            markups = _read_markups(file.source, xml)
    book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))

    def values(title: str) -> Iterator[list[Any]]:
        rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        yield from rows
        # The last rows may hold nothing but errors, which calamine does not see.
        for _ in range(len(rows), max(markups[title].errors, default=0)):
            yield []

    found = []
    for sheet in book.sheets_metadata:
        rows = rows_as_seen(file.source, "ods", values(sheet.name), markups[sheet.name])
        found.append(Worksheet(sheet.name, sheet.visible != SheetVisibleEnum.Visible, rows, markups[sheet.name]))
    return found


def _read_markups(source: str, xml: IO[bytes]) -> dict[str, Markup]:
    """By sheet. Equal rows and equal cells are stored once with their number, so this also checks the true size."""
    markups, markup = {}, Markup()
    next_row, width, size, earlier_size = 1, 0, 0, 0
    for _, element in ElementTree.iterparse(xml):
        if element.tag == f"{TABLE}table-row":
            rows = range(next_row, next_row + int(element.get(f"{TABLE}number-rows-repeated", 1)))
            next_row = rows.stop
            filled = list(_filled_cells(element))
            if filled:
                width = max(width, filled[-1][0].stop)
                size = earlier_size + BYTES_A_CELL * width * rows[-1]
                check_length(source, rows[-1])
                check_unpacked_size(source, size, MAX_UNPACKED_BYTES)
                if element.get(f"{TABLE}visibility", "visible") != "visible":
                    markup.hidden_rows.update(rows)
            for columns, cell in filled:
                _mark(markup, rows, columns, cell)
            element.clear()
        elif element.tag == f"{TABLE}table":
            markups[element.get(f"{TABLE}name", "")], markup = markup, Markup()
            next_row, width, earlier_size = 1, 0, size
    return markups


def _filled_cells(row: ElementTree.Element) -> Iterator[tuple[range, ElementTree.Element]]:
    next_column = 0
    for cell in row:
        columns = range(next_column, next_column + int(cell.get(f"{TABLE}number-columns-repeated", 1)))
        next_column = columns.stop
        if f"{OFFICE}value-type" in cell.attrib or f"{TABLE}formula" in cell.attrib or _rows_spanned(cell) > 1:
            yield columns, cell


def _rows_spanned(cell: ElementTree.Element) -> int:
    return int(cell.get(f"{TABLE}number-rows-spanned", 1))


def _mark(markup: Markup, rows: range, columns: range, cell: ElementTree.Element) -> None:
    if _rows_spanned(cell) > 1:
        markup.merged.setdefault(rows[0], {}).update(dict.fromkeys(columns, rows[0] + _rows_spanned(cell) - 1))
    shown = cell.findtext(PARAGRAPH)
    if cell.get(f"{CALC}value-type") == "error":
        error = shown or UNCOMPUTED
    elif f"{TABLE}formula" in cell.attrib and f"{OFFICE}value-type" not in cell.attrib and shown is None:
        error = UNCOMPUTED
    else:
        return
    for row in rows:
        markup.errors.setdefault(row, {}).update(dict.fromkeys(columns, error))
