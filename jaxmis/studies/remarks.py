"""Why a measure of a study does not exist, and which strata add nothing to one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jaxmis.errors import listed
from jaxmis.reports import Part, Table
from jaxmis.studies.study import COUNTS, Study
from jaxmis.studies.textbook import LISTED_STRATA
from jaxmis.tables.reading import describe
from jaxmis.theory.strata import attributable_from_ratio

POOLED_AR = (
    "The strata have too few controls for ARs of their own. So the AR is the exposed share of the cases, times "
    "1 - 1/ratio with the Mantel-Haenszel ratio. That takes the ratio to hold in every stratum."
)


def remarks(study: Study, observed: Mapping[str, float], *, rare: bool, pooled_ar: bool = False) -> list[str]:
    """`observed` holds the pooled `rr`, `or` and `ar` of the table as it was recorded."""
    idle = [_concordant_sets(study)] if study.is_sparse else _idle_strata(study.strata, study.counts)
    of_ar = [POOLED_AR] if pooled_ar else _lacking_references(study, rare)
    return [*study.notes, *idle, *of_ar, *_reasons(observed, rare)]


def _concordant_sets(study: Study) -> str:
    a, b, c, d = study.counts
    informative = (a * d > 0) | (b * c > 0)
    return (
        f"Of {len(study.strata):,} strata, {informative.sum():,} differ within in both exposure and disease. The "
        f"others, with {study.counts[:, ~informative].sum():,.10g} people, add nothing to the observed OR. The strata "
        "are too small for ratios of their own, or for a test of homogeneity."
    )


def _lacking_references(study: Study, rare: bool) -> Iterator[str]:
    a, b, _, d = study.counts
    reference = "unexposed controls" if rare else "unexposed people"
    lacking = np.flatnonzero((a + b > 0) & ((d if rare else b + d) == 0)).tolist()
    if lacking and len(study.strata) > 1:
        which = listed((study.strata[index] for index in lacking), 8)
        yield (
            f"The adjusted AR does not exist: there are cases but no reference group ({reference}) in stratum {which}. "
            "Merge such strata with others, or use the AR from the pooled ratio (ar_mh), which takes that ratio to "
            "hold in every stratum."
        )
    elif lacking:
        yield f"The AR does not exist: there are no {reference}."


def _reasons(observed: Mapping[str, float], rare: bool) -> Iterator[str]:
    if rare:
        yield "RR and RD do not exist in a case-control study, unless the prevalence of disease is known."
    for name in ("or",) if rare else ("rr", "or"):
        value = observed[name]
        if math.isnan(value):
            yield f"The {name.upper()} does not exist: no stratum can compare the exposed with the unexposed on it."
        elif value in (0, math.inf):
            size = "0" if value == 0 else "infinite (null in JSON)"
            yield f"The {name.upper()} is {size}, since a cell is empty, so it has no large-sample interval."


def pooled_attributable_risk(cells: np.ndarray, ratio: float) -> float:
    exposed_cases, unexposed_cases = cells[:2].sum(1)
    with np.errstate(all="ignore"):
        return float(attributable_from_ratio(exposed_cases, unexposed_cases, np.float64(ratio)))


def as_understood(result: Mapping[str, Any]) -> Iterator[Part]:
    """The opening of a report."""
    yield from describe(result["understood"])
    yield f"The {result['design']} study, as it was understood:"
    yield counts_table(result["observed_cells"])


def counts_table(strata: Sequence[Mapping[str, Any]]) -> Table:
    """Of many strata, only the sums."""
    if len(strata) <= LISTED_STRATA:
        return Table.of_counts(strata)
    sums = [math.fsum(stratum[name] for stratum in strata) for name in COUNTS]
    return Table([[f"all {len(strata):,}", *sums]], ["strata", *(name.replace("_", " ") for name in COUNTS)], digits=7)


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
