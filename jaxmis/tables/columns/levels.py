"""Which levels of a column count as 1 and which as 0. Nothing ambiguous is guessed."""

import itertools
import math
import operator
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.tables.columns.numbers import (
    MISSING,
    NOT_KNOWN,
    PLAIN,
    labels_by_key,
    loose_number,
    missing_codes,
    read_numbers,
)
from jaxmis.tables.distinct import factorize
from jaxmis.tables.headers import quoted
from jaxmis.tables.reading import SIDES
from jaxmis.tables.sheets import Sheet
from jaxmis.tables.spellings import LEVELS, exact_spelling, level_key, level_spellings, may_differ

THRESHOLD = re.compile(r"(<=|>=|<|>|≤|≥) ?([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)")
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "≤": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "≥": operator.ge,
}
SPECIAL_CODE = re.compile(r"-\d+|9+[5-9]|66+|77+|88+")
"""The codes that surveys give to a non-answer."""
LABEL_HINTS = {
    0.0: re.compile(r"(no|not|never|none|controls?|healthy|well|absent|negative|unexposed)\b.*|non.*"),
    1.0: re.compile(r"(yes|cases?|ill|diseased|present|positive|exposed)\b.*"),
}
"""Labels that cast doubt on the opposite code. They never decide."""
MAX_LISTED = 30


@dataclass(frozen=True)
class Levels:
    values: np.ndarray
    """1, 0 or NaN for each row."""
    sides: Mapping[str, list[str]]
    """The levels of each side, as a report shows them."""
    unnamed: np.ndarray
    """The rows whose level is there, but is named on neither side."""
    unnamed_levels: list[str]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Labels:
    """A column that makes strata."""

    values: np.ndarray
    """Each row's position among the `names`, or NaN."""
    names: list[str]
    notes: Sequence[str]


