"""Tables in text: finds the separator, and R's column of row names.

With spaces as the separator, every row must be full. A header that is one cell short is refused if the row names have
no quotes and the separator is a comma.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from jaxmis.errors import InputError
from jaxmis.notes import Note
from jaxmis.tables.formats.rows import FOOTNOTE, MAX_UNUSED_CELLS, Cells, Table, check_length, collect, find_tables
from jaxmis.tables.headers import Wanted
from jaxmis.tables.notes import Notes

SEPARATORS = ",;\t| "
FEW_CHARACTERS = 100_000
"""Below this, starting the parser of pandas saves nothing."""
SAMPLE_ROWS = 1000


def read_delimited(source: str, text: str, wanted: Wanted) -> tuple[Cells, str, list[Note]]:
    """The cells, their separator and notes."""
    check_length(source, text.count("\n") - 1)
    # The limit guards against a quote left open, but it would refuse a long remark in an unused column too.
    limit = csv.field_size_limit(2**31 - 1)
    try:
        tables = find_tables(source, {separator: _split(text, separator) for separator in SEPARATORS}, wanted)
        # Spaces come last, since they also split a title into words.
        separator = max(tables, key=lambda separator: (separator != " ", len(tables[separator].places)))
        table, notes = tables[separator], []
        has_row_names = _has_row_names(text, table, separator)
        if has_row_names:
            places = {part: place + 1 for part, place in table.places.items()}
            table = replace(table, header=["rownames", *table.header], places=places)
            notes.append(Notes.ROW_NAMES())
        cells = None
        if len(text) > FEW_CHARACTERS:
            cells = _read_regular(text, table, separator)
        if cells is None:
            cells = collect(source, table, separator, full_rows=has_row_names or separator == " ")
            _refuse_open_quote(source, text, separator)
        return cells, separator, notes
    except csv.Error as error:
        raise InputError(f"{source} cannot be read as CSV ({error}). Look for a quote left open.") from None
    finally:
        csv.field_size_limit(limit)


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _split(text: str, separator: str) -> Iterator[list[str]]:
    lines = _lines(text)
    if separator == " ":
        lines = map(_with_plain_spaces, lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _with_plain_spaces(line: str) -> str:
    """A footnote is put in quotes, so that it stays one cell."""
    if FOOTNOTE.match(line):
        return f'"{line.strip()}"'
    return line.replace("\t", " ").strip()


def _refuse_open_quote(source: str, text: str, separator: str) -> None:
    """A quote that is never closed takes all the rows after it into one cell."""
    if text.count('"') % 2 == 0:
        return
    *_, (number, last) = enumerate(_split(text, separator), start=1)
    if last and "\n" in last[-1].strip() and not text.rstrip().endswith('"'):
        raise InputError(f"{source}, row {number} has a quote left open. Close it or remove it.")


def _has_row_names(text: str, table: Table, separator: str) -> bool:
    """R's write.table heads every column but the first, whose cells all differ."""
    below = itertools.islice(_split(text, separator), table.header_row, table.header_row + SAMPLE_ROWS)
    rows = [row for row in below if row and not FOOTNOTE.match(row[0])]
    are_one_longer = all(len(row) == len(table.header) + 1 for row in rows)
    if not are_one_longer or not any(row[-1].strip() for row in rows):
        return False
    names = [row[0] for row in rows]
    if len(set(names)) < len(names):
        return False
    if next(itertools.islice(_lines(text), table.header_row, None)).startswith('"'):
        return True
    # Without R's quotes, the extra cell could come from a decimal comma, or from a value with a space in it.
    return separator != "," and all(name.isdigit() for name in names) and not _is_identifier(table.header[0])


def _is_identifier(heading: str) -> bool:
    return bool(re.fullmatch(r"(.*[_. ])?(id|no|nr|stratum)", heading.strip(), re.IGNORECASE))


def _read_regular(text: str, table: Table, separator: str) -> Cells | None:
    """What `collect` gives, several times as fast, if every row is full and none is empty or a footnote."""
    import pandas as pd

    above = list(itertools.islice(_lines(text), table.header_row))
    if any(line.count('"') % 2 for line in above) or not str(table.header[-1]).strip():
        return None
    body = text[sum(map(len, above)) : len(text) - _final_line_feeds(text)].encode()
    length = _count_full_rows(body, separator, len(table.header))
    if not length or (separator == " " and any(gap in body for gap in (b"  ", b"\t", b" \n", b"\n "))):
        return None

    def parse(places: Sequence[int], rows: int | None = None) -> pd.DataFrame:
        options = {"header": None, "dtype": object, "na_filter": False, "skipinitialspace": True}
        return pd.read_csv(io.BytesIO(body), sep=separator, usecols=places, nrows=rows, **options)

    try:
        frame = parse(sorted({0, *table.places.values()}))
        top = parse(range(len(table.header)), MAX_UNUSED_CELLS // len(table.header)).to_numpy()
    except ValueError:
        return None
    openings = frame[0].to_numpy()
    if len(frame) != length or FOOTNOTE.match(openings[-1]) or not all(map(str.strip, openings)):
        return None
    columns = [frame[place].to_numpy() for place in table.places.values()]
    numbers = np.arange(length) + table.header_row + 1
    return Cells(table.header, table.places, columns, numbers, openings, dict(enumerate(top.T)))


def _final_line_feeds(text: str) -> int:
    """Counted on the end alone, since stripping them would copy the whole text."""
    end = text[-1000:]
    return len(end) - len(end.rstrip("\n"))


def _count_full_rows(body: bytes, separator: str, width: int) -> int:
    """The number of rows, or 0 unless each has `width` cells. Asked for some columns only, pandas does not check."""
    marks = body.translate(None, bytes(set(range(256)) - set(f'{separator}"\n'.encode())))
    marks = re.sub(rb'"[^"]*"', b"", marks.replace(b'""', b"")) + b"\n"
    length = len(marks) // width
    if marks != f"{separator * (width - 1)}\n".encode() * length:
        return 0
    return length
