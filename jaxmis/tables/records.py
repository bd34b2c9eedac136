"""`Records`: the usable rows of a table, typed and checked. Every analysis of a user's table starts from them.

A reader takes three steps. `read_sheet` finds its columns. The functions of `columns/` give each its type: a
`Variable`, or the `Amounts` that rows stand for. `read_records` then leaves out incomplete rows, looks for totals and
survey weights, and writes the account of it all.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from jaxmis.notes import Note
from jaxmis.tables.columns.amounts import Amounts
from jaxmis.tables.columns.prevalences import read_prevalences
from jaxmis.tables.columns.strata import Strata
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.selection import select_rows
from jaxmis.tables.sheets import Sheet
from jaxmis.tables.survey import look_for_weights
from jaxmis.tables.totals import Tally, look_for_margins, look_for_totals

BINARY = ("0", "1")


@dataclass(frozen=True)
class Records:
    """Each array has an entry for each record, and none is missing.

    A record is people who are alike in every variable. So a row that has both cases and non-cases makes two.
    """

    values: Mapping[str, np.ndarray]
    """By variable: a measurement, or a position among its `levels`."""
    levels: Mapping[str, Sequence[str]]
    """Of each variable that classifies."""
    amounts: Mapping[str, np.ndarray]
    """By unit: the `people` that a record stands for, or its `cases` and `person_time`."""
    stratum: np.ndarray
    """A position among the `strata`."""
    strata: Sequence[str]
    row_numbers: np.ndarray
    """Of the row that a record comes from, as the user sees it."""
    missing_rows: int
    understood: dict[str, Any]
    """As `reading.describe` words it. It has the amounts that were left out, by reason."""
    notes: Sequence[Note]
    prevalences: tuple[float, ...] = ()
    """By stratum, if a column gave them."""
    is_weighted: bool = False
    """Whether the people are survey weights, which say nothing of random error."""

    def tabulate(self, variables: Sequence[str], unit: str = "people") -> np.ndarray:
        """The sums of a unit, by stratum and then by the levels of each variable."""
        shape, place = [len(self.strata)], self.stratum
        for variable in variables:
            shape.append(len(self.levels[variable]))
            place = place * shape[-1] + self.values[variable]
        return np.bincount(place, self.amounts[unit], math.prod(shape)).reshape(shape)

    def without_empty_strata(self) -> Self:
        """A stratum is empty if all its rows were left out."""
        filled, stratum = np.unique(self.stratum, return_inverse=True)
        strata = [self.strata[index] for index in filled]
        prevalences = tuple(value for value in self.prevalences if not math.isnan(value))
        return replace(self, stratum=stratum, strata=strata, prevalences=prevalences)


def read_records(
    sheet: Sheet,
    variables: Mapping[str, Variable],
    amounts: Amounts,
    strata: Strata | None = None,
    *,
    may_be_weighted: bool = False,
) -> Records:
    """`variables` include those of the `strata`. A row that lacks several is counted under the first.

    `may_be_weighted` is for a caller that gives no interval if the counts look like survey weights. Any other takes
    them as people, with a warning.
    """
    if strata is None:
        strata = Strata(np.zeros(len(sheet.rows), int), ["all"], {})
    selection = select_rows(sheet, variables, amounts.by_unit)
    kept = np.flatnonzero(selection.keep)
    rows = np.tile(kept, max(len(amounts.groups), 1))

    values, levels = {}, {}
    for part, variable in variables.items():
        values[part] = variable.values[rows]
        if variable.levels:
            values[part] = values[part].astype(int)
            levels[part] = variable.levels
    held = {unit: amount[kept] for unit, amount in amounts.by_unit.items()}
    if amounts.groups:
        held["people"] = np.concatenate([group.people[kept] for group in amounts.groups])
        for part in amounts.groups[0].values:
            values[part] = np.repeat([group.values[part] for group in amounts.groups], len(kept))
            levels[part] = BINARY
    stratum = strata.index[rows]

    classes = [values[part] for part in levels if part not in strata.variables]
    tally = Tally(rows, _combinations(classes, len(rows)), list(held.values()))
    notes = [*selection.notes, *amounts.notes]
    notes += look_for_margins(sheet, tally, strata.margins)
    notes += look_for_totals(sheet, tally, stratum, strata.labels)

    is_weighted = False
    if "count" in sheet.columns and "people" in held:
        cells = _combinations([stratum, tally.cell], len(rows))
        filled_cells = np.count_nonzero(np.bincount(cells, held["people"]))
        people = amounts.by_unit["people"][kept]
        is_weighted, warnings = look_for_weights(sheet, people, int(filled_cells), may_be_weighted)
        notes += warnings

    prevalences: tuple[float, ...] = ()
    if "prevalence" in sheet.columns and "prevalence" not in variables:
        prevalences = read_prevalences(sheet, strata, kept)
    return Records(
        values=values,
        levels=levels,
        amounts=held,
        stratum=stratum,
        strata=strata.labels,
        row_numbers=sheet.rows[rows],
        missing_rows=selection.missing_rows,
        understood=selection.understood,
        notes=notes,
        prevalences=prevalences,
        is_weighted=is_weighted,
    )


def _combinations(classes: Sequence[np.ndarray], records: int) -> np.ndarray:
    """A number below `records` for each combination of levels."""
    cell = np.zeros(records, int)
    for levels in classes:
        cell = cell * (levels.max() + 1) + levels
        if cell.max() >= records:
            _, cell = np.unique(cell, return_inverse=True)
    return cell
