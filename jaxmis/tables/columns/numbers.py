"""What the cells of a sheet mean: numbers and missing values. Nothing ambiguous is guessed."""

import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from jaxmis.tables.distinct import factorize
from jaxmis.tables.headers import quoted
from jaxmis.tables.sheets import Sheet
from jaxmis.tables.spellings import level_key, level_names

MISSING = frozenset({"", "na", "n/a", "#n/a", "#nv", "nan", "null", ".", "?", "-", "missing"})
NON_ANSWER = (
    r"(unk(nown)?|refused( to answer)?|refusal|declined( to (answer|state))?|dk|unsure|missing|blank|inapplicable"
    r"|no (answer|response)|prefer not to (say|answer)"
    r"|(not|don.?t|do not) (known?|sure|stated|recorded|applicable|asked|answered|ascertained|reported|remember))"
)
NOT_KNOWN = re.compile(rf"{NON_ANSWER}( ?(/|,|;|or) ?{NON_ANSWER})*")
"""Such as Don't know/Not sure."""
PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?", re.ASCII)
GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ ,.'’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?", re.ASCII)
THREE_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
MAX_NUMBER = 1e15


def labels_by_key(sheet: Sheet, name: str) -> dict[str, str]:
    return {level_key(code): label for code, label in sheet.value_labels.get(name, {}).items()}


def missing_codes(sheet: Sheet, name: str) -> set[str]:
    """The keys of the cells that the user calls missing, by their value or by their label."""
    labels = {code: level_key(label) for code, label in labels_by_key(sheet, name).items()}
    given = set(level_names(sheet.reading.missing, labels.values()))
    # A file may pad its numbers with zeros, and write the code 99.9 as 99.900.
    for code in [code for code in given if re.fullmatch(r"-?\d+(\.\d+)?", code)]:
        padded = [(code if "." in code else f"{code}.") + "0" * zeros for zeros in range(9)]
        given |= {spelling.replace(".", mark) for spelling in padded for mark in ".,"}
    return given | {code for code, label in labels.items() if label in given}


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


def _units_advice(sheet: Sheet, index: int) -> str:
    if index > 0 or any(loose_number(cells[0]) is not None for cells in sheet.columns.values()):
        return ""
    return " If this row only gives units, remove it."


def read_numbers(
    sheet: Sheet, names: Sequence[str], *, counts: bool, measured: Collection[str] = (), shared: Collection[str] = ()
) -> np.ndarray:
    """A row of values for each column. `counts` can be neither negative nor missing; other numbers give NaN.

    Decimals are expected in the `measured` columns. Of `counts`, only the `shared` ones may be merged down rows,
    or hold the user's codes for a missing value.
    """
    for name in names:
        if name in sheet.merged and counts and name not in shared:
            problem = "the cell is merged with the one above, so it would count twice. Give each row its own number."
            raise sheet.refuse(sheet.merged[name], name, problem)
    columns = [factorize(sheet.columns[name]) for name in names]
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

    absent = {name: missing_codes(sheet, name) for name in names if not counts or name in shared}

    labels = {name: labels_by_key(sheet, name) for name in names}

    def value(name: str, cell: Any) -> float:
        label = labels[name].get(level_key(cell), "") if labels[name] else ""
        if label and NOT_KNOWN.fullmatch(level_key(label)):
            fix = f"Give --missing {quoted(label)}." if name in absent else "Fill it in."
            raise ValueError(f"{level_key(cell)} is labelled {label!r}, so it is no amount. {fix}")
        if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
            return float(cell)
        if not (found := parsed.get(cell)):
            if level_key(cell) in MISSING:
                return math.nan
            fix = " If it marks a missing value, name it with --missing." if name in absent else ""
            raise ValueError(f"{str(cell)[:40]!r} is not a number. Write one such as 1449 or 0.25.{fix}")
        if match := THREE_DECIMALS.fullmatch(texts[cell]):
            mark, digits = match[1], texts[cell].replace(match[1], "")
            if len(marks) == 1 and mark not in marks and (mark, sheet.separator) != (",", ";"):
                return float(digits)
            if marks != {mark} and (marks or mark == "," or (point_is_doubtful and name not in measurements)):
                decimal = texts[cell].replace(",", ".")
                raise ValueError(f"{cell.strip()} is ambiguous. Write {digits} if that is meant, or else {decimal}0.")
        return found[0]

    def checked(name: str, codes: np.ndarray, code: int, cell: Any) -> float:
        if absent.get(name) and level_key(cell) in absent[name]:
            return math.nan
        try:
            number = value(name, cell)
            if abs(number) > MAX_NUMBER:
                raise ValueError(f"{str(cell)[:40]} is past the limit of {MAX_NUMBER:g}.")
            if counts and not number >= 0:
                raise ValueError(f"{number:g} is negative. Correct it." if number < 0 else "it is missing. Fill it in.")
        except (ValueError, OverflowError) as problem:
            index = int(np.argmax(codes == code))
            raise sheet.refuse(index, name, f"{problem}{_units_advice(sheet, index)}") from None
        return number

    return np.array(
        [
            np.array([checked(name, codes, code, cell) for code, cell in enumerate(cells)])[codes]
            for name, (codes, cells) in zip(names, columns, strict=True)
        ]
    )
