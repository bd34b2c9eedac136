"""Corrects tables whose exposure has levels, by inverting the matrix of their errors (Greenland and Kleinbaum 1983)."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxmis.correction.estimator import Corrected
from jaxmis.program.guards import snap, tolerance
from jaxmis.studies.records.estimator import (
    OF_A_LEVEL,
    Measures,
    RecordsEstimator,
    Transitions,
    as_fourfold,
    cell_details,
)
from jaxmis.theory.biases import weight_of_controls
from jaxmis.theory.strata import adjusted, pooled_trend


class Cells(NamedTuple):
    recorded: Any
    """By stratum, disease and level."""
    covariance_root: Any = None
    """Of a survey's cells, with a last dimension for the independent sources of error."""


def inverted(matrix: Array, recorded: Array) -> Array:
    """The true cells of each stratum. One that cancels to within rounding is 0, and so is not negative."""
    size = recorded[0].size
    inverse, flat = jnp.linalg.inv(matrix.reshape(size, size)), recorded.reshape(-1, size)
    true = snap(flat @ inverse.T, 16 * tolerance(flat) * (flat @ jnp.abs(inverse).T))
    return true.reshape(recorded.shape)


@dataclass(frozen=True, kw_only=True)
class LevelTableEstimator(RecordsEstimator):
    def correct(self, data: Cells, values: Mapping[str, Array], measures: Collection[str]) -> Corrected:
        rare_disease = self.assumes_rare_disease(values)
        population = self._in_population(data.recorded, values)
        by_level = population.sum((0, 1))
        if rare_disease:
            by_level = population[:, 0].sum(0)
        transitions = self.transitions(values, by_level / by_level.sum())
        selection = self.chances_of_selection(values)

        def true_cells(recorded: Array) -> Array:
            cells = inverted(transitions.matrix, self._in_population(recorded, values))
            if selection is None:
                return cells
            return cells / selection

        def of_cells(recorded: Array) -> Measures:
            cells = true_cells(recorded)
            each_level = {"11": cells[:, 1, 1:], "10": cells[:, 1, :1], "01": cells[:, 0, 1:], "00": cells[:, 0, :1]}
            by_level = adjusted(each_level, rare_disease=rare_disease)
            trend = pooled_trend(cells[:, 1], cells.sum(1))
            if rare_disease:
                trend *= jnp.nan
            ar = adjusted(as_fourfold(cells), rare_disease=rare_disease)["ar"]
            return Measures({name: by_level[name] for name in OF_A_LEVEL}, ar, trend)

        return self.corrected(of_cells, data, data.recorded, measures, true_cells(data.recorded), transitions)

    def _in_population(self, recorded: Array, values: Mapping[str, Array]) -> Array:
        """A case-control study fixed the sizes of its two samples, so those carry no sampling error."""
        if not self.case_control:
            return recorded
        controls, cases = recorded.sum((0, 2))
        weights = jax.lax.stop_gradient(jnp.stack([controls, cases])) / jnp.stack([controls, cases])
        if "prevalence" in values:
            scale = jax.lax.stop_gradient(controls + cases) * values["prevalence"] / cases
            weights = scale * jnp.stack([weight_of_controls(cases, controls, values["prevalence"]), 1])
        return recorded * weights[:, None]

    def corrected(
        self,
        of_cells: Callable[[Array], Measures],
        data: Cells,
        variances: Array,
        measures: Collection[str],
        true_cells: Array,
        transitions: Transitions,
    ) -> Corrected:
        """By the delta method. Outside a survey, the recorded cells are independent and have these `variances`."""

        def variance_of(slopes: Array) -> Array:
            if data.covariance_root is None:
                return (variances * slopes**2).sum()
            return (jnp.tensordot(slopes, data.covariance_root, 3) ** 2).sum()

        estimates = self.estimates(of_cells, data.recorded, measures, variance_of)
        status = transitions.status((true_cells >= 0).all())
        return Corrected(estimates, status, (true_cells.sum(0) == 0).any(), cell_details(true_cells, status))
