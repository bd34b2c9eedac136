"""A hazard h0 + beta·dose, fitted to doses with a lognormal error of median 1 (Kaiser 2004)."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxmis.program.guards import floats
from jaxmis.program.model import Model, Output, Parameter, positive, status_output
from jaxmis.theory.companions.dose import classical_factors, mean_error


def dose_error(
    *, h0: ArrayLike, beta: ArrayLike, mean_dose: ArrayLike, dose_gsd: ArrayLike, error_gsd: ArrayLike
) -> dict[str, Array]:
    *cohort, gsd = floats(h0=h0, beta=beta, mean_dose=mean_dose, dose_gsd=dose_gsd, error_gsd=error_gsd).values()
    variance = jnp.log(gsd) ** 2
    h0_factor, beta_factor = classical_factors(*cohort, variance)  # type: ignore[call-arg]
    return {
        "beta_factor_grouped": 1 / mean_error(variance),
        "beta_factor_individual": beta_factor,
        "h0_factor_individual": h0_factor,
        "beta_factor_berkson": mean_error(variance),
        "status": jnp.zeros((), jnp.uint8),
    }


def geometric_sd(about: str, symbol: str, excluded: tuple[float, ...] = ()) -> Parameter:
    return Parameter(f"geometric SD of {about}", symbol, 1, 10, excluded=excluded)


def factor(of: str, when: str) -> Output:
    symbol = {"h0": "h_0", "beta": r"\beta", "beta/h0": r"(\beta/h_0)"}[of]
    return Output(f"fitted over true {of} {when}", f"${symbol}'/{symbol}$", neutral=1)


COHORT = {
    "h0": positive("hazard at dose 0", "$h_0$"),
    "beta": positive("added hazard for each unit of dose", r"$\beta$"),
    "mean_dose": positive("mean true dose", "mean dose"),
    "dose_gsd": geometric_sd("the true doses", r"$\sigma_\mathrm{dose}$", excluded=(1,)),
}
MODEL = Model(
    "dose_error",
    dose_error,
    COHORT | {"error_gsd": geometric_sd("the dose error", r"$\sigma_g$")},
    {
        "beta_factor_grouped": factor("beta", "under classical error, from large groups"),
        "beta_factor_individual": factor("beta", "under classical error, from individuals"),
        "h0_factor_individual": factor("h0", "under classical error, from individuals"),
        "beta_factor_berkson": factor("beta", "under Berkson error, from groups or individuals"),
        "status": status_output(),
    },
)
