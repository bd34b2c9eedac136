"""A column with the prevalence of disease in each stratum's source population."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxmis.tables.columns.numbers import read_numbers
from jaxmis.tables.columns.strata import Strata
from jaxmis.tables.headers import Layouts
from jaxmis.tables.reading import Reading
from jaxmis.tables.sheets import Sheet, TableLike, read_sheet


def read_with_prevalence(
    table: TableLike, layouts: Layouts, optional: Sequence[str], reading: Reading, heading: str | None
) -> Sheet:
    """As `read_sheet`. A column gives the prevalence only if the user has named its `heading`."""
    if heading is None:
        return read_sheet(table, layouts, optional, reading)
    columns = {**(reading.columns or {}), "prevalence": heading}
    return read_sheet(table, layouts, [*optional, "prevalence"], replace(reading, columns=columns))


def read_prevalences(sheet: Sheet, strata: Strata, keep: np.ndarray) -> tuple[float, ...]:
    """By stratum, with NaN for one that has no row to `keep`. Empty if no column gives them."""
    if "prevalence" not in sheet.columns:
        return ()
    [values] = read_numbers(sheet, ["prevalence"], counts=False, measured=["prevalence"])
    found: dict[int, float] = {}
    for row in np.flatnonzero(keep).tolist():
        value = float(values[row])
        if not 0 < value < 1:
            raise sheet.refuse(row, "prevalence", "a prevalence must lie between 0 and 1. For 5%, write 0.05.")
        if (earlier := found.setdefault(int(strata.index[row]), value)) != value:
            problem = (
                f"{value:g} differs from the {earlier:g} of an earlier row of this stratum. Give each stratum one "
                "prevalence, and name all that the controls were matched on in --adjust."
            )
            raise sheet.refuse(row, "prevalence", problem)
    return tuple(found.get(index, math.nan) for index in range(len(strata.labels)))