class Column:
    """The distinct cells of a column. Each is known by its key and, if it has one, by that of its value label."""

    def __init__(self, sheet: Sheet, name: str, prefix: str = "") -> None:
        self.sheet, self.name, self.prefix = sheet, name, prefix
        self.codes, self.cells = factorize(sheet.with_missing_codes.get(name, sheet.columns[name]))
        self.keys = [level_key(cell) for cell in self.cells]
        self.labels = labels_by_key(sheet, name)
        self.label_keys = [level_key(self.labels[key]) if key in self.labels else key for key in self.keys]
        self.known = {*self.keys, *self.label_keys}
        self.variants = self._find_variants()
        self.apart = {key for key, spellings in self.variants.items() if may_differ(key, spellings)}
        self.missing = self._find_missing()

    def _find_variants(self) -> dict[str, list[str]]:
        """The spellings of each key that has several."""
        repeated = {key for key, cells in Counter(self.keys).items() if cells > 1}
        found: dict[str, dict[str, None]] = {}
        for key, cell in zip(self.keys, self.cells, strict=True):
            if key in repeated:
                found.setdefault(key, {})[exact_spelling(cell)] = None
        return {key: list(spellings) for key, spellings in found.items() if len(spellings) > 1}

    def _find_missing(self) -> np.ndarray:
        absent = MISSING | missing_codes(self.sheet, self.name)
        missing = np.array([not absent.isdisjoint(pair) for pair in zip(self.keys, self.label_keys, strict=True)])
        given = set(level_spellings(self.sheet.reading.missing, self.known))
        for index in np.flatnonzero(missing).tolist():
            key = self.keys[index]
            # --missing Aa spares aa. But --missing 999 takes 999.0 too, which would pass any threshold.
            if key in self.apart and key not in MISSING and loose_number(key) is None:
                missing[index] = self.identity(index) in given or given.isdisjoint(self.variants[key])
        if self.name in self.sheet.with_missing_codes:
            missing[self.codes[self.sheet.columns[self.name] == ""]] = True
        return missing

    def identity(self, index: int) -> str:
        """What the cells of one level share."""
        key = self.keys[index]
        return exact_spelling(self.cells[index]) if key in self.apart else key

    def spelling(self, index: int) -> str:
        """How the user can name a level."""
        key = self.keys[index]
        if self.labels.get(key):
            return self.labels[key]
        if key.lstrip("-").isdigit():
            return self.identity(index)
        return unicodedata.normalize("NFC", " ".join(str(self.cells[index]).split()))

    def spellings(self, which: np.ndarray, *, with_codes: bool = False) -> list[str]:
        found: dict[str, str] = {}
        for index in np.flatnonzero(which).tolist():
            key = self.keys[index]
            code = f" ({key})" if with_codes and key in self.labels else ""
            found.setdefault(self.identity(index), self.spelling(index) + code)
        return list(found.values())

    def variants_in_use(self, which: np.ndarray, *, apart: bool) -> str:
        """The levels among these that have several spellings: those kept `apart`, or else those taken as one."""
        keys = dict.fromkeys(key for key in itertools.compress(self.keys, which) if key in self.variants)
        return listed((" and ".join(self.variants[key]) for key in keys if (key in self.apart) == apart), 6)

    def notes_on_spelling(self, which: np.ndarray) -> list[str]:
        if merged := self.variants_in_use(which, apart=False):
            return [f"In {self.sheet.headings[self.name]}, spellings of one level were merged: {merged}."]
        return []

    def listing(self) -> str:
        return listed(self.spellings(~self.missing, with_codes=True), MAX_LISTED)

    def refuse(self, index: int, problem: str) -> InputError:
        return self.sheet.refuse(int(np.argmax(self.codes == index)), self.name, problem)

    def numbers(self, named: Collection[str]) -> np.ndarray:
        """The value of each cell, for a threshold. Words that are `named` as levels are NaN."""
        numeric = ~self.missing
        is_measurement = any(key not in self.labels for key in itertools.compress(self.keys, numeric))
        for index in np.flatnonzero(numeric).tolist():
            key, label = self.keys[index], self.label_keys[index]
            # Whatever its language, a word on a code such as 98 is no amount, among numbers that have no labels.
            is_special = is_measurement and SPECIAL_CODE.fullmatch(key) and not re.search(r"\d", label)
            is_number = PLAIN.fullmatch(key) or loose_number(key) is not None
            if is_number and not is_special and not NOT_KNOWN.fullmatch(label):
                continue
            if key not in named and label not in named:
                raise self._cannot_place(index)
            numeric[index] = False
        first_rows = self.sheet.rows[np.unique(self.codes, return_index=True)[1]]
        distinct = replace(self.sheet, columns={self.name: np.where(numeric, self.cells, "")}, rows=first_rows)
        return read_numbers(distinct, [self.name], counts=False)[0]

    def _cannot_place(self, index: int) -> InputError:
        key, spelling = self.keys[index], self.spelling(index)[:40]
        code = f", the label of {key}" if key in self.labels else ""
        advice = _missing_advice(self, ~self.missing) or "If it marks a missing value, name it with --missing. "
        return self.refuse(
            index,
            f"a threshold cannot place {spelling!r}{code}. {advice}If it belongs to a side, add it there after a "
            f"comma. In place of a threshold, you can list levels of: {self.listing()}.",
        )

    def is_threshold(self, name: str) -> bool:
        key = level_key(name)
        return key not in self.known and bool(THRESHOLD.fullmatch(key))

    def matching(self, spelling: str, option: str, all_named: Collection[str]) -> np.ndarray:
        name = level_key(spelling)
        by_code, by_label = (np.array([key == name for key in keys]) for keys in (self.keys, self.label_keys))
        where = f"{self.sheet.source}: {self.sheet.headings[self.name]}"
        if name not in self.known:
            raise InputError(
                f"{where} has no level {name!r}. Its levels are: {self.listing()}. Give --{option} one or more of "
                'them, or a threshold such as ">=80".'
            )
        if by_code.any() and by_label.any() and not (by_code & by_label).any():
            raise InputError(
                f"{where} has {name!r} as the code of one level and the label of another: {self.listing()}. "
                f"Give --{option} a threshold, which compares codes."
            )
        alike = {
            index: exact_spelling(self.cells[index] if by_code[index] else self.labels[self.keys[index]])
            for index in np.flatnonzero(by_code | by_label).tolist()
        }
        variants = list(dict.fromkeys(alike.values()))
        if not may_differ(name, variants):
            return by_code | by_label
        # Only a user who names two of them has shown that they are told apart.
        if spelling not in variants or len(set(variants) & set(all_named)) < 2:
            raise InputError(
                f"{where} has {' and '.join(variants)}, which may be one level or several. Name each on its side, as "
                f"it is spelled there, with commas between those of --{option}."
            )
        return np.array([alike.get(index) == spelling for index in range(len(self.keys))])


