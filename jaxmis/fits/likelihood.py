"""The one likelihood fitter: SciPy climbs, and autodiff gives the slopes and the standard errors."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import optimize

from jaxmis.errors import RunError
from jaxmis.program.host import on_host

ON_BOUND = 1e-7
CONVERGED = 1e-9
"""The gain in log-likelihood that a further Newton step may promise."""
FLAT = 1e-10


class NotConverged(RunError):
    pass


class Fit(NamedTuple):
    estimate: np.ndarray
    covariance: np.ndarray
    """The inverse of the observed information; NaN for parameters on a bound."""
    log_likelihood: float
    on_bound: np.ndarray

    @property
    def stderr(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    def derived(self, function: Callable[..., Any]) -> tuple[float, float]:
        """A function of the parameters, with its standard error by the delta method."""
        with on_host():
            value, slope = jax.device_get(jax.value_and_grad(function)(jax.numpy.asarray(self.estimate)))
        used = np.flatnonzero(slope)
        with np.errstate(invalid="ignore"):
            return float(value), float(np.sqrt(slope[used] @ self.covariance[np.ix_(used, used)] @ slope[used]))


@functools.cache
def _derivatives(function: Callable[..., Any]) -> tuple[Any, Any]:
    return jax.jit(jax.value_and_grad(function)), jax.jit(jax.hessian(function))


def maximize(
    log_likelihood: Callable[..., Any], starts: Any, *data: Any, bounds: tuple[float, float] = (-np.inf, np.inf)
) -> Fit:
    """Climb from each row of `starts`, and keep the best. Parameters should be of the order of 1."""
    with on_host(), np.errstate(all="ignore"):
        (gradient, hessian), data = _derivatives(log_likelihood), jax.device_put(data)

        def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
            value, slope = gradient(point, *data)
            return -float(value), -np.asarray(slope)

        # Just inside the bounds, where the logarithms are finite.
        inside = optimize.Bounds(bounds[0] + 1e-12, bounds[1] - 1e-12)
        options = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 2000}
        climbs = [
            optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=inside, options=options)
            for start in np.atleast_2d(starts)
        ]
        point = min(climbs, key=lambda climb: np.nan_to_num(climb.fun, nan=np.inf)).x
        for _ in range(10):
            on_bound = np.minimum(point - bounds[0], bounds[1] - point) < ON_BOUND
            point, free = np.where(on_bound, np.round(point), point), np.ix_(~on_bound, ~on_bound)
            value, slope = loss(point)
            covariance = np.full((len(point),) * 2, np.nan)
            covariance[free] = _inverse(-np.asarray(hessian(point, *data))[free])
            step = -covariance[free] @ slope[~on_bound]
            if converged := -step @ slope[~on_bound] < CONVERGED * max(1, abs(value) * 1e-3):
                break
            point[~on_bound] = np.clip(point[~on_bound] + step, *bounds)
    if not converged:
        raise NotConverged("the fit did not converge: the likelihood was still rising when the search ended.")
    return Fit(point, covariance, -value, on_bound)


def _inverse(information: np.ndarray) -> np.ndarray:
    scale = np.sqrt(np.diag(information))
    standard = information / np.outer(scale, scale)
    if not np.isfinite(standard).all() or (standard.size and np.linalg.eigvalsh(standard)[0] < FLAT):
        raise NotConverged(
            "the fit did not converge: the likelihood has no single peak, so the data cannot fix every parameter."
        )
    return np.linalg.inv(standard) / np.outer(scale, scale)
