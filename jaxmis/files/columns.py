"""What the cells of a sheet mean: numbers, two levels or labels. Nothing ambiguous is guessed."""

import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxmis.errors import InputError, listed
from jaxmis.files.sheets import TOTALS, Sheet

MISSING = frozenset({"", "na", "n/a", "#n/a", "#nv", "nan", "null", ".", "?", "-", "missing"})
LEVELS = {"1": 1.0, "yes": 1.0, "true": 1.0, "0": 0.0, "no": 0.0, "false": 0.0}
PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?", re.ASCII)
GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ ,.'’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?", re.ASCII)
THREE_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
MAX_NUMBER = 1e15


def level_key(cell: Any) -> str:
    """One spelling of a cell, whatever its case, spacing and storage."""
    text = " ".join(unicodedata.normalize("NFKC", str(cell)).replace("\u200b", "").split()).casefold()
    return re.sub(r"^(\d+)(?:[.,]0{1,2}|(?:[.,]0*)?e[-+]?0+)$", r"\1", text.replace("−", "-"))


def _distinct(sheet: Sheet, column: str) -> tuple[np.ndarray, np.ndarray]:
    """Each row's position among the distinct cells, so that a long column is parsed once for each."""
    return pd.factorize(sheet.columns[column], use_na_sentinel=False)


def _parse(text: str) -> tuple[float, str] | None:
    """A number, and the decimal mark that it shows the file to use."""
    if (match := GROUPED.fullmatch(text)) and not THREE_DECIMALS.fullmatch(text):
        whole, separator, mark, decimals = match.groups()
        return float(f"{whole.replace(separator, '')}.{decimals or 0}"), mark or {",": ".", ".": ","}.get(separator, "")
    if PLAIN.fullmatch(text):
        mark = "" if THREE_DECIMALS.fullmatch(text) else "," if "," in text else "." if "." in text else ""
        return float(text.replace(",", ".")), mark
    return None


def loose_number(cell: Any) -> float | None:
    """Some reading of a cell as a number, good enough to tell what kind of column it is in."""
    found = _parse(level_key(cell))
    return found[0] if found and math.isfinite(found[0]) else None


def read_numbers(
    sheet: Sheet, names: Sequence[str], *, counts: bool, measured: Collection[str] = (), shared: Collection[str] = ()
) -> np.ndarray:
    """A row of values for each column. `counts` can be neither negative nor missing; other numbers give NaN.

    Decimals are expected in the `measured` columns. Of `counts`, only the `shared` ones may be merged down rows.
    """
    for name in names:
        if name in sheet.merged and counts and name not in shared:
            problem = "the cell is merged with the one above, so it would count twice. Give each row its own number."
            raise sheet.refuse(sheet.merged[name], name, problem)
    columns = [_distinct(sheet, name) for name in names]
    texts = {
        cell: unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-")
        for _, cells in columns
        for cell in cells
        if isinstance(cell, str)
    }
    parsed = {cell: _parse(text) for cell, text in texts.items()}
    marks = {found[1] for found in parsed.values() if found} - {""}
    # The count 1.449 may well be a thousand and more, unless another shows that thousands are written plainly. Cells
    # that are stored as numbers show nothing of how text is written.
    plain_thousands = any(text.isdigit() and len(text) >= 4 for text in texts.values())
    point_is_doubtful = sheet.separator == ";" or (counts and not plain_thousands)
    measurements = measured if sheet.separator == "," else ()

    def value(name: str, cell: Any) -> float:
        if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
            return float(cell)
        if level_key(cell) in MISSING:
            return math.nan
        if not (found := parsed.get(cell)):
            raise ValueError(f"{str(cell)[:40]!r} is not a number. Write one such as 1449 or 0.25.")
        if match := THREE_DECIMALS.fullmatch(texts[cell]):
            mark, digits = match[1], texts[cell].replace(match[1], "")
            if len(marks) == 1 and mark not in marks and (mark, sheet.separator) != (",", ";"):
                return float(digits)
            if marks != {mark} and (marks or mark == "," or (point_is_doubtful and name not in measurements)):
                decimal = texts[cell].replace(",", ".")
                raise ValueError(f"{cell.strip()} is ambiguous. Write {digits} if that is meant, or else {decimal}0.")
        return found[0]

    def checked(name: str, codes: np.ndarray, code: int, cell: Any) -> float:
        try:
            number = value(name, cell)
            if abs(number) > MAX_NUMBER:
                raise ValueError(f"{str(cell)[:40]} is past the limit of {MAX_NUMBER:g}.")
            if counts and not number >= 0:
                raise ValueError(f"{number:g} is negative. Correct it." if number < 0 else "it is missing. Fill it in.")
        except (ValueError, OverflowError) as problem:
            raise sheet.refuse(int(np.argmax(codes == code)), name, str(problem)) from None
        return number

    return np.array(
        [
            np.array([checked(name, codes, code, cell) for code, cell in enumerate(cells)])[codes]
            for name, (codes, cells) in zip(names, columns, strict=True)
        ]
    )


