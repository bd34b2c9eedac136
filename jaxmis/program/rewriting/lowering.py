"""Takes a program's small arrays apart, so that each of their elements is a node with inputs of its own.

What stays an array meets the scalars through `Element` and `Packed`. The engine, the prover and the explorer all
work on the result.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jaxmis.program.in_numpy.moves import MOVES
from jaxmis.program.in_numpy.steps import is_ordinary
from jaxmis.program.rewriting import arrays
from jaxmis.program.rewriting.scalars import Scalars
from jaxmis.program.tracing import Node, inline, rounds_of, schedule, split_scan

Elements = np.ndarray
"""An array of scalar nodes."""


@dataclass(frozen=True, eq=False, repr=False)
class Element(Node):
    """One number of its operand."""

    index: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Packed(Node):
    """Its operands, as one array."""


class Limits(NamedTuple):
    """What is still taken apart: the length of an array's dimensions, its size, the rounds of a loop, and all steps."""

    length: int
    size: int
    rounds: int
    steps: int


FOR_KERNELS = Limits(length=16, size=256, rounds=16, steps=6000)
"""Beyond these, the compiler takes longer than the scalars save."""


class TooLargeError(Exception):
    """A program has more steps on scalars than its limits allow."""


class Lowering:
    """A scalar node that owes nothing to an array stays the same object, unless it repeats another or does nothing."""

    def __init__(self, limits: Limits, *, exact: bool = False, fixed: Mapping[str, float] | None = None) -> None:
        self.limits, self.scalars, self.fixed = limits, Scalars(exact=exact), fixed or {}
        self._lowered: dict[Node, Node | Elements] = {}
        self._made: dict[Any, Any] = {}

    def __call__(self, outputs: Sequence[Node]) -> list[Node]:
        """Nodes with the same values. Raises a `TooLargeError`."""
        return [self._whole(each, node) for each, node in zip(self._run(outputs, self._lowered), outputs, strict=True)]

    def _run(self, outputs: Sequence[Node], lowered: dict[Node, Any]) -> list[Node | Elements]:
        for node in schedule(outputs, stop=lowered.__contains__):
            if node not in lowered:
                lowered[node] = _unwrapped(self._lower(node, [lowered[operand] for operand in node.operands]))
            if len(self.scalars.made) > self.limits.steps:
                raise TooLargeError
        return [lowered[node] for node in outputs]

    def _lower(self, node: Node, operands: list[Node | Elements]) -> Node | Elements:
        if node.name and node.name in self.fixed:
            return self.scalars.constant(self.fixed[node.name], node.dtype)
        if node.value is not None:
            return self.scalars.constant(node.value)
        if node.primitive is None:
            return node
        if not all(is_ordinary(each.dtype) for each in (node, *node.operands)):
            return self._kept(node, operands)
        if node.is_a(*arrays.ELEMENTWISE) and not node.shape:
            return self.scalars.like(node, operands)  # type: ignore[arg-type]
        constants = tuple(each for each in operands if isinstance(each, Node) and each.value is not None)
        if len(constants) == len(operands) and (folded := self.scalars.folded(replace(node, operands=constants))):
            return folded
        if all(map(self._is_small, (node, *node.operands))):
            found = self._taken_apart(node, operands)
            if found is not None:
                return found
        return self._kept(node, operands)

    def _is_small(self, node: Node) -> bool:
        return max(node.shape, default=0) <= self.limits.length and math.prod(node.shape) <= self.limits.size

    def _taken_apart(self, node: Node, operands: list[Node | Elements]) -> Elements | Node | None:
        elements = [self._elements(operand) for operand in operands]
        if node.is_a("cond", "scan"):
            call = (id(node.params), *(each for array in elements for each in array.flat))
            if call not in self._made:
                unrolled = {"cond": self._cond, "scan": self._scan}[str(node.primitive)]
                self._made[call] = unrolled(node, elements)
            return self._made[call] and self._made[call][node.result]
        if node.is_a("optimization_barrier"):
            return None
        if node.is_a(*MOVES, "scatter-add"):
            return arrays.moved(self.scalars, node, elements)
        return arrays.computed(self.scalars, node, elements, self.limits.steps)

    def _elements(self, value: Node | Elements) -> Elements:
        if isinstance(value, np.ndarray):
            return value
        if not value.shape:
            return np.array(value, object)
        if (Element, value) not in self._made:
            elements = self._made[Element, value] = np.empty(value.shape, object)
            for index in np.ndindex(value.shape):
                if value.value is None:
                    elements[index] = Element(value.dtype, inputs=value.inputs, operands=(value,), index=index)
                else:
                    elements[index] = self.scalars.constant(value.value[index])
        return self._made[Element, value]

    def _whole(self, value: Node | Elements, like: Node) -> Node:
        if isinstance(value, Node):
            return value
        parts = tuple(value.flat)
        if all(part.value is not None for part in parts):
            return self.scalars.constant(np.reshape([part.value for part in parts], like.shape), like.dtype)
        if isinstance(parts[0], Element):
            [source] = parts[0].operands
            if source.shape == like.shape and parts == tuple(self._elements(source).flat):
                return source
        packed = Packed(like.dtype, like.shape, frozenset().union(*(part.inputs for part in parts)), operands=parts)
        return self._made.setdefault((Packed, like.shape, parts), packed)

    def _kept(self, node: Node, operands: list[Node | Elements]) -> Node:
        whole = tuple(self._whole(value, like) for value, like in zip(operands, node.operands, strict=True))
        if whole == node.operands:
            return node
        return replace(node, operands=whole, inputs=frozenset().union(*(operand.inputs for operand in whole)))

    def _called(self, closed: Any, arguments: Sequence[Elements]) -> list[Elements]:
        if id(closed) not in self._made:
            self._made[id(closed)] = inline(closed, exact=self.scalars.exact), closed
        (inputs, outputs), _ = self._made[id(closed)]
        given = dict(zip(inputs, map(_unwrapped, arguments), strict=True))
        return [self._elements(result) for result in self._run(outputs, given)]

    def _cond(self, node: Node, operands: list[Elements]) -> list[Elements] | None:
        if not self.limits.rounds:
            return None
        which, results = operands[0].item(), [self._called(each, operands[1:]) for each in node.params["branches"]]
        return [arrays.chosen(self.scalars, which, dict(enumerate(cases))) for cases in zip(*results, strict=True)]

    def _scan(self, node: Node, operands: list[Elements]) -> list[Elements] | None:
        if not 0 < node.params["length"] <= self.limits.rounds:
            return None
        fixed, state, walked = split_scan(node, operands)
        rows: list[Any] = [None] * node.params["length"]
        for index in rounds_of(node):
            results = self._called(node.params["jaxpr"], [*fixed, *state, *(array[index, ...] for array in walked)])
            rows[index] = results[len(state) :]
            state = results[: len(state)]
        return [*state, *map(np.stack, zip(*rows, strict=True))]


def _unwrapped(value: Node | Elements) -> Node | Elements:
    """An array with no dimensions, as its one node."""
    if isinstance(value, np.ndarray) and not value.shape:
        return value.item()
    return value


def for_kernels(outputs: Mapping[Any, Node], fixed: Mapping[str, float] | None = None) -> dict[Any, Node] | None:
    """With the `fixed` inputs as constants. None if the program is too large to lower."""
    try:
        return dict(zip(outputs, Lowering(FOR_KERNELS, fixed=fixed)(list(outputs.values())), strict=True))
    except TooLargeError:
        return None
