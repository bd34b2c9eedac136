"""A table with several exposures, as counts by stratum, disease and pattern of exposure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jaxmis.errors import InputError, choose
from jaxmis.notes import Code, Note, warning
from jaxmis.studies.study import Study
from jaxmis.tables.columns.amounts import OUTCOMES, read_people_by_disease
from jaxmis.tables.columns.column import Column
from jaxmis.tables.columns.levels import has_levels, read_disease, read_levels
from jaxmis.tables.columns.numbers import loose_number
from jaxmis.tables.columns.strata import read_strata
from jaxmis.tables.columns.thresholds import is_threshold
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.reading import Reading
from jaxmis.tables.records import read_records
from jaxmis.tables.sheets import Sheet, TableLike, read_sheet
from jaxmis.tables.spellings import level_key, level_spellings
from jaxmis.theory.attribution import needed_patterns

MAX_EXPOSURES = 16
MAX_CELLS = 5_000_000
"""Strata times 2 to the power of the exposures: the numbers that one replicate holds."""


class Notes(Code):
    REFERENCE_WITHOUT_CASES = warning(
        "there are no cases in the reference group {groups}. Its risk is taken to be exactly 0, so the intervals are "
        "too narrow."
    )


@dataclass(frozen=True)
class Patterns:
    counts: np.ndarray
    """By stratum, and by a number whose top bit is disease and whose bit i is exposure i."""
    exposures: Sequence[str]
    strata: Sequence[str]
    notes: Sequence[Note]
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
        """The first few of `places`, each a stratum and a pattern."""
        names = list(self.exposures)
        if disease:
            names.append("disease")
        texts = []
        for stratum, pattern in places[:4].tolist():
            values = " ".join(f"{name}={pattern >> bit & 1}" for bit, name in enumerate(names))
            group = f"{values} {self.strata[stratum]}".strip()
            texts.append(f"({group})")
        if len(places) > 4:
            return f"{'; '.join(texts)} and {len(places) - 4:,} more"
        return "; ".join(texts)

    def check_references(self, counts: np.ndarray, rare_disease: bool) -> list[Note]:
        """Refuse a missing reference group, and warn of one with no cases."""
        healthy, cases = np.split(counts, 2, axis=-1)
        present = healthy + cases > 0
        usable, nobody = present, "nobody"
        if rare_disease:
            usable, nobody = healthy > 0, "no control"
        needed = needed_patterns(present) & cases.any(axis=-1, keepdims=True)
        lacking = np.argwhere(needed & ~usable)
        if lacking.size:
            raise InputError(
                f"there is no reference group: {nobody} has {self.describe(lacking)}, so the risk after removing "
                "exposures is unknown. Use fewer exposures, or merge strata."
            )
        caseless = np.argwhere(needed & (cases == 0))
        if caseless.size:
            return [Notes.REFERENCE_WITHOUT_CASES(groups=self.describe(caseless))]
        return []


def read_patterns(
    table: TableLike, exposures: Sequence[str], reading: Reading, prevalence_column: str | None = None
) -> Patterns:
    if not 1 <= len(exposures) <= MAX_EXPOSURES:
        raise InputError(f"give from 1 to {MAX_EXPOSURES} exposures with `--exposures`, not {len(exposures)}.")
    layouts = [[*exposures, *outcome] for outcome in OUTCOMES]
    sheet = read_sheet(table, layouts, ["count"], reading, prevalence_column)
    variables = _read_exposures(sheet, exposures)
    strata = read_strata(sheet, with_headings=True)
    variables |= read_disease(sheet) | strata.variables
    people = read_people_by_disease(sheet, exposures)
    records = read_records(sheet, variables, people, strata, may_be_weighted=True).without_empty_strata()
    if len(records.strata) * 2 ** len(exposures) > MAX_CELLS:
        raise InputError(
            f"{len(exposures)} exposures in {len(records.strata):,} strata are too many: strata times 2 to the power "
            f"of the exposures may be {MAX_CELLS:,}. Use fewer of either."
        )
    counts = records.tabulate(["disease", *reversed(exposures)])
    return Patterns(
        counts=counts.reshape(len(records.strata), -1),
        exposures=exposures,
        strata=records.strata,
        notes=records.notes,
        missing_rows=records.missing_rows,
        understood=records.understood,
        prevalences=records.prevalences,
        is_weighted=records.is_weighted,
    )


def _read_exposures(sheet: Sheet, exposures: Sequence[str]) -> dict[str, Variable]:
    columns = {name: Column(sheet, name) for name in exposures}
    exposed = _shared_out(columns, sheet.reading.exposed)
    unexposed = _shared_out(columns, sheet.reading.unexposed)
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
    known: set[str] = set()
    for prefix, name in prefixes.items():
        known |= columns[name].known
        known |= {prefix + key for key in columns[name].known}
    shared = []
    for level in level_spellings(given, known):
        prefix = next(filter(level_key(level).startswith, prefixes), "")
        if prefix:
            own[prefixes[prefix]].append(level.split(":", prefix.count(":"))[-1].strip())
        else:
            shared.append(level)
    others = [name for name in columns if not own[name]] or list(columns)
    for level in shared:
        # A level that fits nowhere goes to one exposure all the same, which refuses it and lists its own.
        fitting = [name for name in others if _fits(columns[name], level)]
        for name in fitting or others:
            own[name].append(level)
    return own


def _fits(column: Column, level: str) -> bool:
    """A threshold is for columns of numbers other than 1 and 0."""
    if not is_threshold(column, level):
        return level_key(level) in column.known
    return not has_levels(column.sheet, column.name) and any(loose_number(key) is not None for key in column.keys)
