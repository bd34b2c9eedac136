"""A table as the atlas prints it."""

from collections.abc import Sequence
from typing import NamedTuple


class Table(NamedTuple):
    """All its text is markup. A row of one cell is a heading for those below it."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    widths: Sequence[float]
    """Of the columns, in millimetres."""
    groups: Sequence[tuple[str, int]] = ()
    """Headings above the header, each with the number of its columns."""
    worded_columns: int = 0
    """So many from the left hold text. The others are set flush right."""
    file: str = ""
    """The stem under which tables/ has it."""


def with_minus(number: str) -> str:
    return number.replace("-", "−")
