"""Points that are too costly for the grid engine are computed first, and the engine then looks them up."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.correction.analysis import Analysis
from jaxmis.errors import InputError
from jaxmis.program.model import Model
from jaxmis.specs.spec import Spec

MAX_POINTS = 10**6


def tabulated(analysis: Analysis, spec: Spec) -> Model:
    """The spec's model, which is exact at the points of its grid, and linear between them."""
    axes = {name: np.sort(values) for name, values in spec.axes.items()}
    shape = [len(values) for values in axes.values()]
    if math.prod(shape) > MAX_POINTS:
        raise InputError(
            f"these ranges need {math.prod(shape):,} fits, and the limit is {MAX_POINTS:,}. Use fewer values."
        )
    columns = {name: x.ravel() for name, x in zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)}
    columns |= {name: columns[axis] for name, axis in spec.ties.items()}
    tables = analysis.along({**spec.fixed, **columns})

    def look_up(**values: Array) -> dict[str, Array]:
        corners = _corners(axes, values)
        nearest = jnp.stack([place for place, _ in corners])[jnp.argmax(jnp.stack([weight for _, weight in corners]))]
        found: dict[str, Any] = {"status": jnp.asarray(tables["status"])[nearest]}
        for name in spec.model.outputs.keys() - found.keys():
            table = jnp.asarray(tables[name])
            found[name] = sum(jnp.where(weight > 0, weight * table[place], 0) for place, weight in corners)
        return found

    return replace(spec.model, function=look_up)


def _corners(axes: Mapping[str, np.ndarray], values: Mapping[str, Array]) -> list[tuple[Array, Array]]:
    """Those of the grid's cell that holds a point: each one's place in the flattened grid, and its weight."""
    sides = []
    for name, axis in axes.items():
        below = (values[name] >= axis[1:-1]).sum()
        above = jnp.minimum(below + 1, len(axis) - 1)
        low, high = jnp.asarray(axis)[below], jnp.asarray(axis)[above]
        share = jnp.where(high > low, (values[name] - low) / (high - low), 0)
        sides.append([(below, 1 - share), (above, share)])
    corners = []
    for corner in itertools.product(*sides):
        place, weight = jnp.asarray(0), jnp.asarray(1.0)
        for axis, (index, share) in zip(axes.values(), corner, strict=True):
            place, weight = place * len(axis) + index, weight * share
        corners.append((place, weight))
    return corners
