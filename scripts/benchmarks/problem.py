"""The grid that every contender computes, and the formulas as a peer would write them."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

OUTPUTS = ("ar_measured", "rr_measured", "ar_bias", "rr_bias", "crit_ar", "crit_rr", "crit_null")
# About a third of the points have a covariance out of range. No end lies on a bound.
RANGES = {
    "rr": (1.5, 10),
    "p_e": (0.05, 0.95),
    "p_d0": (0.001, 0.05),
    "se_e": (0.6, 0.97),
    "sp_e": (0.6, 0.97),
    "se_d": (0.6, 0.97),
    "sp_d": (0.6, 0.97),
    "cov": (-0.03131, 0.10707),
}
STORED = (8, 8, 8, 8, 8, 8, 16, 16)
QUICK = (2, 2, 3, 3, 3, 3, 3, 4)


def axes(shape: Sequence[int]) -> dict[str, np.ndarray]:
    return {name: np.linspace(*ends, size) for (name, ends), size in zip(RANGES.items(), shape, strict=True)}


def write_spec(path: Path, shape: Sequence[int], **keys: Sequence[str]) -> Path:
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()] + ["[parameters]"]
    path.write_text("\n".join(lines + [f"{name} = {values.tolist()}" for name, values in axes(shape).items()]))
    return path


def shared_terms(rr: Any, p_e: Any, p_d0: Any, se_e: Any, sp_e: Any, se_d: Any, sp_d: Any) -> tuple[Any, ...]:
    """Everything that does not depend on the covariance."""
    t, j_e, j_d = rr - 1, se_e + sp_e - 1, se_d + sp_d - 1
    qd, qe = 1 - sp_d + j_d * p_d0 * (1 + t * p_e), 1 - sp_e + j_e * p_e
    return qd, qe, j_d * j_e * (p_e * (1 - p_e) * p_d0 * t), p_d0 * rr * p_e, t * p_e / (1 + t * p_e)


def formulas(xp: ModuleType, point: Mapping[str, Any]) -> dict[str, Any]:
    """For NumPy arrays that broadcast, or for JAX scalars."""
    rr, p_e, p_d0, se_e, sp_e, se_d, sp_d, cov = (point[name] for name in RANGES)
    qd, qe, k0, p11, ar = shared_terms(rr, p_e, p_d0, se_e, sp_e, se_d, sp_d)
    lower = -xp.minimum(se_d * se_e, (1 - se_d) * (1 - se_e))
    outside = (cov < lower) | (cov > xp.minimum(se_d, se_e) - se_d * se_e)
    chance = (se_e + sp_e <= 1) | (se_d + sp_d <= 1)
    early = xp.where(rr * p_d0 > 1, xp.uint8(1), xp.where(chance, xp.uint8(2), xp.uint8(0)))
    k0 = xp.where(early == 0, k0, xp.nan)
    k = k0 + xp.where(outside, xp.nan, cov) * p11
    ar_measured, rr_measured = k * (1 / (qd * (1 - qe))), (qd + k * (1 / qe)) / (qd - k * (1 / (1 - qe)))
    return {
        "ar_measured": ar_measured,
        "rr_measured": rr_measured,
        "ar_bias": ar_measured * (1 / ar) - 1,
        "rr_bias": rr_measured * (1 / rr) - 1,
        "crit_ar": (ar * qd * (1 - qe) - k0) / p11,
        "crit_rr": (qd * qe * (1 - qe) * (rr - 1) / (1 + (rr - 1) * qe) - k0) / p11,
        "crit_null": -k0 / p11,
        "status": xp.where(early == 0, outside * xp.uint8(3), early),
    }
