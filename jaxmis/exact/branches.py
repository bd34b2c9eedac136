"""Splits a program into branches, on each of which it is one rational function."""

import copy
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from flint import fmpq

from jaxmis.exact.algebra import Ratio, Ring
from jaxmis.exact.cells import Condition
from jaxmis.exact.interpreter import ANY, POSITIVE, ZERO, Interpreter, Signs, Undefined, Unsettled
from jaxmis.exact.region import Region, product_condition
from jaxmis.grid.program import Node, schedule


class Branch(NamedTuple):
    region: Region
    path: tuple[Condition, ...]
    """The choices that lead here. Two branches hold the same objects until they part."""
    value: Ratio | None
    """None where the program gives NaN or infinity."""


class _Fork(Exception):
    def __init__(self, choices: list[tuple[Condition, Region]]) -> None:
        self.choices = choices


class _OverRegion(Interpreter):
    def __init__(self, region: Region, edges: set[Node]) -> None:
        self.ring = ring = region.ring
        super().__init__({name: Ratio(ring, g, ring.one) for name, g in zip(ring.names, ring.generators, strict=False)})
        self.region, self.edges = region, edges
        self.path: tuple[Condition, ...] = ()
        self.chosen: dict[str, Signs] = {}

    def number(self, value: fmpq) -> Ratio:
        return Ratio(self.ring, self.ring.context.constant(value), self.ring.one)

    def has_sign(self, value: Ratio, signs: Signs, node: Node) -> bool:
        if value.top.is_zero():
            return 0 in signs
        factors = product_condition(self.ring, (value.top, value.bottom), ANY).factors
        possible, choices = self.chosen.get(str(factors), ANY), []
        if str(node.primitive) == "div" and self.ring.radicands:
            possible &= self._term_by_term(node.operands[1], {}) | (ANY - ZERO)
        for side in (signs & possible, possible - signs):
            if side and not (region := self.region.where(Condition(factors, side))).is_empty:
                choices.append((Condition(factors, side), region))
        if len(choices) < 2:
            return bool(choices) and choices[0][0].signs <= signs
        if node in self.edges and all(condition.signs != ZERO for condition, _ in choices):
            opened = (Condition(factors, condition.signs - ZERO) for condition, _ in choices)
            choices = [(condition, self.region.where(condition)) for condition in opened]
        raise _Fork(choices)

    def function(self, name: str, node: Node, *arguments: Any) -> Ratio:
        if name != "sqrt":
            raise Unsettled(f"the model uses {name}, which is not rational")
        ring, [value] = self.ring, arguments
        if self._term_by_term(node.operands[0], {}) == POSITIVE:
            self.region = self.region.where(product_condition(ring, (value.top, value.bottom), POSITIVE))
        elif not self.has_sign(value, POSITIVE | ZERO, node):
            raise Undefined
        if value.top.is_zero():
            return value
        content, factors = ring.factor(ring.multiply(value.top, value.bottom))
        outside = math.prod((factor ** (power // 2) for factor, power in factors), start=ring.one)
        inside = math.prod((factor for factor, power in factors if power % 2), start=content * ring.one)
        scale = Ratio(ring, outside, ring.one) / Ratio(ring, value.bottom, ring.one)
        if not outside.is_constant() and self.has_sign(scale, ZERO, node):
            return self.number(fmpq(0))
        scale = scale if self.has_sign(scale, POSITIVE, node) else -scale
        return scale if inside.is_one() else scale * Ratio(ring, ring.root(inside), ring.one)

    def _term_by_term(self, node: Node, seen: dict[Node, Signs]) -> Signs:
        """Signs that the form of a sum shows, and its expansion hides: a radicand often holds a square."""
        name = str(node.primitive)
        if node.shape or node not in self.known:
            return ANY
        if node not in seen and name in ("add", "mul"):
            pairs = list(itertools.product(*(self._term_by_term(operand, seen) for operand in node.operands)))
            if name == "mul" or all(a * b >= 0 for a, b in pairs):
                seen[node] = frozenset(a * b if name == "mul" else a or b for a, b in pairs)
        if node not in seen:
            value = self.known[node]
            if name == "sqrt":
                seen[node] = POSITIVE | ZERO
            elif name == "square" or (name == "integer_pow" and node.params["y"] == 2):
                seen[node] = frozenset(s * s for s in self._term_by_term(node.operands[0], seen))
            else:
                signs = (self.region.signs_of(part) for part in (value.top, value.bottom))
                seen[node] = frozenset(a * b for a, b in itertools.product(*signs))
        return seen[node]

    def choosing(self, condition: Condition, region: Region) -> "_OverRegion":
        other = copy.copy(self)
        other.known, other.region, other.path = dict(self.known), region, (*self.path, condition)
        other.chosen = self.chosen | {str(condition.factors): condition.signs}
        return other


def branches(
    ring: Ring, ranges: Mapping[str, tuple[float, float]], ok: Node, value: Node | None, *, interior: bool
) -> Iterator[Branch]:
    """The branches of `value` that cover all points where `ok` holds.

    With `interior`, points where a comparison of `ok` is just about to fail are left out.
    """
    edges = set(schedule([ok], stop=lambda node: node.dtype.kind == "f")) if interior else set()
    pending = [_OverRegion(Region.box(ring, ranges), {node for node in edges if node.dtype == bool})]
    while pending:
        state = pending.pop()
        try:
            if state(ok):
                yield Branch(state.region, state.path, state(value) if value else None)
        except Undefined:
            yield Branch(state.region, state.path, None)
        except _Fork as fork:
            pending += [state.choosing(*choice) for choice in reversed(fork.choices)]
        except RecursionError:
            raise Unsettled("the model is too deeply nested") from None