def has_levels(sheet: Sheet, name: str) -> bool:
    return all(level_key(cell) in LEVELS or level_key(cell) in MISSING for cell in _distinct(sheet, name)[1])


def read_levels(sheet: Sheet, name: str, positive: Any, option: str) -> np.ndarray:
    """1, 0 or NaN for each row. `positive` names the level or levels that count as 1, through `option`."""
    codes, cells = _distinct(sheet, name)
    keys = [level_key(cell) for cell in cells]
    present = list(dict.fromkeys(key for key in keys if key not in MISSING))
    meaning: Mapping[str, float] = LEVELS
    fix = f"Levels are 1/0, yes/no or true/false; for others, name the one that counts as 1 with {option} LEVEL."
    if positive is not None:
        named = [level_key(positive)] if level_key(positive) in keys else list(map(level_key, str(positive).split(",")))
        if absent := [key for key in named if key not in keys]:
            raise InputError(f"{sheet.source}: {name} has no level {absent[0]!r}. Its levels are: {listed(present)}.")
        others = [key for key in present if key not in named]
        meaning = dict.fromkeys(named, 1.0) | dict.fromkeys(others[:1], 0.0)
        fix = f"It would be a third level, of {listed(present)}. Correct it, or list every level that counts as 1."
    for code, key in enumerate(keys):
        if key not in meaning and key not in MISSING:
            raise sheet.refuse(int(np.argmax(codes == code)), name, f"unknown level {str(cells[code])[:40]!r}. {fix}")
    return np.array([meaning.get(key, math.nan) for key in keys])[codes]


def read_labels(sheet: Sheet, name: str) -> tuple[np.ndarray, list[str]]:
    """Each row's position among the labels, in their order of appearance, or NaN; and the labels."""
    codes, cells = _distinct(sheet, name)
    labels: dict[str, tuple[int, str]] = {}
    for code, cell in enumerate(cells):
        key = level_key(cell)
        if TOTALS.fullmatch(key):
            raise sheet.refuse(int(np.argmax(codes == code)), name, "a total would count everybody twice. Remove it.")
        if key not in MISSING:
            labels.setdefault(key, (len(labels), key if key.isdigit() else " ".join(str(cell).split())))
    positions = np.array([labels.get(level_key(cell), (math.nan,))[0] for cell in cells], float)
    return positions[codes], [label for _, label in labels.values()]


def complete_rows(
    sheet: Sheet, columns: Mapping[str, np.ndarray], amounts: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, list[str]]:
    """Which rows have every value, and notes on all that is left out. `amounts` are what rows hold, such as people."""
    keep = ~np.isnan(np.array(list(columns.values()))).any(axis=0) if columns else np.ones(len(sheet.rows), bool)
    if not keep.any():
        raise InputError(f"{sheet.source}: every row lacks a value, in {listed(columns)}.")
    notes = list(sheet.notes)
    if sheet.unused:
        notes.append(f"Columns that were not used: {listed(sheet.unused)}.")
    if lost := int((~keep).sum()):
        where = listed(f"{name} in {count:,}" for name, x in columns.items() if (count := int(np.isnan(x).sum())))
        held = " and ".join(f"{values[~keep].sum():,.10g} {unit}" for unit, values in amounts.items())
        notes.append(
            f"{lost:,} of {len(keep):,} rows, holding {held}, were left out for missing values ({where}): "
            f"rows {listed(sheet.rows[~keep], 8)}."
        )
    return keep, notes
