"""The range of each corrected measure, if nothing is known of how the errors depend on each other."""

import math
from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.program.guards import mask
from jaxmis.program.in_numpy.calls import in_numpy
from jaxmis.studies.correction.analysis import Analysis
from jaxmis.theory.correction import COVARIATE, PARAMETERS, SCALES, Correction, Design
from jaxmis.theory.dependence import tables_along
from jaxmis.theory.recording import ACCURACIES, DEPENDENCE, by_group
from jaxmis.theory.strata import Cells

POINTS, MOST_CELLS = 2001, 2**20
"""With non-differential errors the ends suffice. With others, a measure may turn on the way."""


def _ranges(recorded: Cells, values: Mapping[str, Array], shares: Array, design: Design) -> dict[str, Array]:
    correction = Correction(values, design)
    tables = tables_along(correction, recorded, shares)
    found = {name: mask(x, correction.status(tables) == 0) for name, x in correction.measures(tables).items()}
    return {name: jnp.stack([jnp.nanmin(found[name]), jnp.nanmax(found[name])]) for name in SCALES}


def any_dependence(
    analysis: Analysis, values: Mapping[str, float], corrected: Mapping[str, float]
) -> dict[str, list[float] | None]:
    """By measure. With errors in one variable or none it is the `corrected` value; None where no sharp one is known."""
    values = {name: value for name, value in values.items() if PARAMETERS[name].kind not in DEPENDENCE}
    erring = {PARAMETERS[name].errors_in for name, value in values.items() if value != 1}
    if not {("exposure",), ("disease",)} <= erring:
        return {name: [corrected[name]] * 2 for name in SCALES}
    strata = len(analysis.study.strata)
    is_differential = any(part in values for name in ACCURACIES for part in by_group(name))
    if analysis.matrix is not None or set(values) & set(COVARIATE) or (is_differential and strata > 1):
        return dict.fromkeys(SCALES)
    recorded = {cell: counts[:, None] for cell, counts in analysis.study.cells.items()}
    shares = np.linspace(0, 1, max(min(POINTS, MOST_CELLS // strata), 2))
    found = in_numpy(_ranges, recorded, values, shares, design=analysis.design)
    return {name: None if math.isnan(ends[0]) else ends for name in SCALES for ends in [found[name].tolist()]}
