"""Estimates with their intervals, as a frame and as a table in a report."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from jaxmis.inference.intervals import Interval
from jaxmis.reports import Table, frame, percent

if TYPE_CHECKING:
    import pandas as pd

Rows = Mapping[str, Sequence[Interval]]
"""By label, an interval for each heading."""


def interval_frame(rows: Rows, headings: Sequence[str], index: str) -> "pd.DataFrame":
    """Each heading has three columns: its own, and those of its `_low` and `_high` limits."""
    columns = []
    for heading in headings:
        columns += [heading, f"{heading}_low", f"{heading}_high"]
    if list(headings) == ["estimate"]:
        columns = ["estimate", "low", "high"]
    numbers: dict[str, list[float]] = {label: [] for label in rows}
    for label, intervals in rows.items():
        for interval in intervals:
            numbers[label] += interval
    return frame(numbers, columns, index)


def interval_table(rows: Rows, headings: Sequence[str], level: float) -> Table:
    header = [""]
    for heading in headings:
        header += [heading, f"{percent(level)} interval"]
    lines = []
    for label, intervals in rows.items():
        line: list[object] = [label]
        for value, low, high in intervals:
            line += [value, [low, high]]
        lines.append(line)
    return Table(lines, header)
