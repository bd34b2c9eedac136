"""Reads and checks the misclassification matrix of a covariate."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.tables.columns.numbers import read_numbers
from jaxmis.tables.headers import column_key
from jaxmis.tables.sheets import read_sheet
from jaxmis.tables.spellings import exact_spelling, level_key
from jaxmis.values import number


def read_strata_matrix(matrix: Any, strata: Sequence[str], *, invertible: bool) -> np.ndarray:
    """P(recorded stratum | true stratum). A table has a column `recorded`, and one for each true stratum."""
    if isinstance(matrix, list | tuple | np.ndarray):
        values = np.array([[number("covariate_matrix", x) for x in np.ravel(row)] for row in matrix], object)
        if values.ndim != 2 or values.shape[1] != len(strata):
            raise InputError(f"the covariate matrix needs a column for each true stratum: {listed(strata)}.")
        values, labels = values.astype(float), list(strata)[: len(values)] + [""] * (len(values) - len(strata))
    else:
        import pandas as pd

        if isinstance(matrix, pd.DataFrame) and "recorded" not in map(column_key, matrix):
            matrix = matrix.rename_axis("recorded")
        sheet = read_sheet(matrix, [["recorded", *strata]])
        values, labels = read_numbers(sheet, strata, counts=True).T, list(sheet.columns["recorded"])
    for stratum, column in zip(strata, values.T, strict=True):
        if abs(column.sum() - 1) > 1e-6 or column.min() < 0:
            raise InputError(
                f"in the covariate matrix, the column of true stratum {stratum} sums to {column.sum():g}. Each column "
                "gives the chances of every recorded stratum, so it must be non-negative and sum to 1."
            )
    if not invertible:
        return values
    # Strata such as Aa and aa differ only in their spelling.
    spelled = level_key if len(set(map(level_key, strata))) == len(strata) else exact_spelling
    rows: Mapping[str, int] = {spelled(label): index for index, label in enumerate(labels)}
    if len(values) != len(strata) or set(rows) != set(map(spelled, strata)):
        raise InputError(f"the covariate matrix needs one row for each recorded stratum: {listed(strata)}.")
    if np.linalg.cond(values) > 1e10:
        raise InputError(
            "the covariate matrix is singular: different true strata would give the same records, so no correction can "
            "tell them apart. Merge those strata, or check the matrix."
        )
    return values[[rows[spelled(stratum)] for stratum in strata]]
