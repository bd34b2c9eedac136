"""The corrected regression: its maximum, its standardised measures, and their sandwich variances."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.correction.estimator import Corrected
from jaxmis.inference.sampling_design import SamplingDesign
from jaxmis.inference.scales import LINEAR, LOGIT, Scale
from jaxmis.studies.records.estimator import FAILURES, Measures, RecordsEstimator, Transitions, cell_details
from jaxmis.studies.regression import newton
from jaxmis.studies.regression.estimated_errors import FAINT, EstimatedErrors
from jaxmis.studies.regression.likelihood import (
    ByCell,
    Coefficients,
    Truth,
    coefficient_count,
    slopes_and_information,
    summed_over_people,
)
from jaxmis.theory.biases import weight_of_controls
from jaxmis.theory.levels import trend

computed_once = jax.lax.optimization_barrier
"""XLA would otherwise work a value out anew in each loop that reads it."""


class Records(NamedTuple):
    """Each array has the records along its last dimension."""

    columns: Any
    recorded: Any
    """The recorded cell: the level, counted on from the non-cases to the cases."""
    weights: Any
    """They add up to the number of people."""
    allowed: Any = None
    """By cell, 0 where validation rules it out."""


class RegressionData(NamedTuple):
    records: Records
    sampling: SamplingDesign
    start: Any
    tolerance: Any
    mean_weight: Any
    """In the survey's own units."""
    external: Any = None
    """Other people, by recorded and true cell."""
    solution: newton.Solution | None = None
    """If it has been found already."""


@dataclass(frozen=True, kw_only=True)
class RegressionEstimator(RecordsEstimator):
    batches: int = 1
    """The records are gone through in so many equal parts, which bounds the memory."""
    estimated: EstimatedErrors | None = None

    @property
    def failures(self) -> tuple[str, ...]:
        return *FAILURES, "not_converged"

    def solve(self, data: RegressionData, values: Mapping[str, Array]) -> newton.Solution:
        return _Regression(self, data, values).solve()

    def correct(self, data: RegressionData, values: Mapping[str, Array], measures: Collection[str]) -> Corrected:
        regression = _Regression(self, data, values)
        solution = data.solution or regression.solve()
        variance_of = regression.sandwich(solution)
        at_maximum = solution.coefficients, regression.records.weights
        estimates = self.estimates(regression.measures, at_maximum, measures, variance_of)

        status = regression.transitions(solution.coefficients).status(solution.outcome != newton.ON_BOUNDARY)
        gave_up = (status == 0) & (solution.outcome == newton.RUNNING)
        status = computed_once(jnp.where(gave_up, np.uint8(len(self.failures)), status))
        cells = regression.true_cells(solution.coefficients, regression.records.weights) * data.mean_weight
        details = cell_details(cells[None], status)
        details |= {"coefficients": solution.coefficients, "last_step": solution.last_step}
        if self.estimated:
            details |= _errors_and_variances(self.estimated, solution.coefficients, variance_of)
        return Corrected(estimates, status, details=details)


def _errors_and_variances(estimated: EstimatedErrors, packed: Array, variance_of: Any) -> dict[str, Array]:
    """In the order of their names. Each variance is on the scale of its error."""

    def on_their_scales(packed: Array) -> tuple[Array, Array]:
        errors = estimated.named(packed[-len(estimated.start) :])
        transformed = [scale_of_error(name).transform(value) for name, value in errors.items()]
        return jnp.stack(transformed), jnp.stack(list(errors.values()))

    slopes, errors = jax.jacfwd(on_their_scales, has_aux=True)(packed)
    return {"errors": errors, "variances_of_errors": jax.vmap(lambda own: variance_of((own, 0)))(slopes)}


def scale_of_error(name: str) -> Scale:
    if name.startswith("cov"):
        return LINEAR
    return LOGIT


