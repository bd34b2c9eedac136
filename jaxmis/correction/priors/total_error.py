"""Total error: each draw's corrected estimate, moved by normal noise with that estimate's own standard error."""

from collections.abc import Collection, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.correction.analysis import Analysis
from jaxmis.correction.estimator import Estimator
from jaxmis.inference.estimate import Estimate
from jaxmis.inference.intervals import wald_limit

Columns = Mapping[str, np.ndarray]


class TotalError:
    """Gives the measures of one chunk of draws. The standard errors are the delta method's."""

    name = "delta"

    def __init__(self, analysis: Analysis, draws: int, chunk: int) -> None:
        self._data = analysis.data_as_column
        self._for_each_draw = analysis.for_each_point(_one_draw, draws, chunk)

    def __call__(self, values: Columns, noise: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return dict(self._for_each_draw(self._data, values, noise))

    @property
    def audited(self) -> int:
        return int(self._for_each_draw.audited)


def _one_draw(data: Any, values: Mapping[str, Array], noise: Array, estimator: Estimator) -> dict[str, Array]:
    corrected = estimator.correct(data, values, estimator.main_measures(values))
    systematic = {name: estimate.value for name, estimate in corrected.estimates.items()}
    cause = why_discarded(corrected.status, corrected.has_empty_cell, estimator)
    return kept_draw(systematic, corrected.estimates, noise, cause)


def kept_draw(
    systematic: Mapping[str, Array], estimates: Mapping[str, Estimate], noise: Array, cause: Array
) -> dict[str, Array]:
    """The columns of one draw. Its total error is `noise` standard errors away from the `estimates`."""
    columns = {}
    for name, estimate in estimates.items():
        # Kept apart, since a loop with a logarithm in it is not vectorised.
        value, stderr = jax.lax.optimization_barrier((estimate.value, estimate.stderr))
        total = wald_limit(value, stderr, estimate.scale, noise)
        columns[f"{name}_systematic"] = jnp.where(cause == 0, systematic[name], jnp.nan)
        columns[f"{name}_total"] = jnp.where(cause == 0, total, jnp.nan)
    return columns | {"discarded": cause}


def column_names(measures: Collection[str]) -> list[str]:
    names = []
    for name in measures:
        names += [f"{name}_systematic", f"{name}_total"]
    return names


def discard_causes(estimator: Estimator) -> tuple[str, ...]:
    return *estimator.failures, "empty_cell"


def why_discarded(status: Array, has_empty_cell: Array | bool, estimator: Estimator) -> Array:
    """0 if a draw is kept, or else a position from 1 in `discard_causes`."""
    return jnp.where((status == 0) & has_empty_cell, len(discard_causes(estimator)), status).astype(jnp.uint8)
