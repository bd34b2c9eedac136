"""Arithmetic at one point: fractions while they last, then intervals that are sure to hold the value."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from flint import arb, ctx, fmpq

from jaxmis.exact.interpreter import Interpreter, Signs, Undefined, Unsettled
from jaxmis.grid.program import Node

PRECISION_BITS = 512
LONGEST_FRACTION_BITS = 20_000
FUNCTIONS: dict[str, Callable[..., arb]] = {
    **{
        name: getattr(arb, name)
        for name in ("exp", "expm1", "log", "log1p", "sqrt", "rsqrt", "erf", "erfc", "lgamma", "digamma")
    },
    **{name: getattr(arb, name) for name in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")},
    "logistic": lambda x: 1 / (1 + (-x).exp()),
    "pow": pow,
}


def sign(value: fmpq | arb) -> int:
    if value > 0 or value < 0 or value == 0:
        return int(value > 0) - int(value < 0)
    raise Unsettled("a value cannot be told from zero")


class AtPoint(Interpreter):
    def __init__(self, inputs: Mapping[str, fmpq]) -> None:
        super().__init__(inputs)
        self.tied = False
        """Whether the point lies where two branches meet."""

    def value_of(self, node: Node) -> Any:
        try:
            with ctx.workprec(PRECISION_BITS):
                return self(node)
        except Undefined:
            raise Unsettled("it passes through NaN or infinity in exact arithmetic") from None
        except RecursionError:
            raise Unsettled("the model is too deeply nested") from None

    def _scalar_operation(self, name: str, node: Node, *arguments: Any) -> Any:
        value = super()._scalar_operation(name, node, *arguments)
        return arb(value) if isinstance(value, fmpq) and value.height_bits() > LONGEST_FRACTION_BITS else value

    def number(self, value: fmpq) -> fmpq:
        return value

    def has_sign(self, value: Any, signs: Signs, node: Node) -> bool:
        found = sign(value)
        self.tied |= found == 0 and any(o.inputs and o.dtype.kind == "f" for o in node.operands)
        return found in signs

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
