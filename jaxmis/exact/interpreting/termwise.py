"""Signs that the form of a formula shows and its expansion hides, such as a sum of squares or of rising terms."""

from collections.abc import Mapping
from typing import Any

from jaxmis.exact.algebra import Ratio
from jaxmis.exact.regions.region import Region
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, ZERO, Signs, plus, times
from jaxmis.program.tracing import Node

SMALL = 60
"""A polynomial of this many terms is quick to settle whole."""


class Termwise:
    """Every sign that is not ruled out, for the nodes that one branch has evaluated."""

    def __init__(self, region: Region, known: Mapping[Node, Any]) -> None:
        self.region, self.known = region, known
        self._seen: dict[tuple[Node, int | None], Signs] = {}

    def signs(self, node: Node, variable: int | None = None) -> Signs:
        """Of the node's value, or of its derivative in a variable."""
        if not isinstance(value := self.known.get(node), Ratio):
            return ANY
        if (node, variable) not in self._seen:
            ratio = value if variable is None else value.derivative(variable)
            found = self._from_operands(node, variable) if len(ratio.top) > 4 else ANY
            if found >= POSITIVE | NEGATIVE and len(ratio.top) <= 5 * SMALL:
                found = times(self.region.signs_of(ratio.top), self.region.signs_of(ratio.bottom) - ZERO)
            self._seen[node, variable] = found
        return self._seen[node, variable]

    def _from_operands(self, node: Node, variable: int | None) -> Signs:
        name, operands = str(node.primitive), node.operands
        if chosen := next((o for o in operands if self.known.get(o) is self.known[node]), None):
            return self.signs(chosen, variable)
        if name in ("add", "sub"):
            left, right = (self.signs(operand, variable) for operand in operands)
            return plus(left, right if name == "add" else times(right, NEGATIVE))
        if name == "neg":
            return times(self.signs(operands[0], variable), NEGATIVE)
        if name in ("mul", "div"):
            left, right = (self.signs(operand) for operand in operands)
            right -= ZERO if name == "div" else frozenset()
            if variable is None:
                return times(left, right)
            first, second = (
                times(self.signs(operands[0], variable), right),
                times(left, self.signs(operands[1], variable)),
            )
            return plus(first, second if name == "mul" else times(second, NEGATIVE))
        if variable is None and (name in ("sqrt", "square") or (name == "integer_pow" and node.params["y"] == 2)):
            return frozenset(sign * sign for sign in self.signs(operands[0]))
        return ANY
