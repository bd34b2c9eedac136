"""An estimator with its data, ready to be corrected at many values of the bias parameters."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.correction.estimator import Estimator, corrected_outputs
from jaxmis.correction.failures import FAILURES
from jaxmis.correction.reporting.result import CorrectedStudy
from jaxmis.kernels.columns import ForEachPoint
from jaxmis.program.model import Model, Output, status_output
from jaxmis.reports import percent
from jaxmis.theory.recording import DEPENDENCE
from jaxmis.values import normal_quantile

Outputs = Mapping[str, Any]
"""Those of `corrected_outputs`."""


@dataclass(frozen=True, kw_only=True)
class Analysis(ABC):
    level: float
    ties: Mapping[str, str] = field(default_factory=dict)
    """Each parameter that follows another, with that other."""
    sources: tuple[object, ...] = ()
    """The tables as the user gave them, which no output may replace."""

    is_costly: ClassVar[bool] = False
    """Whether each point is a fit of its own, so that searches and figures must be sparing with them."""

    @property
    @abstractmethod
    def estimator(self) -> Estimator: ...

    @property
    @abstractmethod
    def data(self) -> Any:
        """The arrays that the estimator takes."""

    @property
    @abstractmethod
    def rows(self) -> int:
        """How many rows of data the estimator goes through at each point."""

    @property
    @abstractmethod
    def description(self) -> dict[str, Any]:
        """The study, as a result and a file tell of it. It has the `design` and the `level`."""

    def result(self, entries: dict[str, Any], values: Mapping[str, float], outputs: Outputs) -> CorrectedStudy:
        """The correction's `entries`, with any that this kind of analysis adds."""
        return CorrectedStudy(entries | {"notes": []})

    def remarks(self, given: Mapping[str, float]) -> list[str]:
        """What should be said of the study where a grid has no place for it."""
        return []

    def cause_of_failure(self, values: Mapping[str, float], outputs: Outputs) -> str:
        return FAILURES[self.estimator.failures[outputs["status"] - 1]].cause

    @property
    def as_recorded(self) -> Self:
        """Without any correction that the data carry with them, such as one from validation data. If none, itself."""
        return self

    @property
    def estimated_errors(self) -> dict[str, float]:
        """By parameter: those that the data themselves gave."""
        return {}

    @property
    def z(self) -> float:
        """How many standard errors an interval reaches."""
        if self.degrees_of_freedom is None:
            return normal_quantile(self.level)
        from scipy.special import stdtrit

        return float(stdtrit(self.degrees_of_freedom, (1 + self.level) / 2))

    @property
    def degrees_of_freedom(self) -> int | None:
        """Of Student's t, where the variances rest on few units."""
        return None

    @property
    def text(self) -> str:
        return json.dumps(self.description)

    @property
    def data_as_column(self) -> Any:
        """The same for every point."""
        return jax.tree.map(lambda array: np.asarray(array, float)[None], self.data)

    def with_ties(self, values: Mapping[str, Any]) -> dict[str, Any]:
        found = dict(values)
        for name, leader in self.ties.items():
            if leader in values:
                found[name] = values[leader]
        return found

    def gives_dependence(self, values: Mapping[str, Any]) -> bool:
        return any(self.estimator.parameters[name].kind in DEPENDENCE for name in self.with_ties(values))

    def for_each_point(self, function: Callable[..., Any], points: int, chunk: int) -> Any:
        """What calls `function(data, values, extra, estimator)` with a column in place of each number."""
        return ForEachPoint(function, points=points, chunk=chunk, estimator=self.estimator)

    def along(self, values: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """The outputs at several points. Each value is a number, or an array with one for each point."""
        columns = {name: np.atleast_1d(np.asarray(value, float)) for name, value in self.with_ties(values).items()}
        points = max(map(len, columns.values()), default=1)
        at_points = self.for_each_point(corrected_outputs, points, chunk=points)
        return dict(at_points(self.data_as_column, columns, np.full(1, self.z)))

    def at(self, values: Mapping[str, float]) -> dict[str, Any]:
        return {name: column[0] for name, column in self.along(values).items()}

    def as_model(self) -> Model:
        """The correction of this study, for the grid engine."""
        outputs = self._about_outputs()

        def correction(**values: Array) -> dict[str, Array]:
            dtype = jnp.result_type(float, *values.values())
            data = jax.tree.map(lambda array: jnp.asarray(array, dtype), self.data)
            found = corrected_outputs(data, values, self.z, self.estimator)
            return {name: found[name] for name in outputs}

        return Model("correction", correction, self.estimator.parameters, outputs, data=self.text)

    def _about_outputs(self) -> dict[str, Output]:
        outputs: dict[str, Output] = {}
        for name in self.estimator.reported:
            outputs |= about_interval(name, self.estimator.about(name), self.level)
        outputs |= self.estimator.details
        for name, words in (("e_value", "E-value"), ("e_value_ci", "E-value of the interval")):
            outputs[name] = Output(words, words, 1, on_request=True)
        return outputs | {"status": status_output(*self.estimator.failures)}


def about_interval(name: str, measure: Output, level: float) -> dict[str, Output]:
    """The wording of a corrected measure, and of its two limits."""
    outputs = {f"{name}_corrected": replace(measure, long_name=f"corrected {measure.long_name}")}
    for end, side in (("low", "lower"), ("high", "upper")):
        outputs[f"{name}_corrected_{end}"] = replace(
            measure,
            long_name=f"{side} {percent(level)} limit of the corrected {measure.long_name}",
            symbol=f"{side} limit of {measure.symbol}",
        )
    return outputs
