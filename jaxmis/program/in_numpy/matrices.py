"""Matrix products, and the steps that JAX makes `solve`, `inv`, `det` and `eigh` of."""

import math
from typing import Literal

import numpy as np

from jaxmis.program.in_numpy.moves import Step, after_points, for_same_points
from jaxmis.program.tracing import Node

WORTH_BLAS = 1024
"""The entries of one point's matrix."""


def _matrix_product(node: Node, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    summed, shared = node.params["dimension_numbers"]
    matrices = []
    for array, own_summed, own_shared in zip((left, right), summed, shared, strict=True):
        free = [axis for axis in range(array.ndim - 1) if axis not in (*own_summed, *own_shared)]
        groups = [after_points(axes) for axes in (own_shared, free, own_summed)]
        sizes = [math.prod(array.shape[axis] for axis in group) for group in groups]
        matrices.append(array.transpose(0, *groups[0], *groups[1], *groups[2]).reshape(len(array), *sizes))
    left, right = (matrix.astype(node.dtype, copy=False) for matrix in matrices)
    if max(left[0].size, right[0].size) < WORTH_BLAS:
        product = np.einsum("...ik,...jk->...ij", left, right)
    else:
        product = left @ right.mT
    return product.reshape(len(product), *node.shape)


def _decompose(node: Node, matrices: np.ndarray) -> list[np.ndarray]:
    """LU with partial pivoting, as LAPACK gives it: both factors in one matrix, the swaps, and the rows' order."""
    *batch, rows, columns = matrices.shape
    both = matrices.reshape(-1, rows, columns).copy()
    each, swaps = np.arange(len(both)), np.empty((len(both), min(rows, columns)), np.int32)
    for k in range(swaps.shape[1]):
        best = swaps[:, k] = k + np.abs(both[:, k:, k]).argmax(1)
        both[each, best], both[:, k] = both[:, k].copy(), both[each, best]
        both[:, k + 1 :, k] /= np.where(both[:, k, k] == 0, 1, both[:, k, k])[:, None]
        both[:, k + 1 :, k + 1 :] -= both[:, k + 1 :, k, None] * both[:, None, k, k + 1 :]
    swaps = swaps.reshape(*batch, -1)
    return [both.reshape(matrices.shape), swaps, _order(swaps, rows)]


def _order(swaps: np.ndarray, size: int) -> np.ndarray:
    flat = swaps.reshape(-1, swaps.shape[-1])
    each, order = np.arange(len(flat)), np.tile(np.arange(size, dtype=np.int32), (len(flat), 1))
    for k, best in enumerate(flat.T):
        order[each, best], order[:, k] = order[:, k].copy(), order[each, best]
    return order.reshape(*swaps.shape[:-1], size)


def _substitute(node: Node, *arrays: np.ndarray) -> np.ndarray:
    triangle, solution = for_same_points(arrays)
    is_lower, is_on_right = node.params["lower"], not node.params["left_side"]
    if node.params["transpose_a"] != is_on_right:
        triangle, is_lower = triangle.mT, not is_lower
    if is_on_right:
        return _solved(triangle, solution.mT, is_lower, node.params["unit_diagonal"]).mT
    return _solved(triangle, solution, is_lower, node.params["unit_diagonal"])


def _solved(triangle: np.ndarray, right_side: np.ndarray, is_lower: bool, has_unit_diagonal: bool) -> np.ndarray:
    """By forward substitution. An upper triangle is a lower one, read from its last row and column."""
    if not is_lower:
        return _solved(triangle[..., ::-1, ::-1], right_side[..., ::-1, :], True, has_unit_diagonal)[..., ::-1, :]
    solution = right_side.copy()
    for k in range(triangle.shape[-1]):
        if not has_unit_diagonal:
            solution[..., k, :] /= triangle[..., k, k, None]
        solution[..., k + 1 :, :] -= triangle[..., k + 1 :, k, None] * solution[..., None, k, :]
    return solution


def _eigenpairs(node: Node, matrices: np.ndarray) -> list[np.ndarray]:
    """Of symmetric matrices. LAPACK refuses one that is not finite, where XLA gives NaN."""
    is_finite = np.isfinite(matrices).all((-2, -1), keepdims=True)
    triangle: Literal["L", "U"] = "L" if node.params["lower"] else "U"
    values, vectors = np.linalg.eigh(np.where(is_finite, matrices, 0), triangle)
    return [np.where(is_finite, vectors, np.nan), np.where(is_finite[..., 0], values, np.nan)]


ON_MATRICES: dict[str, Step] = {
    "dot_general": _matrix_product,
    "eigh": _eigenpairs,
    "lu": _decompose,
    "lu_pivots_to_permutation": lambda node, swaps: _order(swaps, node.shape[-1]),
    "triangular_solve": _substitute,
}
