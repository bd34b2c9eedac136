"""Why a measure of a study does not exist, and which strata add nothing to one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxmis.errors import listed
from jaxmis.notes import Note
from jaxmis.reports import Part, Table
from jaxmis.studies.classical import LISTED_STRATA
from jaxmis.studies.notes import Notes
from jaxmis.studies.study import Study
from jaxmis.tables.reading import describe
from jaxmis.theory.strata import attributable_from_ratio


def remarks(study: Study, observed: Mapping[str, float], *, rare_disease: bool, pooled_ar: bool = False) -> list[Note]:
    """`observed` holds the pooled `rr` and `or` of the table as it was recorded."""
    notes = list(study.notes)
    if study.is_sparse:
        notes.append(_concordant_sets(study))
    elif len(study.strata) > 1:
        notes += _idle_strata(study)
    if pooled_ar:
        notes.append(Notes.POOLED_AR())
    else:
        notes += _lacking_references(study, rare_disease)
    if rare_disease:
        notes.append(Notes.NO_RISKS())
    else:
        notes += _lacking_ratio("RR", observed["rr"])
    return [*notes, *_lacking_ratio("OR", observed["or"])]


def _concordant_sets(study: Study) -> Note:
    a, b, c, d = study.counts
    informative = (a * d > 0) | (b * c > 0)
    people = study.counts[:, ~informative].sum()
    return Notes.CONCORDANT_SETS(
        strata=len(study.strata), informative=informative.sum(), people=people, advice=study.advice_on_strata
    )


def _idle_strata(study: Study) -> Iterator[Note]:
    """Those that a Mantel-Haenszel ratio gives no weight."""
    a, b, c, d = study.counts
    one_sided = (a + c == 0) != (b + d == 0)
    compared = (a + c > 0) & (b + d > 0)
    for idle, code, cause, measures in (
        (one_sided, Notes.ONE_SIDED_STRATA, "only exposed or only unexposed people", "RR and OR"),
        (compared & (a + b == 0), Notes.IDLE_STRATA, "no cases", "RR and OR"),
        (compared & (c + d == 0), Notes.IDLE_STRATA, "no non-cases", "OR"),
    ):
        if idle.any():
            people, labels = study.counts[:, idle].sum(), listed(study.labels(idle))
            yield code(
                idle=idle.sum(), strata=len(study.strata), people=people, cause=cause, measures=measures, labels=labels
            )


def _lacking_references(study: Study, rare_disease: bool) -> Iterator[Note]:
    a, b, _, d = study.counts
    reference, size = "unexposed people", b + d
    if rare_disease:
        reference, size = "unexposed controls", d
    lacking = (a + b > 0) & (size == 0)
    if not lacking.any():
        return
    if len(study.strata) > 1:
        yield Notes.NO_ADJUSTED_AR(reference=reference, labels=listed(study.labels(lacking), 8))
    else:
        yield Notes.NO_AR(reference=reference)


def _lacking_ratio(name: str, value: float) -> Iterator[Note]:
    if math.isnan(value):
        yield Notes.NO_RATIO(ratio=name)
    elif value == 0:
        yield Notes.EMPTY_CELL(ratio=name, size="0")
    elif value == math.inf:
        yield Notes.EMPTY_CELL(ratio=name, size="infinite (null in JSON)")


def pooled_attributable_risk(cells: np.ndarray, ratio: float) -> float:
    exposed_cases, unexposed_cases = cells[:2].sum(1)
    with np.errstate(all="ignore"):
        return float(attributable_from_ratio(exposed_cases, unexposed_cases, np.float64(ratio)))


def as_understood(result: Mapping[str, Any]) -> Iterator[Part]:
    """The opening of a report."""
    yield from describe(result["understood"])
    yield f"The {result['design']} study, as it was understood:"
    yield counts_table(result["observed_cells"])


def counts_table(strata: Sequence[Mapping[str, Any]], digits: int = 7) -> Table:
    """Of many strata, only the sums."""
    if len(strata) <= LISTED_STRATA:
        return replace(Table.of_counts(strata), digits=digits)
    names = [name for name in strata[0] if name != "stratum"]
    sums = [math.fsum(stratum[name] for stratum in strata) for name in names]
    return Table([[f"all {len(strata):,}", *sums]], ["strata", *(name.replace("_", " ") for name in names)], digits=7)
