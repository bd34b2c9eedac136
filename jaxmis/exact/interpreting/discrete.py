"""The operations of a traced program that work on whole numbers and truth values alone."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxmis.exact.signs import Unsettled
from jaxmis.program.host import on_host
from jaxmis.program.tracing import Node

WITHOUT_JAX = {name: getattr(operator, name) for name in ("lt", "le", "eq", "ne", "ge", "gt")}


def is_real(node: Node) -> bool:
    kind = getattr(node.dtype, "kind", None)
    if kind not in ("b", "i", "u", "f"):
        raise Unsettled(f"the model uses values of type {node.dtype}, which have no exact form here")
    return kind == "f"


def objects(value: Any) -> Any:
    """An array of Python's own objects, or the one object if it has no dimension."""
    return np.asarray(value).astype(object)[()]


def discrete(node: Node, arguments: Sequence[Any]) -> Any:
    """An operation on integers and truth values. JAX's own result is exact, even where it wraps around."""
    name = str(node.primitive)
    arrays = [np.asarray(argument, operand.dtype) for argument, operand in zip(arguments, node.operands, strict=True)]
    if name == "convert_element_type":
        return objects(arrays[0].astype(node.dtype))
    if name in WITHOUT_JAX:
        return objects(WITHOUT_JAX[name](*arrays))
    if name == "not":
        return objects(~arrays[0])
    with on_host():
        return objects(node.bind(*arrays))
