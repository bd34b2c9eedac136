"""A table with several exposures, as counts by stratum, disease and pattern of exposure."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jaxmis.errors import InputError, choose
from jaxmis.studies.attribution.subsets import needed_patterns
from jaxmis.studies.study import Study
from jaxmis.tables.columns.levels import Column, Levels, has_levels, read_levels
from jaxmis.tables.columns.numbers import loose_number
from jaxmis.tables.columns.prevalences import read_prevalences, read_with_prevalence
from jaxmis.tables.columns.strata import OUTCOMES, read_outcomes, read_strata
from jaxmis.tables.reading import Reading
from jaxmis.tables.selection import select_rows
from jaxmis.tables.sheets import Sheet, TableLike
from jaxmis.tables.spellings import level_key, level_spellings
from jaxmis.tables.survey import look_for_weights
from jaxmis.tables.totals import look_for_margins, look_for_totals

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
    understood: Mapping[str, Any]
    prevalences: tuple[float, ...]
    """By stratum, if a column gave them."""
    is_weighted: bool

    @cached_property
    def any_exposure(self) -> Study:
        """The study of any exposure against none."""
        healthy, cases = np.split(self.counts, 2, axis=-1)
        cells = [cases[:, 1:].sum(1), cases[:, 0], healthy[:, 1:].sum(1), healthy[:, 0]]
        return Study(np.array(cells), self.strata, notes=[], prevalences=self.prevalences, is_weighted=self.is_weighted)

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


def read_patterns(
    table: TableLike, exposures: Sequence[str], reading: Reading, prevalence_column: str | None = None
) -> Patterns:
    if not 1 <= len(exposures) <= MAX_EXPOSURES:
        raise InputError(f"give from 1 to {MAX_EXPOSURES} exposures with --exposures, not {len(exposures)}.")
    layouts = [[*exposures, *outcome] for outcome in OUTCOMES]
    sheet = read_with_prevalence(table, layouts, ["count"], reading, prevalence_column)
    levels, strata = _read_exposures(sheet, exposures), read_strata(sheet, with_headings=True)
    outcomes = read_outcomes(sheet, exposures)
    selection = select_rows(sheet, {**levels, **outcomes.levels, **strata.columns}, {"people": outcomes.people})
    keep = selection.keep
    present, stratum = np.unique(strata.index[keep], return_inverse=True)
    width = 2 ** len(exposures)
    if len(present) * width > MAX_CELLS:
        raise InputError(
            f"{len(exposures)} exposures in {len(present):,} strata are too many: strata times 2 to the power of the "
            f"exposures may be {MAX_CELLS:,}. Use fewer of either."
        )
    pattern = sum(column.values[keep].astype(int) << bit for bit, column in enumerate(levels.values()))
    by_disease = np.array([outcomes.noncases, outcomes.cases]) * keep
    halves = [np.bincount(stratum * width + pattern, people[keep], len(present) * width) for people in by_disease]
    counts = np.hstack([half.reshape(-1, width) for half in halves])
    labels = [strata.labels[index] for index in present.tolist()]
    notes = selection.notes + outcomes.notes + look_for_margins(sheet, by_disease.T, strata.margins)
    notes += look_for_totals(sheet, labels, counts)
    weighting = look_for_weights(sheet, outcomes.people[keep], counts)
    notes += weighting.notes
    prevalences = tuple(value for value in read_prevalences(sheet, strata, keep) if not math.isnan(value))
    return Patterns(
        counts,
        exposures,
        labels,
        notes,
        selection.missing_rows,
        selection.understood,
        prevalences,
        weighting.is_weighted,
    )


def _read_exposures(sheet: Sheet, exposures: Sequence[str]) -> dict[str, Levels]:
    columns = {name: Column(sheet, name) for name in exposures}
    exposed, unexposed = (_shared_out(columns, side) for side in (sheet.reading.exposed, sheet.reading.unexposed))
    levels = {}
    for name in exposures:
        levels[name] = read_levels(sheet, name, "exposure", [exposed[name], unexposed[name]], prefix=f"{name}:")
    return levels


def _shared_out(columns: Mapping[str, Column], given: Any) -> dict[str, list[str]]:
    """The levels of one side, by exposure. NAME:LEVEL is for that exposure; any other, for those that have it."""
    own: dict[str, list[str]] = {name: [] for name in columns}
    if isinstance(given, Mapping):
        for key, levels in given.items():
            name = choose(key, columns, "exposure")
            own[name] = level_spellings(levels, columns[name].known)
        return own
    prefixes = {f"{level_key(name)}:": name for name in columns}
    known = {start + key for prefix, name in prefixes.items() for key in columns[name].known for start in ("", prefix)}
    shared = []
    for level in level_spellings(given, known):
        if prefix := next((prefix for prefix in prefixes if level_key(level).startswith(prefix)), None):
            own[prefixes[prefix]].append(level.split(":", prefix.count(":"))[-1].strip())
        else:
            shared.append(level)
    others = [name for name in columns if not own[name]] or list(columns)
    for level in shared:
        # A level that fits nowhere goes to one exposure all the same, which refuses it and lists its own.
        for name in [name for name in others if _fits(columns[name], level)] or others:
            own[name].append(level)
    return own


def _fits(column: Column, level: str) -> bool:
    """A threshold is for columns of numbers other than 1 and 0."""
    if not column.is_threshold(level):
        return level_key(level) in column.known
    return not has_levels(column.sheet, column.name) and any(loose_number(key) is not None for key in column.keys)
