"""Runs a traced program in another arithmetic. Only the branches that are taken are evaluated."""

import functools
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from jaxmis.grid.program import Node
from jaxmis.host import on_host

Signs = frozenset[int]
NEGATIVE, ZERO, POSITIVE = frozenset({-1}), frozenset({0}), frozenset({1})
ANY = NEGATIVE | ZERO | POSITIVE
COMPARISONS = {
    "lt": NEGATIVE,
    "le": NEGATIVE | ZERO,
    "eq": ZERO,
    "ne": NEGATIVE | POSITIVE,
    "ge": POSITIVE | ZERO,
    "gt": POSITIVE,
}
RING: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "add_any": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "neg": operator.neg,
}
REARRANGEMENTS = ("broadcast_in_dim", "concatenate", "reshape", "rev", "slice", "squeeze", "stack", "transpose")
MAX_POWER = 256


class Unsettled(Exception):
    """Exact arithmetic cannot answer. The message says why."""


class Undefined(Exception):
    """The value is NaN or infinite here."""


def rational(value: float) -> fmpq:
    """The number that a double was written for: a simple fraction, or else its shortest decimal."""
    if not math.isfinite(value):
        raise Undefined
    simple = Fraction(value).limit_denominator(1000)
    is_simple = abs(value) < 1e6 and float(simple) == value
    return fmpq(*(simple if is_simple else Fraction(repr(float(value)))).as_integer_ratio())


