"""Where a slider starts, and how far it goes."""

import math
from typing import Any, NamedTuple

import numpy as np

from jaxmis.program.model import Output, Parameter


class Span(NamedTuple):
    low: float
    high: float
    log: bool = False

    @classmethod
    def of_axis(cls, values: np.ndarray) -> "Span":
        low, high = float(values.min()), float(values.max())
        if low <= 0 or len(values) <= 2:
            return cls(low, high)
        ratios = np.diff(np.log(np.sort(values)))
        return cls(low, high, bool(np.allclose(ratios, ratios[0])))

    @property
    def middle(self) -> float:
        """To three digits."""
        middle = (self.low + self.high) / 2
        if self.log:
            middle = math.sqrt(self.low * self.high)
        return float(f"{middle:.3g}")


def usual_span(parameter: Parameter, value: float, declared: tuple[float, float, bool] | None = None) -> Span:
    """A range for a parameter that was given none. It holds the value."""
    by_kind = {"accuracy": Span(0.5, 1), "covariance": Span(-0.25, 0.25), "covariance share": Span(-1, 1)}
    by_kind |= {"correlation": Span(-1, 1), "error rate": Span(0, 0.45), "validity": Span(0.2, 1)}
    if declared:
        span = Span(*declared)
    elif parameter.kind in by_kind:
        span = by_kind[parameter.kind]
    elif math.isfinite(parameter.low) and math.isfinite(parameter.high):
        span = Span(parameter.low, parameter.high)
        if parameter.low == 0 and 0 < value < 0.02 * parameter.high:  # a rare event
            span = Span(value / 10, parameter.high / 2, log=True)
    elif parameter.low == 0 and 0 in parameter.excluded:
        span = Span(0.2, 10, log=True)
    else:
        reach = abs(value) or 1
        span = Span(max(value - reach, parameter.low), min(value + reach, parameter.high))
    return span._replace(low=min(span.low, value), high=max(span.high, value))


def about_parameter(parameter: Parameter, span: Span) -> dict[str, Any]:
    return {
        "words": parameter.long_name,
        "span": span._asdict(),
        "low": _finite(parameter.low),
        "high": _finite(parameter.high),
        "excluded": parameter.excluded,
        "allowed": parameter.span,
        "neutral": parameter.neutral,
    }


def _finite(end: float) -> float | None:
    """JSON has no infinity, so an open end is null."""
    if math.isinf(end):
        return None
    return end


def about_output(output: Output, is_truth: bool = False) -> dict[str, Any]:
    codes = output.codes
    if is_truth:
        codes = ("false", "true")
    return {"words": output.long_name, "neutral": output.neutral, "reach": output.reach, "codes": codes}
