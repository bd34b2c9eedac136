"""Evaluates a spec's outputs at any points, on the host. Figures use it to find where a contour really lies."""

from collections.abc import Callable, Mapping

import numpy as np

from jaxmis.grid.programs import program_of
from jaxmis.kernels.columns import Columns
from jaxmis.specs.spec import Spec

CHUNK_POINTS, CHUNK_OPERATIONS = 2**12, 2**23


class Scatter:
    """Its first call should be the largest. That one decides between NumPy and a kernel, and audits the kernel."""

    def __init__(self, spec: Spec) -> None:
        self.defaults = {name: float(values[0]) for name, values in spec.axes.items()} | dict(spec.fixed)
        program = program_of(spec, np.dtype(float)).in_numpy
        self.nodes = program.outputs
        self.cost = program.program.cost
        """About how many operations a point takes."""
        self._columns = Columns(program, max(64, min(CHUNK_POINTS, CHUNK_OPERATIONS // self.cost)))
        self._evaluate: Callable[[Mapping[str, np.ndarray], int], dict[str, np.ndarray]] = self._first

    def _first(self, columns: Mapping[str, np.ndarray], count: int) -> dict[str, np.ndarray]:
        if not self._columns.is_worth_compiling(count):
            self._evaluate = self._columns.in_numpy
            return self._evaluate(columns, count)
        self._evaluate = self._columns.by_kernel
        return self._columns.audited(columns, count)

    def __call__(self, values: Mapping[str, np.ndarray | float]) -> dict[str, np.ndarray]:
        """The outputs over arrays that broadcast. An axis that is not given takes its first value."""
        arrays = np.broadcast_arrays(*values.values())
        columns = {name: np.full(1, value) for name, value in self.defaults.items()}
        columns |= {name: array.ravel() for name, array in zip(values, arrays, strict=True)}
        found = self._evaluate(columns, arrays[0].size)
        return {name: array.reshape(arrays[0].shape) for name, array in found.items()}
