"""Rewrites a program of points as one of rows. A row is some points along the folded axis, its slices.

Every statistic has a plain form that visits each point. A shortcut replaces it only where the program's own
structure shows that the result is the same.
"""

import functools
import math
import operator
from collections.abc import Mapping, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.grid.summaries import masks
from jaxmis.grid.summaries.folding import MAX, MIN, SUM, Across, Fold, Total
from jaxmis.grid.summaries.masks import Test
from jaxmis.grid.summaries.monotone import trend
from jaxmis.program.tracing import Builder, Node, schedule

COUNTER_BITS, COUNTERS_IN_A_WORD = 15, 4
NARROW = 16
"""A value that this many points share costs next to nothing."""


class Rows:
    """`real` tests that a point is no padding. `block` has the length of each axis."""

    def __init__(
        self, nodes: Mapping[str, Node], axis: str | None, real: tuple[Test, ...], block: Mapping[str, int]
    ) -> None:
        self.axis, self.real, self.block = axis, real, block
        self.builder, self.status = Builder(), nodes["status"]
        self.lift = functools.cache(self.builder.lift)
        self.across = functools.cache(self._across)
        ok = masks.tests_of_ok(self.status, self.builder)
        self.ok = (*real, *ok)
        # Only ok points count, so the outputs need not be masked again.
        outcomes = {test.condition: self.builder.constant(np.array(test.outcome)) for test in masks.implied(ok)}
        self.outputs = dict(zip(nodes, self.builder.substitute(list(nodes.values()), outcomes), strict=True))

    def _across(self, fold: Fold, node: Node) -> Node:
        return Across(node.dtype, inputs=node.inputs, operands=(node,), fold=fold)

    def _varies(self, node: Node) -> bool:
        return self.axis in node.inputs

    def _is_narrow(self, *nodes: Node) -> bool:
        axes = frozenset().union(*(node.inputs for node in nodes))
        return math.prod(size for name, size in self.block.items() if name not in axes) >= NARROW

    def _masks(self, tests: tuple[Test, ...]) -> tuple[Node, Node]:
        """Whether a row counts at all, and which of its points do."""
        of_row, along = masks.factors(tests, self.axis)
        return self._all(of_row), self._all(along)

    def _passes(self, test: Test) -> Node:
        if test.outcome:
            return test.condition
        return self.lift(jnp.logical_not, test.condition)

    def _all(self, tests: Sequence[Test]) -> Node:
        passed = sorted(map(self._passes, tests), key=lambda node: len(node.inputs))
        if not passed:
            return self.builder.constant(np.array(True))
        return functools.reduce(lambda left, right: self.lift(operator.and_, left, right), passed)

    def _count(self, points: Node) -> Node:
        return self.across(SUM, self.lift(_one_if, points))

    def numbers(self, name: str, *, is_finite: bool) -> list[Total]:
        """The least and the largest number of an output, their sum and their count."""
        value, (row, along) = self.outputs[name], self._masks(self.ok)
        if not self._varies(value):
            count = self.lift(_zero_unless, self.lift(_is_number, value), self._count(along))
            return self._totals(
                self.lift(_has_points, row, count), value, value, self.lift(_times, count, value), count
            )
        number = self.lift(_nan_unless, along, value)
        is_number = along
        if not is_finite:
            is_number = self.lift(_is_number, number)
        total = self.across(SUM, self.lift(_zero_unless, is_number, value))
        return self._totals(row, self.across(MIN, number), self.across(MAX, number), total, self._count(is_number))

    def numbers_from_ends(self, name: str) -> list[Total] | None:
        """The same from the two ends of each row, if they suffice. A row with a pole or a NaN makes the sum NaN."""
        value, (row, along) = self.outputs[name], self._masks(self.ok)
        if self.axis is None or not self._varies(value):
            return None
        pivot, is_linear, divisors = trend(value, self.axis)
        if pivot.shape or pivot.dtype != np.float64 or not self._is_narrow(pivot, along):
            return None
        [position] = [node for node in schedule([pivot]) if node.name == self.axis]
        ends = [self.across(fold, self.lift(_nan_unless, along, pivot)) for fold in (MIN, MAX)]
        places = [self.across(MIN, self.lift(_where_equal, along, pivot, end, position)) for end in ends]
        (first, *first_divisors), (last, *last_divisors) = (
            self.builder.substitute([value, *divisors], {position: place}) for place in places
        )
        count = self._count(along)
        if is_linear:
            pivot_total = self.across(SUM, self.lift(_zero_unless, along, pivot))
            total = self.lift(_interpolated, first, last, count, self.lift(_steps, pivot_total, count, *ends))
        else:
            total = self.across(SUM, self.lift(_zero_unless, along, value))
        total = self.lift(_nan_unless_regular, total, first, last, *first_divisors, *last_divisors)
        low, high = (self.lift(fold.combine, first, last) for fold in (MIN, MAX))
        return self._totals(self.lift(_has_points, row, count), low, high, total, count)

    def _totals(self, row: Node, low: Node, high: Node, total: Node, count: Node) -> list[Total]:
        return [
            Total(MIN, self.lift(_nan_unless, row, low)),
            Total(MAX, self.lift(_nan_unless, row, high)),
            Total(SUM, self.lift(_zero_unless, row, total)),
            Total(SUM, self.lift(_zero_unless, row, count)),
        ]

    def words(self, name: str, codes: int) -> list[Total]:
        """The counts of an output's codes from 1 on, several to a word."""
        if name == "status":
            value, counted = self.status, self.real
        else:
            value, counted = self.outputs[name], self.ok
        branches = masks.branches(value, self._is_worth_opening)
        if any(self._varies(branch.value) for branch in branches):
            branches = [masks.Branch(value, ())]
        words = []
        for first in range(1, codes, COUNTERS_IN_A_WORD):
            terms = [self._word(code, first, (*counted, *tests)) for code, tests in branches]
            words.append(Total(SUM, functools.reduce(lambda left, right: self.lift(operator.add, left, right), terms)))
        return words

    def _is_worth_opening(self, choice: Node) -> bool:
        condition = choice.operands[0]
        return self._varies(choice) and (not self._varies(condition) or self._is_narrow(condition))

    def _word(self, code: Node, first: int, tests: tuple[Test, ...]) -> Node:
        row, along = self._masks(tests)
        one = self.lift(_one_in_word, code, self.builder.constant(np.array(first)))
        if self._varies(code):
            return self.lift(_zero_unless, row, self.across(SUM, self.lift(_zero_unless, along, one)))
        return self.lift(_zero_unless, row, self.lift(_times, self._count(along), one))


