"""Reads a table in which some people, or all, have a true value beside the recorded one."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxmis.errors import InputError, MissingColumn
from jaxmis.tables.columns.levels import Column, Levels, has_levels, read_levels
from jaxmis.tables.columns.people import people_in_rows
from jaxmis.tables.columns.prevalences import read_prevalences, read_with_prevalence
from jaxmis.tables.columns.strata import read_strata
from jaxmis.tables.headers import column_key
from jaxmis.tables.reading import SIDES, Reading
from jaxmis.tables.selection import select_rows
from jaxmis.tables.sheets import Sheet, TableLike
from jaxmis.tables.spellings import LEVELS, level_names
from jaxmis.tables.survey import look_for_weights
from jaxmis.tables.totals import look_for_totals
from jaxmis.theory.fourfold import CELLS

VARIABLES = ("disease", "exposure")
"""In the order of a cell's digits."""
TRUE_PARTS = tuple(f"true_{variable}" for variable in VARIABLES)
PATTERNS = tuple(map("".join, itertools.product("10?", repeat=2)))
"""What is known of a person's true cell."""
IN_A_STUDY = (
    ["exposure", "disease", "true_exposure", "true_disease"],
    ["exposure", "disease", "true_exposure"],
    ["exposure", "disease", "true_disease"],
)
ON_THEIR_OWN = (*IN_A_STUDY, ["exposure", "true_exposure"], ["disease", "true_disease"])
MAX_STRATA = 200
OF_THE_SECOND = {f"validation_{part}": part for part in ("count", *VARIABLES)}
"""The names of an external table's parts, where its headings are not those of the study."""
FLAG_OF_THE_SECOND = r"--column validation_\1="


@dataclass(frozen=True)
class Sample:
    counts: np.ndarray
    """By stratum, recorded cell and pattern. A variable that the table lacks counts as 0."""
    recorded: tuple[str, ...]
    """The variables that the table has."""
    strata: Sequence[str]
    notes: list[str]
    missing_rows: int
    understood: Mapping[str, Any]
    prevalences: tuple[float, ...]
    is_weighted: bool

    @property
    def validated(self) -> tuple[str, ...]:
        people = self.counts.sum((0, 1))
        known = [[pattern[place] != "?" for pattern in PATTERNS] for place in range(2)]
        return tuple(variable for variable, which in zip(VARIABLES, known, strict=True) if people[which].any())

    @property
    def people_validated(self) -> float:
        return float(self.counts[..., :-1].sum())


def _own_levels(sheet: Sheet, part: str, variable: str) -> Levels:
    """The levels named for the study's record hold here too, unless this column plainly says yes and no."""
    named = [level for side in SIDES[variable] for level in level_names(getattr(sheet.reading, side), ())]
    if has_levels(sheet, part) and not set(named) <= Column(sheet, part).known:
        if part == variable:
            _check_not_reversed(sheet, variable)
        return read_levels(sheet, part, variable, given=[None, None])
    try:
        return read_levels(sheet, part, variable)
    except InputError:
        raise InputError(
            f"{sheet.source}: the levels of {sheet.headings[part]} cannot be told: {Column(sheet, part).listing()}. "
            f"Code it as 1 and 0, as yes and no, or just as the study's recorded {variable} is. Leave a blank for not "
            "validated."
        ) from None


def _check_not_reversed(sheet: Sheet, variable: str) -> None:
    """If no is exposed in the study, 1 in a second table could mean yes or exposed. A wrong guess swaps se and sp."""
    for side, opposite in zip(SIDES[variable], (0, 1), strict=True):
        for level in level_names(getattr(sheet.reading, side), ()):
            if LEVELS.get(level) == opposite:
                raise InputError(
                    f"{sheet.source}: in the study {level!r} is {side}, so it is unclear which level of "
                    f"{sheet.headings[variable]} is: {Column(sheet, variable).listing()}. Code it as the study's is."
                )


def read_sample(
    table: TableLike,
    reading: Reading,
    layouts: Sequence[Sequence[str]],
    *,
    is_second: bool = False,
    prevalence_column: str | None = None,
    most_strata: int = MAX_STRATA,
) -> Sample:
    """A second table, beside a study's own, has no strata."""
    optional = ("count",) if is_second else ("count", "stratum")
    sheet = read_with_prevalence(table, layouts, optional, reading, prevalence_column)
    if is_second:  # the levels of a variable that it lacks are meant for the study
        lacking = [variable for variable in VARIABLES if variable not in sheet.columns]
        idle: dict[str, Any] = {side: None for variable in lacking for side in SIDES[variable]}
        sheet = replace(sheet, reading=replace(sheet.reading, **idle))
    groups = read_strata(sheet, most_strata)
    levels = {}
    for variable, part in zip(VARIABLES, TRUE_PARTS, strict=True):
        if variable in sheet.columns:
            levels[variable] = _own_levels(sheet, variable, variable) if is_second else read_levels(sheet, variable)
        if part in sheet.columns:  # a blank is no missing value here, but a third answer: not validated
            true = _own_levels(sheet, part, variable)
            levels[part] = replace(true, values=np.where(np.isnan(true.values) & ~true.unnamed, -1, true.values))
    *others, last = levels
    people, remarks = people_in_rows(sheet, others, last)
    selection = select_rows(sheet, {**groups.columns, **levels}, {"people": people})

    def place(part: str, absent: int) -> Any:
        return (1 - levels[part].values[selection.keep]).astype(int) if part in levels else 1 - absent

    seen, pattern = (
        2 * place("disease", 0) + place("exposure", 0),
        3 * place(TRUE_PARTS[0], -1) + place(TRUE_PARTS[1], -1),
    )
    counts = np.zeros((len(groups.labels), len(CELLS), len(PATTERNS)))
    np.add.at(counts, (groups.index[selection.keep], seen, pattern), people[selection.keep])
    notes = selection.notes + remarks + look_for_totals(sheet, groups.labels, counts.sum(2))
    weighting = look_for_weights(sheet, people[selection.keep], counts)
    notes += weighting.notes
    recorded = tuple(variable for variable in VARIABLES if variable in levels)
    prevalences = read_prevalences(sheet, groups, selection.keep)
    sample = Sample(
        counts,
        recorded,
        groups.labels,
        notes,
        selection.missing_rows,
        selection.understood,
        prevalences,
        weighting.is_weighted,
    )
    if not sample.validated:
        raise InputError(f"{sheet.source}: nobody was validated, since every true value is blank. Check those columns.")
    return sample


def read_external(table: TableLike, reading: Reading) -> Sample:
    """A column is that which the user named for this table; or else that named for the study, or its usual heading."""
    named = dict(reading.columns or {})
    own = {part: named[part] for part in TRUE_PARTS if part in named}
    own |= {part: named[name] for name, part in OF_THE_SECOND.items() if name in named}
    taken = {"none", *map(column_key, own.values())}
    shared = [part for part in OF_THE_SECOND.values() if column_key(named.get(part)) not in taken and part not in own]
    for parts in (each for size in range(len(shared), -1, -1) for each in itertools.combinations(shared, size)):
        attempt = replace(reading, columns=own | {part: named[part] for part in parts}, adjust=(), sheet=None)
        try:
            return read_sample(table, attempt, ON_THEIR_OWN, is_second=True)
        except MissingColumn as error:
            failure: InputError = error
        except InputError as error:
            failure = error
            break
    problem = re.sub("--(exposure|disease|count) ", FLAG_OF_THE_SECOND, str(failure))
    raise InputError(f"in the validation data: {problem}")
