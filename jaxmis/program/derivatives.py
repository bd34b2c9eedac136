"""Partial derivatives as outputs: `d_OUTPUT_d_PARAMETER`, by forward-mode autodiff."""

import functools
import logging
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxmis.errors import InputError, choose, listed
from jaxmis.program.guards import mask
from jaxmis.program.model import Model, Output, Settings

PointFunction = Callable[[Mapping[str, Array]], dict[str, Array]]


def split_derivative(model: Model, name: str) -> tuple[str, str] | None:
    """The output and the parameter that a derivative's name joins, or None for another name."""
    if name in model.outputs or not name.startswith("d_") or "_d_" not in name[2:]:
        return None
    splits = [(name[2 : m.start()], name[m.start() + 3 :]) for m in re.finditer("(?=_d_)", name) if m.start() > 1]
    output, parameter = max(splits, key=lambda s: (s[0] in model.outputs) + (s[1] in model.parameters))
    return _choose_output(model, output), choose_parameter(model, parameter)


def choose_parameter(model: Model, name: object) -> str:
    """An output's exact name is never read as a parameter's in another letter case."""
    text = str(name).strip()
    if text in model.outputs and text not in model.parameters:
        raise InputError(f"{text} is an output, and a parameter is needed here: {listed(model.parameters, 60)}.")
    return choose(text, model.parameters, "parameter")


def _choose_output(model: Model, name: object) -> str:
    output = choose(name, model.outputs, "output")
    text = str(name).strip()
    if text != output and text in model.parameters:
        raise InputError(f"{text} is a parameter, and an output is needed here. Did you mean '{output}'?")
    return output


def find_output(model: Model, name: object) -> tuple[str, Output]:
    """The proper spelling and the description of an output or of a derivative."""
    parts = split_derivative(model, str(name).strip())
    if parts is None:
        known = _choose_output(model, name)
        return known, model.outputs[known]
    output, parameter = model.outputs[parts[0]], model.parameters[parts[1]]
    symbol = ""
    if output.symbol and parameter.symbol:
        symbol = f"∂({output.symbol}) / ∂{parameter.symbol}"
    about = f"derivative of the {output.long_name} in the {parameter.long_name}"
    return f"d_{parts[0]}_d_{parts[1]}", Output(about, symbol, neutral=0)


def partial(function: Callable[[Mapping[str, Array]], Array], parameter: str) -> Callable[..., Array]:
    """The derivative in one parameter, the others held. It is NaN wherever the value is not finite."""

    def derivative(values: Mapping[str, Array]) -> Array:
        at = values[parameter]
        value, slope = jax.jvp(lambda x: function({**values, parameter: x}), (at,), (jnp.ones_like(at),))
        if not jnp.issubdtype(value.dtype, jnp.floating):
            raise InputError("coded and true/false outputs have no derivative: choose a numeric output.")
        return mask(slope, jnp.isfinite(value))

    return derivative


def point_function(model: Model, settings: Settings, names: Sequence[str], *, warn: bool = True) -> PointFunction:
    """A function from parameter values to the named outputs and derivatives."""
    derived = [name for name in names if split_derivative(model, name)]
    if warn and derived and model.stops_gradient:
        logging.getLogger("jaxmis").warning(
            "%s uses stop_gradient, so %s takes that part as constant, and may not be the slope of the values.",
            model.name,
            listed(derived),
        )

    def pick(name: str, values: Mapping[str, Any]) -> Array:
        return model.function(**values, **settings)[name]

    def evaluate(values: Mapping[str, Array]) -> dict[str, Array]:
        plain = model.function(**values, **settings)
        found = {}
        for name in names:
            if parts := split_derivative(model, name):
                output, parameter = parts
                found[name] = partial(functools.partial(pick, output), parameter)(values)
            else:
                found[name] = plain[name]
        return found

    return evaluate
