"""Strata, from the combinations of some columns; and the cases and non-cases of each row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxmis.errors import InputError
from jaxmis.files.columns import read_numbers
from jaxmis.files.distinct import factorize
from jaxmis.files.headers import ADJUST
from jaxmis.files.levels import Column, Levels, read_levels
from jaxmis.files.people import people_in_rows
from jaxmis.files.sheets import TOTALS, Sheet

MAX_STRATA = 1_000_000
OUTCOMES = (["disease"], ["cases", "noncases"], ["cases", "total"])
"""The ways in which a row can say who has the disease."""


@dataclass(frozen=True)
class Strata:
    index: np.ndarray
    """Each row's position among the labels. That of a row with a missing value means nothing."""
    labels: list[str]
    columns: dict[str, np.ndarray]
    """The columns that make the strata, with NaN for a missing value."""

    @property
    def margins(self) -> list[str]:
        """The columns in which a total would not show as a stratum of its own."""
        return list(self.columns) if len(self.columns) > 1 else []


@dataclass(frozen=True)
class Outcomes:
    cases: np.ndarray
    noncases: np.ndarray
    people: np.ndarray
    """Those of unknown disease included."""
    levels: dict[str, Levels]
    notes: list[str]


def read_strata(sheet: Sheet, limit: int = MAX_STRATA, *, with_headings: bool = False) -> Strata:
    """In their order of appearance. A label names its columns if there are several, or `with_headings`."""
    parts = [part for part in sheet.columns if part == "stratum" or part.startswith(ADJUST)]
    index = np.zeros(len(sheet.rows), int)
    if not parts:
        return Strata(index, ["" if with_headings else "all"], {})
    columns, names = {}, {}
    for part in parts:
        columns[part], names[part] = _read_labels(sheet, part, limit)
    complete = np.flatnonzero(~np.isnan(list(columns.values())).any(axis=0))
    for part in parts:
        index[complete] = factorize(index[complete] * len(names[part]) + columns[part][complete].astype(int))[0]
    examples = complete[np.unique(index[complete], return_index=True)[1]]
    check_strata(sheet, len(examples), limit)
    words = []
    for part in parts:
        opening = f"{sheet.headings[part]}=" if with_headings or len(parts) > 1 else ""
        words.append([opening + names[part][code] for code in columns[part][examples].astype(int).tolist()])
    return Strata(index, [" ".join(label) for label in zip(*words, strict=True)], columns)


def check_strata(sheet: Sheet, strata: int, limit: int = MAX_STRATA) -> None:
    if strata > limit:
        raise InputError(f"{sheet.source} has {strata:,} strata, and the limit is {limit:,}. Group them.")


def _read_labels(sheet: Sheet, name: str, limit: int) -> tuple[np.ndarray, list[str]]:
    """Each row's position among the labels, or NaN; and the labels."""
    column = Column(sheet, name)
    positions, labels = dict[str, int](), list[str]()
    for index in np.flatnonzero(~column.missing).tolist():
        if TOTALS.fullmatch(column.label_keys[index]):
            raise column.refuse(index, "a total would count everybody twice. Remove it.")
        if positions.setdefault(column.keys[index], len(labels)) == len(labels):
            labels.append(column.spelling(index))
    check_strata(sheet, len(labels), limit)
    return np.array([positions.get(key, math.nan) for key in column.keys], float)[column.codes], labels


def read_outcomes(sheet: Sheet, exposures: Sequence[str]) -> Outcomes:
    if "disease" in sheet.columns:
        disease = read_levels(sheet, "disease")
        people, notes = people_in_rows(sheet, exposures, "disease")
        cases, noncases = people * (disease.values == 1), people * (disease.values == 0)
        return Outcomes(cases, noncases, people, {"disease": disease}, notes)
    cases, noncases = read_cases(sheet, [""])
    return Outcomes(cases, noncases, cases + noncases, {}, [])


def read_cases(sheet: Sheet, groups: Sequence[str]) -> np.ndarray:
    """The cases of each group and then their non-cases, from columns that begin with the group's name."""
    has_totals = f"{groups[0]}total" in sheet.columns
    names = [group + kind for kind in ("cases", "total" if has_totals else "noncases") for group in groups]
    cells = read_numbers(sheet, names, counts=True)
    if has_totals:
        cells[len(groups) :] -= cells[: len(groups)]
    for name, people in zip(names, cells, strict=True):
        if (people < 0).any():
            problem = (
                f"the total is less than its cases. If these are non-cases, name the column as {name[:-5]}noncases."
            )
            raise sheet.refuse(int(np.argmax(people < 0)), name, problem)
    if "count" in sheet.columns:
        differs = ~np.isclose(read_numbers(sheet, ["count"], counts=True)[0], cells.sum(0))
        if differs.any():
            problem = (
                "the other cells are counts already, and this is not their sum. To pass it over, give --count none."
            )
            raise sheet.refuse(int(np.argmax(differs)), "count", problem)
    return cells
