"""Decides which axes of a block are walked step by step, which lie side by side in lanes, and what is computed ahead.

A step should be long enough to hide its overhead, and short enough to stay in a core's own cache.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from jaxmis.grid.summaries.folding import Across, Total
from jaxmis.grid.summaries.rows import COUNTER_BITS
from jaxmis.grid.summaries.sharing import SHARED
from jaxmis.program.rewriting.costs import cost_of
from jaxmis.program.tracing import Node, schedule

SLICE = "slice of a row"
"""The name of a dimension. No parameter can have it."""
MOST_AHEAD = 2**19
"""Bytes, of one such value."""
CACHE = 500_000
LINE = 8
"""The numbers in a cache line."""
# Costs, in operations on one lane.
STEP_COST, COPY_COST, SPILL_COST, LAST_FOLD_COST = 80_000, 6, 2, 30
BEAM = 5


@dataclass(frozen=True)
class Layout:
    """`sizes` has the slices first. The axis that they come from counts its rows there."""

    totals: Sequence[Total]
    axis: str | None
    sizes: Mapping[str, int]
    kept: tuple[str, ...]
    works_ahead: bool
    walked: tuple[str, ...] = ()

    @cached_property
    def lanes(self) -> tuple[str, ...]:
        return (*self.kept, *(name for name in self.sizes if name not in (SLICE, *self.kept, *self.walked)))

    @property
    def width(self) -> int:
        return self.size(self.lanes)

    @property
    def spare_lanes(self) -> int:
        """They make each array an odd number of cache lines long. Otherwise all would compete for one set of lines."""
        if self.steps < 2 * LINE or self.width < 8 * LINE:
            return 0
        return (LINE - self.width) % (2 * LINE)

    @property
    def steps(self) -> int:
        return self.size(self.walked)

    def size(self, dimensions: Sequence[str] | frozenset[str]) -> int:
        return math.prod(self.sizes[name] for name in dimensions)

    @cached_property
    def dimensions(self) -> dict[Node, frozenset[str]]:
        """Those along which each node varies, in the order of computing."""
        found: dict[Node, frozenset[str]] = {}
        for node in schedule(total.row for total in self.totals):
            if node.name and self.axis in node.inputs:
                found[node] = node.inputs | {SLICE}
            elif node.name:
                found[node] = node.inputs
            else:
                found[node] = frozenset().union(*(found[operand] for operand in node.operands))
            if isinstance(node, Across):
                found[node] -= {SLICE}
        return found

    def _visits(self, node: Node) -> int:
        """How often a node would be computed in the steps."""
        return self.steps * self.width * self.size(self.dimensions[node] & {SLICE})

    def _laid_out(self, node: Node) -> int:
        """How many values a node has once it is spread over the lanes."""
        own = self.dimensions[node]
        in_lanes = own.intersection(self.lanes)
        values = self.size(own - in_lanes) * math.prod(node.shape)
        if self.size(in_lanes) > 1:
            return values * self.width
        return values

    @cached_property
    def _ready(self) -> set[Node]:
        """The nodes that are worth computing ahead of the steps."""
        ready, widest, points = set(), dict[Node, int](), self.size(list(self.sizes))
        for node, own in self.dimensions.items():
            widest[node] = max([self.size(own), *(widest[operand] for operand in node.operands)])
            is_shared = widest[node] * SHARED <= points and self.size(own) * SHARED <= self._visits(node)
            is_small = self._laid_out(node) * node.dtype.itemsize <= MOST_AHEAD
            if node.name or (self.works_ahead and node.inputs and is_shared and is_small):
                ready.add(node)
        return ready

    @cached_property
    def _used(self) -> list[Node]:
        return schedule((total.row for total in self.totals), stop=self._ready.__contains__)

    @property
    def ahead(self) -> list[Node]:
        """The values that the steps read."""
        return [node for node in self._used if node in self._ready]

    @property
    def nbytes(self) -> int:
        """About what a block holds at once."""
        in_steps = sum(node.dtype.itemsize * math.prod(node.shape) for node in self._used if node.inputs)
        return self.width * in_steps + sum(self._laid_out(node) * node.dtype.itemsize for node in self.ahead)

    @cached_property
    def cost(self) -> float:
        in_steps = [node for node in self._used if node.inputs and node not in self._ready]
        work = sum(cost_of(node) * self._visits(node) for node in in_steps)
        copies = COPY_COST * sum(self._laid_out(node) for node in self.ahead)
        in_lanes = [node for node in self.ahead if self.size(self.dimensions[node].intersection(self.lanes)) > 1]
        arrays = 2 * len(self.totals) + sum(self._visits(node) / (self.steps * self.width) for node in in_lanes)
        traffic = arrays * self.steps * self.width
        if 8 * arrays * self.width > CACHE:
            traffic *= SPILL_COST
        last_fold = 0
        if self.width > self.size(self.kept):
            last_fold = LAST_FOLD_COST * self.width * len(self.totals)
        return work + copies + traffic + last_fold + STEP_COST * self.steps


def cheapest(layout: Layout) -> Layout:
    """A beam search, which walks one more axis in each round."""
    best, beam = layout, [layout]
    while beam:
        wider = {
            frozenset([*each.walked, name]): replace(each, walked=(*each.walked, name))
            for each in beam
            for name in each.lanes[len(each.kept) :]
            if 1 < each.sizes[name] < 2**COUNTER_BITS / (each.steps * each.sizes[SLICE])
        }
        beam = sorted(wider.values(), key=lambda each: each.cost)[:BEAM]
        best = min([best, *beam], key=lambda each: each.cost)
    return best
