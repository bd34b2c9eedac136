"""Bounds on each real node of a program over a grid: by its values if they are few, and else by interval arithmetic."""

import itertools
import math
import operator
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxmis.program.in_numpy.steps import UFUNCS, is_ordinary, step_of
from jaxmis.program.rewriting.arrays import ELEMENTWISE
from jaxmis.program.tracing import Node, schedule

SIMPLE = ("add", "add_any", "sub", "mul", "neg", "max", "min")
CURVED = ("exp", "expm1", "log", "log1p", "logistic", "sqrt", "rsqrt", "tanh")
AT_CORNERS: dict[str, Any] = {name: UFUNCS[name] for name in (*SIMPLE, *CURVED)} | {"div": np.divide}
"""These are monotone in each operand, where they are finite."""
LARGEST = 1e18
"""Two such factors do not overflow, even in float32."""
FEW_VALUES = 2**17


class Bounds(NamedTuple):
    low: float
    high: float

    @property
    def is_finite(self) -> bool:
        return self.low > -LARGEST and self.high < LARGEST

    @property
    def sign(self) -> int:
        """1 if it is never negative, -1 if it is never positive, and 0 if that is not known."""
        if not self.is_finite or self.low < 0 < self.high:
            return 0
        if self.low >= 0:
            return 1
        return -1

    @property
    def avoids_zero(self) -> bool:
        return self.low > 1 / LARGEST or self.high < -1 / LARGEST


UNKNOWN = Bounds(-math.inf, math.inf)
"""It may be NaN too."""


def bounds_of(outputs: Iterable[Node], axes: Mapping[str, np.ndarray]) -> dict[Node, Bounds]:
    """In the order of computing."""
    grid = dict(zip(axes, np.ix_(*axes.values()), strict=True))
    found, values = dict[Node, Bounds](), dict[Node, np.ndarray]()
    with np.errstate(all="ignore"):
        for node in schedule(outputs):
            if (own := _values(node, values, grid)) is not None:
                values[node], extremes = own, [float(own.min()), float(own.max())]
            else:
                extremes = _extremes(node, [found[operand] for operand in node.operands])
            if extremes and np.isfinite(extremes).all():
                found[node] = Bounds(float(min(extremes)), float(max(extremes)))
            else:
                found[node] = UNKNOWN
    return found


def _values(node: Node, known: Mapping[Node, np.ndarray], grid: Mapping[str, np.ndarray]) -> np.ndarray | None:
    if node.shape or not is_ordinary(node.dtype):
        return None
    if node.name:
        return grid[node.name].astype(node.dtype)
    if node.value is not None:
        return node.value
    if not node.is_a(*ELEMENTWISE) or math.prod(grid[axis].size for axis in node.inputs) > FEW_VALUES:
        return None
    if all(operand in known for operand in node.operands) and (step := step_of(node)):
        return np.asarray(step(*(known[operand] for operand in node.operands)))
    return None


def _extremes(node: Node, operands: list[Bounds]) -> list[float]:
    """Values among which are the least and the largest. There are none if those are not known."""
    if node.shape or not isinstance(node.dtype, np.dtype) or node.dtype.kind not in "bf":
        return []
    if node.dtype == bool:
        return [0, 1]
    if node.is_choice:
        return [*operands[1], *operands[2]]
    if UNKNOWN in operands or (node.is_a("div") and not operands[1].avoids_zero):
        return []
    if node.is_a("convert_element_type"):
        return list(operands[0])
    if node.is_a(*AT_CORNERS):
        return [AT_CORNERS[str(node.primitive)](*corner) for corner in itertools.product(*np.array(operands))]
    if node.is_a("pow") and operands[0].low > 0:
        return list(itertools.starmap(operator.pow, itertools.product(*np.array(operands))))
    if node.is_a("abs", "square", "integer_pow"):
        places = np.array([*operands[0], np.clip(0, *operands[0])])
        if node.is_a("abs"):
            return list(np.abs(places))
        return list(places ** node.params.get("y", 2))
    return []
