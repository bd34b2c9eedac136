"""Strata, from the combinations of some columns; and the cases and non-cases of each row."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxmis.errors import InputError
from jaxmis.tables.columns.levels import Column, Labels, Levels, read_levels
from jaxmis.tables.columns.numbers import read_numbers
from jaxmis.tables.columns.people import people_in_rows
from jaxmis.tables.distinct import factorize
from jaxmis.tables.headers import ADJUST
from jaxmis.tables.reading import stratum_advice
from jaxmis.tables.sheets import TOTALS, Sheet

MAX_STRATA = 1_000_000
MANY_STRATA = 20
SURVEY_HEADING = re.compile(r"psu\d?$|^cluster|^fpc$|^wt|wg?t$|(sampl\w*|survey_?|^p)weight", re.IGNORECASE)
OUTCOMES = (["disease"], ["cases", "noncases"], ["cases", "total"])
"""The ways in which a row can say who has the disease."""


@dataclass(frozen=True)
class Strata:
    index: np.ndarray
    """Each row's position among the labels. That of a row with a missing value means nothing."""
    labels: list[str]
    columns: dict[str, Labels]
    """The columns that make the strata."""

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
    columns = {part: _read_labels(sheet, part, limit) for part in parts}
    complete = np.flatnonzero(~np.isnan([column.values for column in columns.values()]).any(axis=0))
    for column in columns.values():
        index[complete] = factorize(index[complete] * len(column.names) + column.values[complete].astype(int))[0]
    examples = complete[np.unique(index[complete], return_index=True)[1]]
    check_strata(sheet, len(examples), limit)
    words = []
    for part, column in columns.items():
        opening = f"{sheet.headings[part]}=" if with_headings or len(parts) > 1 else ""
        words.append([opening + column.names[code] for code in column.values[examples].astype(int).tolist()])
    return Strata(index, [" ".join(label) for label in zip(*words, strict=True)], columns)


def check_strata(sheet: Sheet, strata: int, limit: int = MAX_STRATA) -> None:
    if strata > limit:
        advice = stratum_advice(sheet.headings.get("stratum"))
        raise InputError(f"{sheet.source} has {strata:,} strata, and the limit is {limit:,}. Group them.{advice}")


def _read_labels(sheet: Sheet, name: str, limit: int) -> Labels:
    column = Column(sheet, name)
    positions, labels = dict[str, int](), list[str]()
    places = np.full(len(column.cells), math.nan)
    for index in np.flatnonzero(~column.missing).tolist():
        if TOTALS.fullmatch(column.label_keys[index]):
            raise column.refuse(index, "a total would count everybody twice. Remove it.")
        places[index] = positions.setdefault(column.identity(index), len(labels))
        if len(positions) > len(labels):
            labels.append(column.spelling(index))
    check_strata(sheet, len(labels), limit)
    notes = column.notes_on_spelling(~column.missing)
    if apart := column.variants_in_use(~column.missing, apart=True):
        notes.append(
            f"Warning: in {sheet.headings[name]}, these were taken as different strata: {apart}. If they are one, "
            "spell them alike."
        )
    return Labels(places[column.codes], labels, notes + _look_for_sampling_strata(sheet, name, len(labels)))


def _look_for_sampling_strata(sheet: Sheet, name: str, strata: int) -> list[str]:
    """Surveys head the strata of their sampling with the word that makes us adjust."""
    if name != "stratum" or name in sheet.named or strata == 1:
        return []
    signs = [heading for heading in [*sheet.unused, *sheet.headings.values()] if SURVEY_HEADING.search(heading)]
    lists_people = "disease" in sheet.columns and "count" not in sheet.columns
    if not signs and not (lists_people and strata > MANY_STRATA):
        return []
    opening = f"Warning: the column {signs[0]} suggests a survey. " if signs else ""
    heading = sheet.headings[name]
    return [f"{opening}{strata:,} strata were adjusted for because of the heading {heading}.{stratum_advice(heading)}"]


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
