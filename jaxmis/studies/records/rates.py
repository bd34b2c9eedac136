"""Corrects cases and person-time. Errors in exposure mix the cases, and separately the time.

Errors in disease miss some cases and add false ones at a steady rate. The time takes the place of a table's non-cases,
so each error means what it does in a table whose risks are small.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
from jax import Array

from jaxmis.correction.estimator import Corrected
from jaxmis.program.model import Output, Parameter
from jaxmis.studies.records.estimator import Measures
from jaxmis.studies.records.level_tables import Cells, LevelTableEstimator, inverted
from jaxmis.studies.records.options import FALSE_RATE
from jaxmis.theory.levels import towards_bound
from jaxmis.theory.rates import attributable_share, mantel_haenszel
from jaxmis.theory.strata import pooled_trend

WORDS = {"rr": "rate ratio", "rd": "rate difference", "trend": "trend in the rate over the levels"}


@dataclass(frozen=True, kw_only=True)
class RatesEstimator(LevelTableEstimator):
    @property
    def parameters(self) -> Mapping[str, Parameter]:
        undefined = ("sp_d", "cov", "select", "prevalence")
        return {name: each for name, each in super().parameters.items() if not name.startswith(undefined)} | FALSE_RATE

    @property
    def details(self) -> Mapping[str, Output]:
        return {name: about for name, about in super().details.items() if "noncases" not in name}

    def main_measures(self, given: Collection[str]) -> list[str]:
        return ["rr", "ar"]

    def about(self, measure: str) -> Output:
        about = super().about(measure)
        return replace(about, long_name=WORDS.get(measure, about.long_name))

    def correct(self, data: Cells, values: Mapping[str, Array], measures: Collection[str]) -> Corrected:
        time = data.recorded[:, 0].sum(0)
        transitions = self.transitions(values, time / time.sum())
        mixing_of_time, found_cases = transitions.matrix[0, :, 0], transitions.matrix[1, :, 1]
        false_cases = values.get("false_rate_d", 0) * _levels_of_false_cases(mixing_of_time, values.get("dependence"))
        # A missed case adds nothing to the time.
        matrix = jnp.block([[mixing_of_time, jnp.zeros_like(found_cases)], [false_cases, found_cases]])
        transitions = transitions._replace(matrix=matrix.reshape(transitions.matrix.shape))

        def of_cells(recorded: Array) -> Measures:
            cells = inverted(matrix, recorded)
            time, cases = cells[:, 0], cells[:, 1]
            by_level = jax.vmap(_against_reference, (1, 1, None, None))(
                cases[:, 1:], time[:, 1:], cases[:, 0], time[:, 0]
            )
            return Measures(by_level, attributable_share(cases, time), pooled_trend(cases, time))

        poisson = data.recorded * jnp.array([0, 1])[:, None]
        return self.corrected(of_cells, data, poisson, measures, inverted(matrix, data.recorded), transitions)


def _levels_of_false_cases(mixing: Array, dependence: Array | None) -> Array:
    """P[recorded level, true level] of a false case. At a Fréchet bound, so rare an event takes the furthest level."""
    if dependence is None:
        return mixing
    occurs = mixing > 0
    lowest = occurs & (jnp.cumsum(occurs, 0) == 1)
    highest = occurs & (jnp.cumsum(occurs, 0) == occurs.sum(0))
    return towards_bound(dependence, mixing, highest.astype(mixing.dtype), lowest.astype(mixing.dtype))


def _against_reference(cases: Array, time: Array, reference_cases: Array, reference_time: Array) -> dict[str, Array]:
    """The Mantel-Haenszel ratio and difference. With two levels, the latter is the trend."""
    cases, time = jnp.stack([cases, reference_cases]), jnp.stack([time, reference_time])
    ratio, _ = mantel_haenszel(cases, time)
    return {"rr": ratio, "or": ratio * jnp.nan, "rd": pooled_trend(cases[::-1].T, time[::-1].T)}
