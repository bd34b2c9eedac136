"""The sheets of a workbook, as the rows that a reader sees in them.

A hidden sheet is read only if no visible one holds such a table. Numeric cells cannot settle a number that is stored as
text, such as 1.850: only other text can.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from jaxmis.tables.formats.libraries import readable
from jaxmis.tables.formats.rows import cell_at

MAX_UNPACKED_BYTES = 500_000_000
UNCOMPUTED = "#UNCOMPUTED!"
"""Stands for a formula that was saved without its value. It reads like the error values of a spreadsheet."""


@dataclass
class Markup:
    """What a sheet says beyond its values. Rows count from 1, and columns from 0."""

    merged: dict[int, dict[int, int]] = field(default_factory=dict)
    """By first row and then by column, the last row of a merged cell."""
    errors: dict[int, dict[int, str]] = field(default_factory=dict)
    """By row and then by column, the error values that the library reads as blanks."""
    hidden_rows: set[int] = field(default_factory=set)

    def continued_rows(self, column: int, last_row: int) -> list[int]:
        """The rows, up to the `last_row`, in which this column only continues a cell from above."""
        rows: list[int] = []
        for top, ends in self.merged.items():
            if column in ends:
                rows += range(top + 1, min(ends[column], last_row) + 1)
        return rows


@dataclass(frozen=True)
class Worksheet:
    title: str
    hidden: bool
    rows: Iterator[list[Any]]
    markup: Markup


def cell_name(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row}"


def rows_as_seen(source: str, kind: str, cells: Iterable[Sequence[Any]], markup: Markup) -> Iterator[list[Any]]:
    """A merged cell fills the rows below it, except those that hold nothing else."""
    spans: dict[int, tuple[int, Any]] = {}
    with readable(source, kind):
        for number, values in enumerate(cells, start=1):
            row = _up_to_the_last_value(values)
            for column, error in markup.errors.get(number, {}).items():
                _put(row, column, error)
            spans = {column: span for column, span in spans.items() if span[0] >= number}
            if spans and not any(str(cell).strip() for column, cell in enumerate(row) if column not in spans):
                yield []
                continue
            for column, (_, value) in spans.items():
                _put(row, column, value)
            for column, last_row in markup.merged.get(number, {}).items():
                spans[column] = (last_row, cell_at(row, column))
            yield row


def _up_to_the_last_value(values: Sequence[Any]) -> list[Any]:
    """An empty cell that has a style makes its row as long as 16,384 cells."""
    row, to_come = list[Any](), len(values) - values.count(None)
    for value in values:
        if not to_come:
            break
        if value is None:
            row.append("")
        else:
            row.append(value)
            to_come -= 1
    return row


def _put(row: list[Any], column: int, value: Any) -> None:
    row.extend([""] * (column + 1 - len(row)))
    row[column] = value
