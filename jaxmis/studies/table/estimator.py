"""Corrects a table by inverting its errors (the matrix method of Barron 1977, with the dependence of Vogel 2002)."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxmis.correction.estimator import SCALES, Corrected, Estimator
from jaxmis.inference.delta_method import slopes_on_scale
from jaxmis.inference.estimate import Estimate
from jaxmis.program.guards import mask
from jaxmis.program.model import Output, Parameter
from jaxmis.studies.study import COUNTS
from jaxmis.studies.table.variance import variance_of_counts, variance_of_estimated_cells
from jaxmis.theory.correction import PARAMETERS, STATUS, Correction, Design
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.recording import every
from jaxmis.theory.strata import Cells


class TableData(NamedTuple):
    cells: Mapping[str, Any]
    """By stratum."""
    strata_matrix: Any = None
    """P(recorded stratum | true stratum), if it is given."""
    covariance_root: Any = None
    """Of cells that are estimates, and not counts."""


@dataclass(frozen=True)
class TableEstimator(Estimator):
    design: Design

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return PARAMETERS

    @property
    def failures(self) -> tuple[str, ...]:
        return STATUS

    @property
    def is_case_control(self) -> bool:
        return self.design.case_control

    @property
    def details(self) -> Mapping[str, Output]:
        return {f"{name}_corrected": Output(f"corrected {name.replace('_', ' ')}") for name in COUNTS}

    def assumes_rare_disease(self, given: Collection[str]) -> bool:
        return self.design.assumes_rare_disease(given)

    def correct(self, data: TableData, values: Mapping[str, Array], measures: Collection[str]) -> Corrected:
        correction = Correction(values, self.design, data.strata_matrix)
        cells = correction.cells(data.cells)
        status = correction.status(cells)
        estimates = self.estimates(lambda recorded: correction.measures(correction.cells(recorded)), data, measures)

        # The cells by stratum are kept whatever the status, to show why it is not ok.
        source = correction.selected_from(cells)
        details = {"cells": jnp.stack([source[cell] for cell in CELLS])}
        for name, cell in COUNTS.items():
            details[f"{name}_corrected"] = mask(source[cell].sum(0), status == 0)
        return Corrected(estimates, status, has_empty_cell(cells), details)

    def estimates(
        self, of_cells: Callable[[Cells], Mapping[str, Array]], data: TableData, measures: Collection[str]
    ) -> dict[str, Estimate]:
        """Some of the measures `of_cells`, with their variances by the delta method."""
        values, slopes = slopes_on_scale(of_cells, data.cells, {name: SCALES[name] for name in measures})
        estimates = {}
        for name in measures:
            if data.covariance_root is None:
                variance = variance_of_counts(slopes[name], data.cells, self.design.set_frequencies)
            else:
                variance = variance_of_estimated_cells(slopes[name], data.covariance_root)
            estimates[name] = Estimate(values[name], variance, SCALES[name])
        return estimates


def has_empty_cell(cells: Cells) -> Array:
    return ~every(by_stratum.sum(0) > 0 for by_stratum in cells.values())
