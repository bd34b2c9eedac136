"""What the cells of a sheet mean: numbers and missing values. Nothing ambiguous is guessed."""

import itertools
import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxmis.tables.distinct import factorize
from jaxmis.tables.options import quoted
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
    for code in list(given):
        if re.fullmatch(r"-?\d+(\.\d+)?", code):
            given |= _padded(code)
    return given | {code for code, label in labels.items() if label in given}


def _padded(code: str) -> set[str]:
    """A file may pad its numbers with zeros, and write the code 99.9 as 99.900."""
    whole, _, decimals = code.partition(".")
    spellings = set()
    for zeros in range(9):
        padded = decimals + "0" * zeros
        spellings |= {f"{whole}.{padded}", f"{whole},{padded}"}
    return spellings


def _parse(text: str) -> tuple[float, str] | None:
    """A number, and the decimal mark that it shows the file to use. 1,449 and 1449 show none."""
    if THREE_DECIMALS.fullmatch(text):
        return float(text.replace(",", ".")), ""
    grouped = GROUPED.fullmatch(text)
    if grouped:
        whole, separator, mark, decimals = grouped.groups()
        implied_mark = {",": ".", ".": ","}.get(separator, "")
        return float(f"{whole.replace(separator, '')}.{decimals or 0}"), mark or implied_mark
    if not PLAIN.fullmatch(text):
        return None
    if "," in text:
        return float(text.replace(",", ".")), ","
    if "." in text:
        return float(text), "."
    return float(text), ""


def loose_number(cell: Any) -> float | None:
    """Some reading of a cell as a number, good enough to tell what kind of column it is in."""
    found = _parse(level_key(cell))
    if found is None or not math.isfinite(found[0]):
        return None
    return found[0]


class Notation:
    """How a table writes its numbers. Any cell of text may show the decimal mark that settles another."""

    def __init__(self, cells: Iterable[Any], separator: str) -> None:
        self.separator = separator
        self.texts: dict[str, str] = {}
        for cell in cells:
            if isinstance(cell, str):
                self.texts[cell] = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-")
        self.parsed = {cell: _parse(text) for cell, text in self.texts.items()}
        self.marks = {found[1] for found in self.parsed.values() if found} - {""}
        self.has_plain_thousands = any(text.isdigit() and len(text) >= 4 for text in self.texts.values())

    def number(self, cell: Any, *, may_be_thousands: bool) -> float | None:
        """None, if the cell is no number. With `may_be_thousands`, 1.449 is in doubt as 1,449 always is."""
        if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
            return float(cell)
        found = self.parsed.get(cell)
        if found is None:
            return None
        text = self.texts[cell]
        three_decimals = THREE_DECIMALS.fullmatch(text)
        if not three_decimals:
            return found[0]

        mark = three_decimals[1]
        digits = text.replace(mark, "")
        if self.marks == {mark}:
            return found[0]
        # Semicolons separate cells where the comma is the decimal mark.
        if len(self.marks) == 1 and (mark, self.separator) != (",", ";"):
            return float(digits)
        if not self.marks and mark == "." and not may_be_thousands:
            return found[0]
        decimal = text.replace(",", ".")
        raise ValueError(f"{cell.strip()} is ambiguous. Write {digits} if that is meant, or else {decimal}0.")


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
    if not counts and len(names) == 1:
        plain = _plain_numbers(sheet, names[0])
        if plain is not None:
            return plain[None]
    columns = [factorize(sheet.columns[name]) for name in names]
    notation = Notation(itertools.chain.from_iterable(cells for _, cells in columns), sheet.separator)
    # The count 1.449 may well be a thousand and more, unless another shows that thousands are written plainly.
    point_is_doubtful = sheet.separator == ";" or (counts and not notation.has_plain_thousands)

    rows = []
    for name, (codes, cells) in zip(names, columns, strict=True):
        expects_decimals = name in measured and sheet.separator == ","
        rules = Rules(
            labels=labels_by_key(sheet, name),
            missing_codes=missing_codes(sheet, name),
            takes_missing_codes=not counts or name in shared,
            is_count=counts,
            may_be_thousands=point_is_doubtful and not expects_decimals,
        )
        values = np.empty(len(cells))
        for code, cell in enumerate(cells):
            try:
                values[code] = _value(cell, notation, rules)
            except (ValueError, OverflowError) as problem:
                row = int(np.argmax(codes == code))
                raise sheet.refuse(row, name, f"{problem}{_units_advice(sheet, row)}") from None
        rows.append(values[codes])
    return np.array(rows)


def _plain_numbers(sheet: Sheet, name: str) -> np.ndarray | None:
    """A column of measurements at one go, if nothing in it can be in doubt. Each may differ from all the others."""
    cells = sheet.columns[name]
    if sheet.separator == ";" or labels_by_key(sheet, name) or missing_codes(sheet, name):
        return None
    try:
        values = np.where((cells == "") | (cells == "NA"), math.nan, cells).astype(float)
    except (TypeError, ValueError, OverflowError):
        return None
    if bool in set(map(type, cells)) or (np.abs(values) > MAX_NUMBER).any():
        return None
    return values


class Rules(NamedTuple):
    """What holds for the cells of one column."""

    labels: dict[str, str]
    missing_codes: set[str]
    takes_missing_codes: bool
    is_count: bool
    may_be_thousands: bool


def _value(cell: Any, notation: Notation, rules: Rules) -> float:
    """NaN if the cell is missing, and a ValueError if it is wrong."""
    if rules.takes_missing_codes and rules.missing_codes and level_key(cell) in rules.missing_codes:
        return math.nan
    if rules.labels:
        _refuse_non_answer(level_key(cell), rules)
    number = notation.number(cell, may_be_thousands=rules.may_be_thousands)
    if number is None and level_key(cell) in MISSING:
        number = math.nan
    if number is None:
        problem = f"{str(cell)[:40]!r} is not a number. Write one such as 1449 or 0.25."
        if rules.takes_missing_codes:
            problem += " If it marks a missing value, name it with `--missing`."
        raise ValueError(problem)
    if abs(number) > MAX_NUMBER:
        raise ValueError(f"{str(cell)[:40]} is past the limit of {MAX_NUMBER:g}.")
    if rules.is_count and number < 0:
        raise ValueError(f"{number:g} is negative. Correct it.")
    if rules.is_count and math.isnan(number):
        raise ValueError("it is missing. Fill it in.")
    return number


def _refuse_non_answer(code: str, rules: Rules) -> None:
    label = rules.labels.get(code, "")
    if not NOT_KNOWN.fullmatch(level_key(label)):
        return
    fix = "Fill it in."
    if rules.takes_missing_codes:
        fix = f"Give `--missing {quoted(label)}`."
    raise ValueError(f"{code} is labelled {label!r}, so it is no amount. {fix}")


def _units_advice(sheet: Sheet, row: int) -> str:
    if row > 0 or any(loose_number(cells[0]) is not None for cells in sheet.columns.values()):
        return ""
    return " If this row only gives units, remove it."
