"""Finds values that are linear or monotone along a row, so that its two ends tell all about their extremes."""

from typing import NamedTuple

from jaxmis.program.tracing import Node, schedule

MONOTONE_FUNCTIONS = ("exp", "expm1", "log", "log1p", "sqrt")


class Trend(NamedTuple):
    """A value is monotone in `pivot` wherever it is finite at both ends and no divisor changes its sign.

    Along a row, it depends on nothing but the pivot. That is the axis itself, or any node that does not fit the rules.
    """

    pivot: Node
    is_linear: bool = True
    divisors: tuple[Node, ...] = ()


def trend(node: Node, axis: str) -> Trend:
    """Of a node that depends on the axis."""
    trends: dict[Node, Trend] = {}
    for step in schedule([node]):
        if axis in step.inputs:
            trends[step] = _from_operands(step, [trends.get(operand) for operand in step.operands]) or Trend(step)
    return trends[node]


def _from_operands(node: Node, trends: list[Trend | None]) -> Trend | None:
    """An operand that is constant along the row has None."""
    if node.is_guard:
        return trends[1]
    varying = [each for each in trends if each]
    if node.shape or node.dtype.kind != "f" or len({each.pivot for each in varying}) != 1:
        return None
    divisors = tuple(dict.fromkeys(divisor for each in varying for divisor in each.divisors))
    joined = Trend(varying[0].pivot, all(each.is_linear for each in varying), divisors)
    is_alone = len(varying) == 1
    if node.is_a("add", "add_any", "sub") and (is_alone or joined.is_linear):
        return joined
    if (node.is_a("mul", "neg") and is_alone) or (node.is_a("div") and not trends[1]):
        return joined
    if node.is_choice and not trends[0]:
        return joined
    if node.is_a("div") and (is_alone or joined.is_linear):
        return Trend(joined.pivot, False, (*divisors, node.operands[1]))
    if node.is_a(*MONOTONE_FUNCTIONS):
        return joined._replace(is_linear=False)
    return None
