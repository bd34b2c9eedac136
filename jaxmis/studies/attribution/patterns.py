"""A table with several exposures, as counts by stratum, disease and pattern of exposure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxmis.errors import InputError
from jaxmis.files.columns import complete_rows, level_key, read_labels, read_levels
from jaxmis.files.headers import Columns, parse_columns
from jaxmis.files.people import people_in_rows
from jaxmis.files.sheets import Sheet, TableLike, read_sheet
from jaxmis.files.totals import look_for_margins, look_for_totals
from jaxmis.studies.attribution.subsets import needed_patterns

MAX_EXPOSURES = 16
MAX_CELLS = 5_000_000
"""Strata times 2 to the power of the exposures: the numbers that one replicate holds."""


@dataclass(frozen=True)
class Patterns:
    counts: np.ndarray
    """By stratum, and by a number whose top bit is disease and whose bit i is exposure i."""
    exposures: Sequence[str]
    strata: Sequence[str]
    notes: Sequence[str]
    missing_rows: int

    def describe(self, places: np.ndarray, disease: bool = False) -> str:
        names = [*self.exposures, "disease"] if disease else self.exposures
        texts = (
            " ".join([*(f"{name}={pattern >> i & 1}" for i, name in enumerate(names)), self.strata[stratum]]).strip()
            for stratum, pattern in places[:4].tolist()
        )
        more = f" and {len(places) - 4:,} more" if len(places) > 4 else ""
        return "; ".join(f"({text})" for text in texts) + more

    def check_references(self, counts: np.ndarray, rare: bool) -> list[str]:
        """Refuse a missing reference group, and warn of one with no cases."""
        healthy, cases = np.split(counts, 2, axis=-1)
        present = healthy + cases > 0
        usable = healthy > 0 if rare else present
        needed = needed_patterns(present) & cases.any(axis=-1, keepdims=True)
        if (lacking := np.argwhere(needed & ~usable)).size:
            raise InputError(
                f"there is no reference group: {'no control' if rare else 'nobody'} has {self.describe(lacking)}, so "
                "the risk after removing exposures is unknown. Use fewer exposures, or merge strata."
            )
        if not (caseless := np.argwhere(needed & (cases == 0))).size:
            return []
        return [
            f"Warning: there are no cases in the reference group {self.describe(caseless)}. Its risk is taken to be "
            "exactly 0, so the intervals are too narrow."
        ]


def _exposed_level(sheet: Sheet, name: str, exposed: Any) -> str | None:
    """One list serves all exposures: each takes the levels that it has, or else reads as 1/0."""
    if exposed is None:
        return None
    present = {level_key(cell) for cell in set(sheet.columns[name])}
    return ",".join(level for level in str(exposed).split(",") if level_key(level) in present) or None


def read_patterns(
    table: TableLike,
    exposures: Sequence[str],
    adjust: Sequence[str],
    exposed: Any,
    diseased: Any,
    columns: Columns | None = None,
) -> Patterns:
    if not 1 <= len(exposures) <= MAX_EXPOSURES:
        raise InputError(f"give from 1 to {MAX_EXPOSURES} exposures with --exposures, not {len(exposures)}.")
    names = [*exposures, *adjust, "disease"]
    sheet = read_sheet(table, [names], ["count"], parse_columns(columns))
    levels = {name: read_levels(sheet, name, _exposed_level(sheet, name, exposed), "--exposed") for name in exposures}
    levels["disease"] = read_levels(sheet, "disease", diseased, "--diseased")
    labels = {}
    for name in adjust:
        levels[name], labels[name] = read_labels(sheet, name)
    rows = np.stack(list(levels.values()), axis=1)
    people, remarks = people_in_rows(sheet, exposures, "disease")
    keep, notes = complete_rows(sheet, levels, {"people": people})
    by_disease = np.stack([people * keep * (levels["disease"] == level) for level in (0, 1)], axis=1)
    # With one covariate, its levels are the strata, which are looked at below.
    notes += remarks + look_for_margins(sheet, by_disease, also=adjust if len(adjust) > 1 else ())
    bits, covariates = np.split(rows[keep].astype(int), [len(exposures) + 1], axis=1)
    stratum = np.zeros(len(bits), int)
    for codes in covariates.T:
        stratum = np.unique(stratum * (codes.max() + 1) + codes, return_inverse=True)[1]
    examples = covariates[np.unique(stratum, return_index=True)[1]]
    if len(examples) * 2 ** len(exposures) > MAX_CELLS:
        raise InputError(
            f"{len(exposures)} exposures in {len(examples):,} strata are too many: strata times 2 to the power of the "
            f"exposures may be {MAX_CELLS:,}. Use fewer of either."
        )
    width = 2 ** bits.shape[1]
    counts = np.bincount(stratum * width + bits @ (1 << np.arange(bits.shape[1])), people[keep], len(examples) * width)
    strata = [
        " ".join(f"{name}={labels[name][code]}" for name, code in zip(adjust, row, strict=True)) for row in examples
    ]
    counts = counts.reshape(-1, width)
    return Patterns(counts, exposures, strata, notes + look_for_totals(sheet, strata, counts), int((~keep).sum()))
