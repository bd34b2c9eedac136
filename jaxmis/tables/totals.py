"""Rows that are the sum of other rows, and would count people twice.

A row that begins with Total is refused; in a list of people, only a lone one at the end. So is a group that is the sum
of the others under a label such as "all", even in an unused column. Under another label it gets a warning.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.notes import Note
from jaxmis.tables.columns.numbers import loose_number
from jaxmis.tables.distinct import factorize
from jaxmis.tables.notes import Notes
from jaxmis.tables.sheets import TOTALS, Sheet

OVERALL = re.compile(r"\b(all|overall|(sub-?)?totals?|sum|crude|combined|pooled|both|(ins)?gesamt)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Tally:
    """For each record: its row of the sheet, its cell of the analysis, and its amount of each unit."""

    rows: np.ndarray
    cell: np.ndarray
    amounts: Sequence[np.ndarray]

    def sums(self, group: np.ndarray, groups: int = 0) -> np.ndarray:
        """Of all units together, by group."""
        return np.bincount(group, np.sum(self.amounts, axis=0), groups)

    def is_sum_of_the_others(self, members: np.ndarray) -> bool:
        """Whether these records hold as much as the others do, in every cell."""
        for amount in self.amounts:
            inside = np.bincount(self.cell, amount * members)
            outside = np.bincount(self.cell, amount * ~members)
            if not np.allclose(inside, outside, rtol=1e-9, atol=0):
                return False
        return True


def look_for_totals(
    sheet: Sheet, tally: Tally, group: np.ndarray, labels: Sequence[str], kind: str = "stratum"
) -> list[Note]:
    """A note on a group that is the sum of the others. If it is labelled so too, a refusal.

    `group` is each record's position among the `labels`.
    """

    def problem(which: Sequence[int]) -> str:
        names = listed(labels[index] or "(blank)" for index in which)
        return f"{kind} {names} is the sum of the others. If it is a total, it counts everybody twice: remove it."

    sizes = tally.sums(group, len(labels))
    if np.count_nonzero(sizes) <= 2:
        return []
    halves = np.flatnonzero(np.isclose(2 * sizes, sizes.sum(), atol=0)).tolist()
    sums = [index for index in halves if tally.is_sum_of_the_others(group == index)]
    overall = [index for index, label in enumerate(labels) if OVERALL.search(label)]
    labelled_sums = [index for index in sums if index in overall]
    if labelled_sums:
        raise InputError(f"{sheet.source}: {problem(labelled_sums)}")
    if overall and tally.is_sum_of_the_others(np.isin(group, overall)):
        raise InputError(f"{sheet.source}: {problem(overall)}")
    if sums:
        return [Notes.POSSIBLE_TOTAL(problem=problem(sums))]
    return []


def look_for_margins(sheet: Sheet, tally: Tally, covariates: Collection[str]) -> list[Note]:
    """The same for the groups of each unused column of words, and of the `covariates`."""
    if (tally.sums(tally.rows) <= 1).all():  # a list of people
        return []
    used = {sheet.headings[part]: sheet.columns[part] for part in covariates}
    notes = []
    for heading, cells in {**sheet.unused, **used}.items():
        if len(cells) < len(sheet.rows):
            continue
        codes, distinct = factorize(np.array([str(cell).strip() for cell in cells], object))
        labels = distinct.tolist()
        if heading not in used and not any(map(OVERALL.search, labels)) and _are_numbers(labels):
            continue
        notes += look_for_totals(sheet, tally, codes[tally.rows], labels, heading)
        totals = [label for label in labels if TOTALS.fullmatch(label)]
        if totals:
            notes.append(Notes.LABELLED_TOTAL(heading=heading, labels=listed(totals)))
    return notes


def _are_numbers(labels: Sequence[str]) -> bool:
    return all(loose_number(label) is not None for label in labels[:100])
