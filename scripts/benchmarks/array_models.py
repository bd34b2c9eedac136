"""Three models as a statistician would write them, with small arrays, and the ranges of their parameters."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

AGE_WEIGHTS = np.array([0.22, 0.21, 0.2, 0.17, 0.13, 0.07])
AGE_RISKS = np.array([0.2, 0.4, 0.8, 1.5, 2.8, 4.5])
DOSES = np.array([0.0, 0.5, 1, 2, 4])
DOSE_SHARES = np.array([0.4, 0.25, 0.18, 0.12, 0.05])


def levels(rr: Array, p_top: Array, p_d0: Array, up: Array, down: Array, se_d: Array, sp_d: Array) -> dict[str, Array]:
    """An exposure with three levels, of which people may be put in a neighbouring one."""
    shares = jnp.array([(1 - p_top) / 2, (1 - p_top) / 2, p_top])
    risks = p_d0 * jnp.array([1, (1 + rr) / 2, rr])
    recording = jnp.array([[1 - up, up, 0], [down, 1 - up - down, up], [0, down, 1 - down]])
    people = shares @ recording
    cases = (shares * (risks * se_d + (1 - risks) * (1 - sp_d))) @ recording
    seen = cases / people
    true_ar = 1 - risks[0] / (shares @ risks)
    return {"ar_bias": (1 - seen[0] / cases.sum()) / true_ar - 1, "rr_bias": seen[2] / seen[0] / rr - 1}


def ages(rr: Array, p_d0: Array, p_e: Array, trend: Array, se_e: Array, sp_e: Array, kept: Array) -> dict[str, Array]:
    """Mantel-Haenszel over six ages, with errors in exposure, when only a share of the exposed cases is kept."""
    exposed = p_e * (1 + trend * np.linspace(-1, 1, 6))
    people = AGE_WEIGHTS[:, None] * jnp.stack([exposed, 1 - exposed], axis=1)
    ill = people * p_d0 * AGE_RISKS[:, None] * jnp.array([rr, 1])
    recording = jnp.array([[se_e, 1 - se_e], [1 - sp_e, sp_e]])
    cases, healthy = (ill * jnp.array([kept, 1])) @ recording, (people - ill) @ recording
    sizes = (cases + healthy).sum(1)
    odds_ratio = (cases[:, 0] * healthy[:, 1] / sizes).sum() / (cases[:, 1] * healthy[:, 0] / sizes).sum()
    return {"odds_ratio": odds_ratio, "ar": cases[:, 0].sum() / cases.sum() * (1 - 1 / odds_ratio)}


def doses(alpha: Array, beta: Array, bend: Array, age: Array, shrink: Array, blur: Array) -> dict[str, Array]:
    """Logistic risks at five doses, which act less than is recorded. People are recorded at other doses too."""
    acting = shrink * DOSES
    risks = jax.nn.sigmoid(alpha + age + beta * acting + bend * acting**2)
    nearness = jnp.exp(-jnp.abs(DOSES[:, None] - DOSES) / blur)
    recording = nearness / nearness.sum(1, keepdims=True)
    seen = (DOSE_SHARES * risks) @ recording / (DOSE_SHARES @ recording)
    return {"top_rr": seen[-1] / seen[0], "ar": 1 - seen[0] / (DOSE_SHARES @ risks)}


RANGES = {
    levels: {
        **{"rr": (1.2, 6), "p_top": (0.05, 0.6), "p_d0": (0.001, 0.1), "up": (0, 0.3), "down": (0, 0.4)},
        **{"se_d": (0.6, 1), "sp_d": (0.9, 1)},
    },
    ages: {
        **{"rr": (1.2, 4), "p_d0": (0.001, 0.04), "p_e": (0.1, 0.6), "trend": (-0.5, 0.5), "se_e": (0.6, 1)},
        **{"sp_e": (0.8, 1), "kept": (0.5, 1)},
    },
    doses: {
        **{"alpha": (-6, -2), "beta": (0.1, 1), "bend": (-0.1, 0.1), "age": (-1, 1), "shrink": (0.5, 1)},
        **{"blur": (0.1, 1)},
    },
}
LENGTHS = {levels: (20, 20, 15, 15, 15, 20, 20), ages: (13, 11, 17, 13, 19, 17, 21), doses: (23, 29, 19, 31, 27, 33)}
