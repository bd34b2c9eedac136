"""The variance of a total over a sample that was drawn in strata, of people or of clusters of them.

This is the usual linearisation, with units taken as drawn with replacement (Binder 1983).
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array


class SamplingDesign(NamedTuple):
    unit: Any
    """Each record's cluster. None if people were drawn one by one, so that each record is a unit."""
    repeats: Any
    """By unit: how many alike it stands for."""
    stratum: Any
    """By unit."""
    units_in_stratum: Any
    """With those that have no record, as all their people were left out."""
    correction: Any
    """By stratum: the factor of its variance, such as n/(n − 1)."""

    def variance(self, contributions: Array) -> Array:
        """Of the sum of what the records contribute."""
        totals = contributions
        if self.unit is not None:
            totals = _sums(contributions, self.unit, len(self.repeats))
        strata = len(self.units_in_stratum)
        squares = _sums(totals**2 / self.repeats, self.stratum, strata)
        around_mean = squares - _sums(totals, self.stratum, strata) ** 2 / self.units_in_stratum
        return jnp.maximum(self.correction * around_mean, 0).sum()

    def covariance_root(self, amounts: np.ndarray, cells: np.ndarray, size: int) -> np.ndarray:
        """Of the totals of a table's cells. Each row of `amounts` says what the records add to that row's `cells`."""
        from scipy import sparse

        unit = np.arange(amounts.shape[1]) if self.unit is None else self.unit
        places = np.broadcast_to(unit, amounts.shape).ravel(), cells.ravel()
        totals = sparse.csr_array((amounts.ravel(), places), shape=(len(self.repeats), size))
        in_stratum = sparse.csr_array(
            (np.ones(len(self.stratum)), (self.stratum, np.arange(len(self.stratum)))),
            shape=(len(self.units_in_stratum), len(self.stratum)),
        )
        sums = in_stratum @ totals
        squares = totals.T @ (sparse.diags_array(self.correction[self.stratum] / self.repeats) @ totals)
        means = sums.T @ (sparse.diags_array(self.correction / self.units_in_stratum) @ sums)
        variances, directions = np.linalg.eigh((squares - means).toarray())
        return np.asarray(directions * np.sqrt(np.maximum(variances, 0)))


def _sums(values: Array, groups: Array, count: int) -> Array:
    if count == 1:
        return values.sum(keepdims=True)
    return jax.ops.segment_sum(values, groups.astype(jnp.int32), count)


def independent_people(people: np.ndarray, sample: np.ndarray) -> SamplingDesign:
    """Each record stands for so many `people`, and is in one `sample` of fixed size, such as that of the cases."""
    sizes = np.bincount(sample, people)
    return SamplingDesign(None, np.where(people > 0, people, 1), sample, sizes, np.ones(len(sizes)))
