"""Which rows are used, and the account of a table that every report gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.notes import Note
from jaxmis.tables.columns.numbers import labels_by_key
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.distinct import factorize
from jaxmis.tables.headers import ADJUST, column_key
from jaxmis.tables.notes import Notes
from jaxmis.tables.reading import SIDES, amounts_in_words
from jaxmis.tables.sheets import Sheet
from jaxmis.tables.spellings import level_key


@dataclass(frozen=True)
class Selection:
    keep: np.ndarray
    missing_rows: int
    notes: list[Note]
    understood: dict[str, Any]


def select_rows(sheet: Sheet, variables: Mapping[str, Variable], amounts: Mapping[str, np.ndarray]) -> Selection:
    """Keep the rows with a value in all `variables`. `amounts` are what rows hold, such as people."""
    gaps = {sheet.headings[part]: variable.is_missing for part, variable in variables.items()}
    reasons = {f"{heading} is missing": rows for heading, rows in gaps.items()}
    for part, variable in variables.items():
        if variable.unnamed is not None:
            reason = f"{sheet.headings[part]} is {listed(variable.unnamed_levels)} (named on neither side)"
            reasons[reason] = variable.unnamed

    # A row counts under its first reason only, so that the amounts add up to the whole table.
    keep = np.ones(len(sheet.rows), bool)
    left_out: list[dict[str, Any]] = []
    for reason, rows in reasons.items():
        lost = rows & keep
        if lost.any():
            left_out.append({"reason": reason, "rows": int(lost.sum()), "amounts": _held(amounts, lost)})
            keep &= ~lost
    if not keep.any():
        raise InputError(f"{sheet.source}: in every row, {' or '.join(entry['reason'] for entry in left_out)}.")

    notes = [*sheet.notes, *_idle_options(sheet, variables)]
    if sheet.unused:
        notes.append(Notes.UNUSED_COLUMNS(headings=listed(sheet.unused)))
    missing = np.any([np.zeros_like(keep), *gaps.values()], axis=0)
    if missing.any():
        where = listed(f"{heading} in {rows.sum():,}" for heading, rows in gaps.items() if rows.any())
        notes.append(Notes.MISSING_VALUES(where=where, **_about_lost_rows(sheet, amounts, missing)))
    unnamed = ~keep & ~missing
    if unnamed.any():
        notes.append(Notes.UNNAMED_LEVELS(**_about_lost_rows(sheet, amounts, unnamed)))
    for part, variable in variables.items():
        notes += variable.notes
        if not variable.levels:
            notes += _labelled_numbers(sheet, part, keep)

    understood = {
        "source": sheet.source,
        "sheet": sheet.title,
        "columns": {part: heading for part, heading in sheet.headings.items() if not part.startswith(ADJUST)},
        "strata": [sheet.headings[part] for part in sheet.strata],
        "levels": {sheet.headings[part]: dict(each.sides) for part, each in variables.items() if each.sides},
        "rows": len(keep),
        "used": _held(amounts, keep),
        "left_out": left_out,
    }
    return Selection(keep, int(missing.sum()), notes, understood)


def _held(amounts: Mapping[str, np.ndarray], rows: np.ndarray) -> dict[str, float]:
    return {unit: float(values[rows].sum()) for unit, values in amounts.items()}


def _about_lost_rows(sheet: Sheet, amounts: Mapping[str, np.ndarray], lost: np.ndarray) -> dict[str, Any]:
    return {
        "lost": lost.sum(),
        "total": len(lost),
        "amounts": amounts_in_words(_held(amounts, lost)),
        "rows": listed(sheet.rows[lost].tolist(), 8),
    }


def _labelled_numbers(sheet: Sheet, part: str, keep: np.ndarray) -> list[Note]:
    """Among numbers that have no labels, one that has is often the code of a non-answer."""
    labels = labels_by_key(sheet, part)
    if not labels:
        return []
    _, cells = factorize(sheet.columns[part][keep])
    labelled = [f"{key} ({labels[key]})" for key in map(level_key, cells) if key in labels]
    if len(labelled) in (0, len(cells)):
        return []
    return [Notes.LABELLED_NUMBERS(heading=sheet.headings[part], codes=listed(labelled))]


def _idle_options(sheet: Sheet, variables: Mapping[str, Variable]) -> list[Note]:
    """Warnings of what the user may think was applied."""
    applied: set[str] = set()
    for variable in variables.values():
        applied.update(variable.sides)
    notes = []
    for side in (*SIDES["exposure"], *SIDES["disease"]):
        if side not in applied and getattr(sheet.reading, side) is not None:
            notes.append(Notes.UNUSED_LEVELS_OPTION(option=side))
    if sheet.reading.adjust and "stratum" in sheet.unused and "stratum" not in sheet.named:
        notes.append(Notes.UNUSED_STRATUM())
    if sheet.weight and column_key(sheet.weight) in sheet.unused and "count" not in sheet.named:
        notes.append(Notes.UNUSED_WEIGHT(heading=sheet.weight))
    return notes
