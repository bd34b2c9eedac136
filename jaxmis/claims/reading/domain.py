"""Where a claim is made: what the user gave, completed from the model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxmis.claims.reading.expressions import Expression
from jaxmis.claims.reading.parsing import parse_condition, parse_number
from jaxmis.errors import InputError
from jaxmis.exact.constants import spelled
from jaxmis.files.toml import known_keys
from jaxmis.program.derivatives import choose_parameter, split_derivative
from jaxmis.program.model import Model, Parameter, Settings
from jaxmis.values import number


@dataclass(frozen=True)
class Domain:
    """Open ranges of the free parameters; the others are fixed, or tied to those."""

    ranges: Mapping[str, tuple[float, float]]
    fixed: Mapping[str, float]
    ties: Mapping[str, Expression]
    conditions: tuple[Expression, ...]
    narrowed: Mapping[str, tuple[float, float]]
    """The ranges that the user gave."""

    def __str__(self) -> str:
        parts = [f"{spelled(low)} < {name} < {spelled(high)}" for name, (low, high) in self.ranges.items()]
        parts += [f"{name} = {spelled(value)}" for name, value in self.fixed.items()]
        parts += [f"{name} = {tie.text}" for name, tie in self.ties.items()]
        return ", ".join(parts + [condition.text for condition in self.conditions])


def read_domain(
    entry: Mapping[str, Any],
    model: Model,
    settings: Settings,
    about: Sequence[Expression],
    variable: str | None = None,
    holding: str | None = None,
) -> Domain:
    """From an entry's `domain` and `where`, for a statement `about` some expressions."""
    given = known_keys(entry.get("domain", {}), model.parameters, "parameter")
    for key in entry.get("domain", {}):
        choose_parameter(model, key)
    ties = {name: parse_number(text, model, outputs=False) for name, text in given.items() if isinstance(text, str)}
    where = entry.get("where", [])
    conditions = [parse_condition(text, model) for text in (where if isinstance(where, list | tuple) else [where])]
    for name, tie in ties.items():
        if set(tie.parameters) & set(ties):
            raise InputError(f"{name} is tied to a parameter that is tied itself. Tie it to free or fixed ones.")
    if holding in ties and variable in ties[holding].parameters:
        raise InputError(f"{holding} cannot be held (holding) while it is tied to {variable}. Remove one of the two.")
    expressions = [*about, *ties.values(), *conditions]
    parts = [split_derivative(model, name) or (name, None) for each in expressions for name in each.outputs]
    derived = [parameter for _, parameter in parts if parameter]
    freed = [name for name in (variable, *given) if name]
    named = [name for name in (holding, *(n for each in expressions for n in each.parameters)) if name]
    # A slope in a covariance is taken at 0. One in an accuracy frees it, in place of the accuracy that it is part of.
    needed = [name for name in derived if _is_freed_by_its_slope(model.parameters[name])]
    ranges = dict(model.free([*freed, *named, *needed], settings)) if model.free else {}
    fixed = {}
    for name, parameter in model.parameters.items():
        in_use = not model.free or name in (*freed, *named, *derived)
        if name in ranges or not in_use:
            continue
        if name in freed or parameter.default is None:
            ranges[name] = (parameter.low, parameter.high)
        else:
            fixed[name] = float(parameter.default)
    for name, value in given.items():
        if isinstance(value, list | tuple):
            ranges[name] = _range(name, value, model)
            continue
        del ranges[name]
        if name not in ties:
            fixed[name] = number(name, value)
            model.parameters[name].check(name, fixed[name], fixed[name])
    model.validate(
        {name: np.array(ends) for name, ends in ranges.items()} | fixed | dict.fromkeys(ties, np.nan), settings
    )
    finite = [
        parse_condition(text, model)
        for output, _ in parts
        for text in (model.finite_where(output, [*ranges, *fixed, *ties], settings) if model.finite_where else [])
    ]
    # Conditions on outputs come last, since those before them may be what gives the outputs a value.
    ordered = sorted(dict.fromkeys([*conditions, *finite]), key=lambda condition: bool(condition.outputs))
    return Domain(ranges, fixed, ties, tuple(ordered), {name: ends for name, ends in ranges.items() if name in given})


def _is_freed_by_its_slope(parameter: Parameter) -> bool:
    return parameter.default is None or parameter.kind == "accuracy"


def _range(name: str, ends: Sequence[Any], model: Model) -> tuple[float, float]:
    if len(ends) != 2:
        raise InputError(f"the domain of {name} must be a number or [low, high], with decimal points.")
    low, high = (end if end in (math.inf, -math.inf) else number(name, end) for end in ends)
    if not low < high:
        raise InputError(f"the domain is empty: ranges are open, so {name} needs low < high. Or fix it at one number.")
    parameter = model.parameters[name]
    if low < parameter.low or high > parameter.high:
        raise InputError(f"the domain of {name} goes past its possible values: it must be {parameter.span}.")
    return low, high
