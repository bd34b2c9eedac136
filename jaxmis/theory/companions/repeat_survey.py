"""Two surveys of the same people, with errors that are independent given the true state."""

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import xlogy


def positives(risk: Array, se_d: Array, sp_d: Array) -> Array:
    """The chances of 0, 1 and 2 positive surveys."""

    def twice(chance: Array) -> Array:
        return jnp.stack([(1 - chance) ** 2, 2 * chance * (1 - chance), chance**2])

    return risk * twice(se_d) + (1 - risk) * twice(1 - sp_d)


def log_likelihood(point: Array, counts: Array) -> Array:
    """`point` is the risks of the unexposed and the exposed, se_d and sp_d. `counts` are by group and positives."""
    chances = jnp.stack([positives(risk, point[2], point[3]) for risk in point[:2]])
    return xlogy(counts, jnp.where(counts > 0, chances, 1)).sum()


def exact_fit(counts: Array) -> Array:
    """The point that reproduces the counts. It is the estimate if it is real and within the bounds."""
    shares = counts / counts.sum(1, keepdims=True)
    both, mean = shares[:, 2], shares[:, 2] + shares[:, 1] / 2
    total = (both[1] - both[0]) / (mean[1] - mean[0])
    youden = jnp.sqrt(total**2 - 4 * (total * mean[0] - both[0]))
    false_positive = (total - youden) / 2
    return jnp.append((mean - false_positive) / youden, jnp.array([false_positive + youden, 1 - false_positive]))
