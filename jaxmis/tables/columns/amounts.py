"""What the rows of a table stand for: people, cases and non-cases, or cases and person-time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jaxmis.errors import InputError
from jaxmis.notes import Note
from jaxmis.tables.columns.numbers import read_numbers
from jaxmis.tables.columns.people import people_in_rows
from jaxmis.tables.sheets import Sheet

OUTCOMES = (["disease"], ["cases", "noncases"], ["cases", "total"])
"""The ways in which a row can say who has the disease."""


@dataclass(frozen=True)
class Group:
    """The people that one column counts, such as the exposed cases."""

    values: Mapping[str, int]
    """By variable, the 1 or 0 that its heading implies."""
    people: np.ndarray


@dataclass(frozen=True)
class Amounts:
    by_unit: Mapping[str, np.ndarray]
    """For each row of the sheet: its `people`, or its `cases` and `person_time`."""
    notes: Sequence[Note] = ()
    groups: Sequence[Group] = ()
    """How those people divide, if a row counts them in several columns."""


def read_people(sheet: Sheet, exposures: Sequence[str], outcome: str) -> Amounts:
    """The count column, or one person a row."""
    people, notes = people_in_rows(sheet, exposures, outcome)
    return Amounts({"people": people}, notes)


def read_people_by_disease(sheet: Sheet, exposures: Sequence[str]) -> Amounts:
    """Of a table with any of the `OUTCOMES`."""
    if "disease" in sheet.columns:
        return read_people(sheet, exposures, "disease")
    cases, noncases = _read_cases(sheet, [""])
    groups = [Group({"disease": 1}, cases), Group({"disease": 0}, noncases)]
    return Amounts({"people": cases + noncases}, groups=groups)


def read_fourfold_tables(sheet: Sheet) -> Amounts:
    """Of a table that has all four cells in each row."""
    a, b, c, d = _read_cases(sheet, ["exposed_", "unexposed_"])
    groups = [
        Group({"disease": 1, "exposure": 1}, a),
        Group({"disease": 1, "exposure": 0}, b),
        Group({"disease": 0, "exposure": 1}, c),
        Group({"disease": 0, "exposure": 0}, d),
    ]
    return Amounts({"people": a + b + c + d}, groups=groups)


def read_events(sheet: Sheet, *doses: str) -> tuple[Amounts, np.ndarray]:
    """Cases and person-time; and any `doses`, which are read with them since they cannot be negative either."""
    parts = ["cases", "person_time", *doses]
    columns = read_numbers(sheet, parts, counts=True, measured=parts[1:], shared=doses)
    cases, time = columns[:2]
    timeless = (cases > 0) & (time == 0)
    if timeless.any():
        raise sheet.refuse(int(np.argmax(timeless)), "person_time", "it is 0, but the row has cases. Correct it.")
    if not time.any():
        raise InputError(f"{sheet.source} has no person-time. Check the column person_time.")
    return Amounts({"cases": cases, "person_time": time}), columns[2:]


def _read_cases(sheet: Sheet, prefixes: Sequence[str]) -> np.ndarray:
    """The cases and then the non-cases, from the columns that begin with each of the `prefixes`."""
    cases = [f"{prefix}cases" for prefix in prefixes]
    noncases = [f"{prefix}noncases" for prefix in prefixes]
    totals = [f"{prefix}total" for prefix in prefixes]
    if totals[0] in sheet.columns:
        cells = read_numbers(sheet, cases + totals, counts=True)
        cells[len(cases) :] -= cells[: len(cases)]
        for total, meant, rest in zip(totals, noncases, cells[len(cases) :], strict=True):
            if (rest < 0).any():
                problem = f"the total is less than its cases. If these are non-cases, name the column as {meant}."
                raise sheet.refuse(int(np.argmax(rest < 0)), total, problem)
    else:
        cells = read_numbers(sheet, cases + noncases, counts=True)
    if "count" in sheet.columns:
        _check_count_is_sum(sheet, cells.sum(0))
    return cells


def _check_count_is_sum(sheet: Sheet, people: np.ndarray) -> None:
    [count] = read_numbers(sheet, ["count"], counts=True)
    differs = ~np.isclose(count, people)
    if differs.any():
        problem = "the other cells are counts already, and this is not their sum. To pass it over, give `--count none`."
        raise sheet.refuse(int(np.argmax(differs)), "count", problem)
