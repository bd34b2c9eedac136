"""A hazard h0 + beta·dose, fitted to doses with a lognormal error (Kaiser 2004)."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxmis.theory.quadrature import normal_nodes

NODES = 40
BISECTIONS = 24


def linear_fit(dose: Array, cases: Array, time: Array) -> tuple[Array, Array]:
    """The Poisson estimates of h0 and beta, kept positive.

    They reproduce the total of the cases, which leaves one unknown: the log odds that a case is due to the dose.
    """
    rate, mean_dose = cases.sum() / time.sum(), (dose * time).sum() / time.sum()

    def score(log_odds: Array) -> Array:
        relative = dose / mean_dose
        return jnp.sum(cases * (relative - 1) / (jax.nn.sigmoid(-log_odds) + jax.nn.sigmoid(log_odds) * relative))

    def halve(step: Array, log_odds: Array) -> Array:
        return log_odds + jnp.sign(jax.lax.stop_gradient(score(log_odds))) * (16 / 2.0**step).astype(dose.dtype)

    near = jax.lax.stop_gradient(jax.lax.fori_loop(0, BISECTIONS, halve, jnp.zeros((), dose.dtype)))
    # One Newton step doubles the digits, and carries the derivative of the root.
    value, slope = jax.jvp(score, (near,), (jnp.ones_like(near),))
    log_odds = near - jnp.where(jnp.abs(value) < 1e-3 * jnp.abs(slope), value / jax.lax.stop_gradient(slope), 0)
    return rate * jax.nn.sigmoid(-log_odds), rate * jax.nn.sigmoid(log_odds) / mean_dose


def mean_error(error_variance: Array) -> Array:
    """The mean of the error factor, from the variance of its logarithm."""
    return jnp.exp(error_variance / 2)


def true_given_recorded(recorded: Array, log_mean: Array, dose_variance: Array, error_variance: Array) -> Array:
    """The expected true dose under classical error. The mean and the variances are those of logarithms."""
    reliability = dose_variance / (dose_variance + error_variance)
    return jnp.exp(log_mean + reliability * (jnp.log(recorded) - log_mean)) * mean_error(reliability * error_variance)


def classical_factors(
    h0: Array, beta: Array, mean_dose: Array, dose_gsd: Array, error_variance: Array
) -> tuple[Array, Array]:
    """Fitted over true h0 and beta, in a large cohort whose every dose has its own classical error."""
    nodes, weights = normal_nodes(NODES, h0)
    dose_variance = jnp.log(dose_gsd) ** 2
    log_mean = jnp.log(mean_dose) - dose_variance / 2
    recorded = jnp.exp(log_mean + jnp.sqrt(dose_variance + error_variance) * nodes)
    hazard = h0 + beta * true_given_recorded(recorded, log_mean, dose_variance, error_variance)
    fitted_h0, fitted_beta = linear_fit(recorded, weights * hazard, weights)
    return fitted_h0 / h0, fitted_beta / beta


def sampling_variance(within_gsd: Array, n: Array) -> Array:
    """Of the logarithm of a mean of n doses, taken as lognormal with mean 1. It is exact for n = 1."""
    return jnp.log1p(jnp.expm1(jnp.log(within_gsd) ** 2) / n)
