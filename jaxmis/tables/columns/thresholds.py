"""A side that is named by a threshold, such as >=80.

It never takes in a code that the file declares missing. It refuses one that is labelled as a non-answer, or in words
among numbers that have no label; a measurement uses the latter, with a warning.
"""

import itertools
import operator
import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from jaxmis.errors import InputError
from jaxmis.tables.columns.column import Column
from jaxmis.tables.columns.numbers import NOT_KNOWN, PLAIN, loose_number, read_numbers
from jaxmis.tables.spellings import level_key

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


def is_threshold(column: Column, name: str) -> bool:
    """A level that the column has, such as the age group <50, is none."""
    key = level_key(name)
    return key not in column.known and bool(THRESHOLD.fullmatch(key))


def numbers_of(column: Column, named: Collection[str]) -> np.ndarray:
    """The value of each distinct cell. Words that are `named` as levels are NaN."""
    numeric = ~column.missing
    is_measurement = any(key not in column.labels for key in itertools.compress(column.keys, numeric))
    for index in np.flatnonzero(numeric).tolist():
        key, label = column.keys[index], column.label_keys[index]
        # Whatever its language, a word on a code such as 98 is no amount, among numbers that have no labels.
        is_special = is_measurement and SPECIAL_CODE.fullmatch(key) and not re.search(r"\d", label)
        is_number = PLAIN.fullmatch(key) or loose_number(key) is not None
        if is_number and not is_special and not NOT_KNOWN.fullmatch(label):
            continue
        if key not in named and label not in named:
            raise _cannot_place(column, index)
        numeric[index] = False
    _, firsts = np.unique(column.codes, return_index=True)
    cells = np.where(numeric, column.cells, "")
    distinct = replace(column.sheet, columns={column.name: cells}, rows=column.sheet.rows[firsts])
    return read_numbers(distinct, [column.name], counts=False)[0]


def passing(numbers: np.ndarray, threshold: str) -> np.ndarray:
    sign, text = THRESHOLD.findall(level_key(threshold))[0]
    limit = float(text)
    # A column that was once in single precision, as Stata's are, holds 0.699999988 for 0.7.
    if abs(limit) < 1e6 and float(str(np.float32(limit))) == limit:
        numbers = np.where(numbers == float(np.float32(limit)), limit, numbers)
    return COMPARISONS[sign](numbers, limit)


def _cannot_place(column: Column, index: int) -> InputError:
    key = column.keys[index]
    level = repr(column.spelling(index)[:40])
    if key in column.labels:
        level += f", the label of {key}"
    advice = column.missing_advice(~column.missing) or "If it marks a missing value, name it with `--missing`. "
    return column.refuse(
        index,
        f"a threshold cannot place {level}. {advice}If it belongs to a side, add it there after a comma. In place of "
        f"a threshold, you can list levels of: {column.listing()}.",
    )
