"""Logistic regression on a surrogate W for an exposure X, and its corrections (Ferraroni et al. 2000).

The columns of a design are 1, the surrogate or exposure, and then any covariates; so coefficient 1 is the slope.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxmis.program.guards import mask, tolerance
from jaxmis.theory.quadrature import normal_nodes

NODES = 24
ROUNDS, NEWTON_STEPS = 500, 30
PROBIT = 16 * math.sqrt(3) / (15 * math.pi)
METHODS = ("naive", "rosner", "reeves", "likelihood", "iterative_literal", "iterative_calibrated")


class Sample(NamedTuple):
    design: Array
    sign: Array
    """+1 for a case and -1 for a control."""
    weight: Array


def log_likelihood(coefficients: Array, sample: Sample) -> Array:
    return sample.weight @ jax.nn.log_sigmoid(sample.sign * (sample.design @ coefficients))


def _over_true_exposure(coefficients: Array, sample: Sample, mean: Array, sd: Array) -> tuple[Array, Array]:
    """By subject and node: the true exposure, and the chance of that exposure with the subject's outcome."""
    nodes, weights = normal_nodes(NODES, coefficients)
    exposure = mean[:, None] + sd * nodes
    rest = sample.design @ coefficients.at[1].set(0)
    return exposure, weights * jax.nn.sigmoid(sample.sign[:, None] * (rest[:, None] + coefficients[1] * exposure))


def integrated_log_likelihood(coefficients: Array, sample: Sample, line: Array, sd: Array) -> Array:
    """X is normal about the calibration `line`, and integrated out."""
    return sample.weight @ jnp.log(_over_true_exposure(coefficients, sample, sample.design @ line, sd)[1].sum(1))


def expected_exposure(coefficients: Array, sample: Sample, mean: Array, sd: Array) -> Array:
    """E(X | W, Y)."""
    exposure, chances = _over_true_exposure(coefficients, sample, mean, sd)
    return (exposure * chances).sum(1) / chances.sum(1)


def _fixed_point(update: Callable[[Array], Array], start: Array, most: int, within: float) -> Array:
    """Repeat until the slope settles. NaN if it never does."""

    def moving(state: tuple[Array, Array, Array]) -> Array:
        return (jnp.abs(state[0][1] - state[1][1]) >= within) & (state[2] < most)

    new, old, _ = jax.lax.while_loop(moving, lambda s: (update(s[0]), s[0], s[2] + 1), (start, start + 1, jnp.array(0)))
    return mask(new, jnp.abs(new[1] - old[1]) < within)


def newton(objective: Callable[[Array], Array], start: Array) -> Array:
    def step(point: Array) -> Array:
        return point - jnp.linalg.solve(jax.hessian(objective)(point), jax.grad(objective)(point))

    return _fixed_point(step, start, NEWTON_STEPS, tolerance(start) ** 0.75)


def iterate(naive: Array, sample: Sample, mean: Array, sd: Array) -> Array:
    """The slope at which refitting on E(X | W, Y) changes nothing, or NaN on divergence. It is inconsistent."""

    def refit(coefficients: Array) -> Array:
        imputed = sample.design.at[:, 1].set(expected_exposure(coefficients, sample, mean, sd))
        return newton(lambda point: log_likelihood(point, sample._replace(design=imputed)), coefficients)

    return _fixed_point(refit, naive, ROUNDS, max(1e-9, tolerance(naive)))[1]


def on_surrogate_scale(line: Array, sd: Array) -> tuple[Array, Array]:
    """The line and SD of (X − intercept)/slope. For that exposure the naive fit is a good start, in any units."""
    return jnp.asarray(line / line[1]).at[0].set(0), sd / jnp.abs(line[1])


def corrections(naive: Array, sample: Sample, line: Array, sd: Array, error: tuple[Array, Array]) -> dict[str, Array]:
    """`line` and `sd` describe X given the design, and `error` is the mean and SD of X − W."""
    rosner, (standard, standard_sd) = naive[1] / line[1], on_surrogate_scale(line, sd)
    radicand = 1 - (PROBIT * sd * rosner) ** 2
    return {
        "naive": naive[1],
        "rosner": rosner,
        "reeves": mask(rosner / jnp.sqrt(radicand), radicand > 0),
        "iterative_literal": iterate(naive, sample, sample.design[:, 1] + error[0], error[1]),
        "iterative_calibrated": iterate(naive, sample, sample.design @ standard, standard_sd) / line[1],
    }
