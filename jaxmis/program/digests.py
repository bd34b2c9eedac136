"""A hash of a traced program, the same in every process, which changes when any formula or constant does."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import Primitive

from jaxmis.program.tracing import Node, schedule


class Digest(NamedTuple):
    text: str
    is_complete: bool
    """False if the program calls code outside JAX, which can change while `text` stays the same."""


def digest(outputs: Mapping[str, Node]) -> Digest:
    position = {node: place for place, node in enumerate(schedule(outputs.values()))}
    steps = [
        (node.name, node.value, node.primitive, node.params, node.result, [position[each] for each in node.operands])
        for node in position
    ]
    results = [(name, position[node]) for name, node in outputs.items()]
    hashed, is_complete = hashlib.sha256(), True
    for part in _parts((steps, results)):
        if isinstance(part, Primitive) and part.name.endswith(("callback", "ffi_call")):
            is_complete = False
        data = part if isinstance(part, bytes) else _without_addresses(part)
        hashed.update(b"%d:" % len(data))
        hashed.update(data)
    return Digest(hashed.hexdigest(), is_complete)


def primitives_in(closed: Any) -> list[str]:
    """The name of each step of a jaxpr, and of those inside its loops and calls."""
    return [part.name for part in _parts(closed) if isinstance(part, Primitive)]


def _parts(value: Any) -> Iterator[Any]:
    """All that a value holds, at any depth. Its `repr` would leave out inner constants and shorten large arrays."""
    if hasattr(value, "eqns"):
        yield from _parts(_steps(value))
    elif isinstance(value, Mapping):
        yield from _parts(sorted(value.items()))
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, tuple | list):
        yield len(value)
        for each in value:
            yield from _parts(each)
    elif isinstance(value, jax.Array) and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key):
        yield from _parts((str(value.dtype), jax.random.key_data(value)))
    elif hasattr(value, "__array__") and not isinstance(value, type):
        array = np.asarray(value)
        yield from (array.dtype, array.shape, array.tobytes())
    elif callable(value):
        # A callback, or a rule for derivatives. Those that the program needs are among its steps already.
        yield type(value).__name__
    else:
        yield value


def _steps(closed: Any) -> list[Any]:
    """An inner program, such as a loop's body, as nested lists."""
    jaxpr = getattr(closed, "jaxpr", closed)
    position = {variable: place for place, variable in enumerate([*jaxpr.constvars, *jaxpr.invars])}

    def read(variable: Any) -> Any:
        if hasattr(variable, "val"):
            return variable.aval.dtype, variable.val
        return position[variable]

    steps: list[Any] = [getattr(closed, "consts", ())]
    for equation in jaxpr.eqns:
        if equation.outvars:  # a step with no result only prints or checks
            steps.append((equation.primitive, equation.params, list(map(read, equation.invars))))
        for variable in equation.outvars:
            position[variable] = len(position)
    return [*steps, list(map(read, jaxpr.outvars))]


def _without_addresses(value: Any) -> bytes:
    return re.sub("0x[0-9a-fA-F]+", "", repr(value)).encode()
