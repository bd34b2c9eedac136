"""The one likelihood fitter: SciPy climbs, and autodiff gives the slopes and the standard errors."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from scipy import optimize

from jaxmis.errors import RunError
from jaxmis.inference.estimate import Estimate
from jaxmis.program.host import on_host

ON_BOUND = 1e-7
CONVERGED = 1e-9
"""The gain in log-likelihood that a further Newton step may promise."""
FLAT = 1e-10
"""The least eigenvalue of the information, scaled to a unit diagonal, at which a peak counts as single."""

Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""Minus the log-likelihood, and its gradient."""


class NotConverged(RunError):
    pass


@dataclass(frozen=True, kw_only=True)
class MaximumLikelihood(Estimate):
    """Its covariance is the inverse of the observed information, and NaN for parameters on a bound."""

    log_likelihood: float
    on_bound: np.ndarray


@functools.cache
def _derivatives(function: Callable[..., Any]) -> tuple[Any, Any]:
    return jax.jit(jax.value_and_grad(function)), jax.jit(jax.hessian(function))


def maximize(
    log_likelihood: Callable[..., Any], starts: Any, *data: Any, bounds: tuple[float, float] = (-np.inf, np.inf)
) -> MaximumLikelihood:
    """Maximum likelihood, by L-BFGS-B from each row of `starts`. Parameters should be of the order of 1."""
    with on_host(), np.errstate(all="ignore"):
        value_and_score, hessian = _derivatives(log_likelihood)
        data = jax.device_put(data)

        def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
            value, score = value_and_score(point, *data)
            return -float(value), -np.asarray(score)

        def information(point: np.ndarray) -> np.ndarray:
            return -np.asarray(hessian(point, *data))

        return _newton_steps(loss, information, _best_climb(loss, starts, bounds), bounds)


def _best_climb(loss: Loss, starts: Any, bounds: tuple[float, float]) -> np.ndarray:
    # Just inside the bounds, where the logarithms are finite.
    inside = optimize.Bounds(bounds[0] + 1e-12, bounds[1] - 1e-12)
    options = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 2000}
    climbs = []
    for start in np.atleast_2d(starts):
        climbs.append(optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=inside, options=options))
    return min(climbs, key=lambda climb: np.nan_to_num(climb.fun, nan=np.inf)).x


def _newton_steps(
    loss: Loss, information: Callable[[np.ndarray], np.ndarray], point: np.ndarray, bounds: tuple[float, float]
) -> MaximumLikelihood:
    """Finish a climb with Newton's method, on the parameters that are not on a bound."""
    for _ in range(10):
        on_bound = np.minimum(point - bounds[0], bounds[1] - point) < ON_BOUND
        point = np.where(on_bound, np.round(point), point)
        free = ~on_bound
        block = np.ix_(free, free)
        value, gradient = loss(point)
        covariance = np.full((len(point), len(point)), np.nan)
        covariance[block] = _inverse(information(point)[block])
        step = -covariance[block] @ gradient[free]
        gain = -step @ gradient[free]
        if gain < CONVERGED * max(1, abs(value) * 1e-3):
            return MaximumLikelihood(point, covariance, log_likelihood=-value, on_bound=on_bound)
        point[free] = np.clip(point[free] + step, *bounds)
    raise NotConverged("the fit did not converge: the likelihood was still rising when the search ended.")


def _inverse(information: np.ndarray) -> np.ndarray:
    scale = np.sqrt(np.diag(information))
    standard = information / np.outer(scale, scale)
    if not np.isfinite(standard).all() or (standard.size and np.linalg.eigvalsh(standard)[0] < FLAT):
        raise NotConverged(
            "the fit did not converge: the likelihood has no single peak, so the data cannot fix every parameter."
        )
    return np.linalg.inv(standard) / np.outer(scale, scale)
