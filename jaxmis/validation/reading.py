"""Reads a table in which some people, or all, have a true value beside the recorded one."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxmis.errors import InputError, MissingColumn
from jaxmis.notes import Note
from jaxmis.tables.columns.amounts import read_people
from jaxmis.tables.columns.column import Column
from jaxmis.tables.columns.levels import has_levels, read_levels
from jaxmis.tables.columns.strata import read_strata
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.headers import Columns, column_key
from jaxmis.tables.reading import SIDES, Reading
from jaxmis.tables.records import Records, read_records
from jaxmis.tables.sheets import Sheet, TableLike, read_sheet
from jaxmis.tables.spellings import LEVELS, level_names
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
FLAGS_OF_THE_SECOND = {part: f"--column {name}" for name, part in OF_THE_SECOND.items()} | {"sheet": ""}
NOT_VALIDATED = 2
"""The third level of a true variable, after 0 and 1."""


@dataclass(frozen=True)
class Sample:
    counts: np.ndarray
    """By stratum, recorded cell and pattern. A variable that the table lacks counts as 0."""
    recorded: tuple[str, ...]
    """The variables that the table has."""
    strata: Sequence[str]
    notes: list[Note]
    missing_rows: int
    understood: Mapping[str, Any]
    prevalences: tuple[float, ...]
    is_weighted: bool

    @property
    def validated(self) -> tuple[str, ...]:
        people = self.counts.sum((0, 1))
        validated = []
        for place, variable in enumerate(VARIABLES):
            is_known = [pattern[place] != "?" for pattern in PATTERNS]
            if people[is_known].any():
                validated.append(variable)
        return tuple(validated)

    @property
    def people_validated(self) -> float:
        return float(self.counts[..., :-1].sum())


def _own_levels(sheet: Sheet, part: str, variable: str) -> Variable:
    """The levels named for the study's record hold here too, unless this column plainly says yes and no."""
    named: set[str] = set()
    for side in SIDES[variable]:
        named.update(level_names(getattr(sheet.reading, side)))
    if has_levels(sheet, part) and not named <= Column(sheet, part).known:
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
    optional = ["count"] if is_second else ["count", "stratum"]
    sheet = read_sheet(table, layouts, optional, reading, prevalence_column)
    if is_second:
        sheet = _without_idle_levels(sheet)
    strata = read_strata(sheet, most_strata)
    variables = _read_variables(sheet, is_second)
    *others, last = variables
    people = read_people(sheet, others, last)
    records = read_records(sheet, strata.variables | variables, people, strata, may_be_weighted=True)
    return sample_of(records)


def sample_of(records: Records) -> Sample:
    sample = Sample(
        counts=_by_cell_and_pattern(records),
        recorded=tuple(variable for variable in VARIABLES if variable in records.values),
        strata=records.strata,
        notes=list(records.notes),
        missing_rows=records.missing_rows,
        understood=records.understood,
        prevalences=records.prevalences,
        is_weighted=records.is_weighted,
    )
    if not sample.validated:
        source = records.understood["source"]
        raise InputError(f"{source}: nobody was validated, since every true value is blank. Check those columns.")
    return sample


def _without_idle_levels(sheet: Sheet) -> Sheet:
    """The levels of a variable that a second table lacks are meant for the study."""
    idle: dict[str, Any] = {}
    for variable in VARIABLES:
        if variable not in sheet.columns:
            idle |= dict.fromkeys(SIDES[variable])
    return replace(sheet, reading=replace(sheet.reading, **idle))


def _read_variables(sheet: Sheet, is_second: bool) -> dict[str, Variable]:
    variables = {}
    for variable, true_part in zip(VARIABLES, TRUE_PARTS, strict=True):
        if variable in sheet.columns and is_second:
            variables[variable] = _own_levels(sheet, variable, variable)
        elif variable in sheet.columns:
            variables[variable] = read_levels(sheet, variable)
        if true_part in sheet.columns:
            variables[true_part] = read_true_levels(sheet, variable)
    return variables


def read_true_levels(sheet: Sheet, variable: str) -> Variable:
    """A blank is no missing value here, but a third answer."""
    true = _own_levels(sheet, f"true_{variable}", variable)
    values = np.where(true.is_missing, NOT_VALIDATED, true.values)
    return replace(true, values=values, levels=[*true.levels, "not validated"])


def _by_cell_and_pattern(records: Records) -> np.ndarray:
    digit = np.array([1, 0, 2])  # of the levels 0, 1 and not validated, in the order of CELLS and PATTERNS
    disease, exposure = (digit[records.values.get(part, 0)] for part in VARIABLES)
    true_disease, true_exposure = (digit[records.values.get(part, NOT_VALIDATED)] for part in TRUE_PARTS)
    cell = 2 * disease + exposure
    pattern = 3 * true_disease + true_exposure
    counts = np.zeros((len(records.strata), len(CELLS), len(PATTERNS)))
    np.add.at(counts, (records.stratum, cell, pattern), records.amounts["people"])
    return counts


def read_external(table: TableLike, reading: Reading) -> Sample:
    """A column is that which the user named for this table; or else that named for the study, or its usual heading."""
    for columns in _namings(reading.columns or {}):
        attempt = replace(reading, columns=columns, adjust=(), sheet=None, flags=FLAGS_OF_THE_SECOND)
        try:
            return read_sample(table, attempt, ON_THEIR_OWN, is_second=True)
        except MissingColumn as error:
            failure: InputError = error
        except InputError as error:
            failure = error
            break
    raise InputError(f"in the validation data: {failure}")


def _namings(named: Columns) -> Iterator[Columns]:
    """The second table's own headings, first with all those of the study, and then with fewer and fewer."""
    own = {part: named[part] for part in TRUE_PARTS if part in named}
    own |= {part: named[name] for name, part in OF_THE_SECOND.items() if name in named}
    taken = {"none", *map(column_key, own.values())}
    shared = [part for part in OF_THE_SECOND.values() if column_key(named.get(part)) not in taken and part not in own]
    for size in range(len(shared), -1, -1):
        for parts in itertools.combinations(shared, size):
            yield own | {part: named[part] for part in parts}
