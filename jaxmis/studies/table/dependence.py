"""The range of each corrected measure, if nothing is known of how the errors depend on each other."""

import math
from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.correction.estimator import MAIN_MEASURES
from jaxmis.correction.reporting.result import CorrectedStudy
from jaxmis.program.guards import mask
from jaxmis.program.in_numpy.calls import in_numpy
from jaxmis.studies.study import Study
from jaxmis.theory.correction import COVARIATE, PARAMETERS, Correction, Design
from jaxmis.theory.dependence import tables_along
from jaxmis.theory.recording import DEPENDENCE, is_differential
from jaxmis.theory.strata import Cells

POINTS, MOST_CELLS = 2001, 2**20
"""With non-differential errors the ends suffice. With others, a measure may turn on the way."""


def _ranges(recorded: Cells, values: Mapping[str, Array], shares: Array, design: Design) -> dict[str, Array]:
    correction = Correction(values, design)
    tables = tables_along(correction, recorded, shares)
    measures, is_possible = correction.measures(tables), correction.status(tables) == 0
    ranges = {}
    for name in MAIN_MEASURES:
        possible = mask(measures[name], is_possible)
        ranges[name] = jnp.stack([jnp.nanmin(possible), jnp.nanmax(possible)])
    return ranges


def any_dependence(
    study: Study, design: Design, result: CorrectedStudy, *, has_matrix: bool
) -> dict[str, list[float] | None]:
    """With errors in one variable or none, a range is the corrected value. It is None where no sharp one is known."""
    values = {name: value for name, value in result.parameters.items() if PARAMETERS[name].kind not in DEPENDENCE}
    erring = {PARAMETERS[name].errors_in for name, value in values.items() if value != 1}
    if not {("exposure",), ("disease",)} <= erring:
        return {f"{name}_any_dependence": [result[f"{name}_corrected"]] * 2 for name in MAIN_MEASURES}

    ranges: dict[str, list[float] | None] = {f"{name}_any_dependence": None for name in MAIN_MEASURES}
    strata = len(study.strata)
    if has_matrix or values.keys() & COVARIATE.keys() or (is_differential(values) and strata > 1):
        return ranges
    recorded = {cell: counts[:, None] for cell, counts in study.cells.items()}
    shares = np.linspace(0, 1, max(min(POINTS, MOST_CELLS // strata), 2))
    for name, ends in in_numpy(_ranges, recorded, values, shares, design=design).items():
        if not math.isnan(ends[0]):
            ranges[f"{name}_any_dependence"] = ends.tolist()
    return ranges
