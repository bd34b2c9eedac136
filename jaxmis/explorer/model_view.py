"""The explorer's view of a model: any output over any two parameters."""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jaxmis.errors import InputError
from jaxmis.explorer.javascript import Script
from jaxmis.explorer.spans import Span, about_output, about_parameter, usual_span
from jaxmis.models import model_argument
from jaxmis.program.derivatives import point_function
from jaxmis.program.model import Controls, Model, Settings
from jaxmis.program.tracing import Node, trace
from jaxmis.specs.parsing import SpecLike, parse_spec, with_changes
from jaxmis.specs.spec import Spec


class Start(NamedTuple):
    """Where a page begins."""

    spec: Spec
    """With a fixed value for each parameter that is not tied."""
    spans: Mapping[str, Span]
    """The ranges that were given."""
    is_blank: bool
    """Whether no parameter was given."""


def read(source: SpecLike | None, changes: Mapping[str, Any]) -> Start:
    keys, given = with_changes(source, changes)
    model: Model = keys["model"]
    entries = {name: _some_value(model, name) for name in model.missing(given)}
    entries |= {name: _counted(entry) for name, entry in given.items()}
    spec = parse_spec({"outputs": list(model.outputs)} | keys | {"parameters": entries, "summarize_over": []})
    if first := model.opening.output:
        outputs = {**spec.outputs, **model.outputs}
        if "outputs" not in keys:
            outputs = {first: outputs[first], **outputs}
        spec = replace(spec, outputs=outputs)
    if model.stand_ins:
        spec = _renamed(spec, model.stand_ins(spec.settings))

    fixed, spans = dict(spec.fixed), {}
    for name, values in spec.axes.items():
        if len(values) > 1:
            spans[name] = Span.of_axis(values)
            fixed[name] = spans[name].middle
        else:
            fixed[name] = float(values[0])
    return Start(replace(spec, fixed=fixed), spans, is_blank=not given)


def _counted(entry: Any) -> Any:
    """Only the ends of a range matter here, so it needs no count."""
    if isinstance(entry, Mapping) and "step" not in entry:
        return {"num": 3, **entry}
    if isinstance(entry, tuple):
        return list(entry)
    return entry


def _some_value(model: Model, name: str) -> float:
    if name in model.opening.values:
        return model.opening.values[name]
    low, high = model.parameters[name].low, model.parameters[name].high
    if not math.isfinite(low):
        return 0.5
    if not math.isfinite(high):
        return low + 2
    return (low + high) / 2


def _renamed(spec: Spec, new_names: Mapping[str, str]) -> Spec:
    def with_new_keys(entries: Mapping[str, Any]) -> dict[str, Any]:
        return {new_names.get(name, name): value for name, value in entries.items()}

    ties = {name: new_names.get(leader, leader) for name, leader in with_new_keys(spec.ties).items()}
    return replace(spec, axes=with_new_keys(spec.axes), fixed=with_new_keys(spec.fixed), ties=ties)


def model_view(script: Script, start: Start) -> dict[str, Any]:
    spec, model, opening = start.spec, start.spec.model, start.spec.model.opening
    controls = _controls(spec)
    values = {}
    for name, parameter in model.parameters.items():
        if name in controls.sliders:
            values[name] = float(spec.fixed.get(name, parameter.default or 0))
    if len(values) < 2:
        raise InputError(
            f"a map needs two parameters, and {model.name} has {len(values)}. Draw curves with jaxmis plot."
        )
    preferred_axes = [name for name in opening.axes if name in values]
    x, y, *_ = dict.fromkeys([*start.spans, *preferred_axes, *values])
    first_values = dict(values)
    if start.is_blank:
        first_values |= opening.first_look

    parameters = {}
    for name in (*values, *controls.alternatives):
        span = start.spans.get(name) or usual_span(model.parameters[name], values.get(name, 0), opening.spans.get(name))
        parameters[name] = about_parameter(model.parameters[name], span)
    choices = []
    if controls.alternatives:
        choices.append([[name] for name in controls.alternatives])
    programs = list(_programs(spec, list(values), controls))
    _, outputs = programs[0]
    return {
        "title": "The theory",
        "parameters": parameters,
        "outputs": {name: about_output(spec.outputs[name], node.dtype == bool) for name, node in outputs.items()},
        "programs": [when | {"outputs": script.add(nodes)} for when, nodes in programs],
        "choices": choices,
        "settings": controls.menus,
        "labels": {name: model.settings[name].label for name in controls.menus},
        "situations": controls.situations,
        "ties": dict(spec.ties),
        "defaults": {"output": next(iter(outputs)), "x": x, "y": y, "values": values, "settings": controls.chosen},
        "start": first_values,
        "model": model_argument(model),
        "words": opening.wording,
    }


def _controls(spec: Spec) -> Controls:
    """The model's own. Or else a slider for each parameter that has a value, with the settings as they were given."""
    model = spec.model
    if model.opening.controls:
        return model.opening.controls(spec.fixed, spec.ties, spec.settings)
    return Controls.under(model, set(_with_defaults(spec)) - set(spec.ties), spec.settings)


def _with_defaults(spec: Spec) -> dict[str, float]:
    """The given values, and each default that the model accepts beside them and beside the defaults before it."""
    values = {**spec.fixed, **{name: spec.fixed[leader] for name, leader in spec.ties.items()}}
    for name, parameter in spec.model.parameters.items():
        if name not in values and parameter.default is not None:
            with contextlib.suppress(InputError):
                spec.model.validate({**values, name: parameter.default}, spec.settings)
                values[name] = parameter.default
    return values


def _programs(
    spec: Spec, sliders: Sequence[str], controls: Controls
) -> Iterator[tuple[dict[str, Any], dict[str, Node]]]:
    """When each applies, and its outputs. There is one for each of the settings to trace, and each alternative."""

    def with_ties(settings: Settings, values: Mapping[str, Any]) -> dict[str, Any]:
        tied = {name: values[leader] for name, leader in spec.ties.items()}
        return point_function(spec.model, settings, list(spec.outputs))({**values, **tied})

    always = [name for name in sliders if name not in controls.alternatives]
    ways = [[name] for name in controls.alternatives] or [[]]
    for settings in controls.programs:
        for needs in ways:
            nodes = trace(functools.partial(with_ties, settings), [*always, *needs], np.float64, pivot=False)
            yield {"settings": settings, "needs": needs}, nodes
