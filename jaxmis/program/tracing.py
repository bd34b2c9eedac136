"""A function of scalars as one flat list of operations, each knowing the inputs that it depends on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np
from jax.extend.core import Primitive

from jaxmis.program.derivatives import PointFunction
from jaxmis.program.guards import REFINE
from jaxmis.program.matrices import plain_form

CALLS = (
    "jit",
    "pjit",
    "closed_call",
    "core_call",
    "custom_jvp_call",
    "custom_vjp_call",
    "remat2",
    "checkpoint",
)
SPELLED_OUT: dict[str, Callable[..., Any]] = {
    "log2": lambda x: jax.lax.log(x) / jax.lax.log(x.dtype.type(2)),
    "one_minus_square": lambda x: 1 - x * x,
}
"""Primitives of newer JAX, as older JAX writes them."""


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """An input (with a name), a constant (with a value), or one result of a primitive."""

    dtype: np.dtype
    shape: tuple[int, ...] = ()
    inputs: frozenset[str] = frozenset()
    name: str | None = None
    value: Any = None
    primitive: Primitive | None = None
    operands: tuple["Node", ...] = ()
    params: Mapping[str, Any] = field(default_factory=dict)
    result: int = 0
    is_guard: bool = False
    """Whether it is a choice that takes its first value but for rounding."""

    def is_a(self, *names: str) -> bool:
        return self.primitive is not None and self.primitive.name in names

    @property
    def is_choice(self) -> bool:
        """Whether it is a scalar `where`. Its operands are the condition, the value if false and the value if true."""
        return self.is_a("select_n") and self.operands[0].dtype == bool and not self.shape

    def bind(self, *operands: Any) -> Any:
        assert self.primitive is not None
        return self.own(self.primitive.bind(*operands, **self.params))

    def own(self, results: Any) -> Any:
        """Its own among the results of its primitive."""
        if self.primitive is not None and self.primitive.multiple_results:
            return results[self.result]
        return results


def trace(
    function: PointFunction,
    inputs: Iterable[str],
    dtype: Any,
    *,
    fixed: Sequence[str] = (),
    exact: bool = False,
    pivot: bool = True,
) -> dict[str, Node]:
    """The node of each output. The `fixed` names are arguments too, but no node counts them among its `inputs`.

    With `exact`, guards against rounding are left out.
    With that, or without `pivot`, small matrices and `SPELLED_OUT` are written in plain arithmetic (see `matrices.py`).
    """
    names = [*inputs, *fixed]
    keys: list[str] = []

    def flat(*values: Any) -> list[Any]:
        outputs = function(dict(zip(names, values, strict=True)))
        keys.extend(outputs)
        return list(outputs.values())

    closed = jax.make_jaxpr(flat)(*[jax.ShapeDtypeStruct((), dtype)] * len(names))
    arguments = [Node(np.dtype(dtype), inputs=frozenset([name]).difference(fixed), name=name) for name in names]
    return dict(zip(keys, Builder(exact, pivot).call(closed, arguments), strict=True))


def inline(closed: Any, *, exact: bool = True) -> tuple[list[Node], list[Node]]:
    """Fresh inputs and the outputs of a branch or of a loop's body, as `trace` gives them without `pivot`."""
    inputs = [Node(variable.aval.dtype, variable.aval.shape) for variable in getattr(closed, "jaxpr", closed).invars]
    return inputs, Builder(exact, pivot=False).call(closed, inputs)


def rounds_of(scan: Node) -> range:
    """The indices that a loop walks, in its order."""
    rounds = range(scan.params["length"])
    if scan.params["reverse"]:
        return rounds[::-1]
    return rounds


def split_scan(node: Node, arguments: Sequence[Any]) -> tuple[list[Any], list[Any], list[Any]]:
    """A scan's arguments: those that stay, those that it carries, and the arrays that it walks."""
    if "ft_in" in node.params:  # from JAX 0.11 on
        fixed, carried, _ = map(len, node.params["ft_in"].unpack())
    else:
        fixed, carried = node.params["num_consts"], node.params["num_carry"]
    return list(arguments[:fixed]), list(arguments[fixed : fixed + carried]), list(arguments[fixed + carried :])


