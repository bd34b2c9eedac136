"""What the estimators of records share: an exposure that may have levels, its errors, and its measures."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.correction.estimator import SCALES, Estimator
from jaxmis.inference.delta_method import slopes_on_scale
from jaxmis.inference.estimate import Estimate
from jaxmis.inference.scales import LINEAR, Scale
from jaxmis.program.guards import mask
from jaxmis.program.model import Output, Parameter
from jaxmis.studies.study import COUNTS
from jaxmis.theory.biases import SELECTION
from jaxmis.theory.correction import PREVALENCE
from jaxmis.theory.levels import LevelRecording, exposure_matrix, level_parameters
from jaxmis.theory.recording import ERROR_PARAMETERS, Recording

FAILURES = ("no_better_than_chance", "covariance_out_of_range", "singular_matrix", "negative_cell", "errors_past_one")
OF_A_LEVEL = ("rr", "or", "rd")
"""The measures that compare a level with the reference."""
SINGULAR = 1e-9
"""A matrix whose determinant is below this for each of its rows."""


class Measures(NamedTuple):
    by_level: Mapping[str, Array]
    """Each of `OF_A_LEVEL`, for the levels from 1 on."""
    ar: Array
    trend: Array


class Transitions(NamedTuple):
    matrix: Array
    """P[recorded disease, recorded level, true disease, true level]."""
    beats_chance: Array
    covariances_are_possible: Array
    errors_are_possible: Array

    def status(self, fits_the_data: Array) -> Array:
        """The first of the `FAILURES` that the errors themselves have, or else whether they fit the data."""
        size = 2 * self.matrix.shape[1]
        is_invertible = jnp.abs(jnp.linalg.det(self.matrix.reshape(size, size))) > SINGULAR ** (size / 2)
        status = jnp.zeros((), jnp.uint8)
        for holds, failure in (
            (fits_the_data, "negative_cell"),
            (is_invertible, "singular_matrix"),
            (self.covariances_are_possible, "covariance_out_of_range"),
            (self.beats_chance, "no_better_than_chance"),
            (self.errors_are_possible, "errors_past_one"),
        ):
            status = jnp.where(holds, status, np.uint8(FAILURES.index(failure) + 1))
        return status


@dataclass(frozen=True, kw_only=True)
class RecordsEstimator(Estimator):
    levels: int
    has_levels: bool
    """Whether the exposure has the errors of levels. If not, it has a sensitivity and a specificity."""
    case_control: bool
    cell: str = "11"

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        errors: Mapping[str, Parameter] = ERROR_PARAMETERS
        if self.has_levels:
            of_disease = {name: ERROR_PARAMETERS[name] for name in ("se_d", "sp_d", "dependence")}
            errors = level_parameters(self.levels) | of_disease
        return {**errors, "prevalence": PREVALENCE, **SELECTION}

    @property
    def failures(self) -> tuple[str, ...]:
        return FAILURES

    @property
    def is_case_control(self) -> bool:
        return self.case_control

    @property
    def scales(self) -> Mapping[str, Scale]:
        scales = dict(SCALES)
        if self.has_levels:
            scales["trend"] = LINEAR
            for level in range(1, self.levels):
                scales |= {f"{name}_{level}": SCALES[name] for name in OF_A_LEVEL}
        return scales

    @property
    def details(self) -> Mapping[str, Output]:
        return {f"{name}_corrected": Output(f"corrected {name.replace('_', ' ')}") for name in COUNTS}

    def about(self, measure: str) -> Output:
        if measure == "trend":
            return Output("trend in risk over the levels", "trend", 0)
        name, _, level = measure.partition("_")
        about = super().about(name)
        if not level:
            return about
        return replace(about, long_name=f"{about.long_name} of level {level}", symbol=f"{about.symbol}$_{level}$")

    def transitions(self, values: Mapping[str, Array], shares: Array) -> Transitions:
        """`shares` are those of the recorded levels, at which `validity` cuts both of its scores."""
        always = jnp.asarray(True)
        if self.has_levels:
            of_levels = LevelRecording.of(values, exposure_matrix(values, shares))
            return Transitions(of_levels.matrix, of_levels.beats_chance, always, of_levels.is_possible)
        recording = Recording.of(values, self.cell)
        cells = ("00", "01", "10", "11")
        matrix = jnp.array([[recording.transition(seen, true) for true in cells] for seen in cells], shares.dtype)
        return Transitions(
            matrix.reshape(2, 2, 2, 2), recording.beats_chance, recording.covariances_are_possible, always
        )

    def chances_of_selection(self, values: Mapping[str, Array]) -> Array | None:
        """By true disease and level. Every level but the reference counts as exposed."""
        if not values.keys() & SELECTION.keys():
            return None
        a, b, c, d = (values.get(name, 1.0) for name in SELECTION)
        return jnp.array([[d, *[c] * (self.levels - 1)], [b, *[a] * (self.levels - 1)]])

    def estimates(
        self,
        of_data: Callable[[Any], Measures],
        data: Any,
        measures: Collection[str],
        variance_of: Callable[[Any], Array],
    ) -> dict[str, Estimate]:
        """Some of the measures `of_data`, by the delta method. `variance_of` takes one measure's slopes."""

        def by_name(data: Any) -> dict[str, Array]:
            found = of_data(data)
            last_level = {name: by_level[-1] for name, by_level in found.by_level.items()}
            lower_levels = {f"{name}_below": by_level[:-1] for name, by_level in found.by_level.items()}
            return {**last_level, **lower_levels, "ar": found.ar, "trend": found.trend}

        # Traced one by one, the lower levels' measures would take long.
        scales = {name: self.scales[name] for name in measures if "_" not in name}
        has_each_level = len(scales) < len(measures)
        if has_each_level and self.levels > 2:
            scales |= {f"{name}_below": SCALES[name] for name in OF_A_LEVEL}
        found, slopes = slopes_on_scale(by_name, data, scales)

        estimates = {}
        for name, scale in scales.items():
            if not name.endswith("_below"):
                estimates[name] = Estimate(found[name], variance_of(slopes[name]), scale)
                continue
            for index, variance in enumerate(jax.vmap(variance_of)(slopes[name])):
                estimates[name.replace("below", str(index + 1))] = Estimate(found[name][index], variance, scale)
        if has_each_level:
            estimates |= {f"{name}_{self.levels - 1}": estimates[name] for name in OF_A_LEVEL}
        return estimates


def as_fourfold(cells: Any) -> dict[str, Any]:
    """From cells by stratum, disease and level: all other levels against the reference."""
    exposed = cells[..., 1:].sum(-1)
    return {"11": exposed[:, 1], "10": cells[:, 1, 0], "01": exposed[:, 0], "00": cells[:, 0, 0]}


def cell_details(cells: Array, status: Array) -> dict[str, Array]:
    """The cells themselves are kept whatever the status, to show why it is not ok."""
    fourfold = as_fourfold(cells)
    return {"cells": cells} | {f"{name}_corrected": mask(fourfold[c].sum(), status == 0) for name, c in COUNTS.items()}
