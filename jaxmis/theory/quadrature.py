"""Integrals over normal variables, by Gaussian quadrature."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

DISCORDANCE_NODES, DISCORDANCE_REACH = 32, 8.0
"""So many Gauss-Legendre nodes, over so many standard deviations, leave an error under 1e-14."""


def normal_nodes(count: int, like: Array) -> tuple[Array, Array]:
    """Gauss-Hermite nodes for a standard normal variable, and weights that sum to 1."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return jnp.asarray(nodes, like.dtype), jnp.asarray(weights / weights.sum(), like.dtype)


def normal_quantile(chance: Array) -> Array:
    return math.sqrt(2) * jax.lax.erf_inv(2 * chance - 1)


def discordance(low: Array, high: Array, correlation: Array) -> Array:
    """P(X ≤ low, Y > high) for standard normal X and Y, where low ≤ high and the correlation is not negative.

    `low` and `high` may be arrays of one shape. The sum and the difference of X and Y are independent. Given the
    difference, the event is an interval of the sum, and what is left to integrate is smooth at every correlation.
    """
    nodes, weights = np.polynomial.legendre.leggauss(DISCORDANCE_NODES)
    steps = jnp.asarray(DISCORDANCE_REACH * (nodes + 1) / 2, low.dtype)
    widths = jnp.asarray(DISCORDANCE_REACH * weights / 2, low.dtype)
    low, high = low[..., None], high[..., None]
    is_exact = correlation == 1
    sd_of_sum, sd_of_difference = jnp.sqrt(2 + 2 * correlation), jnp.sqrt(jnp.where(is_exact, 1, 2 - 2 * correlation))
    density = jnp.exp(-(((high - low) / sd_of_difference + steps) ** 2) / 2) / math.sqrt(2 * math.pi)
    scale = math.sqrt(2) * sd_of_sum
    middle, half_width = (high + low) / scale, steps * (sd_of_difference / scale)
    inside = (jax.lax.erf(middle + half_width) - jax.lax.erf(middle - half_width)) / 2
    return jnp.where(is_exact, 0, (widths * density * inside).sum(-1))
