"""Gauss-Hermite quadrature for a standard normal variable."""

import jax.numpy as jnp
import numpy as np
from jax import Array


def normal_nodes(count: int, like: Array) -> tuple[Array, Array]:
    """Nodes, and weights that sum to 1."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return jnp.asarray(nodes, like.dtype), jnp.asarray(weights / weights.sum(), like.dtype)
