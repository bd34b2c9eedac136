"""Which rows are used, and the account of a table that every report gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.tables.columns.levels import Labels, Levels
from jaxmis.tables.columns.numbers import labels_by_key
from jaxmis.tables.distinct import factorize
from jaxmis.tables.headers import ADJUST, column_key
from jaxmis.tables.reading import SIDES, amounts_in_words
from jaxmis.tables.sheets import Sheet
from jaxmis.tables.spellings import level_key


@dataclass(frozen=True)
class Selection:
    keep: np.ndarray
    missing_rows: int
    notes: list[str]
    understood: dict[str, Any]


def select_rows(
    sheet: Sheet, columns: Mapping[str, np.ndarray | Labels | Levels], amounts: Mapping[str, np.ndarray]
) -> Selection:
    """Keep the rows with a value in all `columns`. `amounts` are what rows hold, such as people."""
    levels = {part: column for part, column in columns.items() if isinstance(column, Levels)}
    gaps = {sheet.headings[part]: _is_missing(column) for part, column in columns.items()}
    unnamed = {
        f"{sheet.headings[part]} is {listed(column.unnamed_levels)} (named on neither side)": column.unnamed
        for part, column in levels.items()
    }

    def held(rows: np.ndarray) -> dict[str, float]:
        return {unit: float(values[rows].sum()) for unit, values in amounts.items()}

    # A row counts under its first reason only, so that the amounts add up to the whole table.
    keep, left_out, notes = np.ones(len(sheet.rows), bool), [], [*sheet.notes, *_idle_options(sheet, levels)]
    for reason, rows in ({f"{heading} is missing": rows for heading, rows in gaps.items()} | unnamed).items():
        if (lost := rows & keep).any():
            left_out.append({"reason": reason, "rows": int(lost.sum()), "amounts": held(lost)})
            keep &= ~lost
    if not keep.any():
        raise InputError(f"{sheet.source}: in every row, {' or '.join(str(entry['reason']) for entry in left_out)}.")

    if sheet.unused:
        notes.append(f"Columns that were not used: {listed(sheet.unused)}.")
    missing = np.any([np.zeros_like(keep), *gaps.values()], axis=0)
    where = listed(f"{heading} in {rows.sum():,}" for heading, rows in gaps.items() if rows.any())
    for lost, cause in ((missing, f"missing values ({where})"), (~keep & ~missing, "levels named on neither side")):
        if lost.any():
            notes.append(
                f"{lost.sum():,} of {len(keep):,} rows, holding {amounts_in_words(held(lost))}, were left out for "
                f"{cause}: rows {listed(sheet.rows[lost].tolist(), 8)}."
            )
    for part, column in columns.items():
        notes += _labelled_numbers(sheet, part, keep) if isinstance(column, np.ndarray) else column.notes
    understood = {
        "source": sheet.source,
        "sheet": sheet.title,
        "columns": {part: heading for part, heading in sheet.headings.items() if not part.startswith(ADJUST)},
        "strata": [heading for part, heading in sheet.headings.items() if part == "stratum" or part.startswith(ADJUST)],
        "levels": {sheet.headings[part]: dict(column.sides) for part, column in levels.items()},
        "rows": len(keep),
        "used": held(keep),
        "left_out": left_out,
    }
    return Selection(keep, int(missing.sum()), notes, understood)


def _is_missing(column: np.ndarray | Labels | Levels) -> np.ndarray:
    if isinstance(column, Levels):
        return np.isnan(column.values) & ~column.unnamed
    if isinstance(column, Labels):
        return np.isnan(column.values)
    return np.isnan(column)


def _labelled_numbers(sheet: Sheet, part: str, keep: np.ndarray) -> list[str]:
    """Among numbers that have no labels, one that has is often the code of a non-answer."""
    labels = labels_by_key(sheet, part)
    if not labels:
        return []
    keys = [level_key(cell) for cell in factorize(sheet.columns[part][keep])[1]]
    labelled = [f"{key} ({labels[key]})" for key in keys if key in labels]
    if len(labelled) in (0, len(keys)):
        return []
    return [
        f"Warning: in {sheet.headings[part]}, labelled codes were used as numbers: {listed(labelled)}. If one marks a "
        "missing value, name it with --missing."
    ]


def _idle_options(sheet: Sheet, levels: Mapping[str, Levels]) -> list[str]:
    """Warnings of what the user may think was applied."""
    applied = {side for column in levels.values() for side in column.sides}
    options = [side for sides in SIDES.values() for side in sides if side not in applied]
    notes = [
        f"Warning: --{option} has no effect, since this kind of table has no column of such levels."
        for option in options
        if getattr(sheet.reading, option) is not None
    ]
    if sheet.reading.adjust and "stratum" in sheet.unused and "stratum" not in sheet.named:
        notes.append("Warning: the column stratum was not used. To keep it, add it to --adjust.")
    if sheet.weight and column_key(sheet.weight) in sheet.unused and "count" not in sheet.named:
        notes.append(f"Warning: SPSS weights this file by {sheet.weight}, but its rows were used as they stand.")
    return notes
