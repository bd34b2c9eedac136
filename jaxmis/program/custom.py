"""A user's own JAX function as a model."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp

from jaxmis.errors import InputError
from jaxmis.program.digests import primitives_in
from jaxmis.program.guards import mask
from jaxmis.program.host import on_host
from jaxmis.program.model import Model, Output, Parameter, status_output


def from_function(function: Callable[..., Any]) -> Model:
    """Read the parameters from the signature, and the outputs from one abstract call.

    The function returns a number or a mapping of them. An output named `status` is 0 where the
    combination is valid; elsewhere every numeric output is NaN.
    """
    name = getattr(function, "__name__", "model")
    if not name.isidentifier():
        name = "value"
    parameters = _parameters_of(function)

    def evaluate(**values: Any) -> dict[str, Any]:
        dtype = jnp.result_type(float, *values.values())
        try:
            result = function(**values)
        except TypeError as error:
            if dtype == jnp.float64:
                raise
            raise InputError(
                f"the model {name} cannot be traced in {dtype} ({str(error).partition(chr(10))[0]}). "
                "Use float64, or give its constant arrays the type of its parameters."
            ) from error
        return _with_status(name, result, dtype)

    evaluate.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    names, program = _try_out(name, evaluate, parameters)
    outputs = {key: Output(key) for key in names} | {"status": status_output("invalid")}
    file = getattr(getattr(inspect.unwrap(function), "__code__", None), "co_filename", None)
    steps = primitives_in(program)
    stops = steps.count("stop_gradient") > steps.count("custom_linear_solve")  # each solve has its own
    return Model(name, evaluate, parameters, outputs, stops_gradient=stops, file=file)


def _parameters_of(function: Callable[..., Any]) -> dict[str, Parameter]:
    """An argument whose default is no number keeps that default."""
    parameters = {}
    for key, argument in inspect.signature(function).parameters.items():
        if argument.kind not in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            continue
        if argument.default is argument.empty:
            parameters[key] = Parameter(key)
        elif type(argument.default) in (int, float):
            parameters[key] = Parameter(key, default=argument.default)
    return parameters


def _with_status(name: str, result: Any, dtype: Any) -> dict[str, Any]:
    if hasattr(result, "_asdict"):
        given = result._asdict()
    elif isinstance(result, Mapping):
        given = dict(result)
    else:
        given = {name: result}
    invalid = jnp.asarray(given.pop("status", 0)) != 0
    outputs = {}
    for key, value in given.items():
        array = jnp.asarray(value)
        if array.dtype == bool:
            outputs[key] = array & ~invalid
        else:
            outputs[key] = mask(array.astype(dtype), ~invalid)
    return outputs | {"status": invalid.astype(jnp.uint8)}


def _try_out(name: str, function: Callable[..., Any], parameters: Mapping[str, Parameter]) -> tuple[list[str], Any]:
    """The names of the outputs, and the traced program."""
    shapes: dict[str, Any] = {}
    try:
        with on_host():
            program = jax.make_jaxpr(lambda values: shapes.update(function(**values)))(dict.fromkeys(parameters, 0.5))
    except Exception as error:
        raise InputError(
            f"the model {name} cannot be traced by JAX ({type(error).__name__}: {str(error).partition(chr(10))[0]}). "
            "It must return a number or a dict of numbers, use jax.numpy in place of numpy and math, "
            "and jnp.where in place of if."
        ) from error
    for key, value in shapes.items():
        if not isinstance(key, str) or not key.isidentifier() or key in parameters:
            raise InputError(f"the model {name} returns {key!r}: name it like a variable, and unlike a parameter.")
        if value.shape:
            raise InputError(f"the model {name} returns an array as {key}: return one number for each output.")
    return list(shapes), program
