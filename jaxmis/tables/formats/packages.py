"""The files of Stata, SPSS and SAS. Cells keep their codes."""

import io
import re
import string
import struct
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from jaxmis.errors import InputError
from jaxmis.notes import Note
from jaxmis.tables.formats.archives import MAX_BYTES, File, check_unpacked_size
from jaxmis.tables.formats.frames import DataSet
from jaxmis.tables.formats.libraries import readable
from jaxmis.tables.notes import Notes

if TYPE_CHECKING:
    import pandas as pd

STATA_MISSING = {2147483622 + place: f".{letter}" for place, letter in enumerate(string.ascii_lowercase)}
"""The codes under which Stata keeps the labels of .a to .z."""


def read_stata(file: File) -> list[DataSet]:
    import pandas as pd

    def read(**options: Any) -> tuple[pd.DataFrame, dict[str, Any]]:
        options |= {"iterator": True, "convert_categoricals": False, "convert_dates": False}
        with pd.read_stata(io.BytesIO(file.data), **options) as reader:
            frame, label_sets = reader.read(), reader.value_labels()
            # pandas has no public word on which set of labels a column uses.
            uses = zip(frame, reader._lbllist, strict=True)
            return frame, {heading: label_sets.get(name, {}) for heading, name in uses}

    frame, labels = read()
    labelled_gaps = [heading for heading in frame if not STATA_MISSING.keys().isdisjoint(labels[heading])]
    with_missing_codes = {}
    if labelled_gaps:
        coded = read(columns=labelled_gaps, convert_missing=True)[0]
        for heading in labelled_gaps:
            labels[heading] = {STATA_MISSING.get(code, code): label for code, label in labels[heading].items()}
            with_missing_codes[heading] = coded[heading].astype(str)
    return [DataSet(frame, value_labels=labels, with_missing_codes=with_missing_codes)]


def read_spss(file: File) -> list[DataSet]:
    if file.data.startswith(b"$FL3"):
        _, about, _ = _with_readstat("read_sav", file, metadataonly=True)
        check_unpacked_size(file.source, 8 * (about.number_rows or 0) * about.number_columns)
    data_set, about = _read_data_set("read_sav", file, user_missing=True)
    numeric = [heading for heading, kind in about.readstat_variable_types.items() if kind != "string"]
    place = _weight_among_numeric_columns(file.data)
    if place is None:
        return [data_set]
    return [replace(data_set, weight=numeric[place])]


def _weight_among_numeric_columns(data: bytes) -> int | None:
    """pyreadstat does not tell of WEIGHT BY. The header gives it as a number among the records of the variables."""
    order = "<" if data[64] else ">"
    (weight_record,) = struct.unpack_from(f"{order}i", data, 76)
    if weight_record <= 0:
        return None
    start, numeric = 176, 0
    for _ in range(weight_record - 1):
        _, text_width, has_label, missing_codes = struct.unpack_from(f"{order}4i", data, start)
        start += 32
        if has_label:
            (length,) = struct.unpack_from(f"{order}I", data, start)
            start += 4 + length + -length % 4
        start += 8 * abs(missing_codes)
        if text_width == 0:
            numeric += 1
    return numeric


def read_spss_portable(file: File) -> list[DataSet]:
    data_set, _ = _read_data_set("read_por", file)
    return [replace(data_set, weight=_portable_weight(file.data))]


def _portable_weight(data: bytes) -> str | None:
    """WEIGHT BY is record 6, of those before the first variable. Each has a number in base 30, and most a text."""
    rest = re.sub(rb"[\r\n]", b"", data[:3000]).decode("latin-1").partition("SPSSPORT")[2]
    rest = re.sub(r"^A8/.{8}6/.{6}", "", rest)  # the version, the date and the time
    while record := re.match(r"([1-6]) *([0-9A-T]+)/", rest):
        length = 0 if record[1] in "45" else int(record[2], 30)
        text, rest = rest[record.end() : record.end() + length], rest[record.end() + length :]
        if record[1] == "6":
            return text
    return None


def read_sas(file: File) -> list[DataSet]:
    """SAS keeps value labels in a catalog, which is looked for beside the file."""
    data_set, about = _read_data_set("read_sas7bdat", file, user_missing=True)
    for name in (f"{file.name.stem}.sas7bcat", "formats.sas7bcat"):
        path = file.folder / name
        if not path.is_file():
            continue
        fix = f"It has the value labels of {file.source}. Replace it, or move it away to use the codes."
        with readable(str(path), "SAS catalog", fix), path.open("rb") as stream:
            catalog = replace(file, source=str(path), data=stream.read(MAX_BYTES))
            label_sets = _with_readstat("read_sas7bcat", catalog)[1].value_labels
        # The name of a format ends in a point, and that of a column's may have a width too, as in YESNO3.
        labels = {}
        for heading, used in about.variable_to_label.items():
            labels[heading] = label_sets.get(used.rstrip(".0123456789") + ".", {})
        notes = [*data_set.notes, Notes.LABELS_FROM_CATALOG(path=path)]
        return [replace(data_set, value_labels=labels, notes=notes)]
    return [data_set]


def read_sas_transport(file: File) -> list[DataSet]:
    if len(re.findall(rb"HEADER RECORD\*{7}MEMB", file.data)) > 1:
        raise InputError(f"{file.source} holds several data sets. Export the one to analyse by itself.")
    data_set, about = _read_data_set("read_xport", file)
    # The format does not say how many rows it has. But it ends in whole rows, and then blanks up to a multiple of 80.
    body = len(file.data) - file.data.index(b"HEADER RECORD*******OBS") - 80
    rest = body % sum(about.variable_storage_width.values())
    if len(file.data) % 80 or file.data[len(file.data) - rest :].strip(b" \0"):
        raise InputError(f"{file.source} is not a readable SAS transport file: it is cut short. Fetch it again.")
    return [data_set]


def _read_data_set(function: str, file: File, **options: Any) -> tuple[DataSet, Any]:
    frame, about, notes = _with_readstat(function, file, disable_datetime_conversion=True, **options)
    with_missing_codes = {}
    for heading in {*about.missing_ranges, *about.missing_user_values}:
        column = with_missing_codes[heading] = frame[heading]
        is_missing = column.isin(about.missing_user_values.get(heading, []))
        for ends in about.missing_ranges.get(heading, []):
            is_missing |= _is_between(column, ends)
        frame[heading] = column.mask(is_missing)
    return DataSet(frame, None, about.variable_value_labels, with_missing_codes, notes=notes), about


def _is_between(column: "pd.Series", ends: Mapping[str, Any]) -> "pd.Series":
    if ends["lo"] == ends["hi"]:
        return column == ends["lo"]
    return column.between(ends["lo"], ends["hi"])


def _with_readstat(function: str, file: File, **options: Any) -> tuple["pd.DataFrame", Any, list[Note]]:
    """The table, what the file says of it, and a note if its text is not in the encoding that it should be in."""
    import pyreadstat

    def read(notes: list[Note], **encoding: str) -> tuple["pd.DataFrame", Any, list[Note]]:
        frame, about = getattr(pyreadstat, function)(io.BytesIO(file.data), **options, **encoding)
        return frame, about, notes

    try:
        return read([])
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        if function == "read_por":  # which takes no encoding
            raise
    note = Notes.WINDOWS_TEXT(source=file.source)
    try:
        return read([note], encoding="WINDOWS-1252")
    except pyreadstat.ReadstatError:  # five bytes mean nothing in Windows-1252
        return read([note], encoding="LATIN1")
