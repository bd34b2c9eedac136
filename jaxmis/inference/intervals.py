"""Confidence intervals: Wald's, Wilson's and the likelihood ratio's. `z` is how many standard errors one reaches."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from jaxmis.inference.scales import Scale

WIDEST_LOG = 250
"""A limit whose logarithm is beyond this counts as 0 or infinite."""


class Interval(NamedTuple):
    """An estimate with its limits: numbers, or arrays of them."""

    value: Any
    low: Any
    high: Any

    @classmethod
    def under(cls, result: Mapping[str, Any], key: str) -> Self:
        """From the `entries` that a result has under this key."""
        return cls(result[key], *result[f"{key}_ci"])

    @property
    def limits(self) -> list[float]:
        """As a result lists them. An estimate of 0 or infinity on the log scale has neither."""
        low, high = float(self.low), float(self.high)
        if math.isfinite(low) and math.isfinite(high):
            return [low, high]
        return [math.nan, math.nan]

    def entries(self, key: str) -> dict[str, Any]:
        return {key: float(self.value), f"{key}_ci": self.limits}


def wald_limit(value: Any, stderr: Any, scale: Scale, z: Any) -> Any:
    """The value that lies `z` standard errors above the estimate, on the scale that the standard error is on."""
    return scale.inverse(scale.transform(value) + z * stderr)


def wald_interval(value: Any, stderr: Any, scale: Scale, z: Any) -> Interval:
    with np.errstate(all="ignore"):
        low = wald_limit(value, stderr, scale, -z)
        high = wald_limit(value, stderr, scale, z)
    return Interval(value, low, high)


def wilson_interval(share: float, people: float, z: float) -> Interval:
    """The score interval of a binomial share (Wilson 1927). Unlike Wald's, it has a width at 0 and at 1."""
    weight = z**2 / people
    centre = (share + weight / 2) / (1 + weight)
    half_width = np.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    low, high = np.clip([centre - half_width, centre + half_width], 0, 1).round(14)
    return Interval(share, low, high)


def likelihood_ratio_interval(log_likelihood: Callable[[float], Any], value: float, z: float) -> Interval:
    """For a positive parameter: where its log-likelihood, which is 0 at the peak, has fallen by z²/2 (Wilks 1938).

    A side on which it never falls so far is open.
    """
    from scipy.optimize import brentq

    if math.isnan(value):
        return Interval(value, math.nan, math.nan)

    def excess(logarithm: float) -> float:
        return float(log_likelihood(math.exp(logarithm))) + z**2 / 2

    peak = float(np.clip(np.log(value), -200, 200))
    low, high = 0.0, math.inf
    if excess(-WIDEST_LOG) < 0:
        low = math.exp(brentq(excess, peak, -WIDEST_LOG, maxiter=2000))
    if excess(WIDEST_LOG) < 0:
        high = math.exp(brentq(excess, peak, WIDEST_LOG, maxiter=2000))
    return Interval(value, low, high)
