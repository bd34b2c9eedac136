"""Measures adjusted over strata. Each cell is an array whose first dimension is the stratum."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxmis.program.guards import mask
from jaxmis.theory.fourfold import Fourfold
from jaxmis.theory.recording import Classifier, every, total

Cells = Mapping[str, Array]


def _unless_empty(divisor: Array, weight: Array) -> Array:
    """A stratum with no weight adds nothing, where its 0/0 would spoil the sum."""
    return jnp.where(divisor + weight == 0, 1, divisor)


def adjusted(*parts: Cells, rare_disease: bool = False, pooled_ar: bool = False) -> dict[str, Array]:
    """Mantel-Haenszel RR, OR and RD, and the AR weighted by cases. With one stratum they are the plain measures.

    The strata may come in several `parts`, which is quicker than joining them. With `rare_disease`, non-cases stand
    for the population, as in a case-control study, which gives no RR or RD. The AR does not exist if a stratum has
    cases but no reference group. With `pooled_ar` it comes from the pooled ratio instead, which needs no large strata.

    The ratios are from Mantel and Haenszel (1959), the RD from Greenland and Robins (1985), and the AR from Walter
    (1976) and Whittemore (1982).
    """
    sums = [_sums(cells, rare_disease) for cells in parts]
    measures = {}
    for name in ("rr", "or", "ar", "rd"):
        measures[name] = total(each[name][0] for each in sums) / total(each[name][1] for each in sums)
    if pooled_ar:
        exposed, unexposed = (total(cells[cell].sum(0) for cells in parts) for cell in ("11", "10"))
        ratio = measures["or"] if rare_disease else measures["rr"]
        measures["ar"] = attributable_from_ratio(exposed, unexposed, ratio)
    elif sum(len(cells["11"]) for cells in parts) > 1:
        measures["ar"] = mask(measures["ar"], every(_has_reference(cells, rare_disease) for cells in parts))
    if rare_disease:
        measures["rr"] *= jnp.nan
        measures["rd"] *= jnp.nan
    return measures


def attributable_from_ratio(exposed_cases: Any, unexposed_cases: Any, ratio: Any) -> Any:
    """Miettinen's form of the AR. With a Mantel-Haenszel ratio it is the estimator of Greenland (1987)."""
    return exposed_cases / (exposed_cases + unexposed_cases) * (1 - 1 / ratio)


def _sums(cells: Cells, rare_disease: bool) -> dict[str, tuple[Array, Array]]:
    """Those above and below each measure."""
    table, (a, b, c, d) = Fourfold.of(cells), (cells[cell] for cell in ("11", "10", "01", "00"))
    weight = 1 / _unless_empty(a + b + c + d, table.diseased)
    reference = _unless_empty(_reference(cells, rare_disease), table.diseased)
    return {
        "rr": ((a * table.unexposed * weight).sum(0), (b * table.exposed * weight).sum(0)),
        "or": cross_products(cells),
        "rd": ((table.association * weight).sum(0), (table.exposed * table.unexposed * weight).sum(0)),
        "ar": ((table.association / reference).sum(0), table.diseased.sum(0)),
    }


def _reference(cells: Cells, rare_disease: bool) -> Array:
    """Those who stand for the unexposed."""
    if rare_disease:
        return cells["00"]
    return Fourfold.of(cells).unexposed


def _has_reference(cells: Cells, rare_disease: bool) -> Array:
    return ~((_reference(cells, rare_disease) == 0) & (Fourfold.of(cells).diseased != 0)).any(0)


def standardised_difference(cells: Cells) -> Array:
    """The strata's risk differences, weighted by their shares of the whole population."""
    table = Fourfold.of(cells)
    size = table.exposed + table.unexposed
    return (size * table.risk_difference).sum(0) / size.sum(0)


def pooled_trend(cases: Array, people: Array) -> Array:
    """The least-squares slope of risk on the level's number, within strata. Both are by stratum and level.

    With two levels it is the Mantel-Haenszel RD.
    """
    levels, size = jnp.arange(people.shape[1]), people.sum(1, keepdims=True)
    deviations = levels - (people * levels).sum(1, keepdims=True) / jnp.where(size == 0, 1, size)
    return (cases * deviations).sum() / (people * deviations**2).sum()


def cross_products(cells: Cells) -> tuple[Array, Array]:
    """The sums above and below the Mantel-Haenszel odds ratio."""
    a, b, c, d = (cells[cell] for cell in ("11", "10", "01", "00"))
    weight = 1 / _unless_empty(a + b + c + d, a + b)
    return (a * d * weight).sum(0), (b * c * weight).sum(0)


def crude(cells: Cells, *, rare_disease: bool = False) -> dict[str, Array]:
    return adjusted({cell: values.sum(0, keepdims=True) for cell, values in cells.items()}, rare_disease=rare_disease)


def prevented(attributable_risk: Array) -> Array:
    """The prevented fraction 1 − P(D)/P(D|E=0)."""
    return attributable_risk / (attributable_risk - 1)


def covariate_matrix(classifier: Classifier) -> Array:
    """P(recorded stratum | true stratum) for a binary covariate, with the positive stratum first."""
    rows = [jnp.stack(jnp.broadcast_arrays(*(classifier.chance(seen, true) for true in "10"))) for seen in "10"]
    return jnp.stack(jnp.broadcast_arrays(*rows))


def mix(matrix: Array, cells: Cells) -> dict[str, Array]:
    """Move people between strata. Further dimensions of the matrix broadcast with those of the cells."""
    return {cell: (matrix * values[None]).sum(1) for cell, values in cells.items()}


def share_removed(c: Array, covariate: Classifier) -> Array:
    youden = covariate.youden
    return youden**2 * c * (1 - c) / ((youden * c + (1 - covariate.sp)) * (youden * (1 - c) + (1 - covariate.se)))
