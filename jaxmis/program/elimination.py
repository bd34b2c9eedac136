"""Gaussian elimination with partial pivoting, on single numbers of any floating type.

Rows change places by `where`, so between taking the arrays apart and stacking the result, every step is elementwise.
"""

import functools
import operator

import jax
import jax.numpy as jnp
from jax import Array

Rows = list[list[Array]]


def solve(matrix: Array, right: Array) -> Array:
    size = len(matrix)
    sides = _rows(right.reshape(size, -1))
    rows, _ = _triangular([row + side for row, side in zip(_rows(matrix), sides, strict=True)])
    solved = [row[size:] for row in rows]
    for i in reversed(range(size)):
        for known in range(i + 1, size):
            solved[i] = [x - rows[i][known] * y for x, y in zip(solved[i], solved[known], strict=True)]
        solved[i] = [x / rows[i][i] for x in solved[i]]
    return jnp.stack([x for row in solved for x in row]).reshape(right.shape)


def inv(matrix: Array) -> Array:
    return solve(matrix, jnp.eye(len(matrix), dtype=matrix.dtype))


@jax.custom_jvp
def det(matrix: Array) -> Array:
    return _product(_factors(_rows(matrix)))


@det.defjvp
def _det_slope(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    """One row changes at a time. The slope of the elimination itself would be wrong where a pivot is 0."""
    rows, changes = _rows(primals[0]), _rows(tangents[0])
    terms = [_product(_factors([*rows[:i], change, *rows[i + 1 :]])) for i, change in enumerate(changes)]
    return det(primals[0]), functools.reduce(operator.add, terms)


def slogdet(matrix: Array) -> tuple[Array, Array]:
    factors = _factors(_rows(matrix))
    logs = [jnp.log(jnp.abs(factor)) for factor in factors]
    return _product([jnp.sign(factor) for factor in factors]), functools.reduce(operator.add, logs)


def _rows(matrix: Array) -> Rows:
    return [list(jnp.unstack(row)) for row in jnp.unstack(matrix)]


def _product(factors: list[Array]) -> Array:
    return functools.reduce(operator.mul, factors)


def _factors(rows: Rows) -> list[Array]:
    """Numbers whose product is the determinant."""
    rows, swaps = _triangular(rows)
    factors = [row[i] for i, row in enumerate(rows)]
    if swaps:
        is_odd = functools.reduce(operator.xor, swaps)
        factors[0] = jnp.where(is_odd, -factors[0], factors[0])
    return factors


def _triangular(given: Rows) -> tuple[Rows, list[Array]]:
    """The rows after elimination, valid from the diagonal on, and whether each possible swap took place."""
    rows, swaps = [list(row) for row in given], []
    for k, top in enumerate(rows[:-1]):
        for row in rows[k + 1 :]:
            swap = jnp.abs(row[k]) > jnp.abs(top[k])
            swaps.append(swap)
            for j in range(k, len(top)):
                top[j], row[j] = jnp.where(swap, row[j], top[j]), jnp.where(swap, top[j], row[j])
        # Below a pivot of 0 there are only zeros, and the determinant must come out as 0, not NaN.
        pivot = jnp.where(top[k] == 0, 1, top[k])
        for row in rows[k + 1 :]:
            factor = row[k] / pivot
            for j in range(k + 1, len(top)):
                row[j] = row[j] - factor * top[j]
    return rows, swaps
