"""Evaluates a spec's outputs at any points, on the host. Figures use it to find where a contour really lies."""

import math
from collections.abc import Mapping

import jax
import numpy as np
from jax import Array

from jaxmis.grid.broadcast import CPU_OPTIONS, spread
from jaxmis.program.compiling import QUICKEST
from jaxmis.program.derivatives import point_function
from jaxmis.program.host import on_host
from jaxmis.program.tracing import schedule, trace
from jaxmis.specs.spec import Spec

CHUNK_POINTS, CHUNK_OPERATIONS = 2**12, 2**23
LOOP_COST = 30
"""A guess at the rounds of a loop."""


class Scatter:
    """Fixed values are arguments too, so that one compiled kernel serves them all."""

    def __init__(self, spec: Spec) -> None:
        self.defaults = {name: float(values[0]) for name, values in spec.axes.items()} | dict(spec.fixed)
        self.names = sorted(self.defaults)
        function = point_function(spec.model, spec.settings, list(spec.outputs))

        def with_ties(point: Mapping[str, Array]) -> dict[str, Array]:
            return function({**point, **{name: point[axis] for name, axis in spec.ties.items()}})

        with on_host():
            self.nodes = trace(with_ties, self.names, np.float64)
        nodes = schedule(self.nodes.values())
        loops = sum(str(node.primitive) in ("while", "scan") for node in nodes)
        self.cost = sum(math.prod(node.shape) for node in nodes) * (LOOP_COST if loops else 1)
        """About how many operations a point takes."""
        self._chunk = max(64, min(CHUNK_POINTS, CHUNK_OPERATIONS // self.cost))
        self._kernel = jax.jit(self._compute, compiler_options=CPU_OPTIONS | QUICKEST)

    def _compute(self, rows: Array, negative_zero: Array) -> list[Array]:
        outputs = list(self.nodes.values())
        known = {node: rows[self.names.index(node.name)] for node in schedule(outputs) if node.name}
        return spread(outputs, known, negative_zero)

    def __call__(self, values: Mapping[str, np.ndarray | float]) -> dict[str, np.ndarray]:
        """The outputs over arrays that broadcast. An axis that is not given takes its first value."""
        columns = np.broadcast_arrays(*(values.get(name, self.defaults[name]) for name in self.names))
        shape, size = columns[0].shape, columns[0].size
        rows = np.pad(np.reshape(columns, (-1, size)), ((0, 0), (0, -size % self._chunk)), mode="edge")
        with on_host():
            chunks = [self._kernel(part, np.full(1, -0.0)) for part in np.split(rows, rows.shape[1] // self._chunk, 1)]
        found = {}
        for name, parts in zip(self.nodes, zip(*chunks, strict=True), strict=True):
            found[name] = np.concatenate([np.broadcast_to(part, self._chunk) for part in parts])[:size].reshape(shape)
        return found
