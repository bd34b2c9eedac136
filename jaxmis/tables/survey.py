"""Tells a column of survey weights from one of counts. Weights give the right estimates, but no variances."""

import math
import re
from typing import NamedTuple

import numpy as np

from jaxmis.tables.headers import column_key
from jaxmis.tables.sheets import Sheet
from jaxmis.values import normal_quantile

WEIGHT_HEADING = re.compile(r"(?!f_?w|freq)(.*(wt|wgt|wght|weight|gewicht|poids|pond|peso|ipt?c?w).*|[ps]?w\d*)")
ROWS_OF_PEOPLE = 10
"""So many rows for each cell of the analysis are people, rather than a table that has further columns."""
EXPANDING = 10
"""A median above this expands a sample to its population."""


class Weighting(NamedTuple):
    is_weighted: bool
    notes: list[str]


def look_for_weights(sheet: Sheet, counts: np.ndarray, cells: np.ndarray) -> Weighting:
    """`counts` are those of the rows in use, and `cells` their sums."""
    if "count" not in sheet.columns or not counts.any():
        return Weighting(False, [])
    heading = sheet.headings["count"]
    is_named = bool(WEIGHT_HEADING.fullmatch(column_key(heading)))
    has_fractions = bool((counts % 1).any())
    lists_people = bool(len(counts) >= ROWS_OF_PEOPLE * np.count_nonzero(cells))
    expands = bool(np.median(counts) > EXPANDING)
    if (has_fractions and (is_named or lists_people)) or (is_named and lists_people and expands):
        warning = (
            f"Warning: {heading} looks like survey weights, and not like numbers of people. The estimates and totals "
            f"are weighted, from {len(counts):,} rows. No interval or test is given, since those need the survey's "
            "design. If they are numbers of people, add them up for each cell, in a column headed count."
        )
        return Weighting(True, [warning])
    if has_fractions or (is_named and lists_people):
        doubt = f"{heading} was taken as numbers of people. If it comes from survey weights, the intervals are wrong."
        return Weighting(False, [f"Warning: {doubt}"])
    return Weighting(False, [])


def quantile_unless_weighted(level: float, is_weighted: bool) -> float:
    """How many standard errors an interval reaches. With weights it is NaN, and so is every limit."""
    return math.nan if is_weighted else normal_quantile(level)
