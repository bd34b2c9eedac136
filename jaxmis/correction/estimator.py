"""What the correction asks of an estimator, and the one traced program that it makes of it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxmis.inference.estimate import Estimate
from jaxmis.inference.intervals import Interval
from jaxmis.inference.scales import LINEAR, LOG, LOG_OF_COMPLEMENT, Scale
from jaxmis.program.guards import mask
from jaxmis.program.model import Output, Parameter
from jaxmis.theory.biases import e_value, e_value_of_limit
from jaxmis.theory.fourfold import MEASURES
from jaxmis.theory.strata import prevented

SCALES = {"rr": LOG, "or": LOG, "ar": LOG_OF_COMPLEMENT, "rd": LINEAR}
MAIN_MEASURES = ("rr", "or", "ar")
"""Those that a probabilistic analysis draws."""
ENDS = ("", "_low", "_high")
"""What follows an output's name, for each part of its `Interval`."""


class Corrected(NamedTuple):
    estimates: Mapping[str, Estimate]
    status: Array
    """0, or else a position from 1 in the estimator's `failures`."""
    has_empty_cell: Array | bool = False
    """Such an estimate is reported, but is of no use as a draw."""
    details: Mapping[str, Array] = MappingProxyType({})


class Estimator(ABC):
    """From data, and one value of each bias parameter, to estimates.

    It is written in JAX, for one point. It holds no data and can be hashed, so one traced program serves every study
    of its kind.
    """

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, Parameter]: ...

    @property
    @abstractmethod
    def failures(self) -> tuple[str, ...]:
        """Why there may be no estimate, as keys of `failures.FAILURES`."""

    @property
    @abstractmethod
    def is_case_control(self) -> bool: ...

    @abstractmethod
    def correct(self, data: Any, values: Mapping[str, Array], measures: Collection[str]) -> Corrected: ...

    @property
    def scales(self) -> Mapping[str, Scale]:
        """Its measures. One that a design cannot give is NaN."""
        return SCALES

    @property
    def details(self) -> Mapping[str, Output]:
        """Those of a result's `details` that a grid can hold."""
        return {}

    def about(self, measure: str) -> Output:
        _, words, symbol, neutral = MEASURES[measure]
        return Output(words, symbol, neutral, on_request=measure == "rd")

    def assumes_rare_disease(self, given: Collection[str]) -> bool:
        """Whether the controls must stand for the whole population, which leaves no RR and no RD."""
        return self.is_case_control and "prevalence" not in given

    def main_measures(self, given: Collection[str]) -> list[str]:
        if self.assumes_rare_disease(given):
            return ["or", "ar"]
        return list(MAIN_MEASURES)

    @property
    def reported(self) -> list[str]:
        """Its measures, with the prevented fraction that follows from the AR."""
        names = list(self.scales)
        names.insert(names.index("ar") + 1, "prevented")
        return names

    @property
    def ratio(self) -> str:
        """The measure whose null is a tipping point."""
        if self.is_case_control:
            return "or"
        return "rr"

    def errorless(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The same parameters at the values that change nothing. One that has no such value keeps its own."""
        found = dict(values)
        for name in values:
            if self.parameters[name].default is not None:
                found[name] = self.parameters[name].default
        return found


def corrected_outputs(data: Any, values: Mapping[str, Array], z: Any, estimator: Estimator) -> dict[str, Array]:
    """Each measure with its limits, the E-values, the status and the details. Measures are NaN unless it is ok."""
    corrected = estimator.correct(data, values, estimator.scales)
    intervals = {name: estimate.interval(z) for name, estimate in corrected.estimates.items()}
    ar = intervals["ar"]
    intervals["prevented"] = Interval(prevented(ar.value), prevented(ar.high), prevented(ar.low))

    outputs = {}
    for name, interval in intervals.items():
        for end, value in zip(ENDS, interval, strict=True):
            outputs[f"{name}_corrected{end}"] = mask(value, corrected.status == 0)

    ratio = interval_of(outputs, estimator.main_measures(values)[0])
    outputs["e_value"] = e_value(ratio.value)
    outputs["e_value_ci"] = mask(e_value_of_limit(ratio.low, ratio.high), jnp.isfinite(ratio.high))
    return {**outputs, "status": corrected.status, **corrected.details}


def interval_of(outputs: Mapping[str, Any], measure: str) -> Interval:
    return Interval(*(outputs[f"{measure}_corrected{end}"] for end in ENDS))
