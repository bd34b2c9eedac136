"""Signs that the form of a formula shows and its expansion hides, such as a sum of squares or of rising terms."""

from collections.abc import Mapping
from typing import Any

from jaxmis.exact.algebra import Ratio
from jaxmis.exact.regions.region import Region
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, ZERO, Signs, negated, plus, raised, times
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
        ratio = self.known.get(node)
        if not isinstance(ratio, Ratio):
            return ANY
        if (node, variable) not in self._seen:
            if variable is not None:
                ratio = ratio.derivative(variable)
            found = ANY
            if len(ratio.top) > 4:
                found = self._from_operands(node, variable)
            if found >= POSITIVE | NEGATIVE and len(ratio.top) <= 5 * SMALL:
                found = times(self.region.signs_of(ratio.top), self.region.signs_of(ratio.bottom) - ZERO)
            self._seen[node, variable] = found
        return self._seen[node, variable]

    def _from_operands(self, node: Node, variable: int | None) -> Signs:
        name, operands = str(node.primitive), node.operands
        for operand in operands:
            if self.known.get(operand) is self.known[node]:  # the branch chose it
                return self.signs(operand, variable)
        if name == "add":
            return plus(self.signs(operands[0], variable), self.signs(operands[1], variable))
        if name == "sub":
            return plus(self.signs(operands[0], variable), negated(self.signs(operands[1], variable)))
        if name == "neg":
            return negated(self.signs(operands[0], variable))
        if name in ("mul", "div"):
            return self._of_product(operands[0], operands[1], variable, is_quotient=name == "div")
        if variable is None and (name in ("sqrt", "square") or (name == "integer_pow" and node.params["y"] == 2)):
            return raised(self.signs(operands[0]), 2)
        return ANY

    def _of_product(self, u: Node, v: Node, variable: int | None, *, is_quotient: bool) -> Signs:
        """The derivative has the sign of u'·v + u·v', or for a quotient of u'·v − u·v'."""
        of_u, of_v = self.signs(u), self.signs(v)
        if is_quotient:
            of_v -= ZERO
        if variable is None:
            return times(of_u, of_v)
        first = times(self.signs(u, variable), of_v)
        second = times(of_u, self.signs(v, variable))
        if is_quotient:
            second = negated(second)
        return plus(first, second)
