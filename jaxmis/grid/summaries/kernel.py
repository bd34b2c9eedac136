"""Runs a layout: what is shared first, and then a loop over the steps that carries a total in each lane."""

import math
from collections import ChainMap
from collections.abc import Mapping, MutableMapping

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.grid.summaries.folding import Across, Total, combine, reduce_together
from jaxmis.grid.summaries.layout import SLICE, Layout
from jaxmis.kernels.broadcast import fill_in
from jaxmis.program.tracing import Node, schedule


def lane_totals(layout: Layout, inputs: Mapping[str, Array], negative_zero: Array) -> list[Array]:
    """Each total, by kept cell and lane. `inputs` has the values of each input node, by its name."""
    ahead = _compute_ahead(layout, inputs, negative_zero)
    distinct = list(dict.fromkeys(layout.totals))
    folds, walked = [total.fold for total in distinct], [layout.sizes[name] for name in layout.walked]

    def step(state: tuple[Array, list[Array]]) -> tuple[Array, list[Array]]:
        index, totals = state
        strides = [np.uint32(math.prod(walked[k + 1 :])) for k in range(len(walked))]
        place = [jax.lax.rem(jax.lax.div(index, by), np.uint32(n)) for by, n in zip(strides, walked, strict=True)]
        rows = _rows(layout, distinct, {node: _at(array, place) for node, array in ahead.items()}, negative_zero)
        rows = [row.astype(total.dtype) for row, total in zip(rows, totals, strict=True)]
        return index + 1, reduce_together(folds, combine(folds, [total[None] for total in totals], rows), 0)

    def step_and_copy(state: tuple[Array, list[Array]]) -> tuple[Array, list[Array]]:
        """New totals cannot overwrite the old. XLA would copy each one back in a task of its own; this is one loop."""
        index, totals = step(state)
        return index, reduce_together(folds, [total[None] for total in totals], 0)

    # Only a row is added in float32, so means keep their accuracy over any count.
    kinds = [np.float64 if row.dtype.kind == "f" else row.dtype for _, row in distinct]
    totals = [
        jnp.full(layout.width + layout.spare_lanes, fold.start, kind) for fold, kind in zip(folds, kinds, strict=True)
    ]
    start = jnp.zeros((), np.uint32), totals
    if walked:
        _, totals = jax.lax.while_loop(lambda state: state[0] < layout.steps, step_and_copy, start)
    else:
        _, totals = step(start)
    by_cell = [total[: layout.width].reshape(layout.size(layout.kept), -1) for total in totals]
    return [by_cell[distinct.index(total)] for total in layout.totals]


def _compute_ahead(layout: Layout, inputs: Mapping[str, Array], negative_zero: Array) -> dict[Node, Array]:
    """Arrays by slice, each walked axis and lane, of size 1 where they are constant."""
    names = [SLICE, *layout.walked, *layout.lanes]
    zero, values = negative_zero.reshape((1,) * len(names)), {}
    for node in schedule(layout.ahead):
        if node.name:
            own = layout.dimensions[node]
            values[node] = inputs[node.name].reshape([layout.sizes[name] if name in own else 1 for name in names])
        elif isinstance(node, Across):
            [operand] = fill_in(values, node.operands, zero)
            slices = jnp.broadcast_to(operand, (layout.sizes[SLICE], *operand.shape[1:]))
            values[node] = reduce_together([node.fold], [slices], 0)[0][None]
    arrays = fill_in(values, layout.ahead, zero)
    return {node: _in_lanes(layout, array) for node, array in zip(layout.ahead, arrays, strict=True)}


def _in_lanes(layout: Layout, array: Array) -> Array:
    """Makes one dimension of those of the lanes. Each stage is a loop of its own, or XLA would divide each index."""

    def keep(stage: Array) -> Array:
        if layout.works_ahead:
            return jax.lax.optimization_barrier(stage)
        return stage

    first, end = 1 + len(layout.walked), len(layout.sizes)
    before, own, after = array.shape[:first], array.shape[first:end], array.shape[end:]
    if math.prod(own) == 1:
        return keep(array).reshape(*before, 1, *after)
    lanes = [layout.sizes[name] for name in layout.lanes]
    flat = keep(jnp.broadcast_to(keep(array), (*before, *lanes, *after))).reshape(*before, -1, *after)
    if not layout.spare_lanes:
        return flat
    return keep(jnp.concatenate([flat, jax.lax.slice_in_dim(flat, 0, layout.spare_lanes, axis=first)], first))


def _at(array: Array, place: list[Array]) -> Array:
    """The values of one step, by slice and lane."""
    rank, zero = len(place), np.uint32(0)
    walked, after = array.shape[1 : 1 + rank], array.shape[1 + rank :]
    if math.prod(walked) > 1:
        indices = [index if size > 1 else zero for index, size in zip(place, walked, strict=True)]
        array = jax.lax.dynamic_slice(array, [zero, *indices, *[zero] * len(after)], (len(array), *[1] * rank, *after))
    return array.reshape(len(array), *after)


def _rows(layout: Layout, totals: list[Total], known: Mapping[Node, Array], negative_zero: Array) -> list[Array]:
    """The slices are unrolled, so that what they share and what they add up to stay in registers."""
    zero, rows = negative_zero.reshape(1, 1), [total.row for total in totals]
    shared = {node: array for node, array in known.items() if SLICE not in layout.dimensions[node]}
    sliced = {node: array for node, array in known.items() if node not in shared}
    slices: list[MutableMapping[Node, Array]] = [
        ChainMap({node: jax.lax.slice_in_dim(array, k, k + 1) for node, array in sliced.items()}, shared)
        for k in range(layout.sizes[SLICE])
    ]
    for node in schedule(rows, stop=known.__contains__):
        if node in known or SLICE in layout.dimensions[node]:
            continue
        if isinstance(node, Across):
            total = jnp.full((1, 1), node.fold.start, node.dtype)
            for values in slices:
                total = node.fold.combine(total, *fill_in(values, node.operands, zero))
            shared[node] = total
        else:
            fill_in(shared, [node], zero)
    return [shared[node] for node in rows]
