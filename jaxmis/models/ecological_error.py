"""The linear risk model when each settlement's mean dose is estimated from a few residents (after Kaiser 2004)."""

import math

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxmis.models.dose_error import COHORT, factor, geometric_sd
from jaxmis.program.guards import floats
from jaxmis.program.model import Model, Parameter, status_output
from jaxmis.theory.companions.dose import classical_factors, mean_error, sampling_variance


def ecological_error(
    *, h0: ArrayLike, beta: ArrayLike, mean_dose: ArrayLike, dose_gsd: ArrayLike, within_gsd: ArrayLike, n: ArrayLike
) -> dict[str, Array]:
    v = floats(h0=h0, beta=beta, mean_dose=mean_dose, dose_gsd=dose_gsd, within_gsd=within_gsd, n=n)
    variance = sampling_variance(v.pop("within_gsd"), v.pop("n"))
    h0_factor, beta_factor = classical_factors(**v, error_variance=variance)
    beta_factor *= mean_error(variance)  # this error has mean 1, not median 1
    factors = {"h0_factor": h0_factor, "beta_factor": beta_factor, "ratio_factor": beta_factor / h0_factor}
    return factors | {"status": jnp.zeros((), jnp.uint8)}


MODEL = Model(
    "ecological_error",
    ecological_error,
    COHORT
    | {
        "within_gsd": geometric_sd("doses within a settlement", r"$\sigma_\mathrm{within}$"),
        "n": Parameter("residents measured in each settlement", "$n$", 1, math.inf),
    },
    {
        "h0_factor": factor("h0", "under ecological error"),
        "beta_factor": factor("beta", "under ecological error"),
        "ratio_factor": factor("beta/h0", "under ecological error"),
        "status": status_output(),
    },
)
