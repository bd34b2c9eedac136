"""Seeded cohorts with dose error, to check the large-sample limits."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.errors import InputError, choose
from jaxmis.models.dose_error import MODEL
from jaxmis.program.host import on_host
from jaxmis.theory.companions.dose import linear_fit, mean_error
from jaxmis.values import number, whole_number

MAX_DOSES = 20_000_000
BATCH_DOSES = 2_000_000


def simulate_dose_error(
    error: str,
    *,
    h0: float,
    beta: float,
    mean_dose: float,
    dose_gsd: float,
    error_gsd: float,
    person_time: float,
    units: int,
    size: int = 1,
    replicates: int = 100,
    seed: int = 0,
) -> dict[str, np.ndarray]:
    """Simulate cohorts whose doses have errors, and fit the hazard h0 + beta × dose to each.

    Args:
        error: "classical", "berkson" or "ecological".
        h0: The true hazard at dose 0.
        beta: The true added hazard for each unit of dose.
        mean_dose: The mean of the doses, which are lognormal.
        dose_gsd: Their geometric SD.
        error_gsd: The geometric SD of the error. For ecological error, that of the doses among residents.
        person_time: That of a whole cohort. Its units share it equally.
        units: How many people or groups a cohort has.
        size: How many people a group's dose is the mean of, or how many residents are measured.
        replicates: How many cohorts.
        seed: The seed of the random numbers.

    Returns:
        The fitted `h0` and `beta`, as arrays with a value for each cohort.

    References:
        Kaiser (2004), Klassischer Fehler, Berkson-Fehler und Ökologischer Messfehler.

    Examples:
        >>> cohort = dict(h0=0.001, beta=0.002, mean_dose=1, dose_gsd=2, person_time=1e6, units=50)
        >>> simulate_dose_error("berkson", error_gsd=1.5, replicates=4, **cohort)["beta"].shape
        (4,)
    """
    kind = choose(error, ("classical", "berkson", "ecological"), "error")
    given = {"h0": h0, "beta": beta, "mean_dose": mean_dose, "dose_gsd": dose_gsd, "error_gsd": error_gsd}
    for name, value in given.items():
        MODEL.parameters[name].check(name, number(name, value), value)
    if number("person_time", person_time) <= 0:
        raise InputError("person_time must be above 0.")
    units = whole_number("units", units, 2, MAX_DOSES)
    size = whole_number("size", size, 1, MAX_DOSES // units)
    replicates = whole_number("replicates", replicates, 1, 10**6)

    def cohort(key: Array) -> tuple[Array, Array]:
        dose_key, error_key, case_key = jax.random.split(key, 3)
        dose = mean_dose * dose_gsd ** jax.random.normal(dose_key, (units,)) / mean_error(jnp.log(dose_gsd) ** 2)
        factor = (error_gsd ** jax.random.normal(error_key, (units, size))).mean(1)
        if kind == "ecological":
            factor /= mean_error(jnp.log(error_gsd) ** 2)
        if kind == "berkson":
            true, recorded = dose * factor, dose
        else:
            true, recorded = dose, dose * factor
        time = jnp.full(units, person_time / units)
        cases = jax.random.poisson(case_key, time * (h0 + beta * true)).astype(float)
        return linear_fit(recorded, cases, time)

    with on_host():
        keys = jax.random.split(jax.random.key(whole_number("seed", seed, 0, 2**62)), replicates)
        fits = jax.lax.map(cohort, keys, batch_size=_batch_size(replicates, units * size))
        fitted_h0, fitted_beta = jax.device_get(fits)
    return {"h0": fitted_h0, "beta": fitted_beta}


def _batch_size(replicates: int, doses_in_cohort: int) -> int:
    """The most cohorts that fit in a batch and leave no remainder, which would be compiled apart."""
    cohorts = max(1, min(replicates, BATCH_DOSES // doses_in_cohort))
    while replicates % cohorts:
        cohorts -= 1
    return cohorts
