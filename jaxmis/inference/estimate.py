"""What every estimator gives: values, their covariance, and the scale on which that holds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from jaxmis.inference.delta_method import slopes_on_scale
from jaxmis.inference.intervals import Interval, wald_interval
from jaxmis.inference.scales import LINEAR, Scale, library_of
from jaxmis.program.host import on_host


@dataclass(frozen=True)
class Estimate:
    value: Any
    """A number, or an array of them."""
    covariance: Any
    """On the `scale`: a matrix for values that were estimated together, or else each value's variance."""
    scale: Scale = LINEAR

    @classmethod
    def with_stderr(cls, value: Any, stderr: Any, scale: Scale = LINEAR) -> Self:
        return cls(value, stderr**2, scale)

    @property
    def variance(self) -> Any:
        if np.ndim(self.covariance) > np.ndim(self.value):
            return self.covariance.diagonal()
        return self.covariance

    @property
    def stderr(self) -> Any:
        with np.errstate(invalid="ignore"):
            return library_of(self.variance).sqrt(self.variance)

    def interval(self, z: Any) -> Interval:
        return wald_interval(self.value, self.stderr, self.scale, z)

    def derived(self, function: Callable[[Any], Any], scale: Scale = LINEAR) -> "Estimate":
        """A function of the values, with its variance by the delta method."""
        with on_host():
            values, slopes = slopes_on_scale(lambda x: {"derived": function(x)}, self.value, {"derived": scale})
        gradient = np.asarray(slopes["derived"])
        # A parameter on a bound has a NaN variance, which must not reach a function that does not depend on it.
        used = np.flatnonzero(gradient)
        variance = gradient[used] @ self.covariance[np.ix_(used, used)] @ gradient[used]
        return Estimate(float(values["derived"]), float(variance), scale)
