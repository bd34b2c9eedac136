"""Evaluates a traced program at scattered points on the host: those of a figure, or the draws of a study."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxmis.kernels.audit import Reference, affordable_points, tuned_or_plain
from jaxmis.kernels.broadcast import spread
from jaxmis.kernels.compiling import cpu_options
from jaxmis.program.host import host_device, on_host
from jaxmis.program.in_numpy.calls import by_position, traced_call
from jaxmis.program.in_numpy.running import OverColumns, joined, rows_of
from jaxmis.program.rewriting.lowering import for_kernels
from jaxmis.program.tracing import replay_all

Arrays = Mapping[Any, np.ndarray]
WORTH_COMPILING = 3e8
"""NumPy does so many operations while a kernel is traced and compiled."""
FEW_FOR_JAX = 512
"""For so many points, a step that NumPy lacks is quicker taken one by one than compiled."""


class Columns:
    """Each input is a column: an array with a first dimension for the points, of size 1 if it is the same for all.

    A kernel takes `chunk` points at a time. `in_numpy` is the route that audits it, and so needs no audit itself.
    """

    def __init__(self, program: OverColumns, chunk: int, *, on_one_core: bool = False) -> None:
        self.in_numpy, self.chunk = program, chunk
        options = None
        if host_device().platform == "cpu":
            options = cpu_options(is_brief=not on_one_core, on_one_core=on_one_core)
        self._kernel = jax.jit(self._tuned, compiler_options=options)

    def is_worth_compiling(self, points: int) -> bool:
        program = self.in_numpy.program
        return (program.needs_jax and points > FEW_FOR_JAX) or points * program.cost > WORTH_COMPILING

    def by_kernel(self, columns: Arrays, count: int) -> dict[Any, np.ndarray]:
        """A job's first call must be `audited` instead."""
        parts = []
        for start in range(0, count, self.chunk):
            rows: slice | np.ndarray = slice(start, start + self.chunk)
            if start + self.chunk > count:  # the last chunk is filled up from the start
                rows = np.arange(start, start + self.chunk) % count
            with on_host():
                arrays = self._kernel(list(rows_of(self._used(columns), rows).values()), np.full(1, -0.0))
            found = zip(self.in_numpy.outputs, arrays, strict=True)
            parts.append({name: np.broadcast_to(x, (self.chunk, *x.shape[1:])) for name, x in found})
        return joined(parts, count)

    def sample_size(self, count: int) -> int:
        return min(affordable_points(self.in_numpy), count)

    def audited(self, columns: Arrays, count: int) -> dict[Any, np.ndarray]:
        """As `by_kernel`. If the tuned kernel fails, this call and all later ones use a plain one."""
        size = self.sample_size(count)
        rows = np.random.default_rng(0).choice(count, size, replace=False)
        reference = Reference(self.in_numpy, rows_of(self._used(columns), rows), size)

        def attempt() -> dict[Any, np.ndarray]:
            found = self.by_kernel(columns, count)
            reference.check({name: array[rows] for name, array in found.items()})
            return found

        def plainly() -> dict[Any, np.ndarray]:
            self._kernel = jax.jit(self._plain)
            return attempt()

        return tuned_or_plain(attempt, plainly)

    def _used(self, columns: Arrays) -> dict[Any, np.ndarray]:
        return {name: np.asarray(columns[name], node.dtype) for node, name in self.in_numpy.inputs.items()}

    def _tuned(self, columns: list[Array], negative_zero: Array) -> list[Array]:
        known = dict(zip(self.in_numpy.inputs, columns, strict=True))
        outputs = for_kernels(self.in_numpy.outputs) or self.in_numpy.outputs
        return spread(list(outputs.values()), known, negative_zero)

    def _plain(self, columns: list[Array], _: Array) -> list[Array]:
        at_point = functools.partial(replay_all, list(self.in_numpy.outputs.values()))
        whole = (jax.numpy.broadcast_to(column, (self.chunk, *column.shape[1:])) for column in columns)
        return jax.vmap(at_point, axis_size=self.chunk)(dict(zip(self.in_numpy.inputs.values(), whole, strict=True)))


class ForEachPoint:
    """A JAX function of one point's arrays, called with a column in place of each. It computes in doubles."""

    def __init__(self, function: Callable[..., Any], *, points: int, chunk: int, **settings: Any) -> None:
        self.function, self.points, self.chunk, self.settings = function, points, chunk, settings
        self.audited = 0
        """How many of the points NumPy has computed, alone or beside a kernel."""

    def __call__(self, *arguments: Any) -> Any:
        """One of the chunks that make up the points. The first call must end before other threads make theirs."""
        leaves, structure = jax.tree.flatten(arguments)
        shapes = tuple(leaf.shape[1:] for leaf in leaves)
        program, results = traced_call(self.function, structure, shapes, *self.settings.items())
        columns = _columns_of(program, self.chunk)
        evaluate: Callable[[Arrays, int], Arrays]
        if not columns.is_worth_compiling(self.points):
            evaluate, self.audited = columns.in_numpy, self.points
        elif self.audited:
            evaluate = columns.by_kernel
        else:
            evaluate, self.audited = columns.audited, columns.sample_size(self.chunk)
        return results.unflatten(evaluate(by_position(leaves), self.chunk).values())


@functools.lru_cache(maxsize=32)
def _columns_of(program: OverColumns, chunk: int) -> Columns:
    return Columns(program, chunk, on_one_core=True)
