"""A regression with its records, as the correction takes it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from jaxmis.correction.analysis import Outputs
from jaxmis.inference.estimate import Estimate
from jaxmis.studies.records.analysis import RecordsAnalysis
from jaxmis.studies.regression.estimator import RegressionData, RegressionEstimator, scale_of_error
from jaxmis.studies.regression.many_fits import ManyFits

ON_BOUNDARY = (
    "these errors cannot have produced the data: the likelihood is highest where some people's chance of a true cell "
    "is 0, which is a regression's negative cell. A category with few exposed people or few cases can do this by "
    "chance, and merging it may help."
)


@dataclass(frozen=True, kw_only=True)
class RegressionAnalysis(RecordsAnalysis):
    method: RegressionEstimator
    arrays: RegressionData
    forms: Mapping[str, str]
    """By covariate: linear, categories or spline."""
    validation: Mapping[str, Any] | None = None
    """As a result has it, but for the errors."""
    recorded: "RegressionAnalysis | None" = None
    """The same without its validation data."""
    fitted: dict[Any, dict[str, Any]] = field(default_factory=dict)
    """The outputs at each point that has been asked for alone."""

    is_costly = True

    @property
    def data(self) -> RegressionData:
        return self.arrays

    @property
    def rows(self) -> int:
        return len(self.arrays.records.weights)

    def for_each_point(self, function: Callable[..., Any], points: int, chunk: int) -> ManyFits:
        return ManyFits(function, self.method)

    def at(self, values: Mapping[str, float]) -> dict[str, Any]:
        key = tuple(sorted(self.with_ties(values).items()))
        if key not in self.fitted:
            self.fitted[key] = super().at(values)
        return self.fitted[key]

    @property
    def as_recorded(self) -> Self:
        if self.recorded is None:
            return self
        return replace(self.recorded, ties=self.ties)  # type: ignore[return-value]

    def _errors(self) -> dict[str, Estimate]:
        if self.method.estimated is None:
            return {}
        outputs = self.at({})
        rows = zip(self.method.estimated.names, outputs["errors"], outputs["variances_of_errors"], strict=True)
        return {name: Estimate(value, variance, scale_of_error(name)) for name, value, variance in rows}

    @property
    def estimated_errors(self) -> dict[str, float]:
        return {name: float(estimate.value) for name, estimate in self._errors().items()}

    @property
    def description(self) -> dict[str, Any]:
        about = super().description | {"ar_estimator": "regression", "regression": {"covariates": dict(self.forms)}}
        if self.validation:
            errors: dict[str, Any] = {}
            for name, estimate in self._errors().items():
                errors |= estimate.interval(self.z).entries(name)
            about["validation"] = {**self.validation, "errors": errors}
        return about

    def cause_of_failure(self, values: Mapping[str, float], outputs: Outputs) -> str:
        if self.method.failures[outputs["status"] - 1] == "negative_cell":
            return next(self._categories_that_lack_a_level(), ON_BOUNDARY)
        return super().cause_of_failure(values, outputs)

    def _categories_that_lack_a_level(self) -> Iterator[str]:
        records = self.people.records
        for part, heading in self.people.covariates.items():
            if part not in records.levels:
                continue
            people = records.tabulate([part, "exposure"])[0]
            for category, level in np.argwhere((people == 0) & people.any(1, keepdims=True)):
                yield (
                    f"nobody is recorded as {self.people.levels[level]} where {heading} is "
                    f"{records.levels[part][category]}, so the exposure's own regression, which a correction needs, "
                    "has no finite estimate. Merge that category with another, or adjust by `--adjust`."
                )
