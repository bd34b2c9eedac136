"""The rising scales on which estimates are nearest to normal, and so on which their intervals are symmetric."""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np


class Scale(NamedTuple):
    transform: Callable[[Any], Any]
    inverse: Callable[[Any], Any]


def library_of(value: Any) -> ModuleType:
    """JAX inside a traced program. Elsewhere NumPy, which keeps doubles and compiles nothing."""
    if isinstance(value, jax.Array):
        return jnp
    return np


LINEAR = Scale(lambda x: x, lambda y: y)
LOG = Scale(lambda x: library_of(x).log(x), lambda y: library_of(y).exp(y))
LOGIT = Scale(lambda x: library_of(x).log(x / (1 - x)), lambda y: 1 / (1 + library_of(y).exp(-y)))
LOG_OF_COMPLEMENT = Scale(lambda x: -library_of(x).log1p(-x), lambda y: -library_of(y).expm1(-y))
"""−log(1 − AR), after Walter (1975). It keeps the limits of an attributable risk below 1."""
