"""The small language of `holds`, `where` and ties, as trees that JAX can evaluate."""

import functools
import itertools
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxmis.errors import InputError

ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "**": operator.pow}
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
FUNCTIONS: dict[str, Callable[..., Array]] = {
    "abs": jnp.abs,
    "sqrt": jnp.sqrt,
    "exp": jnp.exp,
    "log": jnp.log,
    "expit": lambda x: 1 / (1 + jnp.exp(-x)),
    "logit": lambda p: jnp.log(p / (1 - p)),
    "min": lambda *values: functools.reduce(jnp.minimum, values),
    "max": lambda *values: functools.reduce(jnp.maximum, values),
}
BINDING = {"or": 1, "and": 2, "not": 3, "compare": 4, "+": 5, "-": 5, "*": 6, "/": 6, "minus": 7, "**": 8}
TIGHTEST = 9
Values = Mapping[str, Array]


@dataclass(frozen=True)
class Expression:
    """`kind` is an operator, a function, or a leaf: number, parameter, output, coded (an output of codes) or code."""

    kind: str
    operands: tuple["Expression", ...] = ()
    value: Any = None
    """A leaf's number or name; a code's word and number; or the signs of a chain of comparisons."""

    @property
    def text(self) -> str:
        binding, operands = BINDING.get(self.kind, TIGHTEST), self.operands
        match self.kind:
            case "code":
                return str(self.value[0])
            case "and" | "or":
                return f" {self.kind} ".join(each._within(binding + 1) for each in operands)
            case "not":
                return f"not {operands[0]._within(binding)}"
            case "minus":
                return f"-{operands[0]._within(binding)}"
            case "compare":
                rest = (f"{sign} {each.text}" for sign, each in zip(self.value, operands[1:], strict=True))
                return " ".join([operands[0].text, *rest])
            case "**":
                return " ** ".join(each._within(binding + 1) for each in operands)
            case kind if kind in ARITHMETIC:
                return f"{operands[0]._within(binding)} {kind} {operands[1]._within(binding + 1)}"
            case kind if kind in FUNCTIONS:
                return f"{kind}({', '.join(each.text for each in operands)})"
        return str(self.value)

    def _within(self, binding: int) -> str:
        """As an operand of something that binds so tightly."""
        if BINDING.get(self.kind, TIGHTEST) >= binding:
            return self.text
        return f"({self.text})"

    @property
    def in_brackets(self) -> str:
        return self._within(TIGHTEST)

    def _names(self, *kinds: str) -> list[str]:
        if self.kind in kinds:
            return [self.value]
        names = []
        for operand in self.operands:
            names += operand._names(*kinds)
        return list(dict.fromkeys(names))

    @property
    def parameters(self) -> list[str]:
        return self._names("parameter")

    @property
    def outputs(self) -> list[str]:
        return self._names("output", "coded")

    def minus(self, other: "Expression") -> "Expression":
        if other == Expression("number", value=0):
            return self
        return Expression("-", (self, other))

    def conjuncts(self) -> Iterator["Expression"]:
        """The conditions that together make up this one, with one comparison each where that can be."""
        if self.kind == "and":
            for operand in self.operands:
                yield from operand.conjuncts()
        elif self.kind == "compare":
            for sign, sides in zip(self.value, itertools.pairwise(self.operands), strict=True):
                yield Expression("compare", sides, (sign,))
        else:
            yield self

    def number(self, parameters: Values, outputs: Values) -> Any:
        operands = [each.number(parameters, outputs) for each in self.operands]
        match self.kind:
            case "number":
                return jnp.asarray(float(self.value))
            case "code":
                return self.value[1]
            case "parameter":
                return parameters[self.value]
            case "output" if not jnp.issubdtype(outputs[self.value].dtype, jnp.floating):
                raise InputError(
                    f"{self.value} is not a number. Choose a numeric output. In the holds of a claim, a code can be "
                    "compared by ==, and a true or false output can stand alone."
                )
            case "output" | "coded":
                return outputs[self.value]
            case "minus":
                return -operands[0]
        return (ARITHMETIC | FUNCTIONS)[self.kind](*operands)

    def truth(self, parameters: Values, outputs: Values) -> Array:
        if self.kind == "compare":
            sides = [each.number(parameters, outputs) for each in self.operands]
            truths = [COMPARISONS[sign](*sides[i : i + 2]) for i, sign in enumerate(self.value)]
            return functools.reduce(operator.and_, truths)
        if self.kind == "output":
            if outputs[self.value].dtype != bool:
                raise InputError(f"{self.value} is no condition. Compare it with something, as in {self.value} > 0.")
            return outputs[self.value]
        truths = [each.truth(parameters, outputs) for each in self.operands]
        if self.kind == "not":
            return ~truths[0]
        if self.kind == "and":
            return functools.reduce(operator.and_, truths)
        return functools.reduce(operator.or_, truths)
