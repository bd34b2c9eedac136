"""Runs a traced program in another arithmetic. Only the branches that are taken are evaluated."""

import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from flint import fmpq

from jaxmis.exact.constants import rational, uncertainty
from jaxmis.exact.interpreting.discrete import discrete, is_real
from jaxmis.exact.signs import NEGATIVE, POSITIVE, ZERO, Signs, Undefined, Unsettled
from jaxmis.program.rewriting.lowering import Element, Limits, Lowering, Packed, TooLargeError
from jaxmis.program.tracing import Node, inline, schedule, split_scan

COMPARISONS = {
    "lt": NEGATIVE,
    "le": NEGATIVE | ZERO,
    "eq": ZERO,
    "ne": NEGATIVE | POSITIVE,
    "ge": POSITIVE | ZERO,
    "gt": POSITIVE,
    "lt_to": NEGATIVE,
    "le_to": NEGATIVE | ZERO,
}
RING: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "add_any": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "neg": operator.neg,
}
MAX_POWER = 256
MAX_ROUNDS = 500
"""Of all loops together."""
LIMITS = Limits(length=50_000, size=50_000, rounds=0, steps=50_000)


class Interpreter(ABC):
    """Truth values and integers are Python's. Real numbers are of the arithmetic's own type."""

    def __init__(self, inputs: Mapping[str, Any]) -> None:
        self.inputs = inputs
        self.known: dict[Node, Any] = {}
        self.rounds = 0
        self.lowering = Lowering(LIMITS, exact=True)

    @abstractmethod
    def number(self, value: fmpq) -> Any: ...

    @abstractmethod
    def rounded(self, value: float) -> Any:
        """A constant that is only known to be near this double."""

    @abstractmethod
    def has_sign(self, value: Any, signs: Signs, node: Node) -> bool: ...

    @abstractmethod
    def floor(self, value: Any, node: Node) -> int: ...

    @abstractmethod
    def function(self, name: str, node: Node, *arguments: Any) -> Any:
        """Anything beyond arithmetic and comparison, such as sqrt or exp."""

    def any_is(self, truth: bool, operands: Sequence[Node]) -> bool:
        return any(self(operand) == truth for operand in operands)

    def is_larger(self, x: Any, y: Any, node: Node) -> bool:
        """For min and max, to which a tie is all the same."""
        return self.has_sign(x - y, POSITIVE | ZERO, node)

    def __call__(self, node: Node) -> Any:
        if node not in self.known:
            self.known[node] = self._evaluate(node)
        return self.known[node]

    def _constant(self, value: Any) -> Any:
        if isinstance(value, int):
            return value
        if not isinstance(value, float):
            raise Unsettled(f"the model has the constant {value}, which has no exact form here")
        if uncertainty(value):
            return self.rounded(value)
        return self.number(rational(value))

    def _evaluate(self, node: Node) -> Any:
        if isinstance(node, Element):
            return self(node.operands[0])[node.index]
        if isinstance(node, Packed):
            return np.fromiter(map(self, node.operands), object).reshape(node.shape)
        if node.primitive is None:
            if node.name:
                return self.inputs[node.name]
            return np.frompyfunc(self._constant, 1, 1)(node.value)
        name, operands = node.primitive.name, node.operands
        if name == "select_n" and not operands[0].shape:
            return self(operands[1 + self(operands[0])])
        if name == "or" and node.dtype == bool and not node.shape:
            return self.any_is(True, operands)
        if name == "and" and node.dtype == bool and not node.shape:
            return not self.any_is(False, operands)
        if name in (*COMPARISONS, "max", "min") and not node.shape and sum(map(_is_infinite, operands)) == 1:
            return self._against_infinity(name, operands)
        if name in ("eq", "ne") and not node.shape and not is_real(operands[1]) and operands[1].value is not None:
            return self._is_code(operands[0], operands[1].value.item()) == (name == "eq")

        if name in ("cond", "scan", "while"):
            return getattr(self, f"_{name}")(node, [self(operand) for operand in operands])[node.result]
        if _has_arrays(node):
            return self._through_scalars(node)
        arguments = [self(operand) for operand in operands]
        if not any(map(is_real, (node, *operands))):
            return discrete(node, arguments)
        return self.operation(name, node, *arguments)

    def _through_scalars(self, node: Node) -> Any:
        try:
            [lowered] = self.lowering([node])
        except TooLargeError:
            raise Unsettled(f"the model's arrays take over {LIMITS.steps:,} operations") from None
        if lowered.primitive is node.primitive and lowered.params is node.params and _has_arrays(lowered):
            for operand in lowered.operands:
                self(operand)  # the first step that has no exact form is the one to name
            raise Unsettled(f"the model uses {node.primitive}, which has no exact form here")
        return self(lowered)

    def _is_code(self, node: Node, code: int) -> bool:
        """A choice between other codes need not be made."""
        if not _may_be(node, code):
            return False
        if node.is_choice:
            chosen = node.operands[1 + self(node.operands[0])]
            return self._is_code(chosen, code)
        return self(node) == code

    def _against_infinity(self, name: str, operands: Sequence[Node]) -> Any:
        finite, infinite = sorted(operands, key=_is_infinite)
        value = self(finite)
        if name in COMPARISONS:
            difference = int(np.sign(infinite.value))
            if infinite is not operands[0]:
                difference = -difference
            return difference in COMPARISONS[name]
        if (infinite.value > 0) == (name == "min"):
            return value
        return self(infinite)

    def _call(self, program: Any, arguments: Sequence[Any]) -> list[Any]:
        self.rounds += 1
        if self.rounds > MAX_ROUNDS:
            raise Unsettled(f"the model has loops of more than {MAX_ROUNDS} rounds")
        inputs, outputs = inline(program)
        self.known.update(zip(inputs, arguments, strict=True))
        return [self(output) for output in outputs]

    def _cond(self, node: Node, arguments: Sequence[Any]) -> list[Any]:
        return self._call(node.params["branches"][arguments[0]], arguments[1:])

    def _while(self, node: Node, arguments: Sequence[Any]) -> list[Any]:
        first = node.params["cond_nconsts"]
        second = first + node.params["body_nconsts"]
        state = list(arguments[second:])
        while self._call(node.params["cond_jaxpr"], [*arguments[:first], *state])[0]:
            state = self._call(node.params["body_jaxpr"], [*arguments[first:second], *state])
        return state

    def _scan(self, node: Node, arguments: Sequence[Any]) -> list[Any]:
        if not node.params["length"]:
            raise Unsettled("the model has an empty loop, which has no exact form here")
        fixed, state, arrays = split_scan(node, arguments)
        order = -1 if node.params["reverse"] else 1
        rows = []
        for index in range(node.params["length"])[::order]:
            results = self._call(node.params["jaxpr"], [*fixed, *state, *(array[index] for array in arrays)])
            rows.append(results[len(state) :])
            state = results[: len(state)]
        return state + [np.array(column, object) for column in zip(*rows[::order], strict=True)]

    def operation(self, name: str, node: Node, *arguments: Any) -> Any:
        """One operation on single numbers."""
        x, y = arguments[0], arguments[-1]
        one = self.number(fmpq(1))
        if name in COMPARISONS:
            # An interval less itself is not 0.
            difference = one - one if x is y else x - y
            return self.has_sign(difference, COMPARISONS[name], node)
        if name in ("max", "min"):
            if self.is_larger(x, y, node) == (name == "max"):
                return x
            return y
        if name == "clamp":
            return self.operation("min", node, self.operation("max", node, x, arguments[1]), y)
        if name == "is_finite":
            return True
        if name == "convert_element_type":
            return self._converted(x, node)
        # Narrow floats round, so only doubles stand for real numbers.
        if node.dtype != np.float64:
            raise Unsettled(f"the model uses {name} on {node.dtype}, which has no exact form here")
        if name in RING:
            return RING[name](*arguments)
        if name == "div":
            return self.divide(x, y, node)
        if name == "abs":
            if self.has_sign(x, POSITIVE | ZERO, node):
                return x
            return -x
        if name == "sign":
            if self.has_sign(x, POSITIVE, node):
                return one
            if self.has_sign(x, NEGATIVE, node):
                return -one
            return one - one
        if name in ("floor", "ceil", "round"):
            return self.number(fmpq(self._whole_part(name, x, node)))
        if name == "rem":
            return x - y * self.number(fmpq(self._whole_part("truncate", self.divide(x, y, node), node)))
        if (exponent := _whole_exponent(name, node)) is not None:
            power = functools.reduce(operator.mul, [x] * abs(exponent), one)
            if exponent < 0:
                return self.divide(one, power, node)
            return power
        return self.function(name, node, *arguments)

    def _converted(self, x: Any, node: Node) -> Any:
        if node.dtype == np.float64:
            if is_real(node.operands[0]):
                return x
            return self.number(fmpq(int(x)))
        if node.dtype == bool:
            return not self.has_sign(x, ZERO, node)
        if not is_real(node):
            whole, limits = self._whole_part("truncate", x, node), np.iinfo(node.dtype)
            if limits.min <= whole <= limits.max:
                return whole
        raise Unsettled(f"the model converts a number to {node.dtype}, which cannot hold it")

    def _whole_part(self, how: str, x: Any, node: Node) -> int:
        if how == "floor" or (how == "truncate" and self.has_sign(x, POSITIVE | ZERO, node)):
            return self.floor(x, node)
        if how != "round":
            return -self.floor(-x, node)
        above = self.floor(x + self.number(fmpq(1, 2)), node)
        if not self.has_sign(x - self.number(above - fmpq(1, 2)), ZERO, node):
            return above
        # A tie goes to the even number, or else away from 0.
        if int(node.params["rounding_method"]) == 1:
            return above - above % 2
        if above <= 0:
            return above - 1
        return above

    def divide(self, top: Any, bottom: Any, node: Node) -> Any:
        if self.has_sign(bottom, ZERO, node):
            raise Undefined
        return top / bottom


def _has_arrays(node: Node) -> bool:
    return any(each.shape for each in (node, *node.operands))


def _may_be(node: Node, code: int) -> bool:
    """False if the node only chooses among constants other than the code."""
    outcomes = [node]
    if node.is_choice:
        for choice in schedule([node], stop=lambda each: not each.is_choice):
            if choice.is_choice:
                outcomes += choice.operands[1:]
    return any(not each.is_choice and (each.value is None or each.value == code) for each in outcomes)


def _is_infinite(node: Node) -> bool:
    return node.value is not None and bool(np.isinf(node.value))


def _whole_exponent(name: str, node: Node) -> int | None:
    exponent = {"square": 2, "integer_pow": node.params.get("y")}.get(name)
    if name == "pow" and node.operands[1].value is not None and not node.operands[1].shape:
        exponent = node.operands[1].value.item()
    if exponent is not None and abs(exponent) <= MAX_POWER and exponent % 1 == 0:
        return int(exponent)
    return None
