"""Splits a program into branches, on each of which it is one rational function of its variables, roots, exp and log."""

import copy
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from jaxmis.exact import functions
from jaxmis.exact.algebra import MAX_ADJOINED, MAX_ROOTS, Ratio, Ring
from jaxmis.exact.budget import Budget
from jaxmis.exact.constants import rounded_constants, rounded_name
from jaxmis.exact.interpreting.interpreter import MAX_POWER, Interpreter
from jaxmis.exact.interpreting.termwise import Termwise
from jaxmis.exact.regions.cells import Condition
from jaxmis.exact.regions.elimination import product_condition
from jaxmis.exact.regions.region import Region
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, ZERO, Signs, Undefined, Unsettled, sign
from jaxmis.program.tracing import Node, schedule

MAX_STEPS = 32
MAX_ROUNDED = 12
"""Each rounded constant is one more variable of the proof."""
NEVER_UNDEFINED = ("add", "sub", "mul", "neg", "min", "max")
MAY_ADJOIN = (
    "exp",
    "exp2",
    "expm1",
    "log",
    "log1p",
    "logistic",
    "tanh",
    "sinh",
    "cosh",
    "pow",
    "cond",
    "scan",
    "while",
)


class Decision(NamedTuple):
    """A comparison that comes out one way throughout a region."""

    region: Region
    path: tuple[Condition, ...]
    difference: Ratio


class Branch(NamedTuple):
    region: Region
    path: tuple[Condition, ...]
    """The choices that lead here. Two branches hold the same objects until they part."""
    inside: bool
    """Whether its points may be in the domain."""
    value: Ratio | None
    """None where the program gives NaN or infinity."""
    termwise: Termwise
    decisions: tuple[Decision, ...]
    """Those that the value needed."""


class _Fork(Exception):
    def __init__(self, choices: list[tuple[Condition, Region]]) -> None:
        self.choices = choices


