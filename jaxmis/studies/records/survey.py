"""A survey's design: its weights, its sampling units and its sampling strata."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.inference.sampling_design import SamplingDesign
from jaxmis.tables.columns.numbers import read_numbers
from jaxmis.tables.columns.strata import MAX_STRATA, read_categories
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.records import Records
from jaxmis.tables.sheets import Sheet


@dataclass(frozen=True)
class Survey:
    weights: np.ndarray
    """By record."""
    design: SamplingDesign
    description: dict[str, Any]
    filled_df: int
    """The units less the strata, of those alone that hold somebody who is used."""


def read_survey(sheet: Sheet, records: Records, people: np.ndarray) -> Survey:
    """`people` is by row of the sheet. Those who were left out stay in the design, and contribute nothing."""
    rows = np.searchsorted(sheet.rows, records.row_numbers)
    strata, clusters = (_read_groups(sheet, part, rows) for part in ("survey_strata", "psu"))
    is_placed = ~(strata.is_missing | clusters.is_missing) & (people > 0)
    is_placed[rows] = True
    stratum = np.nan_to_num(strata.values).astype(int)

    if "psu" in sheet.columns:
        # Many surveys number their units anew in each stratum.
        keys = stratum * len(clusters.levels) + np.nan_to_num(clusters.values).astype(int)
        units = np.unique(keys[is_placed])
        unit, repeats = np.searchsorted(units, keys[rows]), np.ones(len(units))
        stratum_of_unit = units // len(clusters.levels)
        sizes = np.bincount(stratum_of_unit).astype(float)
    else:
        counts = records.amounts.get("people", people[rows])
        unit, repeats, stratum_of_unit = None, np.where(counts > 0, counts, 1), stratum[rows]
        sizes = np.bincount(stratum[is_placed], people[is_placed])
    _check_units(sheet, sizes, strata.levels)

    # A stratum with nobody in it has no variance, whatever size it is given.
    at_least_two = np.maximum(sizes, 2)
    design = SamplingDesign(unit, repeats, stratum_of_unit, at_least_two, at_least_two / (at_least_two - 1))
    description: dict[str, Any] = {part: sheet.headings.get(part) for part in ("weights", "psu", "survey_strata")}
    description |= {"units": round(sizes.sum()), "strata": int(np.count_nonzero(sizes))}
    description["df"] = description["units"] - description["strata"]
    weights = _read_weights(sheet, rows)
    return Survey(weights, design, description, _filled_df(sheet, design, weights > 0))


def _filled_df(sheet: Sheet, design: SamplingDesign, is_used: np.ndarray) -> int:
    filled = np.flatnonzero(is_used)
    if design.unit is not None:
        filled = np.unique(design.unit[is_used])
    units = round(design.repeats[filled].sum())
    if units < 2:
        raise InputError(f"{sheet.source}: all who are used lie in one sampling unit, which gives no variance.")
    return units - len(np.unique(design.stratum[filled]))


def _read_groups(sheet: Sheet, part: str, used_rows: np.ndarray) -> Variable:
    if part not in sheet.columns:
        return Variable(np.zeros(len(sheet.rows)), ["all"])
    groups = read_categories(sheet, part, MAX_STRATA * 10, noun="groups")
    _check_filled(sheet, part, groups.values, used_rows)
    return groups


def _read_weights(sheet: Sheet, used_rows: np.ndarray) -> np.ndarray:
    if "weights" not in sheet.columns:
        return np.ones(len(used_rows))
    [weights] = read_numbers(sheet, ["weights"], counts=False, measured=["weights"])
    _check_filled(sheet, "weights", weights, used_rows)
    if (weights < 0).any():
        row = int(np.argmax(weights < 0))
        raise sheet.refuse(row, "weights", f"{weights[row]:g} is negative, which no weight can be. Correct it.")
    if not weights[used_rows].any():
        raise InputError(f"{sheet.source}: every weight in {sheet.headings['weights']} is 0. Check that column.")
    return np.asarray(weights[used_rows])


def _check_filled(sheet: Sheet, part: str, values: np.ndarray, used_rows: np.ndarray) -> None:
    gaps = used_rows[np.isnan(values[used_rows])]
    if gaps.size:
        raise sheet.refuse(int(gaps.min()), part, "it is missing, and the design needs it. Fill it in.")


def _check_units(sheet: Sheet, sizes: np.ndarray, strata: Sequence[str]) -> None:
    lonely = np.flatnonzero((sizes > 0) & (sizes < 2))
    if not lonely.size:
        return
    if "survey_strata" not in sheet.columns:
        raise InputError(f"{sheet.source} has a single sampling unit, which gives no variance. Check `--psu`.")
    labels = listed(strata[index] for index in lonely.tolist())
    raise InputError(
        f"in {sheet.headings['survey_strata']}, the stratum {labels} has a single "
        "sampling unit, which gives no variance. Merge it with a like stratum. If you have removed people from the "
        "file, keep them instead, with a blank for their disease."
    )