def has_levels(sheet: Sheet, name: str) -> bool:
    column = Column(sheet, name)
    return not np.isnan(_usual_meaning(column)[~column.missing]).any()


def read_levels(
    sheet: Sheet, name: str, variable: str = "", given: Sequence[Any] | None = None, prefix: str = ""
) -> Levels:
    """Read a column as the exposure or the disease. The levels of its two sides are `given`, or else the user's.

    The `prefix` is what the user writes before a level of this column, where one flag serves several.
    """
    column, options = Column(sheet, name, prefix), SIDES.get(variable or name, ("1", "0"))
    if given is None:
        given = [getattr(sheet.reading, option, None) for option in options]
    named = [level_spellings(levels, column.known) for levels in given]
    numbers = None
    if any(column.is_threshold(level) for side in named for level in side):
        numbers = column.numbers({level_key(level) for side in named for level in side})

    if any(named):
        ones, zeros = _named_sides(column, named, options, numbers)
    else:
        ones, zeros = _usual_sides(column, options)
    unnamed = ~(ones | zeros | column.missing)

    def shown(which: np.ndarray) -> list[str]:
        if numbers is None or not which.any() or np.isnan(numbers[which]).any():
            return column.spellings(which, with_codes=True)
        if which.sum() <= 4:
            return sorted(column.spellings(which, with_codes=True), key=lambda level: (len(level), level))
        span = f"{which.sum():,} values from {numbers[which].min():.10g} to {numbers[which].max():.10g}"
        labelled = column.spellings(which & np.array([key in column.labels for key in column.keys]), with_codes=True)
        return [f"{span}, among them {listed(labelled)}" if labelled else span]

    values = np.select([ones, zeros], [1.0, 0.0], math.nan)[column.codes]
    sides = {options[0]: shown(ones), options[1]: shown(zeros)}
    notes = column.notes_on_spelling(ones | zeros) if numbers is None else []
    return Levels(values, sides, unnamed[column.codes], shown(unnamed), notes)


def _usual_meaning(column: Column) -> np.ndarray:
    """Labels such as yes and no decide. Otherwise the codes 1 and 0 do, unless a label speaks against them."""
    by_code = np.array([LEVELS.get(key, math.nan) for key in column.keys])
    if not column.labels:
        return by_code
    by_label = np.array([LEVELS.get(key, math.nan) for key in column.label_keys])
    for code, label in zip(by_code.tolist(), column.label_keys, strict=True):
        if code in LABEL_HINTS and (LABEL_HINTS[1 - code].fullmatch(label) or NOT_KNOWN.fullmatch(label)):
            return np.where([key in column.labels for key in column.keys], by_label, math.nan)
    return np.where(np.isnan(by_label), by_code, by_label)