class _OverRegion(Interpreter):
    def __init__(self, region: Region) -> None:
        self.ring = ring = region.ring
        super().__init__({name: ring.as_ratio(g) for name, g in zip(ring.names, ring.generators, strict=False)})
        self.region = region
        self.path: tuple[Condition, ...] = ()
        self.chosen: dict[str, Signs] = {}
        self.decisions: tuple[Decision, ...] | None = None

    @property
    def termwise(self) -> Termwise:
        return Termwise(self.region, self.known)

    def number(self, value: fmpq) -> Ratio:
        return self.ring.number(value)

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

    def _evaluate(self, node: Node) -> Any:
        """Where a weight is chosen to be 0, the branches of what it multiplies do not matter."""
        if node.is_a("mul") and not node.shape and node.dtype == np.float64:
            for weight, other in itertools.permutations(node.operands):
                if weight.is_choice and self(weight).top.is_zero() and _always_has_a_value(other):
                    return self(weight)
        return super()._evaluate(node)

    def is_larger(self, x: Ratio, y: Ratio, node: Node) -> bool:
        """Where x ≤ y throughout, the ties need no branch of their own."""
        try:
            return super().is_larger(x, y, node)
        except _Fork as fork:
            (at_least, _), _ = fork.choices
            if self.region.where(Condition(at_least.factors, POSITIVE)).is_empty:
                return False
            raise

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
        if (constant := value.constant) is not None:
            if constant == 0 and node.inputs:
                self._decided(value, node)
            return sign(constant) in signs
        factors = product_condition(self.ring, (value.top, value.bottom), ANY).factors
        possible, choices = self.chosen.get(str(factors), ANY), []
        if str(node.primitive) == "div" and self.ring.radicands:
            possible &= self.termwise.signs(node.operands[1]) | (ANY - ZERO)
        for side in (signs & possible, possible - signs):
            choice = Condition(factors, side)
            if side and not (region := self.region.where(choice)).is_empty:
                choices.append((choice, region))
        if len(choices) < 2:
            if str(factors) not in self.chosen:
                self._decided(value, node)
            return bool(choices) and choices[0][0].signs <= signs
        raise _Fork(choices)

    def _decided(self, value: Ratio, node: Node) -> None:
        if self.decisions is not None and not node.is_a("div"):
            self.decisions += (Decision(self.region, self.path, value),)

    def function(self, name: str, node: Node, *arguments: Any) -> Ratio:
        x, one = arguments[0], self.ring.number(1)
        match name:
            case "sqrt":
                return self._sqrt(x, node)
            case "rsqrt":
                return self.divide(one, self._sqrt(x, node), node)
            case "exp":
                return functions.exp(x)
            case "expm1":
                return functions.exp(x) - 1
            case "exp2":
                return functions.exp(x * functions.log(one * 2))
            case "logistic":
                return one / (functions.exp(-x) + 1)
            case "tanh":
                return one - one * 2 / (functions.exp(x * 2) + 1)
            case "sinh" | "cosh":
                parity = 1 if name == "cosh" else -1
                return (functions.exp(x) + functions.exp(-x) * parity) / 2
            case "log":
                return self._log(x, node)
            case "log1p":
                return self._log(x + 1, node)
            case "pow":
                return self._power(x, one * arguments[1], node)
        raise Unsettled(f"the model uses {name}, about which the prover knows nothing")

    def _log(self, value: Ratio, node: Node) -> Ratio:
        if not self.has_sign(value, POSITIVE, node):
            raise Undefined
        return functions.log(value)

    def _power(self, base: Ratio, exponent: Ratio, node: Node) -> Ratio:
        constant, one = exponent.constant, self.ring.number(1)
        if constant is not None and constant.q <= 2 and abs(constant.p) <= MAX_POWER:
            if constant.q == 2:
                base = self._sqrt(base, node)
            power = base ** abs(int(constant.p))
            if constant < 0:
                return self.divide(one, power, node)
            return power
        if not self.has_sign(base, ZERO, node):
            return functions.exp(exponent * self._log(base, node))
        if self.has_sign(exponent, NEGATIVE, node):
            raise Undefined
        return one * int(self.has_sign(exponent, ZERO, node))

    def _sqrt(self, value: Ratio, node: Node) -> Ratio:
        ring = self.ring
        if self.termwise.signs(node.operands[0]) == POSITIVE:
            self.region = self.region.where(product_condition(ring, (value.top, value.bottom), POSITIVE))
        elif not self.has_sign(value, POSITIVE | ZERO, node):
            raise Undefined
        if value.top.is_zero():
            return value
        content, factors = ring.factor(ring.multiply(value.top, value.bottom))
        outside = math.prod((factor ** (power // 2) for factor, power in factors), start=ring.one)
        inside = math.prod((factor for factor, power in factors if power % 2), start=content * ring.one)
        scale = ring.as_ratio(outside) / ring.as_ratio(value.bottom)
        if not outside.is_constant() and self.has_sign(scale, ZERO, node):
            return self.number(fmpq(0))
        if not self.has_sign(scale, POSITIVE, node):
            scale = -scale
        if inside.is_one():
            return scale
        return scale * ring.as_ratio(ring.root(inside))

    def choosing(self, condition: Condition, region: Region) -> "_OverRegion":
        other = copy.copy(self)
        other.known, other.region, other.path = dict(self.known), region, (*self.path, condition)
        other.chosen = self.chosen | {str(condition.factors): condition.signs}
        return other


def _always_has_a_value(node: Node) -> bool:
    for each in schedule([node]):
        if each.primitive is not None and not each.is_a(*NEVER_UNDEFINED):
            return False
        if each.primitive is None and (each.operands or (each.value is not None and not np.isfinite(each.value).all())):
            return False
    return True


def box_for(ranges: Mapping[str, tuple[float, float]], programs: Sequence[Node], budget: Budget) -> Region:
    """The ranges and an interval for each rounded constant, in a ring with room for what the programs adjoin."""
    ranges = {**ranges, **dict(itertools.islice(rounded_constants(programs).items(), MAX_ROUNDED))}
    room = MAX_ROOTS
    if any(node.is_a(*MAY_ADJOIN) for node in schedule(programs)):
        room = MAX_ADJOINED
    return Region.box(Ring(list(ranges), budget, room), ranges)


def branches(box: Region, ok: Node, value: Node | None) -> Iterator[Branch]:
    """Branches that cover the box. Those where `ok` holds have the `value`."""
    pending = [_OverRegion(box)]
    while pending:
        state = pending.pop()
        try:
            inside = state(ok)
            state.decisions = state.decisions or ()
            result = None
            if inside and value:
                result = state(value)
            yield Branch(state.region, state.path, inside, result, state.termwise, state.decisions)
        except Undefined:
            yield Branch(state.region, state.path, True, None, state.termwise, ())
        except _Fork as fork:
            pending += [state.choosing(*choice) for choice in reversed(fork.choices)]
        except RecursionError:
            raise Unsettled("the model is too deeply nested") from None
