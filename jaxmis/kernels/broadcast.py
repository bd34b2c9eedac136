"""Runs a scalar program over a grid, with every value spanning only the axes that it depends on.

This is what one `vmap` for each axis does, in less time to trace and with control over what XLA fuses.
"""

import math
from collections.abc import Mapping, MutableMapping, Sequence

import jax
import jax.numpy as jnp
from jax import Array

from jaxmis.program.tracing import Node, schedule

ELEMENTWISE = frozenset(
    "abs add add_any and convert_element_type div eq exp expm1 ge gt integer_pow is_finite le log log1p "  # noqa: SIM905
    "logistic lt max min mul ne neg not or pow select_n shift_left sign sqrt square sub".split()
)
PRODUCTS = ("mul", "square", "integer_pow")


def hoist(outputs: Sequence[Node], known: Mapping[Node, Array], negative_zero: Array) -> dict[Node, Array]:
    """Add to `known` the terms that the largest arrays share along an axis, each computed once.

    Left alone, XLA fuses such terms into the loop over all points, which takes four times as long.
    """
    nodes = schedule(outputs)
    shapes = {node.name: array.shape for node, array in known.items() if node.name}
    size = {node: math.prod(jnp.broadcast_shapes(*(shapes[name] for name in node.inputs))) for node in nodes}
    large = max(size.values()) / 4
    shared = {
        operand: None
        for node in nodes
        for operand in node.operands
        if size[node] > large and size[operand] <= large and operand.primitive and operand.inputs
    }
    arrays = jax.lax.optimization_barrier(spread(list(shared), known, negative_zero))
    return {**known, **dict(zip(shared, arrays, strict=True))}


def spread(outputs: Sequence[Node], known: Mapping[Node, Array], negative_zero: Array) -> list[Array]:
    """Evaluate nodes from those `known`. Arrays have every grid dimension, of size 1 where constant.

    `negative_zero` has that rank too, and must be an argument of the compiled function. Adding it to each
    product is free, and stops the compiler from fusing a multiply-add in some loops but not in others.
    """
    return fill_in(dict(known), outputs, negative_zero)


def fill_in(values: MutableMapping[Node, Array], outputs: Sequence[Node], negative_zero: Array) -> list[Array]:
    """As `spread`, keeping all that it computes in `values`."""
    rank = negative_zero.ndim
    for node in schedule(outputs, stop=values.__contains__):
        if node in values:
            continue
        if node.primitive is None:
            values[node] = jnp.asarray(node.value.reshape((1,) * rank + node.shape))
            continue
        operands = [values[operand] for operand in node.operands]
        grid = jnp.broadcast_shapes((1,) * rank, *(operand.shape[:rank] for operand in operands))
        if node.primitive.name in ELEMENTWISE:
            operands = [x.reshape(x.shape + (1,) * (rank + len(node.shape) - x.ndim)) for x in operands]
            same_shape = node.primitive.name in ("select_n", "add_any")
            value = node.bind(*(jnp.broadcast_to(x, grid + node.shape) if same_shape else x for x in operands))
            rounded = node.primitive.name in PRODUCTS and node.dtype == negative_zero.dtype
            values[node] = jax.lax.add(value, negative_zero.reshape(())) if rounded else value
        else:
            values[node] = _vmapped(node, operands, grid).reshape(grid + node.shape)
    return [values[node] for node in outputs]


def _vmapped(node: Node, arrays: Sequence[Array], grid: tuple[int, ...]) -> Array:
    points, flat, mapped = math.prod(grid), [], list[int | None]()
    for operand, array in zip(node.operands, arrays, strict=True):
        if math.prod(array.shape[: len(grid)]) == 1:
            flat.append(array.reshape(operand.shape))
            mapped.append(None)
        else:
            flat.append(jnp.broadcast_to(array, grid + operand.shape).reshape(points, *operand.shape))
            mapped.append(0)
    return jax.vmap(node.bind, tuple(mapped))(*flat) if points > 1 else node.bind(*flat)
