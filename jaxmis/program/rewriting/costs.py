"""About what a program costs a CPU, counted in additions."""

import functools
import math
from collections.abc import Mapping, Sequence

from jaxmis.program.tracing import Node, schedule

COSTS = {"div": 6, "sqrt": 8} | dict.fromkeys(("exp", "expm1", "log", "log1p", "logistic", "pow", "tanh"), 20)


def cost_of(node: Node) -> int:
    return COSTS.get(str(node.primitive), 1) * math.prod(node.shape)


def work(outputs: Sequence[Node], lengths: Mapping[str, int]) -> float:
    """The cost of a whole grid, if each value is computed over its own axes only."""
    size = functools.cache(lambda axes: math.prod(lengths[axis] for axis in axes))
    return sum(cost_of(node) * size(node.inputs) for node in schedule(outputs) if node.primitive)
