"""Reads a study from a long or a wide table."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.files.columns import complete_rows, read_labels, read_levels, read_numbers
from jaxmis.files.headers import parse_columns
from jaxmis.files.people import people_in_rows
from jaxmis.files.reading import Reading
from jaxmis.files.sheets import Sheet, TableLike, read_sheet
from jaxmis.files.totals import look_for_margins, look_for_totals
from jaxmis.studies.study import COUNTS, Study

MAX_STRATA = 10_000
StudyLike: TypeAlias = TableLike | Sequence[Any] | np.ndarray


def read_study(table: StudyLike, reading: Reading) -> Study:
    """`table` may also be the four counts in the order of `COUNTS`, or a row of them for each stratum."""
    if isinstance(table, list | tuple | np.ndarray):
        rows = np.atleast_2d(np.array(table, object))
        if rows.shape[1:] != (4,):
            raise InputError(f"give four counts for each stratum, in the order {listed(COUNTS)}.")
        table = dict(zip(COUNTS, rows.T, strict=True))
    assert not isinstance(table, Sequence) or isinstance(table, str)
    sheet = read_sheet(
        table, [list(COUNTS), ["exposure", "disease"]], ("count", "stratum"), parse_columns(reading.columns)
    )
    levels: dict[str, np.ndarray] = {}
    strata = ["all"]
    if "stratum" in sheet.columns:
        levels["stratum"], strata = read_labels(sheet, "stratum")
    if "exposure" in sheet.columns:
        levels["exposure"] = read_levels(sheet, "exposure", reading.exposed, "--exposed")
        levels["disease"] = read_levels(sheet, "disease", reading.diseased, "--diseased")
        people, remarks = people_in_rows(sheet, ["exposure"], "disease")
        place = 2 * (1 - levels["disease"]) + 1 - levels["exposure"]
        cells = np.array([people * (place == position) for position in range(4)])
    else:
        cells = read_numbers(sheet, list(COUNTS), counts=True)
        people, remarks = cells.sum(0), []
        _refuse_second_count(sheet, people)
        if "stratum" not in levels and len(sheet.rows) > 1:
            levels["stratum"], strata = np.arange(len(sheet.rows), dtype=float), [f"row {n}" for n in sheet.rows]
    if len(strata) > MAX_STRATA:
        raise InputError(f"{sheet.source} has {len(strata):,} strata, and the limit is {MAX_STRATA:,}. Group them.")
    keep, notes = complete_rows(sheet, levels, {"people": people})
    stratum = levels.get("stratum", np.zeros(len(keep)))[keep].astype(int)
    counts = np.array([np.bincount(stratum, cell[keep], len(strata)) for cell in cells])
    notes += remarks + look_for_margins(sheet, (cells * keep).T) + look_for_totals(sheet, strata, counts.T)
    return Study(counts, strata, notes, int((~keep).sum()))


def _refuse_second_count(sheet: Sheet, people: np.ndarray) -> None:
    """Beside the four cells, a count can only be their sum."""
    if "count" not in sheet.columns:
        return
    differs = ~np.isclose(read_numbers(sheet, ["count"], counts=False)[0], people)
    if differs.any():
        problem = "the four cells are counts already, and this is not their sum. To pass it over, give --count none."
        raise sheet.refuse(int(np.argmax(differs)), "count", problem)
