"""A published ratio with no margins. Only the biases that multiply it can be undone."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxmis.correction.analysis import Analysis, Outputs
from jaxmis.correction.estimator import SCALES, Corrected, Estimator
from jaxmis.inference.delta_method import slopes_on_scale
from jaxmis.inference.estimate import Estimate
from jaxmis.inference.intervals import Interval
from jaxmis.notes import Note
from jaxmis.program.model import Parameter
from jaxmis.studies.published.result import CorrectedRatio
from jaxmis.theory.biases import CONFOUNDER, LATER_BIASES, SELECTION, risk_ratio_of_common_disease
from jaxmis.theory.correction import STATUS, Correction, Design
from jaxmis.theory.fourfold import CELLS
from jaxmis.values import normal_quantile


@dataclass(frozen=True, kw_only=True)
class FromPublishedLimits(Estimate):
    """Each published limit is corrected as the ratio is, so an interval that was not symmetric stays so."""

    limits: Callable[[Any], tuple[Array, Array]]

    def interval(self, z: Any) -> Interval:
        return Interval(self.value, *self.limits(z))


@dataclass(frozen=True)
class RatioEstimator(Estimator):
    measure: str
    """OR, RR or HR."""
    is_common: bool

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return LATER_BIASES

    @property
    def failures(self) -> tuple[str, ...]:
        return STATUS

    @property
    def is_case_control(self) -> bool:
        return self.measure == "OR"

    def main_measures(self, given: Collection[str]) -> list[str]:
        if self.measure != "OR":
            return ["rr"]
        if self.is_common:
            return ["rr", "or"]
        return ["or"]

    def correct(self, data: Mapping[str, Array], values: Mapping[str, Array], measures: Collection[str]) -> Corrected:
        def divided_by(biases: Collection[str], ratio: Array) -> Array:
            """These biases multiply every ratio as they do the OR of a case-control table, so any such table serves."""
            correction = Correction({name: values[name] for name in values if name in biases}, Design(True, "11"))
            table = {cell: jnp.ones(1, ratio.dtype) for cell in CELLS} | {"11": ratio[None]}
            return correction.measures(table)["or"]

        def of_log_ratio(log_ratio: Array) -> dict[str, Array]:
            ratio = divided_by(SELECTION, jnp.exp(log_ratio))
            found = dict.fromkeys(SCALES, ratio * jnp.nan)
            if not self.is_common:
                return found | {self.ratio: divided_by(CONFOUNDER, ratio)}
            # A confounder's effect is a risk ratio, so it is undone on the RR.
            found["rr"] = divided_by(CONFOUNDER, risk_ratio_of_common_disease(ratio, self.measure))
            if self.measure == "OR":
                found["or"] = found["rr"] ** 2
            return found

        log_ratio, stderr = jnp.log(data["ratio"]), (data["stderr_below"] + data["stderr_above"]) / 2
        found, slopes = slopes_on_scale(of_log_ratio, log_ratio, {name: SCALES[name] for name in measures})

        def limits(name: str, z: Any) -> tuple[Array, Array]:
            low, high = log_ratio - z * data["stderr_below"], log_ratio + z * data["stderr_above"]
            return of_log_ratio(low)[name], of_log_ratio(high)[name]

        estimates = {}
        for name in measures:
            variance = (slopes[name] * stderr) ** 2
            estimates[name] = FromPublishedLimits(found[name], variance, SCALES[name], limits=partial(limits, name))
        return Corrected(estimates, status=jnp.zeros((), jnp.uint8))


@dataclass(frozen=True, kw_only=True)
class RatioAnalysis(Analysis):
    published: Mapping[str, Any]
    """As a result has it."""
    design: str
    notes: tuple[Note, ...] = ()

    @property
    def estimator(self) -> RatioEstimator:
        return RatioEstimator(self.published["measure"], self.published["common"])

    @property
    def data(self) -> dict[str, float]:
        ratio, z = self.published["value"], normal_quantile(self.published["level"])
        low, high = self.published["limits"] or (ratio, ratio)
        return {"ratio": ratio, "stderr_below": math.log(ratio / low) / z, "stderr_above": math.log(high / ratio) / z}

    @property
    def rows(self) -> int:
        return 1

    @property
    def z(self) -> float:
        if self.published["limits"] is None:
            return math.nan
        return super().z

    @property
    def description(self) -> dict[str, Any]:
        return {"design": self.design, "level": self.level, "published": dict(self.published)}

    def remarks(self, given: Mapping[str, float]) -> list[str]:
        return list(self.notes)

    def result(self, entries: dict[str, Any], values: Mapping[str, float], outputs: Outputs) -> CorrectedRatio:
        return CorrectedRatio(entries | {"notes": list(self.notes)})
