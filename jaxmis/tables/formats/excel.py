"""Excel's workbooks: xlsx, in its usual and its strict form, and xls."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any
from xml.etree import ElementTree

from jaxmis.errors import InputError
from jaxmis.tables.formats.archives import File
from jaxmis.tables.formats.libraries import import_extra
from jaxmis.tables.formats.workbooks import UNCOMPUTED, Markup, Worksheet, rows_as_seen

STRICT = b"http://purl.oclc.org/ooxml/"
USUAL_NAMESPACES = {
    STRICT + b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    STRICT + b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
}


def read_xls(file: File) -> list[Worksheet]:
    if "EncryptedPackage".encode("utf-16-le") in file.data:
        raise InputError(f"{file.source} is locked with a password. Save it again without one.")
    xlrd = import_extra("xlrd", file.source, "an old Excel file")

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return cell.value

    def values(sheet: Any) -> Iterator[list[Any]]:
        for row in sheet.get_rows():
            yield [value(cell) for cell in row]

    found = []
    book = xlrd.open_workbook(file_contents=file.data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    for sheet in book.sheets():
        markup = Markup(hidden_rows={index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden})
        for top, bottom, left, _ in sheet.merged_cells:
            markup.merged.setdefault(top + 1, {})[left] = bottom
        rows = rows_as_seen(file.source, "xls", values(sheet), markup)
        found.append(Worksheet(sheet.name, bool(sheet.visibility), rows, markup))
    return found


def read_xlsx(file: File) -> list[Worksheet]:
    import openpyxl

    data = _in_usual_form(file.data)
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    found = []
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        recalculates = bool(re.search(rb'fullCalcOnLoad="(1|true)"', _about_the_book(archive)))
        for sheet in book.worksheets:
            # openpyxl's streaming reader drops the markup, and its other reader holds every cell in memory.
            with archive.open(sheet._worksheet_path) as xml:
                markup = _read_markup(xml, recalculates)
            sheet.reset_dimensions()
            rows = rows_as_seen(file.source, "xlsx", sheet.values, markup)
            found.append(Worksheet(sheet.title, sheet.sheet_state != "visible", rows, markup))
    return found


def _about_the_book(archive: zipfile.ZipFile) -> bytes:
    name = "xl/workbook.xml"
    if name not in archive.namelist():
        return b""
    return archive.read(name)


def _in_usual_form(data: bytes) -> bytes:
    """Strict Open XML has the same cells under other namespaces, in which openpyxl finds no sheet."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if STRICT not in _about_the_book(archive):
            return data
        usual = io.BytesIO()
        with zipfile.ZipFile(usual, "w") as copy:
            for name in archive.namelist():
                part = archive.read(name)
                for strict_name, usual_name in USUAL_NAMESPACES.items():
                    part = part.replace(strict_name, usual_name)
                copy.writestr(name, part)
    return usual.getvalue()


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
            markup.errors.setdefault(row, {})[column] = UNCOMPUTED
    return markup


def _formulas(row: ElementTree.Element) -> Iterator[tuple[int, str | None]]:
    """The column and the stored value of each formula in a row."""
    from openpyxl.utils import coordinate_to_tuple

    namespace = row.tag.removesuffix("row")
    if row.find(f"*/{namespace}f") is None:
        return
    column = -1
    for cell in row:
        column += 1
        if "r" in cell.attrib:
            column = coordinate_to_tuple(cell.attrib["r"])[1] - 1
        if cell.find(f"{namespace}f") is None:
            continue
        value = cell.findtext(f"{namespace}v")
        if not value and cell.get("t") != "str":  # only a formula that gives text can have an empty value
            value = None
        yield column, value
