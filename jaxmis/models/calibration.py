"""Logistic regression on a surrogate W for an exposure X, and its corrections (Ferraroni et al. 2000).

The columns of a design are 1, the surrogate or exposure, and then any covariates; so coefficient 1 is the slope.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxmis.program.guards import floats, mask, snap, tolerance
from jaxmis.program.model import Model, Output, Parameter, status_output
from jaxmis.theory.quadrature import normal_nodes

NODES, POPULATION_NODES = 24, 60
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


def calibration(
    *, beta: ArrayLike, classical_sd: ArrayLike = 0, berkson_sd: ArrayLike = 0, alpha: ArrayLike = -5
) -> dict[str, Array]:
    """Large-sample limits with as many cases as controls, and validation among controls.

    W and X are one standard normal variable, plus a classical error in W and a Berkson error in X.
    """
    beta, classical, berkson, alpha = floats(b=beta, c=classical_sd, e=berkson_sd, a=alpha).values()
    nodes, weights = normal_nodes(POPULATION_NODES, beta)
    variance = 1 + classical**2
    w = jnp.sqrt(variance) * nodes[:, None]
    x = w / variance + jnp.sqrt(classical**2 / variance + berkson**2) * nodes
    cases, controls = (jnp.outer(weights, weights) * jax.nn.sigmoid(sign * (alpha + beta * x)) for sign in (1, -1))
    cases, controls = cases / cases.sum(), controls / controls.sum()

    def moments(one: Array, other: Array) -> tuple[Array, Array]:
        mean = (controls * one).sum()
        return mean, (controls * (one - mean) * (other - (controls * other).sum())).sum()

    (mean_w, variance_w), (mean_x, covariance), (shift, spread) = moments(w, w), moments(x, w), moments(x - w, x - w)
    slope = covariance / variance_w
    line, sd = jnp.stack([mean_x - slope * mean_w, slope]), jnp.sqrt(moments(x - slope * w, x - slope * w)[1])
    design = jnp.tile(jnp.hstack([jnp.ones_like(w), w]), (2, 1))
    sample = Sample(design, jnp.repeat(jnp.array([1, -1], w.dtype), len(w)), jnp.append(cases.sum(1), controls.sum(1)))
    naive = newton(lambda point: log_likelihood(point, sample), jnp.zeros(2, w.dtype))
    found = corrections(naive, sample, line, sd, (shift, jnp.sqrt(spread)))
    found["likelihood"] = newton(lambda point: integrated_log_likelihood(point, sample, line, sd), naive)[1]
    found = {name: snap(value, tolerance(value)) for name, value in found.items()}
    outputs = {f"beta_{name}": found[name] for name in METHODS} | {
        f"{name}_bias": found[name] / beta - 1 for name in METHODS
    }
    return outputs | {"status": jnp.zeros((), jnp.uint8)}


MODEL = Model(
    "calibration",
    calibration,
    {
        "beta": Parameter("true log odds ratio for one SD", r"$\beta$", -3, 3),
        "classical_sd": Parameter("SD of the classical error", r"$\sigma_\mathrm{classical}$", 0, 3, 0),
        "berkson_sd": Parameter("SD of the Berkson error", r"$\sigma_\mathrm{Berkson}$", 0, 3, 0),
        "alpha": Parameter("log odds of disease at exposure 0", r"$\alpha$", -20, 20, -5),
    },
    {f"beta_{name}": Output(f"limit of the {name.replace('_', ' ')} slope", r"$\beta'$", 0) for name in METHODS}
    | {
        f"{n}_bias": Output(f"relative bias of the {n.replace('_', ' ')} slope", r"$\beta'/\beta-1$", 0)
        for n in METHODS
    }
    | {"status": status_output()},
)
