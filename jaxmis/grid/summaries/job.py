"""Reduces the axes of `summarize_over` on the device, block by block, in bounded memory."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.errors import InputError
from jaxmis.grid.job import Job, Piece, Variable
from jaxmis.grid.programs import values_of
from jaxmis.grid.summaries.folding import SUM, Total, reduce_together
from jaxmis.grid.summaries.kernel import lane_totals
from jaxmis.grid.summaries.layout import SLICE, Layout, cheapest
from jaxmis.grid.summaries.masks import Test
from jaxmis.grid.summaries.rows import Rows, unpack
from jaxmis.grid.summaries.sharing import USUAL_SLICES, Sharing
from jaxmis.grid.summaries.statistics import Statistics
from jaxmis.limits import cores
from jaxmis.program.host import on_host
from jaxmis.program.rewriting.arrays import ELEMENTWISE
from jaxmis.program.rewriting.bounds import bounds_of
from jaxmis.program.tracing import Node

BLOCK_SCALE = 16
"""A summary writes next to nothing, so its blocks can be this much larger."""
MOST_CELLS = 2**12
WORTH_TWO_KERNELS = 2**31
"""With fewer points, compiling a shortcut beside the plain kernel takes longer than it saves."""
LEAST_SAVING = 0.05


class SummaryJob(Job):
    """Kept axes come first in the plan, so the blocks of one result follow each other."""

    @cached_property
    def order(self) -> dict[str, int]:
        """The axes along which the most is shared come last, so that every block has them whole."""
        sizes = self.sizes(*self.nodes.values())
        reduced = [name for name in sizes if name in self.spec.summarize_over]
        kept = [name for name in sizes if name not in reduced]
        return {name: sizes[name] for name in kept + self._sharing.least_shared_first(sizes, reduced)}

    @cached_property
    def _sharing(self) -> Sharing:
        return Sharing(self.rewritten.values())

    @property
    def useful_points(self) -> int:
        if self.start.is_plain:
            return super().useful_points
        reduced = math.prod(size for name, size in self.order.items() if name in self.spec.summarize_over)
        # Each result takes some hundred bytes on its way out, and a point no more than a stored one.
        points = int(self.budget.points * min(BLOCK_SCALE, reduced / USUAL_SLICES))
        return min(points, max(reduced * MOST_CELLS, self.budget.points))

    @property
    def point_bytes(self) -> int:
        """A CPU holds only a value for each row, unless an operation cannot be fused."""
        if self.budget.is_accelerator or self.start.is_plain:
            return super().point_bytes
        unfused = [node for node in self._sharing.steps if not node.is_a(*ELEMENTWISE)]
        held = sum(node.dtype.itemsize * math.prod(node.shape) for node in unfused)
        return super().point_bytes // USUAL_SLICES + held + 1

    @property
    def threads(self) -> int:
        if self.budget.is_accelerator or self.start.is_plain or self.plan.count == 1:
            return 1
        return max(1, min(cores(), self.budget.memory // max(layout.nbytes for layout in self._layouts)))

    @cached_property
    def kept(self) -> list[str]:
        return [name for name in self.order if name not in self.spec.summarize_over]

    @cached_property
    def statistics(self) -> Statistics:
        return Statistics(self.spec.outputs, [name for name, node in self.nodes.items() if node.dtype.kind == "f"])

    @cached_property
    def variables(self) -> dict[str, Variable]:
        found = {}
        for name, output, dtype, about in self.statistics.describe(self.dtype):
            sizes = self.sizes(self.nodes[output], self.nodes["status"])
            found[name] = Variable({axis: sizes[axis] for axis in self.kept if axis in sizes}, np.dtype(dtype), about)
        if clashes := [name for name in found if name in self.spec.axes]:
            raise InputError(f"the summary {clashes[0]} would have the name of an axis. Rename that parameter.")
        return found

    @cached_property
    def _folded(self) -> tuple[str | None, int]:
        """The axis that rows lie along, and their length. An accelerator reduces well without them."""
        block = self.plan.block
        axes = [name for name in block if name not in self.kept and block[name] > 1]
        if not axes or self.budget.is_accelerator:
            return None, 1
        return self._sharing.best_row(block, axes)

    @property
    def row_axis(self) -> str | None:
        return self._folded[0]

    @cached_property
    def _sizes(self) -> dict[str, int]:
        axis, slices = self._folded
        sizes = {SLICE: slices, **self.plan.block}
        if axis:
            sizes[axis] = math.ceil(sizes[axis] / slices)
        return sizes

    @cached_property
    def _padded(self) -> dict[str, int]:
        """The reduced axes that may end in points that are not real, and their full length."""
        axis, slices = self._folded
        full = dict(self.plan.block)
        if axis:
            full[axis] = self._sizes[axis] * slices
        return {
            name: size
            for name, size in full.items()
            if name not in self.kept and (self.plan.is_ragged(name) or size > self.plan.block[name])
        }

    @cached_property
    def _finite(self) -> list[str]:
        """The outputs that need no test for NaN at the ok points of this grid."""
        if self.is_brief or self.start.is_plain:
            return []

        def find() -> list[str]:
            outputs = {name: self._rows.outputs[name] for name in self.statistics.numeric}
            bounds = bounds_of(outputs.values(), {**self.spec.axes, **self.fixed})
            return [name for name, node in outputs.items() if bounds[node].is_finite]

        return self.program.finite.get(values_of(self.spec), find)

    @cached_property
    def _rows(self) -> Rows:
        real = [Node(np.dtype(bool), inputs=frozenset([name]), name=f"{name} is real") for name in self._padded]
        with on_host():
            return Rows(self.rewritten, self.row_axis, tuple(Test(node, True) for node in real), self.plan.block)

    @property
    def kernel_key(self) -> Hashable:
        return super().kernel_key, *self._finite

    @cached_property
    def _layouts(self) -> list[Layout]:
        """The plain one and, if the ends of rows serve for any output, one that may give up."""
        axis, rows, is_cpu = self.row_axis, self._rows, not self.budget.is_accelerator
        with on_host():
            words = [word for name, shares in self.statistics.shares.items() for word in rows.words(name, len(shares))]
            plain = {name: rows.numbers(name, is_finite=name in self._finite) for name in self.statistics.numeric}
            programs = [plain]
            if self.points >= WORTH_TWO_KERNELS:
                quick = {name: rows.numbers_from_ends(name) or plain[name] for name in self.statistics.numeric}
                if quick != plain:
                    programs.append(quick)
        totals = [[total for each in program.values() for total in each] + words for program in programs]
        layouts = [Layout(each, axis, self._sizes, tuple(self.kept), is_cpu) for each in totals]
        if is_cpu:
            layouts = [cheapest(layout) for layout in layouts]
        plainest, *others = layouts
        return [plainest, *(other for other in others if 1 - other.cost / plainest.cost > LEAST_SAVING)]

    def inputs(self, index: int, values: Mapping[str, np.ndarray] | None = None) -> tuple[np.ndarray, ...]:
        lengths = self.plan.lengths(index)
        return *super().inputs(index, values), np.array([lengths[name] for name in self._padded], np.int32)

    def compute(self, packed: Array, /, *more: Array) -> dict[str, Array]:
        inputs = self.unpack(packed)
        for position, (name, size) in enumerate(self._padded.items()):
            inputs[name] = jnp.pad(inputs[name], (0, size - len(inputs[name])), mode="edge")
            inputs[f"{name} is real"] = jnp.arange(size, dtype=np.int32) < more[0][position]

        def run(layout: Layout) -> dict[str, Array]:
            return self._gathered(layout.totals, lane_totals(layout, inputs, packed[-1]))

        plain, *quick = self._layouts
        if not quick:
            return run(plain)
        found = run(*quick)
        return jax.lax.cond(jnp.isnan(found["numbers"]).any(), lambda: run(plain), lambda: found)

    def compute_plainly(self, packed: Array, /, *more: Array) -> dict[str, Array]:
        values, block = self.at_every_point(packed), self.plan.block
        is_real = jnp.ones(tuple(block.values()), bool)
        for position, name in enumerate(self._padded):
            is_real &= jax.lax.broadcasted_iota(np.int32, is_real.shape, list(block).index(name)) < more[0][position]
        return self.statistics.plain_totals(values, is_real, tuple(range(len(self.kept), len(block))))

    def _gathered(self, totals: Sequence[Total], lanes: list[Array]) -> dict[str, Array]:
        """By kept cell: the three numbers of each numeric output; their counts, and those of the codes from 1 on."""
        first_word = 4 * len(self.statistics.numeric)
        numbers = [(totals[k].fold, lanes[k]) for k in range(first_word) if k % 4 < 3]
        counts, words = lanes[3:first_word:4], iter(lanes[first_word:])
        for shares in self.statistics.shares.values():
            wanted = len(counts) + len(shares) - 1
            while len(counts) < wanted:
                counts += unpack(next(words))[: wanted - len(counts)]
        if not counts:
            return {}
        folds, arrays = zip(*numbers, *((SUM, count) for count in counts), strict=True)
        reduced, cells = reduce_together(folds, arrays, 1), [self.plan.block[name] for name in self.kept]
        groups = {"numbers": reduced[: len(numbers)], "counts": reduced[len(numbers) :]}
        return {name: jnp.stack(group).reshape(-1, *cells) for name, group in groups.items() if group}

    def absorb(self, index: int, arrays: Mapping[str, np.ndarray], carry: dict[str, Any]) -> Iterator[Piece]:
        numbers, counts = np.asarray(arrays.get("numbers", ())), np.asarray(arrays.get("counts", ()))
        with np.errstate(all="ignore"):
            if carry:
                numbers, earlier = numbers.copy(), np.reshape(carry.pop("numbers"), numbers.shape)
                for offset, combine in enumerate((np.minimum, np.maximum, np.add)):
                    numbers[offset::3] = combine(numbers[offset::3], earlier[offset::3])
                counts = counts + np.reshape(carry.pop("counts"), counts.shape)
            if (index + 1) % math.prod(parts for name, parts in self.plan.parts.items() if name not in self.kept):
                # The plan splits a reduced axis only where a block has a single result, so this is small.
                carry.update(numbers=numbers.ravel().tolist(), counts=counts.ravel().tolist())
                return iter(())
            return self.pieces(self.plan.region(index), self._finish(numbers, counts), self.kept)

    @property
    def unused_points(self) -> int:
        """Those along the reduced axes that no output depends on, which are not computed."""
        return math.prod(len(self.spec.axes[name]) for name in self.spec.summarize_over if name not in self.order)

    def _finish(self, numbers: np.ndarray, counts: np.ndarray) -> dict[str, np.ndarray]:
        points = math.prod(size for name, size in self.plan.sizes.items() if name not in self.kept)
        found = self.statistics.of({"numbers": numbers, "counts": counts}, points)
        found["ok_count"] *= self.unused_points
        cells = [self.plan.block[name] for name in self.kept]
        return {name: np.broadcast_to(np.asarray(found[name], v.dtype), cells) for name, v in self.variables.items()}