class _Regression:
    """At one value of each bias parameter. `packed` is always the coefficients, with any of the errors after them."""

    def __init__(self, estimator: RegressionEstimator, data: RegressionData, values: Mapping[str, Array]) -> None:
        self.estimator, self.data, self.values, self.levels = estimator, data, values, estimator.levels
        self.records = data.records._replace(weights=self._weights_in_population())
        self.size = coefficient_count(self.levels, len(data.records.columns))
        self.selection = estimator.chances_of_selection(values)
        if self.selection is not None:
            self.selection = self.selection.ravel()
        self._is_free = self._free_coefficients()

    def _weights_in_population(self) -> Array:
        records = self.data.records
        if "prevalence" not in self.values:
            return jnp.asarray(records.weights)
        is_case = records.recorded >= self.levels
        cases, people = (records.weights * is_case).sum(), records.weights.sum()
        of_controls = weight_of_controls(cases, people - cases, self.values["prevalence"])
        return records.weights * jnp.where(is_case, 1, of_controls) * (people * self.values["prevalence"] / cases)

    @cached_property
    def _given_transitions(self) -> Transitions:
        records, levels = self.records, np.arange(self.levels)[:, None]
        is_at_level = records.recorded == levels
        if not self.estimator.assumes_rare_disease(self.values):
            is_at_level |= records.recorded == levels + self.levels
        by_level = is_at_level.astype(records.weights.dtype) @ records.weights
        return computed_once(self.estimator.transitions(self.values, by_level / by_level.sum()))

    def transitions(self, packed: Array) -> Transitions:
        if self.estimator.estimated is None:
            return self._given_transitions
        always = jnp.asarray(True)
        return Transitions(self.estimator.estimated.matrix(packed[self.size :]), always, always, always)

    def _matrix(self, packed: Array) -> Array:
        """By recorded and true cell."""
        return self.transitions(packed).matrix.reshape(2 * self.levels, -1)

    def _truth(self, packed: Array, records: Records) -> Truth:
        return Truth.of(Coefficients.unpack(packed, self.levels, len(records.columns)), records.columns)

    def _chances(self, packed: Array, records: Records) -> Array:
        """By true cell: the chance of being in the study, with what is known of the person."""
        if self.estimator.estimated is None:
            return self._given_chances
        return self._look_up_chances(packed, records)

    @cached_property
    def _given_chances(self) -> Array:
        return self._look_up_chances(self.data.start, self.records)

    def _look_up_chances(self, packed: Array, records: Records) -> Array:
        chances = self._matrix(packed).T
        if self.selection is not None:
            chances *= self.selection[:, None]
        by_record = jnp.take(chances, records.recorded.astype(jnp.int32), axis=1, mode="clip")
        if records.allowed is None:
            return by_record
        return by_record * records.allowed

    def _log_likelihoods(self, packed: Array, records: Records) -> Array:
        truth = self._truth(packed, records)
        chance = truth.chance_of(list(self._chances(packed, records)))
        if self.selection is not None:
            chance /= truth.chance_of(list(self.selection))
        return jnp.log(chance)

    def _log_chances_of_errors(self, packed: Array) -> Array:
        """By recorded and true cell. It is 0 where there can be nobody."""
        assert self.estimator.estimated is not None
        possible = self.estimator.estimated.possible.reshape(2 * self.levels, -1)
        return jnp.log(jnp.where(possible, self._matrix(packed), 1))

    def solve(self) -> newton.Solution:
        derivatives = self._by_autodiff if self.estimator.estimated else self._in_closed_form()
        return newton.maximize(derivatives, self.data.start, self.data.tolerance, watched=self.size)

    def _free_coefficients(self) -> Array:
        """By coefficient. The exposure's own model bears on nothing if that is known, and must not stop the fit."""
        is_of_exposure = np.arange(len(self.data.start)) < (self.levels - 1) * len(self.records.columns)
        if self.selection is not None:
            return jnp.ones_like(is_of_exposure)
        if self.estimator.estimated:
            return jnp.asarray(~is_of_exposure | ("exposure" in self.estimator.estimated.errors.validated))
        other_levels = ~np.eye(self.levels, dtype=bool)[None, :, None, :]
        return jnp.asarray(~is_of_exposure) | ((self._given_transitions.matrix > 0) & other_levels).any()

    def _only_free(self, score: Array, information: Array) -> tuple[Array, Array]:
        both_are_free = self._is_free[:, None] & self._is_free
        return jnp.where(self._is_free, score, 0), jnp.where(both_are_free, information, jnp.eye(len(score)))

    def _in_closed_form(self) -> Any:
        """With given errors, the chances of the records are worked out once, before the search."""
        chances = self._given_chances

        def derivatives(packed: Array) -> tuple[Array, Array]:
            def of_batch(batch: tuple[Records, Array]) -> tuple[Array, Array]:
                records, own_chances = batch
                truth = self._truth(packed, records)
                slopes, information = slopes_and_information(truth, list(own_chances))
                if self.selection is not None:
                    of_selection = slopes_and_information(truth, list(self.selection))
                    slopes, information = _less(slopes, of_selection[0]), _less(information, of_selection[1])
                return summed_over_people(slopes, information, records.weights, records.columns)

            return self._only_free(*self._over_batches(of_batch, (self.records, chances)))

        return derivatives

    def _by_autodiff(self, packed: Array) -> tuple[Array, Array]:
        def of_batch(records: Records) -> tuple[Array, Array]:
            return _derivatives(lambda x: records.weights @ self._log_likelihoods(x, records), packed)

        counted = FAINT
        if self.data.external is not None:
            counted += self.data.external
        own_score, own_information = self._over_batches(of_batch, self.records)
        score, information = _derivatives(lambda x: (counted * self._log_chances_of_errors(x)).sum(), packed)
        return self._only_free(own_score + score, own_information + information)

    def _over_batches(self, function: Any, arrays: Any) -> Any:
        batches = self.estimator.batches
        if batches == 1:
            return function(arrays)
        parts = jax.tree.map(lambda x: jnp.moveaxis(x.reshape(*x.shape[:-1], batches, -1), -2, 0), arrays)
        return jax.tree.map(lambda each: each.sum(0), jax.lax.map(function, parts))

    def true_cells(self, packed: Array, weights: Array) -> Array:
        """By disease and level: how many people the records put there, before any selection."""
        cells = self._truth(packed, self.records).given(list(self._chances(packed, self.records)))
        people = jnp.stack([(cell * weights).sum() for cell in cells])
        if self.selection is not None:
            people /= self.selection
        return people.reshape(2, -1)

    def measures(self, coefficients_and_weights: tuple[Array, Array]) -> Measures:
        """Risks are standardised to everybody's covariates (Greenland and Drescher 1993)."""
        packed, weights = coefficients_and_weights
        truth, cells = self._truth(packed, self.records), self.true_cells(packed, weights)
        if self.selection is not None:
            weights /= truth.chance_of(list(self.selection))
        expected_cases = jnp.stack([(risk * weights).sum() for risk in truth.risks])
        odds_ratios = jnp.exp(Coefficients.unpack(packed, self.levels, len(self.records.columns)).log_odds_ratios)
        risks, ar = expected_cases / weights.sum(), 1 - expected_cases[0] / cells[1].sum()
        if self.estimator.assumes_rare_disease(self.values):
            # Bruzzi et al. (1985): only the odds ratios, and how the cases are spread over the levels.
            risks, ar = risks * jnp.nan, 1 - (cells[1, 0] + (cells[1, 1:] / odds_ratios).sum()) / cells[1].sum()

        by_level = {"rr": risks[1:] / risks[0], "or": odds_ratios, "rd": risks[1:] - risks[0]}
        return Measures(by_level, ar, trend(cells.sum(0), risks))

    def sandwich(self, solution: newton.Solution) -> Callable[[tuple[Array, Any]], Array]:
        """The variance of a measure, from its slopes in the coefficients and in the weights.

        A record moves it through the coefficients, and directly, as one of those who are averaged over.
        """
        packed, weights = solution.coefficients, self.records.weights
        _, scores_along = jax.linearize(lambda x: self._log_likelihoods(x, self.records), packed)

        def variance_of(slopes: tuple[Array, Any]) -> Array:
            of_coefficients, of_weights = slopes
            direction = jnp.where(self._is_free, solution.inverse_information @ of_coefficients, 0)
            variance = self.data.sampling.variance(weights * (scores_along(direction) + of_weights))
            if self.data.external is not None:
                _, influences = jax.jvp(self._log_chances_of_errors, (packed,), (direction,))
                variance += (self.data.external * influences**2).sum()
            return variance

        return variance_of


def _less(first: ByCell, second: ByCell) -> list[Array]:
    return [one - other for one, other in zip(first, second, strict=True)]


def _derivatives(log_likelihood: Any, packed: Array) -> tuple[Array, Array]:
    """The score and the observed information."""
    score, changes = jax.linearize(jax.grad(log_likelihood), packed)
    return score, -jax.vmap(changes)(jnp.eye(len(packed), dtype=packed.dtype))
