"""Makes nodes for operations on single numbers, with no tracing. What is computed twice gets one node."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from jax.extend.core import Primitive

from jaxmis.program.in_numpy.steps import is_ordinary, step_of
from jaxmis.program.tracing import Builder, Node

COMMUTATIVE = ("add", "mul", "max", "min", "and", "or", "xor", "eq", "ne")
KEEP_FINITE = ("add", "add_any", "sub", "mul", "neg", "abs", "max", "min", "square", "select_n", "logistic", "tanh")
"""Overflow aside."""
LARGEST_FOLDED = 2**16
LAX_NAMES = {"and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor"}


class Scalars:
    """With `exact`, no real constants are folded, since that would round them."""

    def __init__(self, *, exact: bool = False) -> None:
        self.exact, self.constant = exact, Builder().constant
        self.made: dict[Any, Node] = {}
        self._applied: dict[tuple[str, tuple[Node, ...]], Node] = {}
        self._finite: set[Node] = set()
        self._zero: set[Node] = set()

    def apply(self, name: str, *operands: Node) -> Node:
        """The primitive of this name, which is a function of `jax.lax`."""
        if (name, operands) not in self._applied:
            primitive, params, dtype = _primitive(name, *(operand.dtype for operand in operands))
            inputs = operands[0].inputs.union(*(operand.inputs for operand in operands[1:]))
            node = Node(dtype, (), inputs, None, None, primitive, operands, params)
            self._applied[name, operands] = self.like(node, operands, drops_zeros=True)
        return self._applied[name, operands]

    def convert(self, node: Node, dtype: np.dtype) -> Node:
        if node.dtype == dtype:
            return node
        primitive, params, _ = _primitive("convert_element_type", node.dtype, new_dtype=dtype)
        return self.like(Node(dtype, primitive=primitive, params=params), [node])

    def like(self, model: Node, operands: Sequence[Node], *, drops_zeros: bool = False) -> Node:
        """The operation of `model` on these operands.

        Adding 0 turns -0 into 0, and a formula may do it for that. So only the zeros of arrays are dropped.
        """
        node, operands = model, tuple(operands)
        if operands != model.operands:
            node = replace(model, shape=(), operands=operands, inputs=frozenset().union(*(x.inputs for x in operands)))
        if simpler := self.folded(node) or self._passed_on(node, drops_zeros):
            return simpler
        unordered = frozenset(operands) if node.is_a(*COMMUTATIVE) else operands
        node = self.made.setdefault((node.primitive, node.dtype, unordered, _key(node.params), node.is_guard), node)
        self._classify(node)
        return node

    def folded(self, node: Node) -> Node | None:
        """The constant that a step on constants gives."""
        if any(operand.value is None for operand in node.operands) or np.prod(node.shape) > LARGEST_FOLDED:
            return None
        if self.exact and not node.is_a("iota") and any(x.dtype.kind not in "biu" for x in (node, *node.operands)):
            return None
        if not is_ordinary(node.dtype) or not (step := step_of(node)):
            return None
        with np.errstate(all="ignore"):
            value = step(*(operand.value[None] for operand in node.operands))
        return self.constant(node.own(value)[0], node.dtype)

    def _passed_on(self, node: Node, drops_zeros: bool) -> Node | None:
        """The operand that a node leaves as it is."""
        first, last = node.operands[0], node.operands[-1]
        if node.is_a("select_n"):
            if first.value is not None:
                return node.operands[1 + int(first.value)]
            if len(set(node.operands[1:])) == 1:
                return last
            return None
        if first.dtype != node.dtype or last.dtype != node.dtype:
            return None
        for one, other in ((last, first), (first, last)):
            either_way = one is last or node.is_a(*COMMUTATIVE, "add_any")
            if node.is_a("mul", "div") and either_way and one.value == 1:
                return other
            if node.is_a("add", "add_any", "sub") and either_way and drops_zeros and self._is_zero(one):
                return other
            if node.is_a("and", "or") and node.dtype == bool and one.value == node.is_a("and"):
                return other
        return None

    def _classify(self, node: Node) -> None:
        """A product with 0 is 0 only if its other factor is finite. Otherwise it must still pass on a NaN."""
        if node.is_a(*KEEP_FINITE, "convert_element_type") and all(map(self._is_finite, node.operands)):
            self._finite.add(node)
            if node.is_a("mul", "neg") and any(map(self._is_zero, node.operands)):
                self._zero.add(node)

    def _is_finite(self, node: Node) -> bool:
        if node.value is not None:
            return bool(np.isfinite(node.value))
        return node in self._finite or node.name is not None or node.dtype.kind in "biu"

    def _is_zero(self, node: Node) -> bool:
        return node in self._zero or bool(node.value == 0)


def _key(params: Mapping[str, Any]) -> Any:
    key = tuple(params.items())
    try:
        hash(key)
    except TypeError:
        return id(params)
    return key


@functools.cache
def _primitive(name: str, *dtypes: np.dtype, **settings: Any) -> tuple[Primitive, Mapping[str, Any], np.dtype]:
    """Its parameters differ between versions of JAX, so one call is traced."""
    function = functools.partial(getattr(jax.lax, LAX_NAMES.get(name, name)), **settings)
    with jax.enable_x64():
        equation = jax.make_jaxpr(function)(*(jax.ShapeDtypeStruct((), dtype) for dtype in dtypes)).eqns[-1]
    return equation.primitive, equation.params, equation.outvars[0].aval.dtype
