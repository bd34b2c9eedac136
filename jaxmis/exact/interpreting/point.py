"""Arithmetic at one point: fractions while they last, then intervals that are sure to hold the value."""

import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

from flint import arb, ctx, fmpq

from jaxmis.exact.constants import uncertainty
from jaxmis.exact.interpreting.interpreter import Interpreter
from jaxmis.exact.signs import PRECISION_BITS, Signs, TooClose, Undefined, Unsettled, sign
from jaxmis.program.tracing import Node

LONGEST_FRACTION_BITS = 20_000
FUNCTIONS: dict[str, Callable[..., arb]] = {
    **{
        name: getattr(arb, name)
        for name in ("exp", "expm1", "log", "log1p", "sqrt", "rsqrt", "erf", "erfc", "lgamma", "digamma")
    },
    **{name: getattr(arb, name) for name in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")},
    "erf_inv": arb.erfinv,
    "logistic": lambda x: 1 / (1 + (-x).exp()),
    "exp2": lambda x: 2**x,
    "pow": pow,
}


def as_float(value: Any) -> float:
    """The nearest double to a fraction or to the middle of an interval, kept finite."""
    largest = int(sys.float_info.max)
    value = max(min(value, largest), -largest)
    if isinstance(value, arb | int):
        return float(value)
    return int(value.p) / int(value.q)


def _identity(value: Any) -> Any:
    """Two intervals with the same ends may hold different numbers, so each is known by its object."""
    if isinstance(value, arb):
        return "interval", id(value)
    return value


class AtPoint(Interpreter):
    """Points that share their `intervals` get one object for the same steps, so equal values are known to be equal."""

    def __init__(self, inputs: Mapping[str, fmpq], intervals: dict[Any, Any] | None = None) -> None:
        super().__init__(inputs)
        self.intervals = {} if intervals is None else intervals
        self.ties = 0
        """How many comparisons came out equal: the point lies on so many edges and borders of branches."""

    def value_of(self, node: Node) -> Any:
        try:
            with ctx.workprec(PRECISION_BITS):
                return self(node)
        except Undefined:
            raise Unsettled("it passes through NaN or infinity in exact arithmetic") from None
        except RecursionError:
            raise Unsettled("the model is too deeply nested") from None

    def operation(self, name: str, node: Node, *arguments: Any) -> Any:
        value = super().operation(name, node, *arguments)
        if isinstance(value, fmpq) and value.height_bits() > LONGEST_FRACTION_BITS:
            value = arb(value)
        if not isinstance(value, arb) or node.shape:
            return value
        key = (name, node, *map(_identity, arguments))
        return self.intervals.setdefault(key, (value, arguments))[0]

    def number(self, value: fmpq) -> fmpq:
        return value

    def rounded(self, value: float) -> arb:
        return self.intervals.setdefault(value, arb(value, uncertainty(value)))

    def has_sign(self, value: Any, signs: Signs, node: Node) -> bool:
        self.ties += sign(value) == 0
        return sign(value) in signs

    def floor(self, value: Any, node: Node) -> int:
        whole = value.floor()
        if isinstance(value, arb):
            whole = whole.unique_fmpz()
        if whole is None:
            raise TooClose("a value cannot be told from a whole number")
        return int(whole)

    def function(self, name: str, node: Node, *arguments: Any) -> Any:
        if name not in FUNCTIONS:
            raise Unsettled(f"the model uses {name}, which has no exact form here")
        x = arguments[0]
        if name == "sqrt" and isinstance(x, fmpq) and x >= 0:
            root = fmpq(math.isqrt(int(x.p)), math.isqrt(int(x.q)))
            if root * root == x:
                return root
        value = FUNCTIONS[name](*map(arb, arguments))
        if not value.is_finite():
            raise Undefined
        return value
