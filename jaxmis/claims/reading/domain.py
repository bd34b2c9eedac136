"""Where a claim is made: what the user gave, completed from the model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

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
    conditions = _read_where(entry.get("where", []), model)
    _check_ties(ties, variable, holding)
    mentions = _mentions(model, [*about, *ties.values(), *conditions], holding)
    freed = [name for name in (variable, *given) if name]
    ranges, fixed = _by_default(model, settings, freed, mentions)
    for name, value in given.items():
        if isinstance(value, list | tuple):
            ranges[name] = _range(name, value, model)
            continue
        del ranges[name]
        if name not in ties:
            fixed[name] = number(name, value)
            model.parameters[name].check(name, fixed[name], fixed[name])
    ends = {name: np.array(pair) for name, pair in ranges.items()}
    model.validate(ends | fixed | dict.fromkeys(ties, np.nan), settings)
    if model.finite_where:
        for output in mentions.outputs:
            texts = model.finite_where(output, [*ranges, *fixed, *ties], settings)
            conditions += [parse_condition(text, model) for text in texts]
    # Conditions on outputs come last, since those before them may be what gives the outputs a value.
    ordered = sorted(dict.fromkeys(conditions), key=lambda condition: bool(condition.outputs))
    narrowed = {name: pair for name, pair in ranges.items() if name in given}
    return Domain(ranges, fixed, ties, tuple(ordered), narrowed)


def _read_where(where: Any, model: Model) -> list[Expression]:
    if not isinstance(where, list | tuple):
        where = [where]
    return [parse_condition(text, model) for text in where]


def _check_ties(ties: Mapping[str, Expression], variable: str | None, holding: str | None) -> None:
    for name, tie in ties.items():
        if set(tie.parameters) & set(ties):
            raise InputError(f"{name} is tied to a parameter that is tied itself. Tie it to free or fixed ones.")
    if holding and holding in ties and variable in ties[holding].parameters:
        raise InputError(f"{holding} cannot be held (holding) while it is tied to {variable}. Remove one of the two.")


class _Mentions(NamedTuple):
    """The names in a claim. A derivative counts as its output, and as a slope in its parameter."""

    parameters: list[str]
    outputs: list[str]
    slopes_in: list[str]


def _mentions(model: Model, expressions: Sequence[Expression], holding: str | None) -> _Mentions:
    mentions = _Mentions([], [], [])
    if holding:
        mentions.parameters.append(holding)
    for expression in expressions:
        mentions.parameters.extend(expression.parameters)
        for name in expression.outputs:
            output, parameter = split_derivative(model, name) or (name, None)
            mentions.outputs.append(output)
            if parameter:
                mentions.slopes_in.append(parameter)
    return mentions


def _by_default(
    model: Model, settings: Settings, freed: Sequence[str], mentions: _Mentions
) -> tuple[dict[str, tuple[float, float]], dict[str, float]]:
    """The ranges and the fixed values, before the user's own are put in."""
    ranges: dict[str, tuple[float, float]] = {}
    in_use = list(model.parameters)
    if model.free:
        # A slope in a covariance is taken at 0. One in an accuracy frees it, in place of the accuracy it is part of.
        needed = [name for name in mentions.slopes_in if _is_freed_by_its_slope(model.parameters[name])]
        ranges = dict(model.free([*freed, *mentions.parameters, *needed], settings))
        in_use = [*freed, *mentions.parameters, *mentions.slopes_in]
    fixed = {}
    for name, parameter in model.parameters.items():
        if name in ranges or name not in in_use:
            continue
        if name in freed or parameter.default is None:
            ranges[name] = (parameter.low, parameter.high)
        else:
            fixed[name] = float(parameter.default)
    return ranges, fixed


def _is_freed_by_its_slope(parameter: Parameter) -> bool:
    return parameter.default is None or parameter.kind in ("accuracy", "validity", "error rate")


def _range(name: str, ends: Sequence[Any], model: Model) -> tuple[float, float]:
    if len(ends) != 2:
        raise InputError(f"the domain of {name} must be a number or [low, high], with decimal points.")
    low, high = _end(name, ends[0]), _end(name, ends[1])
    if not low < high:
        raise InputError(f"the domain is empty: ranges are open, so {name} needs low < high. Or fix it at one number.")
    parameter = model.parameters[name]
    if low < parameter.low or high > parameter.high:
        raise InputError(f"the domain of {name} goes past its possible values: it must be {parameter.span}.")
    return low, high


def _end(name: str, end: Any) -> float:
    if end in (math.inf, -math.inf):
        return end
    return number(name, end)
