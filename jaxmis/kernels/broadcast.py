"""Runs a scalar program over a grid, with every value spanning only the axes that it depends on.

This is what one `vmap` for each axis does, in less time to trace and with control over what XLA fuses.
"""

import math
from collections.abc import Mapping, MutableMapping, Sequence

import jax
import jax.numpy as jnp
from jax import Array

from jaxmis.program.rewriting.arrays import ELEMENTWISE
from jaxmis.program.rewriting.costs import COSTS
from jaxmis.program.rewriting.lowering import Element, Packed
from jaxmis.program.tracing import Node, schedule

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
        if size[node] > large and size[operand] <= large and operand.operands
    }
    arrays = jax.lax.optimization_barrier(spread(list(shared), known, negative_zero))
    return {**known, **dict(zip(shared, arrays, strict=True))}


def spread(outputs: Sequence[Node], known: Mapping[Node, Array], negative_zero: Array) -> list[Array]:
    """Evaluate nodes from those `known`. Arrays have every grid dimension, of size 1 where constant.

    `negative_zero` has that rank too, and must be an argument of the compiled function. Adding it to each
    product is free, and stops the compiler from fusing a multiply-add in some loops but not in others.
    It is also added to each costly step, such as a division: XLA gives one with several readers a loop of its own.
    """
    return fill_in(dict(known), outputs, negative_zero)


def fill_in(values: MutableMapping[Node, Array], outputs: Sequence[Node], negative_zero: Array) -> list[Array]:
    """As `spread`, keeping all that it computes in `values`."""
    for node in schedule(outputs, stop=values.__contains__):
        if node not in values:
            values[node] = _computed(node, [values[operand] for operand in node.operands], negative_zero)
    return [values[node] for node in outputs]


def _computed(node: Node, operands: list[Array], negative_zero: Array) -> Array:
    rank = negative_zero.ndim
    if node.value is not None:
        return jnp.asarray(node.value.reshape((1,) * rank + node.shape))
    if isinstance(node, Element):
        return operands[0][..., *node.index]
    grid = jnp.broadcast_shapes((1,) * rank, *(operand.shape[:rank] for operand in operands))
    if isinstance(node, Packed):
        return jnp.stack([jnp.broadcast_to(each, grid) for each in operands], -1).reshape(grid + node.shape)
    if not node.is_a(*ELEMENTWISE):
        return _vmapped(node, operands, grid).reshape(grid + node.shape)
    operands = [x.reshape(x.shape + (1,) * (rank + len(node.shape) - x.ndim)) for x in operands]
    if node.is_a("select_n", "add_any", "clamp"):
        operands = [jnp.broadcast_to(operand, grid + node.shape) for operand in operands]
    if node.is_a(*PRODUCTS, *COSTS) and node.dtype == negative_zero.dtype:
        return jax.lax.add(node.bind(*operands), negative_zero.reshape(()))
    return node.bind(*operands)


def _vmapped(node: Node, arrays: Sequence[Array], grid: tuple[int, ...]) -> Array:
    points, flat, mapped = math.prod(grid), [], list[int | None]()
    for operand, array in zip(node.operands, arrays, strict=True):
        if math.prod(array.shape[: len(grid)]) == 1:
            flat.append(array.reshape(operand.shape))
            mapped.append(None)
        else:
            flat.append(jnp.broadcast_to(array, grid + operand.shape).reshape(points, *operand.shape))
            mapped.append(0)
    if points == 1:
        return node.bind(*flat)
    return jax.vmap(node.bind, tuple(mapped))(*flat)