class Builder:
    """Makes nodes. It inlines calls, and gives repeated operations one node."""

    def __init__(self, exact: bool = False, pivot: bool = True) -> None:
        self.exact, self.pivot = exact, pivot and not exact
        self.seen: dict[Any, Any] = {}

    def constant(self, value: Any, dtype: Any = None) -> Node:
        array = np.asarray(value, dtype)
        key = (array.dtype, array.shape, array.tobytes())
        return self.seen.setdefault(key, Node(array.dtype, array.shape, value=array))

    def lift(self, function: Callable[..., Any], *nodes: Node) -> Node:
        """The node of a JAX function of these."""
        closed = jax.make_jaxpr(function)(*(jax.ShapeDtypeStruct(node.shape, node.dtype) for node in nodes))
        return self.call(closed, nodes)[0]

    def substitute(self, outputs: Sequence[Node], changes: Mapping[Node, Node]) -> list[Node]:
        """The outputs with some nodes changed for others, less the steps that then do nothing."""
        new = dict(changes)
        for node in schedule(outputs, stop=changes.__contains__):
            if node in changes:
                continue
            operands = tuple(new[operand] for operand in node.operands)
            if operands == node.operands:
                new[node] = node
                continue
            changed = replace(node, operands=operands, inputs=frozenset().union(*(x.inputs for x in operands)))
            new[node] = _unchanged_operand(changed) or self.seen.setdefault((node, operands), changed)
        return [new[node] for node in outputs]

    def call(self, closed: Any, arguments: Sequence[Node]) -> list[Node]:
        jaxpr = getattr(closed, "jaxpr", closed)
        nodes = dict(zip(jaxpr.invars, arguments, strict=True))
        for variable, value in zip(jaxpr.constvars, getattr(closed, "consts", ()), strict=True):
            nodes[variable] = self.constant(value, variable.aval.dtype)

        def read(variable: Any) -> Node:
            if hasattr(variable, "val"):
                return self.constant(variable.val, variable.aval.dtype)
            return nodes[variable]

        for equation in jaxpr.eqns:
            results = self.apply(equation, tuple(map(read, equation.invars)))
            nodes.update(zip(equation.outvars, results, strict=True))
        return list(map(read, jaxpr.outvars))

    def apply(self, equation: Any, operands: tuple[Node, ...]) -> list[Node]:
        primitive, params = equation.primitive, equation.params
        if params.get("name") == REFINE and len(operands) == 3 and len(equation.outvars) == 1:
            if self.exact:
                return [operands[0]]
            return [self._guard(params["jaxpr"], operands)]
        if self.exact and primitive.name == "stop_gradient":
            return [operands[0]]
        if not self.pivot and primitive.name in SPELLED_OUT:
            return [self.lift(SPELLED_OUT[primitive.name], *operands)]
        if primitive.name in CALLS:
            if not self.pivot and (plain := plain_form(equation, exact=self.exact)):
                return self.call(plain, operands)
            return self.call(params.get("jaxpr") or params["call_jaxpr"], operands)
        if primitive.name == "copy" or (
            primitive.name == "convert_element_type" and params["new_dtype"] == operands[0].dtype
        ):
            return [operands[0]]
        inputs = frozenset().union(*(operand.inputs for operand in operands))
        results = [
            Node(out.aval.dtype, out.aval.shape, inputs, None, None, primitive, operands, params, index)
            for index, out in enumerate(equation.outvars)
        ]
        try:
            return self.seen.setdefault((primitive, operands, *params.items()), results)
        except TypeError:
            return results

    def _guard(self, closed: Any, operands: tuple[Node, ...]) -> Node:
        [choice] = self.call(closed, operands)
        if choice.is_choice and choice.operands[1] is operands[0]:
            return self.seen.setdefault((REFINE, operands), replace(choice, is_guard=True))
        return choice


def _unchanged_operand(node: Node) -> Node | None:
    """The operand that a node only passes on, if it is such a node."""
    if node.is_choice and node.operands[0].value is not None:
        return node.operands[1 + int(node.operands[0].value)]
    if not node.shape and (node.is_a("mul") or (node.is_a("and") and node.dtype == bool)):
        for one, other in (node.operands, node.operands[::-1]):
            if one.value is not None and one.value == 1:
                return other
    return None


def schedule(outputs: Iterable[Node], stop: Callable[[Node], bool] = lambda _: False) -> list[Node]:
    """The nodes that the outputs need, operands first, not looking behind those that `stop` accepts."""
    ordered: dict[Node, None] = {}
    pending = [(node, False) for node in reversed(list(outputs))]
    while pending:
        node, ready = pending.pop()
        if ready or stop(node):
            ordered[node] = None
        elif node not in ordered:
            pending += [(node, True), *((operand, False) for operand in reversed(node.operands))]
    return list(ordered)


def replay(node: Node, values: Mapping[str, Any]) -> Any:
    """Compute one node with JAX, so that it can be differentiated without tracing the whole model again."""
    return replay_all([node], values)[0]


def replay_all(outputs: Sequence[Node], values: Mapping[str, Any]) -> list[Any]:
    known: dict[Node, Any] = {}
    for step in schedule(outputs):
        if step.primitive:
            known[step] = step.bind(*(known[operand] for operand in step.operands))
        elif step.name:
            known[step] = values[step.name]
        else:
            known[step] = jax.numpy.asarray(step.value)
    return [known[node] for node in outputs]
