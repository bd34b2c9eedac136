"""Reduces the axes of `summarize_over` on the device, block by block, in bounded memory."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.errors import InputError
from jaxmis.grid.broadcast import hoist, spread
from jaxmis.grid.summaries.folding import MAX, MIN, MOST_SLICES, SUM, fold_middle, fold_once, fold_slices
from jaxmis.grid.job import Job, Piece, Variable
from jaxmis.program.model import Output
from jaxmis.program.tracing import schedule

BLOCK_SCALE = 4
"""A summary writes next to nothing, so its blocks can be this much larger."""
UNROLLED_OPERATIONS = 1500
COUNTER_BITS = (MOST_SLICES**2).bit_length()
COUNTERS_IN_A_WORD = 63 // COUNTER_BITS
STATISTICS = {"min": MIN, "max": MAX, "mean": SUM}


class SummaryJob(Job):
    """Kept axes come first in the plan, so the blocks of one result follow each other."""

    @cached_property
    def order(self) -> dict[str, int]:
        sizes = self.sizes(*self.nodes.values())
        return dict(sorted(sizes.items(), key=lambda item: item[0] in self.spec.summarize_over))

    @property
    def useful_points(self) -> int:
        reduced = math.prod(size for name, size in self.order.items() if name in self.spec.summarize_over)
        # Each result takes some hundred bytes on its way out, and a point no more than a stored one.
        return int(self.budget.points * min(BLOCK_SCALE, reduced / MOST_SLICES))

    @cached_property
    def kept(self) -> list[str]:
        return [name for name in self.order if name not in self.spec.summarize_over]

    @cached_property
    def numeric(self) -> list[str]:
        return [name for name, node in self.nodes.items() if node.dtype.kind == "f"]

    @cached_property
    def counters(self) -> dict[str, list[str]]:
        """What is counted of each output: its numbers, its true values, or each of its codes."""
        return {
            name: [f"{name}_share_{code}" for code in about.codes]
            or [f"{name}_{'mean' if name in self.numeric else 'share'}"]
            for name, about in self.spec.outputs.items()
        }

    @cached_property
    def variables(self) -> dict[str, Variable]:
        def variable(name: str, dtype: Any, about: Output) -> Variable:
            sizes = self.sizes(self.nodes[name], self.nodes["status"])
            return Variable({axis: sizes[axis] for axis in self.kept if axis in sizes}, np.dtype(dtype), about)

        found = {}
        for name, about in self.spec.outputs.items():
            if name in self.numeric:
                for statistic in STATISTICS:
                    words = f"{statistic} of the {about.long_name}"
                    symbol = about.symbol and f"{statistic}({about.symbol})"
                    found[f"{name}_{statistic}"] = variable(
                        name, self.dtype, replace(about, symbol=symbol, long_name=words)
                    )
                continue
            for counter, code in zip(self.counters[name], about.codes or [""], strict=True):
                event = f"the {about.long_name} is {code.replace('_', ' ')}" if code else about.long_name
                words = f"share of {'all' if name == 'status' else 'ok'} points where {event}"
                found[counter] = variable(name, np.float64, Output(words))
        found["ok_count"] = variable("status", np.int64, Output("number of ok points"))
        if clashes := [name for name in found if name in self.spec.axes]:
            raise InputError(f"the summary {clashes[0]} would have the name of an axis. Rename that parameter.")
        return found

    @cached_property
    def _layout(self) -> tuple[str | None, int, list[str]]:
        """The axis that is folded first, in how many slices, and the order of the other dimensions."""
        block, nodes = self.plan.block, schedule(self.nodes.values())
        reduced = [name for name in block if name not in self.kept]
        # The fewer terms depend on the folded axis, the more its slices share.
        cost = {name: sum(name in node.inputs for node in nodes) / min(block[name], MOST_SLICES) for name in reduced}
        first = min((name for name in reduced if block[name] > 1), key=cost.__getitem__, default=None)
        widest = max(len(node.inputs) for node in nodes)
        work = sum(len(node.inputs) == widest for node in nodes) + 8 * len(self.nodes)
        parts = -(-block.get(first or "", 1) // max(2, min(MOST_SLICES, UNROLLED_OPERATIONS // work)))
        slices = -(-block.get(first or "", 1) // parts)
        # The last dimension is the one that is vectorised, so it should be long.
        reduced.sort(key=lambda name: parts if name == first else block[name])
        longest_reduced = max((parts if name == first else block[name] for name in reduced), default=1)
        last_kept = next((block[name] for name in reversed(self.kept) if block[name] > 1), 1)
        return first, slices, self.kept + reduced if longest_reduced > last_kept else reduced + self.kept

    def inputs(self, index: int) -> tuple[np.ndarray, ...]:
        lengths = [part.stop - part.start for part in map(self.plan.region(index).get, self.plan.block) if part]
        return *super().inputs(index), np.array(lengths, np.int32)

    def _arrange(self, name: str, values: Array) -> Array:
        """Give an axis its dimension. The folded one gets the first too, and is padded to fill both."""
        first, slices, order = self._layout
        rows = slices if name == first else 1
        padded = jnp.pad(values, (0, -len(values) % rows), mode="edge")
        return padded.reshape(rows, *(len(padded) // rows if axis == name else 1 for axis in order))

    def _real_points(self, lengths: Array) -> Array | bool:
        first, slices, _ = self._layout
        real: Array | bool = True
        for position, (name, size) in enumerate(self.plan.block.items()):
            padded = size + (-size % slices if name == first else 0)
            if name not in self.kept and (self.plan.is_ragged(name) or padded > size):
                real &= self._arrange(name, jnp.arange(padded, dtype=np.int32)) < lengths[position]
        return real

    def compute(self, packed: Array, /, *more: Array) -> dict[str, Array]:
        (_, slices, order), outputs = self._layout, list(self.nodes.values())
        zero = packed[-1].reshape((1,) * (1 + len(order)))
        known = hoist(
            outputs, {node: self._arrange(str(node.name), x) for node, x in self.unpack(packed).items()}, zero
        )
        real = jnp.asarray(self._real_points(more[0])) & jnp.ones(zero.shape, bool)
        shape = jnp.broadcast_shapes(zero.shape, *(array.shape[: zero.ndim] for array in known.values()))[1:]

        def terms(index: int) -> list[Array]:
            def cut(array: Array) -> Array:
                return jax.lax.slice_in_dim(array, index, index + 1) if array.shape[0] > 1 else array

            values = spread(outputs, {node: cut(array) for node, array in known.items()}, zero)
            found = self._terms(dict(zip(self.nodes, values, strict=True)), cut(real))
            return [jnp.broadcast_to(term, (1, *shape)) for term in found]

        folds = [*STATISTICS.values()] * len(self.numeric)
        packed_folds, cells = folds + [SUM] * len(self._words), [self.plan.block[name] for name in self.kept]
        middle = (math.prod(cells), -1, 1) if order[: len(cells)] == self.kept else (1, -1, math.prod(cells))
        arrays = fold_slices(packed_folds, map(terms, range(slices)), 0)
        arrays = fold_once(packed_folds, [array.reshape(middle) for array in arrays])
        # Only these few terms were added in float32, so means keep their accuracy over any count.
        numbers = [array.astype(np.float64) for array in arrays[: len(folds)]]
        counts = [
            (word >> (COUNTER_BITS * place)) & (2**COUNTER_BITS - 1)
            for word, names in zip(arrays[len(folds) :], self._words, strict=True)
            for place in range(sum(len(self.counters[name]) for name in names))
        ]
        totals = fold_middle(folds + [SUM] * len(counts), numbers + counts)
        groups = {"numbers": totals[: len(folds)], "counts": totals[len(folds) :]}
        return {name: jnp.stack(group).reshape(-1, *cells) for name, group in groups.items() if group}

    @cached_property
    def _words(self) -> list[list[str]]:
        """The outputs whose counters share each 64-bit word during the first two folds."""
        words: list[list[str]] = [[]]
        for name, counters in self.counters.items():
            if sum(len(self.counters[other]) for other in words[-1]) + len(counters) > COUNTERS_IN_A_WORD:
                words.append([])
            words[-1].append(name)
        return words

    def _terms(self, values: Mapping[str, Array], real: Array) -> list[Array]:
        ok = real & (values["status"] == 0)
        numbers = {name: jnp.where(ok, values[name], jnp.nan) for name in self.numeric}
        terms = [x for number in numbers.values() for x in (number, number, jnp.where(number == number, number, 0))]
        for names in self._words:
            word, place = jnp.zeros((), np.int64), 0
            for name in names:
                one = np.int64(1 << COUNTER_BITS * place)
                if self.spec.outputs[name].codes:
                    shifted = one << (COUNTER_BITS * values[name]).astype(np.int64)
                    word += jnp.where(real if name == "status" else ok, shifted, 0)
                else:
                    word += jnp.where(numbers[name] == numbers[name] if name in numbers else ok & values[name], one, 0)
                place += len(self.counters[name])
            terms.append(word)
        return terms

    def absorb(self, index: int, arrays: Mapping[str, np.ndarray], carry: dict[str, Any]) -> Iterator[Piece]:
        numbers, counts = np.array(arrays.get("numbers", ())), arrays["counts"].copy()
        with np.errstate(all="ignore"):
            if carry:
                earlier = np.reshape(carry.pop("numbers"), numbers.shape)
                for offset, combine in enumerate((np.minimum, np.maximum, np.add)):
                    numbers[offset::3] = combine(numbers[offset::3], earlier[offset::3])
                counts += np.reshape(carry.pop("counts"), counts.shape)
            if (index + 1) % math.prod(parts for name, parts in self.plan.parts.items() if name not in self.kept):
                # The plan splits a reduced axis only where a block has a single result, so this is small.
                carry.update(numbers=numbers.ravel().tolist(), counts=counts.ravel().tolist())
                return iter(())
            return self.pieces(self.plan.region(index), self._finish(numbers, counts), self.kept)

    def _finish(self, numbers: np.ndarray, counts: np.ndarray) -> dict[str, np.ndarray]:
        count = dict(zip((name for names in self.counters.values() for name in names), counts, strict=True))
        ok, everything = count["status_share_ok"], sum(count[name] for name in self.counters["status"])
        found = {name: value / (everything if name in self.counters["status"] else ok) for name, value in count.items()}
        for position, name in enumerate(self.numeric):
            (low, high, total), counted = numbers[3 * position : 3 * position + 3], count[f"{name}_mean"]
            for statistic, value in zip(STATISTICS, (low, high, total / counted), strict=True):
                found[f"{name}_{statistic}"] = np.where(counted > 0, value, np.nan)
        unused = (len(self.spec.axes[name]) for name in self.spec.summarize_over if name not in self.plan.sizes)
        found["ok_count"] = ok * math.prod(unused)
        return {name: np.asarray(found[name], variable.dtype) for name, variable in self.variables.items()}
