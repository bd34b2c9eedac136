"""The ways in which values are combined, and a node that combines the slices of a row.

XLA's CPU backend vectorises no reduction of several arrays, and fuses no loop with several results. But it
does vectorise the loop around a reduction. So slices are combined elementwise, and a reduction over a
dimension of size 1 then makes all the totals results of one loop.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.program.tracing import Node


class Fold(NamedTuple):
    """An associative operation. The extremes skip a NaN value, since every comparison with it is false."""

    combine: Callable[[Any, Array], Array]
    start: float


MIN = Fold(lambda best, value: jnp.where(value < best, value, best), np.inf)
MAX = Fold(lambda best, value: jnp.where(value > best, value, best), -np.inf)
SUM = Fold(operator.add, 0)


@dataclass(frozen=True, eq=False, repr=False)
class Across(Node):
    """Its one operand, combined over the slices of a row."""

    fold: Fold = SUM


class Total(NamedTuple):
    """What each row contributes to a result, and how the rows are combined."""

    fold: Fold
    row: Node


def combine(folds: Sequence[Fold], left: Sequence[Any], right: Sequence[Any]) -> list[Array]:
    return [fold.combine(a, b) for fold, a, b in zip(folds, left, right, strict=True)]


def reduce_together(folds: Sequence[Fold], arrays: Sequence[Array], axis: int) -> list[Array]:
    starts = [np.array(fold.start, array.dtype) for fold, array in zip(folds, arrays, strict=True)]
    return jax.lax.reduce(list(arrays), starts, lambda a, b: combine(folds, a, b), (axis,))