def _usual_sides(column: Column, options: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    meaning = np.where(column.missing, math.nan, _usual_meaning(column))
    ones, zeros, unknown = meaning == 1, meaning == 0, np.isnan(meaning) & ~column.missing
    if not unknown.any():
        return ones, zeros
    first = int(np.argmax(unknown))
    fix = (
        f"Name the two sides with --{options[0]} {column.prefix}LEVEL --{options[1]} {column.prefix}LEVEL, "
        "with commas between several. Levels on neither side are left out."
    )
    if ones.any() and zeros.any():
        flags = _flags(column, options, [ones, zeros])
        fix = f"To leave it out, give {flags}. If it belongs to a side, add it there after a comma."
    if len(column.cells) > 3 and all(THRESHOLD.fullmatch(f">{column.keys[i]}") for i in np.flatnonzero(unknown)[:50]):
        fix += f' A threshold works too, as in --{options[0]} "{column.prefix}>={column.keys[first]}".'
    problem = f"unknown level {column.spelling(first)[:40]!r}. The levels are: {column.listing()}."
    raise column.refuse(first, f"{problem} {_missing_advice(column, unknown)}{fix}")


def _named_sides(
    column: Column, named: Sequence[Sequence[str]], options: Sequence[str], numbers: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    sides = [np.zeros(len(column.cells), bool) for _ in options]
    left_out = level_spellings(column.sheet.reading.missing, column.known)
    for side, levels, option in zip(sides, named, options, strict=True):
        for level in levels:
            if numbers is not None and column.is_threshold(level):
                side |= _passing(numbers, level)
            else:
                side |= column.matching(level, option, [*named[0], *named[1], *left_out])
    if (both := sides[0] & sides[1]).any():
        first = int(np.argmax(both))
        raise column.refuse(first, f"{column.spelling(first)} is both {' and '.join(options)}. Name it on one side.")
    if all(named):
        return sides[0], sides[1]

    # One side is named. The other is the rest, if that is a single level or lies beyond a threshold.
    said = 0 if named[0] else 1
    rest = ~sides[said] & ~column.missing
    if numbers is None and len(others := column.spellings(rest)) > 1:
        third = next(i for i in np.flatnonzero(rest).tolist() if column.spelling(i) == others[1])
        raise column.refuse(
            third,
            f"{others[1][:40]!r} would be a third level, of {column.listing()}. {_missing_advice(column, rest)}"
            f"Give --{options[1 - said]} LEVELS too, with those of {listed(others, MAX_LISTED)} that are "
            f"{options[1 - said]}, joined by commas. Levels on neither side are left out.",
        )
    if advice := _missing_advice(column, rest):
        first = next(i for i in np.flatnonzero(rest).tolist() if NOT_KNOWN.fullmatch(column.label_keys[i]))
        raise column.refuse(first, f"{advice}If it is {options[1 - said]}, name it with --{options[1 - said]}.")
    sides[1 - said] = rest
    return sides[0], sides[1]


def _passing(numbers: np.ndarray, threshold: str) -> np.ndarray:
    sign, text = THRESHOLD.findall(level_key(threshold))[0]
    limit = float(text)
    # A column that was once in single precision, as Stata's are, holds 0.699999988 for 0.7.
    if abs(limit) < 1e6 and float(str(np.float32(limit))) == limit:
        numbers = np.where(numbers == float(np.float32(limit)), limit, numbers)
    return COMPARISONS[sign](numbers, limit)


def _flags(column: Column, options: Sequence[str], sides: Sequence[np.ndarray]) -> str:
    pairs = zip(options, sides, strict=True)
    return " ".join(
        f"--{option} {quoted(','.join(column.prefix + level for level in column.spellings(side)))}"
        for option, side in pairs
    )


def _missing_advice(column: Column, among: np.ndarray) -> str:
    """Only for words: --missing 9 would also drop a stratum 9."""
    words = column.spellings(among & np.array([bool(NOT_KNOWN.fullmatch(key)) for key in column.label_keys]))
    return f"For a value that is not known, give --missing {quoted(','.join(words))}. " if words else ""
