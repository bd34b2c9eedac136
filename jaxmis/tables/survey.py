"""Tells a column of survey weights from one of counts. Weights give the right estimates, but no variances.

A column looks like weights if it has fractions, and either a heading such as `wt` or many rows for each cell; or if it
has such a heading, that many rows and a large median.
"""

import math
import re

import numpy as np

from jaxmis.notes import Note
from jaxmis.tables.headers import column_key
from jaxmis.tables.notes import Notes
from jaxmis.tables.sheets import Sheet
from jaxmis.values import normal_quantile

WEIGHT_HEADING = re.compile(r"(?!f_?w|freq)(.*(wt|wgt|wght|weight|gewicht|poids|pond|peso|ipt?c?w).*|[ps]?w\d*)")
ROWS_OF_PEOPLE = 10
"""So many rows for each cell of the analysis are people, rather than a table that has further columns."""
EXPANDING = 10
"""A median above this expands a sample to its population."""


def look_for_weights(sheet: Sheet, counts: np.ndarray, cells: int, may_be_weighted: bool) -> tuple[bool, list[Note]]:
    """Whether the `counts` of the rows in use are weights, and a warning. They fill so many `cells` of the analysis."""
    if not counts.any():
        return False, []
    heading = sheet.headings["count"]
    is_named = bool(WEIGHT_HEADING.fullmatch(column_key(heading)))
    has_fractions = bool((counts % 1).any())
    lists_people = len(counts) >= ROWS_OF_PEOPLE * cells
    expands = bool(np.median(counts) > EXPANDING)
    are_weights = (has_fractions and (is_named or lists_people)) or (is_named and lists_people and expands)
    if are_weights and may_be_weighted:
        return True, [Notes.SURVEY_WEIGHTS(heading=heading, rows=len(counts))]
    if has_fractions or (is_named and lists_people):
        return False, [Notes.POSSIBLE_WEIGHTS(heading=heading)]
    return False, []


def quantile_unless_weighted(level: float, is_weighted: bool) -> float:
    """How many standard errors an interval reaches. With weights it is NaN, and so is every limit."""
    return math.nan if is_weighted else normal_quantile(level)
