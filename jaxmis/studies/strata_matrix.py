"""Reads and checks the misclassification matrix of a covariate."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.tables.columns.numbers import read_numbers
from jaxmis.tables.headers import column_key
from jaxmis.tables.reading import Reading
from jaxmis.tables.sheets import read_sheet
from jaxmis.tables.spellings import exact_spelling, level_key
from jaxmis.values import number


class Words(NamedTuple):
    """For what the matrix misclassifies."""

    variable: str
    one: str
    several: str


OF_STRATA, OF_LEVELS = Words("covariate", "stratum", "strata"), Words("exposure", "level", "levels")


def read_strata_matrix(matrix: Any, strata: Sequence[str], *, invertible: bool, words: Words = OF_STRATA) -> np.ndarray:
    """P(recorded stratum | true stratum). A table has a column `recorded`, and one for each true stratum."""
    if isinstance(matrix, list | tuple | np.ndarray):
        values, recorded = _from_rows(matrix, strata, words), strata
    else:
        values, recorded = _from_table(matrix, strata)
    for stratum, column in zip(strata, values.T, strict=True):
        if abs(column.sum() - 1) > 1e-6 or column.min() < 0:
            raise InputError(
                f"in the {words.variable} matrix, the column of true {words.one} {stratum} sums to {column.sum():g}. "
                f"Each column gives the chances of every recorded {words.one}, so it must be non-negative and sum to 1."
            )
    if not invertible:
        return values
    values = _in_order_of_strata(values, recorded, strata, words)
    if np.linalg.cond(values) > 1e10:
        raise InputError(
            f"the {words.variable} matrix is singular: different true {words.several} would give the same records, so "
            f"no correction can tell them apart. Merge those {words.several}, or check the matrix."
        )
    return values


def _from_rows(matrix: Any, strata: Sequence[str], words: Words) -> np.ndarray:
    rows = []
    for row in matrix:
        rows.append([number(f"{words.variable}_matrix", value) for value in np.ravel(row)])
    if not rows or any(len(row) != len(strata) for row in rows):
        raise InputError(f"the {words.variable} matrix needs a column for each true {words.one}: {listed(strata)}.")
    return np.array(rows, float)


def _from_table(table: Any, strata: Sequence[str]) -> tuple[np.ndarray, Sequence[str]]:
    """The matrix, and the recorded stratum of each row. A DataFrame may have those as its index."""
    import pandas as pd

    if isinstance(table, pd.DataFrame) and "recorded" not in map(column_key, table):
        table = table.rename_axis("recorded")
    parts = ["recorded", *strata]
    no_flags = dict.fromkeys([*parts, "sheet"], "")
    sheet = read_sheet(table, [parts], reading=Reading(flags=no_flags))
    return read_numbers(sheet, strata, counts=True).T, list(sheet.columns["recorded"])


def _in_order_of_strata(values: np.ndarray, recorded: Sequence[str], strata: Sequence[str], words: Words) -> np.ndarray:
    spelled = level_key
    if len(set(map(level_key, strata))) < len(strata):  # such as Aa and aa
        spelled = exact_spelling
    rows = {spelled(label): index for index, label in enumerate(recorded)}
    if len(values) != len(strata) or set(rows) != set(map(spelled, strata)):
        raise InputError(f"the {words.variable} matrix needs one row for each recorded {words.one}: {listed(strata)}.")
    return values[[rows[spelled(stratum)] for stratum in strata]]
