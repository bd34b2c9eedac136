"""Each operation on arrays, as operations on their elements. An array here holds a scalar node in each place."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from jaxmis.program.in_numpy.moves import MOVES, windows
from jaxmis.program.rewriting.scalars import Scalars
from jaxmis.program.tracing import Node

ELEMENTWISE = frozenset(
    "abs add add_any and convert_element_type div eq exp expm1 ge gt integer_pow is_finite le log log1p "  # noqa: SIM905
    "logistic lt max min mul ne neg not or pow select_n shift_left sign sqrt square sub "
    "acos acosh asin asinh atan atan2 atanh cbrt ceil clamp cos cosh digamma erf erf_inv erfc exp2 floor le_to lgamma "
    "log2 lt_to one_minus_square rem round rsqrt shift_right_arithmetic shift_right_logical sin sinh stop_gradient "
    "tan tanh xor".split()
)
FOLDS = {"sum": "add", "prod": "mul", "max": "max", "min": "min", "and": "and", "or": "or"}
EMPTY = {"add": 0, "mul": 1, "and": 1, "or": 0}
INDICES = {
    "gather": slice(1, 2),
    "scatter": slice(1, 2),
    "scatter-add": slice(1, 2),
    "dynamic_slice": slice(1, None),
    "dynamic_update_slice": slice(2, None),
}
"""The operands that say where, not what."""
MOST_CASES = 1000
"""For indices that depend on the parameters, every value that they can take is a case."""
IN_TURN = 16
"""So many terms are added one after the other. More are added by halves, which keeps the program shallow."""


def computed(scalars: Scalars, node: Node, operands: Sequence[np.ndarray], most_steps: int) -> np.ndarray | None:
    """None for an operation that is not known here."""
    name = str(node.primitive)
    if name in ELEMENTWISE:
        return _each(lambda *elements: scalars.like(node, elements, drops_zeros=True), *operands)
    if name == "dot_general":
        return _matrix_product(scalars, node, operands, most_steps)
    if name in ("argmax", "argmin"):
        return _along(functools.partial(_place_of_extreme, scalars, node), operands[0], node.params["axes"])
    if step := FOLDS.get(name.removeprefix("reduce_")):
        if not operands[0].size and step not in EMPTY:
            return None
        return _along(functools.partial(_folded, scalars, step, node.dtype), operands[0], node.params["axes"])
    if step := FOLDS.get(name.removeprefix("cum")):
        flipped = node.params["axis"] if node.params["reverse"] else ()
        combine = np.frompyfunc(functools.partial(scalars.apply, step), 2, 1)
        return np.flip(combine.accumulate(np.flip(operands[0], flipped), node.params["axis"]), flipped)
    return None


def _each(function: object, *arrays: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):  # NumPy would report the flags that folded constants leave set
        return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), object)  # type: ignore[call-overload]


def _along(function: functools.partial[Node], array: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """A function of all the elements along some axes, for each place on the others."""
    moved = np.moveaxis(array, axes, range(-len(axes), 0))
    result = np.empty(moved.shape[: array.ndim - len(axes)], object)
    for index in np.ndindex(result.shape):
        result[index] = function(list(moved[(*index, ...)].flat))
    return result


def _folded(scalars: Scalars, step: str, dtype: np.dtype, terms: list[Node]) -> Node:
    if not terms:
        return scalars.constant(EMPTY[step], dtype)
    if len(terms) > IN_TURN:
        terms = [_folded(scalars, step, dtype, half) for half in (terms[: len(terms) // 2], terms[len(terms) // 2 :])]
    return functools.reduce(functools.partial(scalars.apply, step), terms)


def _matrix_product(scalars: Scalars, node: Node, operands: Sequence[np.ndarray], most_steps: int) -> np.ndarray | None:
    summed, shared = node.params["dimension_numbers"]
    count = len(summed[0]) + len(shared[0])
    left, right = (
        np.moveaxis(_each(lambda element: scalars.convert(element, node.dtype), array), [*own, *batch], range(count))
        for array, own, batch in zip(operands, summed, shared, strict=True)
    )
    if left.size * math.prod(right.shape[count:]) > most_steps:
        return None
    wide = left.reshape(left.shape + (1,) * (right.ndim - count))
    tall = right.reshape(right.shape[:count] + (1,) * (left.ndim - count) + right.shape[count:])
    times, plus = ("and", "or") if node.dtype == bool else ("mul", "add")
    products = _each(functools.partial(scalars.apply, times), wide, tall)
    return _along(functools.partial(_folded, scalars, plus, node.dtype), products, range(len(summed[0])))


def _place_of_extreme(scalars: Scalars, node: Node, elements: list[Node]) -> Node:
    """The first of several, and the first NaN if there is one."""
    apply, best, place = scalars.apply, elements[0], scalars.constant(0, node.dtype)
    comparison = {"argmax": "ge", "argmin": "le"}[str(node.primitive)]
    for position, element in enumerate(elements[1:], start=1):
        stays = apply("or", apply(comparison, best, element), apply("ne", best, best))
        place = apply("select_n", stays, scalars.constant(position, node.dtype), place)
        best = apply("select_n", stays, element, best)
    return place


def chosen(scalars: Scalars, which: Node, cases: Mapping[int, np.ndarray]) -> np.ndarray:
    """The case for the value of `which`. The lowest and the highest also stand for all beyond them."""
    *lower, highest = sorted(cases)
    result = cases[highest]
    for value in reversed(lower):
        is_reached = scalars.apply("le", which, scalars.constant(value, which.dtype))
        result = _each(functools.partial(scalars.apply, "select_n", is_reached), result, cases[value])
    return result


def moved(scalars: Scalars, node: Node, operands: Sequence[np.ndarray]) -> np.ndarray | None:
    """None if there are too many ways to move the elements."""
    if node.is_a("scatter") and node.params["update_jaxpr"] is not None:
        return None
    indices = operands[INDICES.get(str(node.primitive), slice(0))]
    varying = list(dict.fromkeys(each for array in indices for each in array.flat if each.value is None))
    beyond = max(operands[0].shape, default=0)
    if (beyond + 2) ** len(varying) > MOST_CASES:
        return None

    def with_indices(known: Mapping[Node, int]) -> np.ndarray:
        if len(known) == len(varying):
            return _moved_to(scalars, node, operands, known)
        index = varying[len(known)]
        limits = np.iinfo(index.dtype)
        values = range(max(-1, limits.min), min(beyond, limits.max) + 1)
        return chosen(scalars, index, {value: with_indices({**known, index: value}) for value in values})

    return with_indices({})


def _moved_to(scalars: Scalars, node: Node, operands: Sequence[np.ndarray], known: Mapping[Node, int]) -> np.ndarray:
    """NumPy moves the elements' numbers, and the elements follow."""
    places = range(len(operands))[INDICES.get(str(node.primitive), slice(0))]
    elements: list[Node] = []
    arguments = []
    for place, array in enumerate(operands):
        if place in places:
            numbers = [known.get(each, each.value) for each in array.flat]
        else:
            numbers = list(range(len(elements), len(elements) + array.size))
            elements += array.flat
        arguments.append(np.array(numbers, int).reshape(1, *array.shape))
    if node.is_a("scatter-add"):
        return _added_to(scalars, node, operands, arguments)
    numbered = replace(node, dtype=np.dtype(int), params={**node.params, "fill_value": len(elements)})
    if node.params.get("fill_value") is not None:
        elements.append(scalars.constant(node.params["fill_value"], node.dtype))
    result = MOVES[str(node.primitive)](numbered, *arguments)
    return np.array(elements, object)[node.own(result)[0], ...]


def _added_to(scalars: Scalars, node: Node, operands: Sequence[np.ndarray], arguments: list[np.ndarray]) -> np.ndarray:
    array, _, updates = operands
    result = array.copy()
    (_, *places), is_inside = windows(node, arguments[0], arguments[1], updates.shape)
    for index in np.ndindex(updates.shape):
        if is_inside[0, *index]:
            place = tuple(along[0, *index] for along in places)
            result[place] = scalars.apply("add", result.item(place), updates.item(index))
    return result
