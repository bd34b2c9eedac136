"""Counts over person-time. Pairs of rows are the exposed and then the unexposed, with strata along each row."""

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import xlogy


def poisson_log_likelihood(cases: Array, expected: Array) -> Array:
    """Relative to its maximum, where `expected` equals `cases`."""
    return jnp.sum(xlogy(cases, jnp.where(cases > 0, expected, 1)) - xlogy(cases, cases) - expected + cases)


def ratio_log_likelihood(ratio: Array, cases: Array, time: Array) -> Array:
    """The profile log-likelihood of the rate ratio, relative to its maximum."""
    weighted = jnp.stack([ratio * time[0], time[1]])
    return poisson_log_likelihood(cases, cases.sum(0) * weighted / weighted.sum(0))


def mantel_haenszel(cases: Array, time: Array) -> tuple[Array, Array]:
    """The pooled rate ratio, and the standard error of its logarithm."""
    shares = time / jnp.where(time.sum(0) == 0, 1, time.sum(0))
    above, below = (cases * shares[::-1]).sum(1)
    return above / below, jnp.sqrt((cases.sum(0) * shares.prod(0)).sum() / (above * below))


def attributable_share(cases: Array, time: Array) -> Array:
    """The AR: the share of cases beyond those at the reference rate of their stratum. By stratum, and then by level."""
    has_no_cases = cases.sum(1) == 0
    reference_rates = cases[:, 0] / jnp.where(has_no_cases, 1, time[:, 0])
    return 1 - (reference_rates * time.sum(1)).sum() / cases.sum()
