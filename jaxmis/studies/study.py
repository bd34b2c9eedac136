"""A recorded study: four counts for each stratum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from jaxmis.errors import InputError, choose, listed
from jaxmis.files.columns import LEVELS, level_key
from jaxmis.theory.fourfold import CELLS

COUNTS = dict(zip(("exposed_cases", "unexposed_cases", "exposed_noncases", "unexposed_noncases"), CELLS, strict=True))


@dataclass(frozen=True)
class Study:
    counts: np.ndarray
    """By cell, then by stratum."""
    strata: Sequence[str]
    notes: Sequence[str]
    missing_rows: int = 0
    understood: Mapping[str, Any] = field(default_factory=dict)
    """How its table was read, as `files.reading.describe` words it. Empty for bare counts."""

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


def idle_strata(strata: Sequence[str], counts: np.ndarray) -> list[str]:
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
