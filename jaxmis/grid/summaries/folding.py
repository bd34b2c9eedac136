"""Reduces several arrays in one vectorised loop.

XLA's CPU backend vectorises no reduction of several arrays, and fuses no loop with several results. But it
does vectorise the loop around a reduction. So up to 16 slices are combined elementwise, and a reduction
over a dimension of size 1 then makes all the statistics results of one loop.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

MOST_SLICES = 16


class Fold(NamedTuple):
    """An associative operation. The extremes skip NaN, since every comparison with it is false."""

    combine: Callable[[Array, Array], Array]
    start: float


MIN = Fold(lambda best, value: jnp.where(value < best, value, best), np.inf)
MAX = Fold(lambda best, value: jnp.where(value > best, value, best), -np.inf)
SUM = Fold(operator.add, 0)


def _combine(folds: Sequence[Fold], left: Sequence[Any], right: Sequence[Any]) -> list[Array]:
    return [fold.combine(a, b) for fold, a, b in zip(folds, left, right, strict=True)]


def _starts(folds: Sequence[Fold], arrays: Sequence[Array]) -> list[np.ndarray]:
    return [np.array(fold.start, array.dtype) for fold, array in zip(folds, arrays, strict=True)]


def reduce_together(folds: Sequence[Fold], arrays: Sequence[Array], axis: int) -> list[Array]:
    return jax.lax.reduce(list(arrays), _starts(folds, arrays), lambda a, b: _combine(folds, a, b), (axis,))


def fold_slices(folds: Sequence[Fold], slices: Iterable[Sequence[Array]], axis: int) -> list[Array]:
    """Combine slices that have size 1 along `axis`, and drop that axis."""
    total: Sequence[Any] = ()
    for arrays in slices:
        total = _combine(folds, total or _starts(folds, arrays), arrays)
    return jax.lax.optimization_barrier(reduce_together(folds, total, axis))


def fold_once(folds: Sequence[Fold], arrays: list[Array]) -> list[Array]:
    """Shorten the middle one of three dimensions, if slices divide it and the arrays are large enough to gain."""
    before, length, after = arrays[0].shape
    count = next(count for count in range(MOST_SLICES, 0, -1) if length % count == 0)
    if count == 1 or arrays[0].size <= 2**11:
        return arrays
    split = [array.reshape(before, count, length // count * after) for array in arrays]
    folded = fold_slices(folds, ([jax.lax.slice_in_dim(x, i, i + 1, axis=1) for x in split] for i in range(count)), 1)
    return [array.reshape(before, length // count, after) for array in folded]


def fold_middle(folds: Sequence[Fold], arrays: list[Array]) -> list[Array]:
    """Reduce the middle one of three dimensions."""
    shorter = fold_once(folds, arrays)
    return reduce_together(folds, arrays, 1) if shorter is arrays else fold_middle(folds, shorter)
