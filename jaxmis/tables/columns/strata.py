"""Strata, from the combinations of some columns of categories."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.notes import Note
from jaxmis.tables.columns.column import Column
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.distinct import factorize
from jaxmis.tables.notes import Notes
from jaxmis.tables.reading import stratum_advice
from jaxmis.tables.sheets import TOTALS, Sheet
from jaxmis.tables.spellings import level_key

MAX_STRATA = 1_000_000
MANY_STRATA = 20
SURVEY_HEADING = re.compile(r"psu\d?$|^cluster|^fpc$|^wt|wg?t$|(sampl\w*|survey_?|^p)weight", re.IGNORECASE)


@dataclass(frozen=True)
class Strata:
    index: np.ndarray
    """Each row's position among the labels. That of a row with a missing value means nothing."""
    labels: list[str]
    variables: dict[str, Variable]
    """Those that make the strata."""

    @property
    def margins(self) -> list[str]:
        """The columns in which a total would not show as a stratum of its own."""
        if len(self.variables) == 1:
            return []
        return list(self.variables)


def read_strata(sheet: Sheet, limit: int = MAX_STRATA, *, with_headings: bool = False) -> Strata:
    """In their order of appearance. A label names its columns if there are several, or `with_headings`."""
    index = np.zeros(len(sheet.rows), int)
    if not sheet.strata:
        return Strata(index, ["" if with_headings else "all"], {})
    variables = {part: read_categories(sheet, part, limit) for part in sheet.strata}
    has_gap = np.any([variable.is_missing for variable in variables.values()], axis=0)
    complete = np.flatnonzero(~has_gap)
    for variable in variables.values():
        combined = index[complete] * len(variable.levels) + variable.values[complete].astype(int)
        index[complete], _ = factorize(combined)
    _, firsts = np.unique(index[complete], return_index=True)
    first_rows = complete[firsts]
    _check_limit(sheet, len(first_rows), limit)

    words = []
    for part, variable in variables.items():
        opening = ""
        if with_headings or len(variables) > 1:
            opening = f"{sheet.headings[part]}="
        codes = variable.values[first_rows].astype(int).tolist()
        words.append([opening + variable.levels[code] for code in codes])
    return Strata(index, [" ".join(label) for label in zip(*words, strict=True)], variables)


def rows_as_strata(sheet: Sheet) -> Strata:
    _check_limit(sheet, len(sheet.rows), MAX_STRATA)
    return Strata(np.arange(len(sheet.rows)), [f"row {number}" for number in sheet.rows.tolist()], {})


def read_categories(sheet: Sheet, part: str, limit: int, noun: str = "strata") -> Variable:
    """Each level of the column is a category, in their order of appearance."""
    column, heading = Column(sheet, part), sheet.headings[part]
    positions: dict[str, int] = {}
    levels: list[str] = []
    places = np.full(len(column.cells), math.nan)
    for index in np.flatnonzero(~column.missing).tolist():
        if TOTALS.fullmatch(column.label_keys[index]):
            raise column.refuse(index, "a total would count everybody twice. Remove it.")
        places[index] = positions.setdefault(column.identity(index), len(levels))
        if len(positions) > len(levels):
            levels.append(column.spelling(index))
    if noun != "strata" and len(levels) > limit:
        raise InputError(
            f"{sheet.source}: {heading} has {len(levels):,} {noun}, and the limit is {limit:,}. Group them."
        )
    _check_limit(sheet, len(levels), limit)

    notes = column.notes_on_spelling(~column.missing)
    for alike in (column.variants_in_use(~column.missing, apart=True), _alike_but_for_a_point(levels)):
        if alike:
            notes.append(Notes.SPELLINGS_APART(heading=heading, spellings=alike))
    if part == "stratum" and part not in sheet.named and len(levels) != 1:
        notes += _look_for_sampling_strata(sheet, len(levels))
    return Variable(places[column.codes], levels, notes)


def _alike_but_for_a_point(levels: Sequence[str]) -> str:
    with_point = {level_key(level[:-1]): level for level in levels if level.endswith(".")}
    if not with_point:
        return ""
    pairs = []
    for level in levels:
        if level_key(level) in with_point:
            pairs.append(f"{level!r} and {with_point[level_key(level)]!r}")
    return listed(pairs, 6)


def _check_limit(sheet: Sheet, strata: int, limit: int) -> None:
    if strata > limit:
        advice = stratum_advice(sheet.headings.get("stratum"))
        raise InputError(f"{sheet.source} has {strata:,} strata, and the limit is {limit:,}. Group them.{advice}")


def _look_for_sampling_strata(sheet: Sheet, strata: int) -> list[Note]:
    """Surveys head the strata of their sampling with the word that makes us adjust."""
    heading = sheet.headings["stratum"]
    advice = stratum_advice(heading)
    for other in [*sheet.unused, *sheet.headings.values()]:
        if SURVEY_HEADING.search(other):
            return [Notes.STRATA_OF_A_SURVEY(sign=other, strata=strata, heading=heading, advice=advice)]
    lists_people = "disease" in sheet.columns and "count" not in sheet.columns
    if lists_people and strata > MANY_STRATA:
        return [Notes.STRATA_BY_HEADING(strata=strata, heading=heading, advice=advice)]
    return []
