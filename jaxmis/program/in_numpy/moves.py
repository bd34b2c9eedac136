"""The primitives that move numbers about, and change none."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxmis.program.tracing import Node

Step = Callable[..., Any]


def with_rank(array: np.ndarray, rank: int) -> np.ndarray:
    """Let a scalar of each point broadcast with its arrays."""
    return array.reshape(array.shape + (1,) * (1 + rank - array.ndim))


def for_same_points(arrays: Sequence[np.ndarray]) -> list[np.ndarray]:
    points = max(map(len, arrays))
    return [x if len(x) == points else np.broadcast_to(x, (points, *x.shape[1:])) for x in arrays]


def after_points(axes: Sequence[int]) -> tuple[int, ...]:
    return tuple(1 + int(axis) for axis in axes)


def _reshape(node: Node, array: np.ndarray) -> np.ndarray:
    if node.is_a("reshape") and node.params["dimensions"] is not None:
        array = array.transpose(0, *after_points(node.params["dimensions"]))
    return array.reshape(len(array), *node.shape)


def _broadcast(node: Node, array: np.ndarray) -> np.ndarray:
    own = dict(zip(node.params["broadcast_dimensions"], array.shape[1:], strict=True))
    array = array.reshape(len(array), *(own.get(axis, 1) for axis in range(len(node.shape))))
    if array.shape[1:] == node.shape:
        return array
    return np.broadcast_to(array, (len(array), *node.shape))


def _slice(node: Node, array: np.ndarray) -> np.ndarray:
    strides = node.params["strides"] or [1] * len(node.shape)
    return array[:, *map(slice, node.params["start_indices"], node.params["limit_indices"], strides)]


def _concatenate(node: Node, *arrays: np.ndarray) -> np.ndarray:
    return np.concatenate(for_same_points(arrays), 1 + node.params["dimension"])


def _stack(node: Node, *arrays: np.ndarray) -> np.ndarray:
    return np.stack(for_same_points(arrays), 1 + node.params["axis"])


def _pass_on(node: Node, *arrays: np.ndarray) -> Sequence[np.ndarray]:
    return arrays


def _pad(node: Node, array: np.ndarray, filler: np.ndarray) -> np.ndarray:
    array, filler = for_same_points([array, filler])
    padded = np.broadcast_to(with_rank(filler, len(node.shape)), (len(array), *node.shape)).copy()
    sources, targets = [], []
    for (before, _, between), size, new_size in zip(
        node.params["padding_config"], array.shape[1:], node.shape, strict=True
    ):
        places = before + (between + 1) * np.arange(size)
        is_inside = (places >= 0) & (places < new_size)
        sources.append(np.flatnonzero(is_inside))
        targets.append(places[is_inside])
    points = np.arange(len(array))
    padded[np.ix_(points, *targets)] = array[np.ix_(points, *sources)]
    return padded


def _window(array: np.ndarray, starts: Sequence[np.ndarray], shape: Sequence[int]) -> tuple[np.ndarray, ...]:
    """The index of each point's own window, which is moved to lie inside the array."""
    points, *offsets = np.ix_(range(len(array)), *map(range, shape))
    last_starts = np.subtract(array.shape[1:], shape)
    inside = (np.clip(start.astype(int), 0, last) for start, last in zip(starts, last_starts, strict=True))
    return points, *(with_rank(start, len(shape)) + offset for start, offset in zip(inside, offsets, strict=True))


def _dynamic_slice(node: Node, *arrays: np.ndarray) -> np.ndarray:
    array, *starts = for_same_points(arrays)
    return array[_window(array, starts, node.shape)]


def _dynamic_update_slice(node: Node, *arrays: np.ndarray) -> np.ndarray:
    array, update, *starts = for_same_points(arrays)
    updated = array.copy()
    updated[_window(array, starts, update.shape[1:])] = update
    return updated


def windows(node: Node, array: np.ndarray, starts: np.ndarray, shape: Sequence[int]) -> tuple[Any, np.ndarray]:
    """For a gather or a scatter: where in the array each entry of `shape` lies, and whether its window is inside."""
    window_axes, dropped, indexed, own_batch, starts_batch = node.params["dimension_numbers"]
    points, *counters = np.ix_(range(len(array)), *map(range, shape))
    batch = [counter for axis, counter in enumerate(counters) if axis not in window_axes]
    spanned = [axis for axis in range(array.ndim - 1) if axis not in (*dropped, *own_batch)]
    index = dict.fromkeys(dropped, 0) | {own: counters[axis] for own, axis in zip(spanned, window_axes, strict=True)}
    index |= {own: batch[axis] for own, axis in zip(own_batch, starts_batch, strict=True)}
    is_inside = np.ones((), bool)
    for position, axis in enumerate(indexed):
        start = starts[points, *batch, position].astype(int)
        inside = np.clip(start, 0, array.shape[1 + axis] - np.size(index[axis]))
        index[axis], is_inside = index[axis] + inside, is_inside & (start == inside)
    if node.params["mode"].name == "CLIP":
        is_inside = np.ones((), bool)
    *places, is_inside = np.broadcast_arrays(points, *(index[axis] for axis in sorted(index)), is_inside, *counters)[
        : array.ndim + 1
    ]
    return tuple(places), is_inside


def _gather(node: Node, *arrays: np.ndarray) -> np.ndarray:
    array, starts = for_same_points(arrays)
    places, is_inside = windows(node, array, starts, node.shape)
    if node.params["mode"].name != "FILL_OR_DROP":
        return array[places]
    return np.where(is_inside, array[places], np.array(node.params["fill_value"], node.dtype))


def scatter(node: Node, *arrays: np.ndarray) -> np.ndarray:
    array, starts, updates = for_same_points(arrays)
    places, is_inside = windows(node, array, starts, updates.shape[1:])
    updated, places = array.copy(), tuple(place[is_inside] for place in places)
    if node.is_a("scatter-add"):
        np.add.at(updated, places, updates[is_inside])
    else:
        updated[places] = updates[is_inside]
    return updated


MOVES: dict[str, Step] = {
    "broadcast_in_dim": _broadcast,
    "concatenate": _concatenate,
    "dynamic_slice": _dynamic_slice,
    "dynamic_update_slice": _dynamic_update_slice,
    "gather": _gather,
    "optimization_barrier": _pass_on,
    "pad": _pad,
    "reshape": _reshape,
    "rev": lambda node, array: np.flip(array, after_points(node.params["dimensions"])),
    "scatter": scatter,
    "slice": _slice,
    "split": lambda node, array: np.split(array, np.cumsum(node.params["sizes"])[:-1], 1 + node.params["axis"]),
    "squeeze": _reshape,
    "stack": _stack,
    "tile": lambda node, array: np.tile(array, (1, *node.params["reps"])),
    "transpose": lambda node, array: array.transpose(0, *after_points(node.params["permutation"])),
    "unstack": lambda node, array: list(np.moveaxis(array, 1 + node.params["axis"], 0)),
}
