"""Newton's method, as a traced loop. It tells a maximum from a boundary, and both from a search that has failed."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

MAX_STEPS = 80
LONGEST_STEP = 1.5
"""In log odds. The covariates have a variance of 1."""
FLAT_STEP, FLAT_GAIN = 0.3, 1e-4
"""A step this long that gains this little heads for a boundary, where some chance is 0."""
RUNNING, CONVERGED, ON_BOUNDARY = range(3)


class Solution(NamedTuple):
    coefficients: Array
    inverse_information: Array
    outcome: Array
    """Still `RUNNING` if the search gave up."""
    last_step: Array


def unsolved(start: Array) -> Solution:
    return Solution(start, jnp.zeros((len(start),) * 2, start.dtype), jnp.int32(RUNNING), jnp.zeros_like(start))


def maximize(
    score_and_information: Callable[[Array], tuple[Array, Array]], start: Array, tolerance: Any, watched: int
) -> Solution:
    """Until a step is shorter than the `tolerance`. Only the first `watched` coefficients can be on a boundary."""

    def advance(state: tuple[Solution, Array, Array]) -> tuple[Solution, Array, Array]:
        solution, reach, count = state
        score, information = score_and_information(solution.coefficients)
        curvatures, directions = jnp.linalg.eigh(information)
        # Away from its peak the likelihood need not be concave. A step then still goes uphill.
        inverse = directions / jnp.maximum(jnp.abs(curvatures), 1e-12) @ directions.T
        step = inverse @ score
        length = jnp.abs(step).max()

        is_flat = (jnp.abs(step[:watched]).max() > FLAT_STEP) & (step @ score < FLAT_GAIN)
        outcome = jnp.where((length < tolerance) & (curvatures[0] > 0), CONVERGED, RUNNING)
        outcome = jnp.where(is_flat, ON_BOUNDARY, outcome)
        turns_back = step @ solution.last_step < 0
        reach = jnp.where(turns_back, reach / 2, jnp.minimum(1.5 * reach, LONGEST_STEP))
        step *= reach / jnp.maximum(length, reach)
        count = jnp.where(jnp.isfinite(length), count + 1, MAX_STEPS)
        return Solution(solution.coefficients + step, inverse, outcome.astype(jnp.int32), step), reach, count

    def is_running(state: tuple[Solution, Array, Array]) -> Array:
        solution, _, count = state
        return (solution.outcome == RUNNING) & (count < MAX_STEPS)

    solution, _, _ = jax.lax.while_loop(
        is_running, advance, (unsolved(start), jnp.asarray(LONGEST_STEP, start.dtype), jnp.int32(0))
    )
    return solution
