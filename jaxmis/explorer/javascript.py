"""Prints traced programs as JavaScript: one expression for each operation on single numbers. It knows no formula."""

from collections.abc import Mapping

import numpy as np

from jaxmis.errors import InputError
from jaxmis.explorer.templates import literal, refusal, template
from jaxmis.program.in_numpy.running import OverColumns
from jaxmis.program.rewriting.arrays import ELEMENTWISE
from jaxmis.program.rewriting.lowering import Element, Limits, Lowering, Packed, TooLargeError
from jaxmis.program.tracing import Node, schedule

MAX_STEPS = 30_000
LIMITS = Limits(length=MAX_STEPS, size=MAX_STEPS, rounds=500, steps=MAX_STEPS)
TOO_MANY = f"the model takes over {MAX_STEPS:,} operations, too many for a page. Use jaxmis plot."


class Script:
    """`steps[7]` computes `v7` from earlier ones and from `p[k]`, the value of `inputs[k]`. Programs share steps."""

    def __init__(self) -> None:
        self.steps: dict[str, int] = {}
        self.inputs: dict[str, int] = {}

    def add(self, outputs: Mapping[str, Node]) -> dict[str, str]:
        """The expression of each output."""
        try:
            lowered = Lowering(LIMITS)(list(outputs.values()))
        except TooLargeError:
            raise InputError(TOO_MANY) from None
        words: dict[Node, str] = {}
        for node in schedule(lowered, stop=lambda each: not each.inputs):
            if not node.inputs and not node.shape:
                words[node] = literal(_value(node))
            elif node.inputs and not isinstance(node, Packed | Element):
                words[node] = self._step(self._expression(node, [words.get(each, "") for each in node.operands]))
        return {name: words[node] for name, node in zip(outputs, lowered, strict=True)}

    def _step(self, expression: str) -> str:
        if len(self.steps) > MAX_STEPS:
            raise InputError(TOO_MANY)
        return f"v{self.steps.setdefault(expression, len(self.steps))}"

    def _expression(self, node: Node, operands: list[str]) -> str:
        name = str(node.primitive)
        if node.name:
            return f"p[{self.inputs.setdefault(node.name, len(self.inputs))}]"
        if node.is_a("scan"):
            raise refusal(f"a loop (scan) of {node.params['length']:,} rounds")
        if any(np.prod(each.shape) > MAX_STEPS for each in (node, *node.operands)):
            raise InputError(TOO_MANY)
        if name not in ELEMENTWISE or node.shape:
            raise refusal(name)
        if node.dtype != np.float64 and node.dtype.kind not in "biu":
            raise refusal(f"{name} on {node.dtype}")
        if name == "select_n":
            which, *cases = operands
            if len(cases) == 2:
                return f"{which}?{cases[1]}:{cases[0]}"
            return f"[{','.join(cases)}][{which}]"
        return template(name, node.dtype, [each.dtype for each in node.operands], node.params).format(*operands)


def _value(node: Node) -> object:
    """Of a node that is the same at every point."""
    if isinstance(node, Element):
        return OverColumns({"": node.operands[0]})({}, 1)[""][0, *node.index].item()
    return OverColumns({"": node})({}, 1)[""].item()
