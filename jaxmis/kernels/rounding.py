"""How far rounding alone can move each result of a program: it is run many times, with random errors in every step.

This is stochastic arithmetic (Vignes 1993; Parker 1997). Unlike interval arithmetic it needs no rule for each
primitive, and it stays tight in a loop that converges.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxmis.program.in_numpy.moves import MOVES, Step
from jaxmis.program.in_numpy.running import Arithmetic, OverColumns
from jaxmis.program.tracing import Node

RUNS = 24
ERROR = 8
"""The largest error put into a step, in epsilons. A real one is at most a half, so a kernel lies well inside."""
MOST_VALUES = 2**20
EXACT = frozenset(
    {*MOVES, "abs", "ceil", "clamp", "floor", "ge", "gt", "iota", "is_finite", "le", "lt", "max", "min", "neg"}
    | {"reduce_max", "reduce_min", "select_n", "sign", "stop_gradient"}
)
ONE_ROUNDING = frozenset({"add", "add_any", "sub", "mul", "div", "sqrt", "square", "convert_element_type"})
MAY_CANCEL = frozenset({"add", "add_any", "sub", "reduce_sum", "cumsum", "dot_general"})


class Shaken(Arithmetic):
    """The arrays hold all runs of all points, one run after the other."""

    def __init__(self, points: int, most_rounds: int) -> None:
        super().__init__()
        self.rows, self.most_rounds = RUNS * points, most_rounds
        self.random = np.random.default_rng(0)
        self.pool = np.empty(0)

    def allows_round(self, number: int) -> bool:
        """A loop that waits for its value to settle to the last digit would never end."""
        return number <= self.most_rounds

    def take(self, node: Node, step: Step, operands: list[Any]) -> Any:
        name = str(node.primitive)
        if name in ("eq", "ne") and _is_real(operands[0]):
            return self._compared(name, *operands)
        if name in EXACT or name in ("eq", "ne"):
            return step(*operands)
        shake = functools.partial(self._shaken, size=ERROR)
        if name not in ONE_ROUNDING:
            terms = max((math.prod(each.shape) for each in node.operands), default=1) / max(math.prod(node.shape), 1)
            shake = functools.partial(self._shaken, size=ERROR * math.sqrt(max(terms, 1)))
            if _mixes(node, terms):
                operands = [shake(operand) for operand in operands]
        result = jax.tree.map(shake, step(*operands))
        if name in MAY_CANCEL and _is_real(result):
            return np.where(self._tied(result), np.copysign(0, self._draw(result.shape)).astype(result.dtype), result)
        return result

    def _draw(self, shape: tuple[int, ...]) -> np.ndarray:
        """Numbers from -1 to 1. A random stretch of one pool is as good as fresh ones, and far quicker."""
        size = self.rows * math.prod(shape[1:])
        if len(self.pool) < 2 * size + 1000:
            self.pool = self.random.uniform(-1, 1, 2 * size + 1000)
        start = self.random.integers(len(self.pool) - size)
        return self.pool[start : start + size].reshape(self.rows, *shape[1:])

    def _shaken(self, array: np.ndarray, size: float) -> np.ndarray:
        if not _is_real(array):
            return array
        limits = jnp.finfo(array.dtype)
        shaken = (array * (1 + size * float(limits.eps) * self._draw(array.shape))).astype(array.dtype, copy=False)
        shaken[np.abs(shaken) < limits.tiny] *= 0  # XLA has no subnormal numbers
        return shaken

    def _tied(self, gap: np.ndarray) -> np.ndarray:
        """A random third of the runs, where they lie on both sides of 0. Chance alone would hardly ever hit it."""
        by_run = np.broadcast_to(gap.real, (self.rows, *gap.shape[1:])).reshape(RUNS, -1)
        may_be_zero = (by_run.min(0) <= 0) & (by_run.max(0) >= 0)
        return (may_be_zero & (self._draw(gap.shape).reshape(RUNS, -1) > 1 / 3)).reshape(self.rows, *gap.shape[1:])

    def _compared(self, name: str, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        if left.ndim != right.ndim:
            left, right = (x.reshape(x.shape + (1,) * (max(left.ndim, right.ndim) - x.ndim)) for x in (left, right))
        is_equal = (left == right) | self._tied(left - right)
        return is_equal if name == "eq" else ~is_equal


def _is_real(array: np.ndarray) -> bool:
    return array.dtype != object and jnp.issubdtype(array.dtype, jnp.inexact)


def _mixes(node: Node, terms: float) -> bool:
    """Whether a step may lose digits inside itself, as a sum or a decomposition does."""
    return terms > 1 or bool(node.shape) or node.is_a("sin", "cos", "pow", "rem")


def leeway(
    program: OverColumns, columns: Mapping[str, np.ndarray], values: Mapping[str, np.ndarray], longest_loop: int
) -> dict[str, np.ndarray]:
    """For the `values` of a program. It is infinite where rounding decides a code, or whether there is a number."""
    count = len(next(iter(values.values())))
    found = {name: np.empty(array.shape) for name, array in values.items()}
    length = max(MOST_VALUES // (RUNS * max(program.program.width, 64)), 1)
    for start in range(0, count, length):
        part, points = slice(start, start + length), min(length, count - start)
        repeated = {name: x if len(x) == 1 else np.concatenate([x[part]] * RUNS) for name, x in columns.items()}
        runs = program.at_once(repeated, RUNS * points, Shaken(points, 2 * longest_loop + 8))
        for name, array in values.items():
            found[name][part] = _farthest(runs[name].reshape(RUNS, *array[part].shape), array[part])
    return found


def _farthest(runs: np.ndarray, value: np.ndarray) -> np.ndarray:
    if value.dtype.kind != "f":
        return np.where((runs == value).all(0), 0, np.inf)
    with np.errstate(all="ignore"):
        distance = np.abs(runs.astype(float) - value)
    is_same = (runs == value) | (np.isnan(runs) & np.isnan(value))
    return np.where(is_same, 0, np.nan_to_num(distance, nan=np.inf, posinf=np.inf)).max(0)
