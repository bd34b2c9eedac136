"""Calls a JAX function of arrays through its traced program."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import numpy as np

from jaxmis.program.host import on_host
from jaxmis.program.in_numpy.running import OverColumns
from jaxmis.program.tracing import Builder, Node

T = TypeVar("T")


def in_numpy(function: Callable[..., Any], *arguments: Any, **settings: Any) -> Any:
    """Call a JAX function of arrays in doubles, with no compiling. It is traced once for each shape and setting."""
    leaves, structure = jax.tree.flatten(arguments)
    program, results = traced_call(function, structure, tuple(map(np.shape, leaves)), *settings.items())
    found = program(by_position([np.asarray(leaf)[None] for leaf in leaves]), 1)
    return results.unflatten([array[0] for array in found.values()])


def by_position(values: Sequence[T]) -> dict[str, T]:
    return {f"input {position + 1}": value for position, value in enumerate(values)}


@functools.lru_cache(maxsize=256)
def traced_call(
    function: Callable[..., Any], structure: Any, shapes: Sequence[tuple[int, ...]], *settings: tuple[str, Any]
) -> tuple[OverColumns, Any]:
    """The program of a function whose flattened arguments have these shapes, and the structure of its results."""
    arguments = structure.unflatten([jax.ShapeDtypeStruct(shape, np.float64) for shape in shapes])
    inputs = [Node(np.dtype(float), shape, frozenset([name]), name) for name, shape in by_position(shapes).items()]
    with on_host():
        closed, results = jax.make_jaxpr(functools.partial(function, **dict(settings)), return_shape=True)(*arguments)
        outputs = Builder().call(closed, inputs)
    paths = [jax.tree_util.keystr(path, simple=True, separator=" ") for path, _ in jax.tree.leaves_with_path(results)]
    return OverColumns(dict(zip(paths, outputs, strict=True))), jax.tree.structure(results)
