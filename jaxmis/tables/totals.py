"""Rows that are the sum of other rows, and would count people twice."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.tables.columns.numbers import loose_number
from jaxmis.tables.distinct import factorize
from jaxmis.tables.sheets import TOTALS, Sheet

OVERALL = re.compile(r"\b(all|overall|(sub-?)?totals?|sum|crude|combined|pooled|both|(ins)?gesamt)\b", re.IGNORECASE)


def look_for_totals(sheet: Sheet, labels: Sequence[str], counts: np.ndarray, kind: str = "stratum") -> list[str]:
    """A note on a group, a row of `counts`, that is the sum of the others. If it is labelled so too, a refusal."""

    def is_half(part: np.ndarray) -> np.ndarray:
        return np.isclose(part, counts.sum(0) - part, rtol=1e-9, atol=0).all(-1)

    def problem(which: Sequence[int]) -> str:
        names = listed(labels[index] or "(blank)" for index in which)
        return f"{kind} {names} is the sum of the others. If it is a total, it counts everybody twice: remove it."

    if counts.any(1).sum() <= 2:
        return []
    overall = [index for index, label in enumerate(labels) if OVERALL.search(label)]
    sums = np.flatnonzero(is_half(counts)).tolist()
    if labelled := [index for index in sums if index in overall]:
        raise InputError(f"{sheet.source}: {problem(labelled)}")
    if overall and is_half(counts[overall].sum(0)):
        raise InputError(f"{sheet.source}: {problem(overall)}")
    return [f"Warning: {problem(sums)}"] if sums else []


def look_for_margins(sheet: Sheet, counts: np.ndarray, also: Collection[str] = ()) -> list[str]:
    """The same for the groups of each unused column of words, and `also` of these. `counts` has the sheet's rows."""
    if (counts.sum(1) <= 1).all():  # a list of people
        return []
    notes, covariates = [], {sheet.headings[part]: sheet.columns[part] for part in also}
    for name, cells in {**sheet.unused, **covariates}.items():
        if len(cells) < len(counts):
            continue
        codes, distinct = factorize(np.array([str(cell).strip() for cell in cells], object))
        labels = distinct.tolist()
        if name not in covariates and not any(map(OVERALL.search, labels)) and _are_numbers(labels):
            continue
        groups = np.stack([np.bincount(codes, column) for column in counts.T], axis=1)
        notes += look_for_totals(sheet, labels, groups, name)
        if totals := [label for label in labels if TOTALS.fullmatch(label)]:
            notes.append(f"Warning: rows whose {name} is {listed(totals)} were counted. If they are sums, remove them.")
    return notes


def _are_numbers(labels: Sequence[str]) -> bool:
    return all(loose_number(label) is not None for label in labels[:100])