def unpack(word: Array) -> list[Array]:
    return [(word >> (COUNTER_BITS * place)) & (2**COUNTER_BITS - 1) for place in range(COUNTERS_IN_A_WORD)]


def _one_in_word(code: Array, first: Array) -> Array:
    place = code.astype(np.int64) - first
    return jnp.where((place >= 0) & (place < COUNTERS_IN_A_WORD), np.int64(1) << (COUNTER_BITS * place), 0)


def _one_if(holds: Array) -> Array:
    return holds.astype(np.int64)


def _is_number(value: Array) -> Array:
    return value == value


def _has_points(row: Array, count: Array) -> Array:
    return row & count.astype(bool)


def _times(count: Array, value: Array) -> Array:
    return count.astype(value.dtype) * value


def _zero_unless(keep: Array, value: Array) -> Array:
    return jnp.where(keep, value, jnp.zeros_like(value))


def _nan_unless(keep: Array, value: Array) -> Array:
    return jnp.where(keep, value, np.array(np.nan, value.dtype))


def _where_equal(keep: Array, value: Array, wanted: Array, position: Array) -> Array:
    return _nan_unless(keep & (value == wanted), position)


def _steps(total: Array, count: Array, low: Array, high: Array) -> Array:
    """The sum over a row of how far each point lies from its low end toward its high end."""
    return (total - _times(count, low)) / jnp.where(high > low, high - low, 1)


def _interpolated(first: Array, last: Array, count: Array, steps: Array) -> Array:
    return _times(count, first) + (last - first) * steps


def _nan_unless_regular(total: Array, first: Array, last: Array, *divisors: Array) -> Array:
    """`divisors` are all at one end, and then all at the other."""
    is_regular, half = jnp.isfinite(last - first), len(divisors) // 2
    for before, after in zip(divisors[:half], divisors[half:], strict=True):
        is_regular &= before * after > 0
    return _nan_unless(is_regular, total)
