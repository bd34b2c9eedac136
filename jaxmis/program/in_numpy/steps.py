"""The function in NumPy of each primitive that has one."""

import functools
from typing import Any

import numpy as np

from jaxmis.program.in_numpy.matrices import ON_MATRICES
from jaxmis.program.in_numpy.moves import MOVES, Step, after_points, scatter, with_rank
from jaxmis.program.tracing import Node

UFUNCS: dict[str, Step] = {
    **{name: getattr(np, name) for name in ("abs", "add", "ceil", "cos", "exp", "expm1", "floor", "log", "log1p")},
    **{name: getattr(np, name) for name in ("sign", "sin", "sqrt", "square", "tanh")},
    **{"add_any": np.add, "sub": np.subtract, "mul": np.multiply, "neg": np.negative, "is_finite": np.isfinite},
    **{"max": np.maximum, "min": np.minimum, "and": np.bitwise_and, "or": np.bitwise_or, "xor": np.bitwise_xor},
    **{"not": np.invert, "lt": np.less, "le": np.less_equal, "eq": np.equal, "ne": np.not_equal},
    **{"ge": np.greater_equal, "gt": np.greater, "stop_gradient": np.asarray},
    "rsqrt": lambda x: 1 / np.sqrt(x),
    "logistic": lambda x: 1 / (1 + np.exp(-x)),
    "clamp": lambda low, x, high: np.minimum(np.maximum(x, low), high),
}
FOLDS: dict[str, np.ufunc] = {
    **{"reduce_sum": np.add, "reduce_prod": np.multiply, "reduce_max": np.maximum, "reduce_min": np.minimum},
    **{"reduce_and": np.bitwise_and, "reduce_or": np.bitwise_or},
}
RUNNING_FOLDS: dict[str, np.ufunc] = {
    "cumsum": np.add,
    "cumprod": np.multiply,
    "cummax": np.maximum,
    "cummin": np.minimum,
}


def is_ordinary(dtype: Any) -> bool:
    """Whether NumPy computes with this type as XLA does. Random keys, complex numbers and half floats are not."""
    return isinstance(dtype, np.dtype) and (dtype.kind in "biu" or dtype in (np.float32, np.float64))


def step_of(node: Node) -> Step | None:
    """The function of the operands that gives a node, or all the results of its primitive. None if there is none."""
    name = str(node.primitive)
    if not all(is_ordinary(each.dtype) for each in (node, *node.operands)):
        return None
    if node.is_a("scatter") and node.params["update_jaxpr"] is not None:
        return None
    if function := _elementwise(node):
        if all(len(operand.shape) == len(node.shape) for operand in node.operands):
            return function
        return lambda *arrays: function(*(with_rank(array, len(node.shape)) for array in arrays))
    if name in FOLDS and all(node.operands[0].shape):
        return functools.partial(FOLDS[name].reduce, axis=after_points(node.params["axes"]), dtype=node.dtype)
    if name in RUNNING_FOLDS:
        return functools.partial(_running_fold, node)
    on_arrays = MOVES.get(name) or ON_MATRICES.get(name) or OTHERS.get(name)
    return on_arrays and functools.partial(on_arrays, node)


def _elementwise(node: Node) -> Step | None:
    is_real = node.dtype.kind == "f"
    match str(node.primitive):
        case "div" if is_real:
            return np.divide
        case "rem" if is_real:
            return np.fmod
        case "rem":
            return lambda top, bottom: np.where(bottom == 0, top, np.fmod(top, bottom))
        case "pow":
            return lambda base, exponent: np.power(base, exponent.astype(node.dtype))
        case "integer_pow":
            return lambda base: base ** node.params["y"]
        case "erf" | "erfc" | "erf_inv":
            from scipy import special

            return getattr(special, str(node.primitive).replace("_", ""))
        case "select_n":
            return _select
        case "convert_element_type":
            return functools.partial(_convert, node.dtype)
    return UFUNCS.get(str(node.primitive))


def _select(which: np.ndarray, *cases: np.ndarray) -> np.ndarray:
    if which.dtype == bool and len(cases) == 2:
        return np.where(which, cases[1], cases[0])
    return np.select([which == number for number in range(len(cases))], cases, cases[-1])


def _convert(dtype: np.dtype, array: np.ndarray) -> np.ndarray:
    """Where a number is too large for an integer, XLA takes the nearest one."""
    if array.dtype.kind != "f" or dtype.kind not in "iu":
        return array.astype(dtype)
    limits, array = np.iinfo(dtype), np.nan_to_num(array)
    whole = np.where(array <= limits.min, dtype.type(limits.min), array.astype(dtype))
    return np.where(array >= limits.max, dtype.type(limits.max), whole)


def _running_fold(node: Node, array: np.ndarray) -> np.ndarray:
    axis = 1 + node.params["axis"]
    flipped = axis if node.params["reverse"] else ()
    return np.flip(RUNNING_FOLDS[str(node.primitive)].accumulate(np.flip(array, flipped), axis, node.dtype), flipped)


def _iota(node: Node) -> np.ndarray:
    return np.indices(node.shape, node.dtype)[node.params["dimension"]][None]


def _place_of_extreme(node: Node, array: np.ndarray) -> np.ndarray:
    return getattr(np, str(node.primitive))(array, 1 + node.params["axes"][0]).astype(node.dtype)


def _own_platform(node: Node) -> np.ndarray:
    """Some of JAX's functions have a branch for each kind of device. All give the same, so that of a CPU serves."""
    branches = node.params["platforms"]
    fitting = [index for index, platforms in enumerate(branches) if platforms is None or "cpu" in platforms]
    return np.full(1, fitting[0], node.dtype)


OTHERS: dict[str, Step] = {
    "argmax": _place_of_extreme,
    "argmin": _place_of_extreme,
    "iota": _iota,
    "platform_index": _own_platform,
    "scatter-add": scatter,
}
