"""A study with its design, ready to be corrected at many settings of the errors at once."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.program.guards import mask
from jaxmis.program.in_numpy.calls import in_numpy
from jaxmis.program.model import Model, Output, status_output
from jaxmis.studies.study import COUNTS, Study
from jaxmis.tables.survey import quantile_unless_weighted
from jaxmis.theory.biases import e_value, e_value_of_limit
from jaxmis.theory.correction import PARAMETERS, SCALES, STATUS, Correction, Design
from jaxmis.theory.fourfold import CELLS, MEASURES
from jaxmis.theory.strata import Cells, prevented

if TYPE_CHECKING:
    from jaxmis.studies.validating import Validated


def corrected_outputs(
    recorded: Cells,
    values: Mapping[str, Array],
    matrix: Array | None,
    quantile: Any,
    spread: Array | None,
    design: Design,
) -> dict[str, Array]:
    """Measures and limits are NaN where the status is not ok. The cells, by stratum, are kept to show why."""
    correction = Correction(values, design, matrix, spread)
    cells = correction.cells(recorded)
    status = correction.status(cells)
    intervals = correction.intervals(recorded, quantile)
    ar, low, high = intervals["ar"]
    intervals["prevented"] = (prevented(ar), prevented(high), prevented(low))
    outputs = {
        f"{name}_corrected{suffix}": mask(value, status == 0)
        for name, limits in intervals.items()
        for suffix, value in zip(("", "_low", "_high"), limits, strict=True)
    }
    ratio, *limits = (outputs[f"{'or' if correction.rare else 'rr'}_corrected{end}"] for end in ("", "_low", "_high"))
    outputs |= {"e_value": e_value(ratio), "e_value_ci": mask(e_value_of_limit(*limits), jnp.isfinite(limits[1]))}
    source = correction.selected_from(cells)
    return outputs | {"status": status, "cells": jnp.stack([source[cell] for cell in CELLS])}


def design_of(study: Study, case_control: bool, cell: str = "11") -> Design:
    copies = tuple(study.kinds[1].tolist()) if study.is_sparse else ()
    return Design(case_control, cell, copies, case_control and study.has_few_controls, study.prevalences)


@dataclass(frozen=True)
class Analysis:
    study: Study
    design: Design
    level: float
    matrix: np.ndarray | None
    ties: Mapping[str, str]
    sources: tuple[object, ...] = ()
    """The tables as the user gave them, which no output may replace."""
    validated: "Validated | None" = None
    """The true cells by validation data. Every further correction then starts from those."""

    @classmethod
    def described_by(cls, description: Mapping[str, Any]) -> Self:
        """From its own `description`, as a file stores it. That leaves out validation data."""
        rows, matrix = description["observed_cells"], description["covariate_matrix"]
        counts = np.array([[row[name] for row in rows] for name in COUNTS], float)
        prevalences = tuple(description.get("prevalences", ()))
        study = Study(counts, [row["stratum"] for row in rows], notes=[], prevalences=prevalences)
        study = replace(study, is_weighted=description.get("weighted", False))
        design = design_of(study, description["design"] == "case-control", description["cell"])
        return cls(study, design, description["level"], None if matrix is None else np.array(matrix), ties={})

    @property
    def as_recorded(self) -> "Analysis":
        return replace(self, matrix=None, validated=None)

    @property
    def spread(self) -> np.ndarray | None:
        return self.validated.spread if self.validated else None

    @property
    def quantile(self) -> float:
        return quantile_unless_weighted(self.level, self.study.is_weighted)

    @property
    def ar_estimator(self) -> str:
        return "mantel_haenszel" if self.design.pooled_ar else "case_weighted"

    @cached_property
    def cells(self) -> dict[str, np.ndarray]:
        """Identical small strata are added up. That changes no pooled measure, and makes matched sets cheap."""
        if self.validated:
            return dict(zip(CELLS, self.validated.cells, strict=True))
        if not self.design.copies:
            return self.study.cells
        return {cell: np.bincount(self.study.kinds[0], counts) for cell, counts in self.study.cells.items()}

    def by_stratum(self, cells: np.ndarray) -> np.ndarray:
        """Undo that for an array by cell and then by stratum."""
        if not self.design.copies:
            return cells
        kind, copies = self.study.kinds
        return (cells / copies)[:, kind]

    def with_ties(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {**values, **{name: values[leader] for name, leader in self.ties.items() if leader in values}}

    def at(self, values: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """The outputs for numbers or one-dimensional arrays of the parameters, along a last dimension."""
        values = {name: np.atleast_1d(np.asarray(value, float)) for name, value in self.with_ties(values).items()}
        shape = np.broadcast_shapes((1,), *(value.shape for value in values.values()))
        recorded = {cell: np.broadcast_to(x[:, None], x.shape + shape) for cell, x in self.cells.items()}
        values = {name: np.broadcast_to(value, shape) for name, value in values.items()}
        found = in_numpy(
            corrected_outputs, recorded, values, self.matrix, self.quantile, self.spread, design=self.design
        )
        return {name: np.broadcast_to(x, np.broadcast_shapes(x.shape, shape)) for name, x in found.items()}

    def as_model(self) -> Model:
        """The correction of this study, for the grid engine."""

        def correction(**values: Array) -> dict[str, Array]:
            dtype = jnp.result_type(float, *values.values())
            recorded = {cell: jnp.asarray(x, dtype) for cell, x in self.cells.items()}
            matrix, spread = (None if x is None else jnp.asarray(x, dtype) for x in (self.matrix, self.spread))
            found = corrected_outputs(recorded, values, matrix, self.quantile, spread, self.design)
            totals = zip(COUNTS, found.pop("cells").sum(1), strict=True)
            return found | {f"{name}_corrected": mask(count, found["status"] == 0) for name, count in totals}

        outputs = {}
        for name in (*SCALES, "prevented", "rd"):
            _, words, symbol, neutral = MEASURES[name]
            outputs[f"{name}_corrected"] = Output(f"corrected {words}", symbol, neutral, on_request=name == "rd")
            for suffix, side in (("low", "lower"), ("high", "upper")):
                about = f"{side} {self.level * 100:g}% limit of the corrected {words}"
                outputs[f"{name}_corrected_{suffix}"] = Output(
                    about, f"{side} limit of {symbol}", neutral, on_request=name == "rd"
                )
        outputs |= {f"{name}_corrected": Output(f"corrected {name.replace('_', ' ')}") for name in COUNTS}
        for name, words in (("e_value", "E-value"), ("e_value_ci", "E-value of the interval")):
            outputs[name] = Output(words, words, 1, on_request=True)
        return Model("correction", correction, PARAMETERS, outputs | {"status": status_output(*STATUS)}, data=self.text)

    @property
    def description(self) -> dict[str, Any]:
        matrix = None if self.matrix is None else self.matrix.tolist()
        design = "case-control" if self.design.case_control else "cohort"
        about: dict[str, Any] = {
            "design": design,
            "cell": self.design.cell,
            "level": self.level,
            "covariate_matrix": matrix,
            "ar_estimator": self.ar_estimator,
            "weighted": self.study.is_weighted,
        }
        about |= {"prevalences": list(self.design.prevalences)} if self.design.prevalences else {}
        about |= {"validation": self.validated.about} if self.validated else {}
        return about | {"observed_cells": self.study.records(self.study.counts)}

    @property
    def text(self) -> str:
        """The study as JSON, to be stored with what is computed from it."""
        return json.dumps(self.description)
