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
    name = name if name.isidentifier() else "value"
    parameters = {
        key: Parameter(key, default=None if argument.default is argument.empty else argument.default)
        for key, argument in inspect.signature(function).parameters.items()
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
        and (argument.default is argument.empty or type(argument.default) in (int, float))
    }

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
        result = result._asdict() if hasattr(result, "_asdict") else result
        outputs = dict(result) if isinstance(result, Mapping) else {name: result}
        invalid = jnp.asarray(outputs.pop("status", 0)) != 0
        arrays = {key: jnp.asarray(value) for key, value in outputs.items()}
        return {
            key: value & ~invalid if value.dtype == bool else mask(value.astype(dtype), ~invalid)
            for key, value in arrays.items()
        } | {"status": invalid.astype(jnp.uint8)}

    evaluate.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    names, program = _try_out(name, evaluate, parameters)
    outputs = {key: Output(key) for key in names} | {"status": status_output("invalid")}
    file = getattr(getattr(inspect.unwrap(function), "__code__", None), "co_filename", None)
    steps = primitives_in(program)
    stops = steps.count("stop_gradient") > steps.count("custom_linear_solve")  # each solve has its own
    return Model(name, evaluate, parameters, outputs, stops_gradient=stops, file=file)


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
