"""Small `solve`, `inv` and `det` in plain arithmetic, in place of JAX's calls to LAPACK.

Exact work takes a recurrence, because pivots would make branches. Rounding ruins that, so other work takes elimination.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.program import elimination

MAX_SIZE = 6


def _adjugate_and_determinant(matrix: Array) -> tuple[Array, Array]:
    """By Faddeev and LeVerrier's recurrence, which divides only by whole numbers."""
    size = len(matrix)
    identity = np.eye(size)
    adjugate, coefficient = jnp.zeros_like(matrix), jnp.ones((), matrix.dtype)
    for step in range(1, size + 1):
        adjugate = coefficient * identity - matrix @ adjugate
        coefficient = (matrix * adjugate.T).sum() / step
    return adjugate, coefficient


def _solve(matrix: Array, right: Array) -> Array:
    adjugate, determinant = _adjugate_and_determinant(matrix)
    return adjugate @ right / determinant


def _sign_and_log(matrix: Array) -> tuple[Array, Array]:
    determinant = _adjugate_and_determinant(matrix)[1]
    return jnp.sign(determinant), jnp.log(jnp.abs(determinant))


EXACT: dict[str, Callable[..., Any]] = {
    "solve": _solve,
    "inv": lambda matrix: jnp.divide(*_adjugate_and_determinant(matrix)),
    "det": lambda matrix: _adjugate_and_determinant(matrix)[1],
    "slogdet": _sign_and_log,
}
ROUNDED: dict[str, Callable[..., Any]] = {name: getattr(elimination, name) for name in EXACT}


def plain_form(equation: Any, *, exact: bool) -> Any:
    """The jaxpr to put for a call of one of these or of its forward derivative, or None.

    A user's function of the same name is left alone.
    """
    name, shapes = equation.params.get("name"), [variable.aval for variable in equation.invars]
    count = 2 if name == "solve" else 1
    if name not in EXACT or not count <= len(shapes) <= 2 * count or not equation.outvars:
        return None
    matrix, dtype = shapes[0], equation.outvars[0].aval.dtype
    if dtype != np.float64 and (exact or dtype != np.float32):
        return None
    if matrix.ndim != 2 or not 0 < matrix.shape[0] <= MAX_SIZE or any(x.ndim > 2 or not x.size for x in shapes):
        return None

    def plain(*arrays: Array) -> Any:
        forms = EXACT if exact else ROUNDED
        return forms[name](*(array.astype(dtype) for array in arrays))

    for varied in itertools.combinations(range(count), len(shapes) - count):
        if _is_call_of(equation, _with_slopes(getattr(jnp.linalg, name), count, varied)):
            return jax.make_jaxpr(_with_slopes(plain, count, varied))(*shapes)
    return None


def _with_slopes(function: Callable[..., Any], count: int, varied: Sequence[int]) -> Callable[..., Any]:
    """Takes the `count` arguments, and then a tangent for each that is varied."""
    if not varied:
        return function

    def differentiated(*arrays: Array) -> Any:
        def of_varied(*values: Array) -> Any:
            given = dict(enumerate(arrays[:count])) | dict(zip(varied, values, strict=True))
            return function(*given.values())

        return jax.jvp(of_varied, tuple(arrays[place] for place in varied), arrays[count:])

    return differentiated


def _is_call_of(equation: Any, function: Callable[..., Any]) -> bool:
    try:
        theirs = jax.make_jaxpr(function)(*(variable.aval for variable in equation.invars))
    except (TypeError, ValueError):
        return False
    body = str(equation.params.get("jaxpr"))
    is_whole = len(theirs.out_avals) == len(equation.outvars)
    return is_whole and any(str(step.params["jaxpr"]) == body for step in theirs.eqns if "jaxpr" in step.params)
