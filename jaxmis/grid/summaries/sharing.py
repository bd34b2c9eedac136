"""Chooses the axis that rows lie along, by how much of the program its points share."""

import math
from collections.abc import Collection, Mapping, Sequence

from jaxmis.program.rewriting.costs import cost_of
from jaxmis.program.tracing import Node, schedule

USUAL_SLICES, MOST_SLICES, UNROLLED_OPERATIONS = 16, 40, 1500
LEAST_SAVING = 0.2
"""For which longer rows are worth their compiling, and the registers that they spill."""
ROW_COST = 12
"""Of adding a row to the totals of one output, in operations."""
MASK_COST = 2
LOAD_COST = 2
"""Of reading a value that was computed ahead."""
SHARED = 4
"""A value is computed ahead if that is this many times less work."""


class Sharing:
    def __init__(self, outputs: Collection[Node]) -> None:
        self.outputs = len(outputs)
        self.steps = [node for node in schedule(outputs) if node.primitive and node.inputs]

    def least_shared_first(self, sizes: Mapping[str, int], axes: Sequence[str]) -> list[str]:
        return sorted(axes, key=lambda axis: self._unshared_steps(sizes, axis), reverse=True)

    def _unshared_steps(self, sizes: Mapping[str, int], axis: str) -> float:
        """For a point, if rows lay along an axis. Weighing them by cost, as `_work` does, gave slower blocks."""
        points, slices = math.prod(sizes.values()), min(sizes[axis], USUAL_SLICES)
        steps = ROW_COST * self.outputs / slices
        for node in self.steps:
            steps += min(_visits_ahead(node, sizes) / points, _visits_in_rows(node, axis, slices))
        return steps

    def best_row(self, block: Mapping[str, int], axes: Sequence[str]) -> tuple[str, int]:
        """One of these axes, and the length of the rows along it."""
        short, long = (self._best_row(block, axes, most) for most in (USUAL_SLICES, MOST_SLICES))
        if self._padded_work(block, *long) < (1 - LEAST_SAVING) * self._padded_work(block, *short):
            return long
        return short

    def _best_row(self, block: Mapping[str, int], axes: Sequence[str], most: int) -> tuple[str, int]:
        rows = [(axis, self._slices(block, axis, most)) for axis in reversed(axes)]
        return min(rows, key=lambda row: self._work(block, *row))

    def _slices(self, block: Mapping[str, int], axis: str, most: int) -> int:
        """Rows of equal length, short enough to unroll."""
        whole = [node for node in self.steps if axis in node.inputs and len(node.inputs) >= len(block) - 1]
        most = min(max(UNROLLED_OPERATIONS // (len(whole) + 8 * self.outputs), 2), most)
        return math.ceil(block[axis] / math.ceil(block[axis] / most))

    def _padded_work(self, block: Mapping[str, int], axis: str, slices: int) -> float:
        """Rows that do not divide their axis end in points that are not real, so every output needs a mask."""
        work = self._work(block, axis, slices)
        if block[axis] % slices:
            return work + MASK_COST * self.outputs
        return work

    def _work(self, sizes: Mapping[str, int], axis: str, slices: int) -> float:
        """About the operations for a point, with rows of `slices` points along an axis."""
        points = math.prod(sizes.values())
        work, is_shared, loaded = ROW_COST * self.outputs / slices, dict[Node, bool](), set[Node]()
        for node in self.steps:
            ahead, in_rows = _visits_ahead(node, sizes) / points, _visits_in_rows(node, axis, slices)
            is_shared[node] = ahead < in_rows
            work += cost_of(node) * min(ahead, in_rows)
            if not is_shared[node]:
                loaded.update(operand for operand in node.operands if is_shared.get(operand))
        loads = sum(_visits_in_rows(node, axis, slices) for node in loaded if len(node.inputs) > 1)
        return work + LOAD_COST * loads


def _visits_ahead(node: Node, sizes: Mapping[str, int]) -> int:
    """In a whole block."""
    return SHARED * math.prod(sizes[name] for name in node.inputs)


def _visits_in_rows(node: Node, axis: str, slices: int) -> float:
    """For each point."""
    if axis in node.inputs:
        return 1
    return 1 / slices
