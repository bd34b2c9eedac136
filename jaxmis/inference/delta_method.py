"""The delta method: a smooth function of the data varies as its slopes times the data do. Autodiff finds the slopes."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxmis.inference.scales import Scale

Data = TypeVar("Data")


def slopes_on_scale(
    measures: Callable[[Data], Mapping[str, Array]], data: Data, scales: Mapping[str, Scale]
) -> tuple[Mapping[str, Array], dict[str, Data]]:
    """The measures of the data; and for each that has a scale, its slopes on that scale, shaped as the data.

    A measure may be a vector, whose entries then lie along a first dimension of its slopes.
    """
    values, changes = jax.linearize(measures, data)

    def slopes_of(name: str) -> Data:
        # Each is transposed alone. A weight of 0 on the others would turn their infinite slopes into NaN.
        pull_back = jax.linear_transpose(lambda moves: changes(moves)[name], data)
        _, slope_of_scale = jax.jvp(scales[name].transform, (values[name],), (jnp.ones_like(values[name]),))
        if slope_of_scale.ndim == 0:
            [slopes] = pull_back(slope_of_scale)
        else:
            [slopes] = jax.vmap(pull_back)(jnp.diag(slope_of_scale))
        return slopes

    return values, {name: slopes_of(name) for name in scales}
