"""Guards against rounding. Each is the identity in exact arithmetic, and leaves derivatives alone."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def floats(**values: ArrayLike) -> dict[str, Array]:
    """Convert numbers and arrays to their common floating-point type."""
    dtype = jnp.result_type(float, *values.values())
    return {name: jnp.asarray(value, dtype) for name, value in values.items()}


def epsilon(like: Array) -> float:
    return float(jnp.finfo(like.dtype).eps)


def tolerance(like: Array) -> float:
    """The relative error of a chain of formulas: 2e-12 in float64, 6e-6 in float32."""
    return epsilon(like) ** 0.75


@jax.custom_jvp
def _prefer(value: Array, better: Array, when: Array) -> Array:
    return jnp.where(when, better, value)


@_prefer.defjvp
def _prefer_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    result = jaxmis_refine(*primals)
    return result, jnp.broadcast_to(tangents[0], result.shape)


@jax.jit
def jaxmis_refine(value: Array, better: Array, when: Array) -> Array:
    return _prefer(value, better, when)


# Exact interpreters find the guard in a jaxpr by this name, and take its first operand.
REFINE = "jaxmis_refine"


def refine(value: Array, better: ArrayLike, when: Array) -> Array:
    """Use `better` where `when` holds. There it must equal `value` but for rounding."""
    return jaxmis_refine(value, jnp.asarray(better, value.dtype), when)


def snap(value: Array, slack: ArrayLike) -> Array:
    """Make a value within `slack` of zero exactly zero."""
    return refine(value, 0, jnp.abs(value) <= slack)


def difference(left: Array, right: Array) -> Array:
    """`left - right`, and exactly zero where the two agree within rounding."""
    return snap(left - right, tolerance(left) * jnp.minimum(jnp.abs(left), jnp.abs(right)))


def mask(value: Array, keep: Array) -> Array:
    """NaN where `keep` is false. A plain `where` would leave a plausible derivative of 0 there."""
    return value * jnp.where(keep, jnp.ones((), value.dtype), jnp.nan)


def first_failure(*passed: Array) -> Array:
    """A status code: the position, from 1, of the first check that did not pass, or 0."""
    status = jnp.zeros((), jnp.uint8)
    for code, check in reversed(list(enumerate(passed, start=1))):
        status = jnp.where(check, status, jnp.uint8(code))
    return status
