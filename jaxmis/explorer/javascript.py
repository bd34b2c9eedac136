"""Prints traced programs as JavaScript: one expression for each operation on single numbers. It knows no formula."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxmis.errors import InputError
from jaxmis.exact.arrays import REARRANGEMENTS, aligned, rearranged
from jaxmis.exact.interpreter import ACCUMULATIONS, REDUCTIONS
from jaxmis.exact.signs import Unsettled
from jaxmis.explorer.templates import literal, refusal, template
from jaxmis.program.tracing import Node, inline, schedule, split_scan

MAX_STEPS = 30_000
MAX_ROUNDS = 500
FOLDS = REDUCTIONS | {"reduce_and": "and", "reduce_or": "or"}
INDICES = {
    "gather": slice(1, 2),
    "scatter": slice(1, 2),
    "dynamic_slice": slice(1, None),
    "dynamic_update_slice": slice(2, None),
}
"""The operands that say where, not what."""


class Script:
    """`steps[7]` computes `v7` from earlier ones and from `p[k]`, the value of `inputs[k]`. Programs share steps."""

    def __init__(self) -> None:
        self.steps: dict[str, int] = {}
        self.inputs: dict[str, int] = {}

    def add(self, outputs: Mapping[str, Node]) -> dict[str, str]:
        """The expression of each output."""
        return dict(zip(outputs, map(str, self._run(list(outputs.values()), {})), strict=True))

    def _step(self, expression: str) -> str:
        if len(self.steps) > MAX_STEPS:
            raise InputError(f"the model takes over {MAX_STEPS:,} operations, too many for a page. Use jaxmis plot.")
        return f"v{self.steps.setdefault(expression, len(self.steps))}"

    def _run(self, outputs: Sequence[Node], given: Mapping[Node, Any]) -> list[Any]:
        """Each value is an array of numbers if it is the same at every point, and else one of expressions."""
        values, calls = dict(given), dict[Any, list[Any]]()
        for node in schedule(outputs, stop=given.__contains__):
            if node in given:
                continue
            operands = [values[operand] for operand in node.operands]
            if node.primitive is None:
                values[node] = self._input(node.name) if node.name else node.value
            elif not any(map(_varies, operands)):
                values[node] = np.asarray(node.bind(*operands))
            elif node.is_a("cond", "scan"):
                key = (id(node.params), node.operands)
                calls[key] = calls.get(key) or getattr(self, f"_{node.primitive}")(node, operands)
                values[node] = _printed(calls[key][node.result])
            else:
                values[node] = np.asarray(self._operation(node, operands), object)
        return [_printed(values[node]) for node in outputs]

    def _input(self, name: str) -> np.ndarray:
        return np.array(self._step(f"p[{self.inputs.setdefault(name, len(self.inputs))}]"), object)

    def _call(self, program: Any, arguments: Sequence[Any]) -> list[Any]:
        inputs, outputs = inline(program, exact=False)
        return self._run(outputs, dict(zip(inputs, arguments, strict=True)))

    def _cond(self, node: Node, operands: list[Any]) -> list[Any]:
        results = (self._call(branch, operands[1:]) for branch in node.params["branches"])
        return [self._each(self._select, operands[0], *cases) for cases in zip(*results, strict=True)]

    def _scan(self, node: Node, operands: list[Any]) -> list[Any]:
        if not 0 < node.params["length"] <= MAX_ROUNDS:
            raise refusal(f"a loop (scan) of {node.params['length']:,} rounds")
        fixed, state, arrays = split_scan(node, operands)
        rows, order = [], -1 if node.params["reverse"] else 1
        for index in range(node.params["length"])[::order]:
            results = self._call(node.params["jaxpr"], [*fixed, *state, *(array[index, ...] for array in arrays)])
            rows.append(results[len(state) :])
            state = results[: len(state)]
        return [*state, *map(np.stack, zip(*rows[::order], strict=True))]

    def _each(self, function: Any, *operands: Any) -> Any:
        return np.frompyfunc(function, len(operands), 1)(*map(_printed, operands))

    def _operation(self, node: Node, operands: list[Any]) -> Any:
        name = str(node.primitive)
        if node.dtype != np.float64 and node.dtype.kind not in "biu":
            raise refusal(f"{name} on {node.dtype}")
        if name == "select_n":
            return self._each(self._select, *operands)
        if name in REARRANGEMENTS:
            return self._rearranged(node, operands)
        if name in ("argmax", "argmin"):
            return self._place_of_extreme(name.removeprefix("arg"), _printed(operands[0]), *node.params["axes"])
        if name in (*FOLDS, *ACCUMULATIONS, "dot_general"):
            return self._over_axes(node, [_printed(operand) for operand in operands])
        text = template(name, node.dtype, [each.dtype for each in node.operands], node.params)
        return self._each(functools.partial(self._apply, text), *operands)

    def _apply(self, text: str, *words: str) -> str:
        return self._step(text.format(*words, all=",".join(words)))

    def _select(self, which: str, *cases: str) -> str:
        return self._step(f"{which}?{cases[1]}:{cases[0]}" if len(cases) == 2 else f"[{','.join(cases)}][{which}]")

    def _rearranged(self, node: Node, operands: list[Any]) -> Any:
        places = range(len(operands))[INDICES.get(str(node.primitive), slice(0))]
        is_data = [i not in places for i in range(len(operands))]
        if any(_varies(operand) and not data for operand, data in zip(operands, is_data, strict=True)):
            raise refusal(f"{node.primitive} at a place that depends on the parameters")
        as_doubles = [
            Node(np.dtype(float) if data else each.dtype) for each, data in zip(node.operands, is_data, strict=True)
        ]
        moving = Node(
            np.dtype(float),
            primitive=node.primitive,
            operands=tuple(as_doubles),
            params=node.params,
            result=node.result,
        )
        arguments = [_printed(x) if data else x for x, data in zip(operands, is_data, strict=True)]
        try:
            return rearranged(moving, arguments, lambda fill: literal(int(fill) if node.dtype.kind in "iu" else fill))
        except Unsettled:
            raise refusal(str(node.primitive)) from None

    def _place_of_extreme(self, extreme: str, array: np.ndarray, axis: int) -> np.ndarray:
        order = ">=" if extreme == "max" else "<="
        text = f"BigInt([{{all}}].findIndex((e,_,all)=>e!=e||all.every(f=>e{order}f)))"
        return self._each(functools.partial(self._apply, text), *np.moveaxis(array, axis, 0))

    def _over_axes(self, node: Node, arrays: list[np.ndarray]) -> Any:
        name, array = str(node.primitive), arrays[0]
        if not array.size:
            raise refusal(f"{name} of an empty array")
        step = template((FOLDS | ACCUMULATIONS).get(name, "add"), node.dtype, [node.dtype] * 2, {})
        combine = np.frompyfunc(functools.partial(self._apply, step), 2, 1)
        if name in ACCUMULATIONS:
            flipped = node.params["axis"] if node.params["reverse"] else ()
            return np.flip(combine.accumulate(np.flip(array, flipped), node.params["axis"]), flipped)
        if name == "dot_general":
            wide, tall, axes = aligned(node, *arrays)
            product = template("mul", node.dtype, [each.dtype for each in node.operands], {})
            array = np.asarray(self._each(functools.partial(self._apply, product), wide, tall), object)
        else:
            axes = node.params["axes"]
        for axis in sorted(axes, reverse=True):
            array = np.asarray(combine.reduce(array, axis), object)
        return array


def _varies(value: np.ndarray) -> bool:
    return value.dtype == object


def _printed(value: Any) -> np.ndarray:
    array = np.asarray(value, object if isinstance(value, str) else None)
    return array if _varies(array) else np.asarray(np.frompyfunc(literal, 1, 1)(array), object)
