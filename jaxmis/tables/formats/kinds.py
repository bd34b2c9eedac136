"""Tells the kind of a file from its content, and calls its reader."""

import io
import re
import zipfile

from jaxmis.errors import InputError
from jaxmis.tables.formats import arrow, excel, opendocument, packages, r
from jaxmis.tables.formats.archives import STREAMS, ZIP, File, check_unpacked_size, is_document
from jaxmis.tables.formats.frames import DataSet
from jaxmis.tables.formats.libraries import readable
from jaxmis.tables.formats.workbooks import MAX_UNPACKED_BYTES, Worksheet

DATA_FILES = (
    ("Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", packages.read_stata),
    ("SPSS", rb"\$FL[23]", packages.read_spss),
    ("SPSS portable", rb"(?s).{0,500}SPSSPORT", packages.read_spss_portable),
    ("SAS", rb"\0{12}\xc2\xea\x81\x60", packages.read_sas),
    ("SAS transport", rb"HEADER RECORD\*{7}LIB", packages.read_sas_transport),
    ("R", rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n", r.read_r),
    ("Parquet", rb"PAR1\x15", arrow.read_parquet),
    ("Feather", rb"ARROW1\0\0|FEA1\0", arrow.read_feather),
)
"""The name of each kind, how it begins, and its reader."""
UNPACK = "Unpack it, and name the table itself."
EXPORT = "Export the table as CSV."
NOT_READ = (
    (rb"(?s).{257}ustar[ \0]", "a tar archive", UNPACK),
    (rb"7z\xbc\xaf", "a 7z archive", UNPACK),
    (rb"Rar!\x1a", "a RAR archive", UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", UNPACK),
    (rb"PK\x05\x06", "an empty zip file", "Check the path."),
    *((opening, "compressed twice", UNPACK) for _, opening, _ in STREAMS),
    (rb"\0{12}\xc2\xea\x81\x63", "a SAS catalog", "Name the sas7bdat file, and keep the catalog beside it."),
    (rb"\*\*COMPRESSED\*\*", "a SAS CPORT file", EXPORT),
    (rb"SQLite format 3\0", "a SQLite database", EXPORT),
    (rb"\0\x01\0\0Standard (Jet|ACE) DB", "an Access database", EXPORT),
    (rb"\x89HDF\r\n", "an HDF5 file", EXPORT),
    (rb"(?s)\x80[\x02-\x05].*\.\Z", "a Python pickle, which could run any code", EXPORT),
    (rb"%PDF-", "a PDF", EXPORT),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html|table)\b", "XML or a web page", EXPORT),
    (rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]*"\s*:', "JSON", EXPORT),
)


def read_worksheets(file: File) -> list[Worksheet]:
    """Empty, if the file is no workbook."""
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        with readable(file.source, "xls"):
            return excel.read_xls(file)
    if not file.data.startswith(ZIP):
        return []
    with readable(file.source, "zip"), zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        if not is_document(archive):
            raise _not_read(file, "compressed twice", UNPACK)
        check_unpacked_size(file.source, sum(member.file_size for member in archive.infolist()), MAX_UNPACKED_BYTES)
        parts = archive.namelist()
    for part, kind in (("xl/workbook.bin", "a binary workbook (xlsb)"), ("word/document.xml", "a Word document")):
        if part in parts:
            raise _not_read(file, kind, EXPORT)
    kind, read = "ods", opendocument.read_ods
    if "[Content_Types].xml" in parts:
        kind, read = "xlsx", excel.read_xlsx
    with readable(file.source, kind):
        worksheets = read(file)
    if not worksheets:
        raise InputError(f"{file.source} has no sheet of cells. {EXPORT}")
    return worksheets


def read_data_sets(file: File) -> list[DataSet]:
    """Empty, if the file is of no kind that has them."""
    for kind, opening, read in DATA_FILES:
        if re.match(opening, file.data):
            with readable(file.source, kind):
                return read(file)
    return []


def refuse_other_kinds(file: File) -> None:
    for opening, kind, fix in NOT_READ:
        if re.match(opening, file.data):
            raise _not_read(file, kind, fix)


def _not_read(file: File, kind: str, fix: str) -> InputError:
    return InputError(f"{file.source} is {kind}, and jaxmis does not read that. {fix}")
