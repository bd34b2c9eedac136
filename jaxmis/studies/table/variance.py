"""The variance of a measure of a table, from its slopes by cell and stratum."""

import jax.numpy as jnp
from jax import Array

from jaxmis.studies.study import TINY_STRATUM
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.recording import total
from jaxmis.theory.strata import Cells


def variance_of_counts(slopes: Cells, counts: Cells, set_frequencies: tuple[int, ...]) -> Array:
    """No measure changes when a whole sample is scaled, so the multinomial variance is Σ count·slope².

    That is too small for tiny strata, such as matched pairs. So each of those also counts as one independent unit, as
    in a sandwich estimator, and the larger of the two variances is taken.
    """
    by_person = total(counts[cell] * slopes[cell] ** 2 for cell in CELLS)
    if len(by_person) == 1 and not set_frequencies:
        return by_person[0]
    frequencies = jnp.array(set_frequencies or (1,), by_person.dtype)
    by_stratum = total(counts[cell] * slopes[cell] for cell in CELLS) ** 2 / frequencies
    is_tiny = total(counts.values()) <= TINY_STRATUM * frequencies
    return jnp.maximum(by_person.sum(0), jnp.where(is_tiny, by_stratum, by_person).sum(0))


def variance_of_estimated_cells(slopes: Cells, covariance_root: Array) -> Array:
    """The root has, by cell and stratum, how far each independent source of error moves the cells."""
    moves = total(slopes[cell] @ root for cell, root in zip(CELLS, covariance_root, strict=True))
    return (moves**2).sum(0)
