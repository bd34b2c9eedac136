"""A column with the prevalence of disease in each stratum's source population."""

import numpy as np

from jaxmis.tables.columns.numbers import read_numbers
from jaxmis.tables.columns.strata import Strata
from jaxmis.tables.sheets import Sheet


def read_prevalences(sheet: Sheet, strata: Strata, rows: np.ndarray) -> tuple[float, ...]:
    """By stratum, with NaN for one that has none of these `rows`."""
    [column] = read_numbers(sheet, ["prevalence"], counts=False, measured=["prevalence"])
    values, stratum = column[rows], strata.index[rows]
    impossible = ~((values > 0) & (values < 1))
    if impossible.any():
        problem = "a prevalence must lie between 0 and 1. For 5%, write 0.05."
        raise sheet.refuse(rows[np.argmax(impossible)], "prevalence", problem)

    prevalences = np.full(len(strata.labels), np.nan)
    filled, first_rows = np.unique(stratum, return_index=True)
    prevalences[filled] = values[first_rows]
    differs = values != prevalences[stratum]
    if differs.any():
        first = np.argmax(differs)
        problem = (
            f"{values[first]:g} differs from the {prevalences[stratum[first]]:g} of an earlier row of this stratum. "
            "Give each stratum one prevalence, and name all that the controls were matched on in `--adjust`."
        )
        raise sheet.refuse(rows[first], "prevalence", problem)
    return tuple(prevalences.tolist())
