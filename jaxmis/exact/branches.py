"""Splits a program into branches, on each of which it is one rational function."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from jaxmis.exact.algebra import Ratio
from jaxmis.exact.cells import Condition
from jaxmis.exact.constants import rounded_name
from jaxmis.exact.interpreter import Interpreter
from jaxmis.exact.region import Region, product_condition
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, ZERO, Signs, Undefined, Unsettled
from jaxmis.exact.termwise import Termwise
from jaxmis.program.tracing import Node

MAX_STEPS = 32


class Branch(NamedTuple):
    region: Region
    path: tuple[Condition, ...]
    """The choices that lead here. Two branches hold the same objects until they part."""
    inside: bool
    """Whether its points may be in the domain."""
    value: Ratio | None
    """None where the program gives NaN or infinity."""
    termwise: Termwise


class _Fork(Exception):
    def __init__(self, choices: list[tuple[Condition, Region]]) -> None:
        self.choices = choices


class _OverRegion(Interpreter):
    def __init__(self, region: Region) -> None:
        self.ring = ring = region.ring
        super().__init__({name: Ratio(ring, g, ring.one) for name, g in zip(ring.names, ring.generators, strict=False)})
        self.region = region
        self.path: tuple[Condition, ...] = ()
        self.chosen: dict[str, Signs] = {}

    @property
    def termwise(self) -> Termwise:
        return Termwise(self.region, self.known)

    def number(self, value: fmpq) -> Ratio:
        return Ratio(self.ring, self.ring.context.constant(value), self.ring.one)

    def rounded(self, value: float) -> Ratio:
        if rounded_name(value) not in self.inputs:
            raise Unsettled(f"the constant {value!r} was rounded before it was traced")
        return self.inputs[rounded_name(value)]

    def any_is(self, truth: bool, operands: Sequence[Node]) -> bool:
        """An operand that decides throughout the region spares a split on the others."""
        forks = []
        for operand in operands:
            try:
                if self(operand) == truth:
                    return True
            except _Fork as fork:
                forks.append(fork)
        if forks:
            raise forks[0]
        return False

    def floor(self, value: Ratio, node: Node) -> int:
        whole = 0
        while abs(whole) <= MAX_STEPS:
            if self.has_sign(value - self.number(fmpq(whole)), NEGATIVE, node):
                whole -= 1
            elif self.has_sign(value - self.number(fmpq(whole + 1)), NEGATIVE, node):
                return whole
            else:
                whole += 1
        raise Unsettled(f"the model rounds to whole numbers beyond {MAX_STEPS}")

    def has_sign(self, value: Ratio, signs: Signs, node: Node) -> bool:
        if value.top.is_zero():
            return 0 in signs
        factors = product_condition(self.ring, (value.top, value.bottom), ANY).factors
        possible, choices = self.chosen.get(str(factors), ANY), []
        if str(node.primitive) == "div" and self.ring.radicands:
            possible &= self.termwise.signs(node.operands[1]) | (ANY - ZERO)
        for side in (signs & possible, possible - signs):
            if side and not (region := self.region.where(Condition(factors, side))).is_empty:
                choices.append((Condition(factors, side), region))
        if len(choices) < 2:
            return bool(choices) and choices[0][0].signs <= signs
        raise _Fork(choices)

    def function(self, name: str, node: Node, *arguments: Any) -> Ratio:
        if name != "sqrt":
            raise Unsettled(f"the model uses {name}, which is not rational")
        ring, [value] = self.ring, arguments
        if self.termwise.signs(node.operands[0]) == POSITIVE:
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

    def choosing(self, condition: Condition, region: Region) -> "_OverRegion":
        other = copy.copy(self)
        other.known, other.region, other.path = dict(self.known), region, (*self.path, condition)
        other.chosen = self.chosen | {str(condition.factors): condition.signs}
        return other


def branches(box: Region, ok: Node, value: Node | None) -> Iterator[Branch]:
    """Branches that cover the box. Those where `ok` holds have the `value`."""
    pending = [_OverRegion(box)]
    while pending:
        state = pending.pop()
        try:
            inside = state(ok)
            result = state(value) if inside and value else None
            yield Branch(state.region, state.path, inside, result, state.termwise)
        except Undefined:
            yield Branch(state.region, state.path, True, None, state.termwise)
        except _Fork as fork:
            pending += [state.choosing(*choice) for choice in reversed(fork.choices)]
        except RecursionError:
            raise Unsettled("the model is too deeply nested") from None
