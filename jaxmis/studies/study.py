"""A recorded study: four counts for each stratum, from a long or a wide table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np

from jaxmis.errors import InputError, choose, listed
from jaxmis.files.columns import LEVELS, complete_rows, level_key, read_labels, read_levels, read_numbers
from jaxmis.files.headers import Columns, parse_columns
from jaxmis.files.people import people_in_rows
from jaxmis.files.sheets import Sheet, TableLike, read_sheet
from jaxmis.files.totals import look_for_margins, look_for_totals
from jaxmis.theory.fourfold import CELLS

COUNTS = dict(zip(("exposed_cases", "unexposed_cases", "exposed_noncases", "unexposed_noncases"), CELLS, strict=True))
MAX_STRATA = 10_000
StudyLike: TypeAlias = TableLike | Sequence[Any] | np.ndarray


@dataclass(frozen=True)
class Study:
    counts: np.ndarray
    """By cell, then by stratum."""
    strata: Sequence[str]
    notes: Sequence[str]
    missing_rows: int = 0

    @property
    def cells(self) -> dict[str, np.ndarray]:
        return dict(zip(CELLS, self.counts, strict=True))

    def records(self, counts: Any) -> list[dict[str, Any]]:
        """Counts by cell and stratum, as a row for each stratum."""
        rows = zip(self.strata, np.transpose(counts).tolist(), strict=True)
        return [{"stratum": stratum, **dict(zip(COUNTS, row, strict=True))} for stratum, row in rows]

    def positive_first(self, positive: Any) -> Self:
        """Put first the stratum that se_c and sp_c call positive."""
        if len(self.strata) != 2:
            raise InputError(
                f"se_c and sp_c need two strata, not {len(self.strata)}. For more, use --covariate-matrix."
            )
        keys = [level_key(label) for label in self.strata]
        first = [LEVELS.get(key) == 1 if positive is None else key == level_key(positive) for key in keys]
        if sum(first) != 1:
            raise InputError(
                f"se_c and sp_c need to know which stratum is positive: {listed(self.strata)}? Label them 1 and 0 in a "
                "stratum column, or name it with --positive LEVEL."
            )
        return self if first[0] else replace(self, counts=self.counts[:, ::-1], strata=self.strata[::-1])

    def check_references(self, rare: bool) -> None:
        a, b, c, d = self.counts
        for who, people in (
            ("exposed people", a + c),
            ("unexposed people", b + d),
            ("cases", a + b),
            ("non-cases", c + d),
        ):
            if not people.any():
                raise InputError(
                    " ".join(
                        [f"the table has no {who}, so it shows no effect. Check its levels and counts.", *self.notes]
                    )
                )
        lacking = np.flatnonzero((a + b > 0) & ((d if rare else b + d) == 0)).tolist()
        if len(self.strata) > 1 and lacking:
            raise InputError(
                f"stratum {listed(self.strata[k] for k in lacking)} has cases but no reference group (no unexposed "
                f"{'controls' if rare else 'people'}), so the adjusted AR is undefined. Merge it with another stratum."
            )


def is_case_control(design: str) -> bool:
    return choose(str(design).replace("_", "-"), ("cohort", "case-control"), "design") == "case-control"


def read_study(table: StudyLike, exposed: Any = None, diseased: Any = None, columns: Columns | None = None) -> Study:
    """`table` may also be the four counts in the order of `COUNTS`, or a row of them for each stratum."""
    if isinstance(table, list | tuple | np.ndarray):
        rows = np.atleast_2d(np.array(table, object))
        if rows.shape[1:] != (4,):
            raise InputError(f"give four counts for each stratum, in the order {listed(COUNTS)}.")
        table = dict(zip(COUNTS, rows.T, strict=True))
    assert not isinstance(table, Sequence) or isinstance(table, str)
    sheet = read_sheet(table, [list(COUNTS), ["exposure", "disease"]], ("count", "stratum"), parse_columns(columns))
    levels: dict[str, np.ndarray] = {}
    strata = ["all"]
    if "stratum" in sheet.columns:
        levels["stratum"], strata = read_labels(sheet, "stratum")
    if "exposure" in sheet.columns:
        levels["exposure"] = read_levels(sheet, "exposure", exposed, "--exposed")
        levels["disease"] = read_levels(sheet, "disease", diseased, "--diseased")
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
    return Study(counts, strata, notes + _idle_strata(strata, counts), int((~keep).sum()))


def _refuse_second_count(sheet: Sheet, people: np.ndarray) -> None:
    """Beside the four cells, a count can only be their sum."""
    if "count" not in sheet.columns:
        return
    differs = ~np.isclose(read_numbers(sheet, ["count"], counts=False)[0], people)
    if differs.any():
        problem = "the four cells are counts already, and this is not their sum. To pass it over, give --count none."
        raise sheet.refuse(int(np.argmax(differs)), "count", problem)


def _idle_strata(strata: Sequence[str], counts: np.ndarray) -> list[str]:
    """Notes on the strata that a Mantel-Haenszel ratio gives no weight."""
    if len(strata) == 1:
        return []
    a, b, c, d = counts
    one_sided = (a + c == 0) != (b + d == 0)
    compared = (a + c > 0) & (b + d > 0)
    notes = []
    for idle, opening, cause, measures in (
        (one_sided, "Warning: ", "only exposed or only unexposed people", "RR and OR"),
        (compared & (a + b == 0), "", "no cases", "RR and OR"),
        (compared & (c + d == 0), "", "no non-cases", "OR"),
    ):
        if idle.any():
            notes.append(
                f"{opening}{idle.sum():,} of {len(strata):,} strata, holding {counts[:, idle].sum():,.10g} people, "
                f"have {cause}, and add nothing to the observed Mantel-Haenszel {measures}: "
                f"{listed(strata[k] for k in np.flatnonzero(idle).tolist())}."
            )
    return notes
