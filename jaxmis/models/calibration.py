"""What each correction of a logistic slope tends to in large samples (Ferraroni et al. 2000)."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxmis.program.guards import floats, snap, tolerance
from jaxmis.program.model import Model, Output, Parameter, status_output
from jaxmis.theory.companions.calibration import (
    METHODS,
    Sample,
    corrections,
    integrated_log_likelihood,
    log_likelihood,
    newton,
)
from jaxmis.theory.quadrature import normal_nodes

POPULATION_NODES = 60
WORDS = {name: name.replace("_", " ").replace("rosner", "Rosner") for name in METHODS}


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
    {f"beta_{name}": Output(f"limit of the {words} slope", r"$\beta'$", 0) for name, words in WORDS.items()}
    | {f"{n}_bias": Output(f"relative bias of the {words} slope", r"$\beta'/\beta-1$", 0) for n, words in WORDS.items()}
    | {"status": status_output()},
)