class Interpreter(ABC):
    """True and false are Python's; every number, integers too, is of the arithmetic's own type."""

    def __init__(self, inputs: Mapping[str, Any]) -> None:
        self.inputs = inputs
        self.known: dict[Node, Any] = {}

    @abstractmethod
    def number(self, value: fmpq) -> Any: ...

    @abstractmethod
    def has_sign(self, value: Any, signs: Signs, node: Node) -> bool: ...

    @abstractmethod
    def function(self, name: str, node: Node, *arguments: Any) -> Any:
        """Anything beyond arithmetic and comparison, such as sqrt or exp."""

    def __call__(self, node: Node) -> Any:
        if node not in self.known:
            self.known[node] = self._evaluate(node)
        return self.known[node]

    def _constant(self, value: Any) -> Any:
        return (
            value
            if isinstance(value, bool)
            else self.number(fmpq(value) if isinstance(value, int) else rational(value))
        )

    def _evaluate(self, node: Node) -> Any:
        if node.primitive is None:
            return self.inputs[node.name] if node.name else np.frompyfunc(self._constant, 1, 1)(node.value)
        name, operands = node.primitive.name, node.operands
        if not node.shape and operands and operands[0].dtype == bool:
            if name == "select_n":
                return self(operands[1 + self(operands[0])])
            if name in ("and", "or"):
                return (all if name == "and" else any)(map(self, operands))
        if name in (*COMPARISONS, "max", "min") and not node.shape and sum(map(_is_infinite, operands)) == 1:
            finite, infinite = sorted(operands, key=_is_infinite)
            value, order = self(finite), int(np.sign(infinite.value)) * (1 if infinite is operands[0] else -1)
            if name in COMPARISONS:
                return order in COMPARISONS[name]
            return value if (infinite.value > 0) == (name == "min") else self(infinite)
        arguments = [self(operand) for operand in operands]
        if name in (*REARRANGEMENTS, "reduce_sum", "reduce_prod", "dot_general"):
            return np.asarray(self._array_operation(name, node, [np.asarray(a, object) for a in arguments]), object)[()]
        if not arguments or not all(_broadcasts(operand.shape, node.shape) for operand in operands):
            raise Unsettled(f"the model uses {name}, which has no exact form here")
        if node.shape:
            return np.frompyfunc(functools.partial(self._scalar_operation, name, node), len(arguments), 1)(*arguments)
        return self._scalar_operation(name, node, *arguments)

    def _array_operation(self, name: str, node: Node, arrays: list[np.ndarray]) -> Any:
        if name in REARRANGEMENTS:
            starts = np.cumsum([0, *(array.size for array in arrays)])
            places = [np.arange(a.size).reshape(a.shape) + start for a, start in zip(arrays, starts, strict=False)]
            with on_host():
                return np.concatenate([array.ravel() for array in arrays])[np.asarray(node.bind(*places))]
        if node.dtype != np.float64 or any(operand.dtype != np.float64 for operand in node.operands):
            raise Unsettled(f"the model uses {name} on {node.dtype}, which has no exact form here")
        if name != "dot_general":
            fold, start = (np.sum, 0) if name == "reduce_sum" else (np.prod, 1)
            return fold(arrays[0], axis=tuple(node.params["axes"]), initial=self.number(fmpq(start)))
        contracted, batched = node.params["dimension_numbers"]
        if any(batched):
            raise Unsettled("the model uses a batched matrix product, which has no exact form here")
        return np.tensordot(arrays[0], arrays[1], contracted)

    def _scalar_operation(self, name: str, node: Node, *arguments: Any) -> Any:
        x, y = arguments[0], arguments[-1]
        source, one = node.operands[0].dtype, self.number(fmpq(1))
        if source == bool:  # noqa: E721
            return self._logic(name, node, *arguments)
        if name in COMPARISONS:
            return self.has_sign(one - one if x is y else x - y, COMPARISONS[name], node)
        if name in ("max", "min"):
            return x if self.has_sign(x - y, POSITIVE | ZERO, node) == (name == "max") else y
        if name == "is_finite":
            return True
        if name == "convert_element_type" and node.dtype == bool:
            return not self.has_sign(x, ZERO, node)
        if name == "convert_element_type" and (node.dtype == np.float64 or self._fits(node.operands[0], node.dtype)):
            return x
        # Integers wrap and truncate, and narrow floats round, so only doubles stand for real numbers.
        if node.dtype != np.float64 or name == "convert_element_type":
            raise Unsettled(f"the model uses {name} on {node.dtype}, which has no exact form here")
        if name in RING:
            return RING[name](*arguments)
        if name == "div":
            return self.divide(x, y, node)
        if name == "abs":
            return x if self.has_sign(x, POSITIVE | ZERO, node) else -x
        if name == "sign":
            return one if self.has_sign(x, POSITIVE, node) else -one if self.has_sign(x, NEGATIVE, node) else one - one
        if (exponent := _whole_exponent(name, node)) is not None:
            power = functools.reduce(operator.mul, [x] * abs(exponent), one)
            return power if exponent >= 0 else self.divide(one, power, node)
        return self.function(name, node, *arguments)

    def _logic(self, name: str, node: Node, *arguments: Any) -> Any:
        if name == "select_n":
            return arguments[1 + arguments[0]]
        if name == "convert_element_type":
            return self.number(fmpq(int(arguments[0])))
        if name in ("not", "and", "or", "xor", "eq", "ne"):
            return getattr(operator, f"__{name}__")(*arguments)
        raise Unsettled(f"the model uses {name} on true/false values, which has no exact form here")

    @staticmethod
    def _fits(source: Node, dtype: np.dtype) -> bool:
        if source.dtype.kind not in "iu" or dtype.kind not in "iu":
            return False
        if source.value is None:
            return np.can_cast(source.dtype, dtype)
        return np.array_equal(source.value.astype(dtype), source.value)

    def divide(self, top: Any, bottom: Any, node: Node) -> Any:
        if self.has_sign(bottom, ZERO, node):
            raise Undefined
        return top / bottom


def _broadcasts(shape: tuple[int, ...], to: tuple[int, ...]) -> bool:
    return not shape or (len(shape) == len(to) and all(size in (1, full) for size, full in zip(shape, to, strict=True)))


def _is_infinite(node: Node) -> bool:
    return node.value is not None and bool(np.isinf(node.value))


def _whole_exponent(name: str, node: Node) -> int | None:
    exponent = {"square": 2, "integer_pow": node.params.get("y")}.get(name)
    if name == "pow" and node.operands[1].value is not None and not node.operands[1].shape:
        exponent = node.operands[1].value.item()
    return int(exponent) if exponent is not None and abs(exponent) <= MAX_POWER and exponent % 1 == 0 else None
