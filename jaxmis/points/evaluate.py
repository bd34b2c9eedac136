"""Evaluates a model at one point, as far as the given parameters determine it."""

import functools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxmis.errors import InputError
from jaxmis.grid.programs import program_of
from jaxmis.points.result import PartialPoint, Point, WordedPoint
from jaxmis.program.derivatives import point_function
from jaxmis.program.host import on_host
from jaxmis.program.model import Parameter
from jaxmis.program.tracing import trace
from jaxmis.specs.parsing import parse_spec, with_changes
from jaxmis.specs.spec import Spec


def evaluate_point(**parameters: Any) -> Point:
    """Every output of a model at one point.

    Args:
        **parameters: A number for each parameter, such as `rr`, `p_e`, `p_d0` and `se_e`. `situation`, `cell`, `model`
            and `outputs` are as in a spec.

    Returns:
        A dict of plain numbers and words, which prints as `jaxmis eval` does and has `to_frame()`. If a parameter
        is missing, the outputs that it would decide are None, and `needs` lists them.

    References:
        Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko, chapters 4 and 5.

    Examples:
        >>> evaluate_point(rr=5, p_e=0.5, p_d0=0.01, se_e=0.8, se_d=0.8, cov=0.15)["ar_direction"]
        'away_from_null'
    """
    given = {name: value for name, value in parameters.items() if value is not None}
    keys, entries = with_changes(None, given)
    model = keys["model"]
    missing = model.missing(entries)
    leaders = [value.strip().lower() for value in entries.values() if isinstance(value, str)]
    if missing and entries and not set(leaders) & {name.lower() for name in missing}:
        partial = _partial_point({**given, "model": model}, {name: model.parameters[name] for name in missing})
        if partial:
            return partial
    return _point_of(parse_spec({}, given | {"model": model}))


def _partial_point(given: Mapping[str, Any], missing: Mapping[str, Parameter]) -> Point | None:
    """None if what is given determines nothing."""
    from jaxmis.exact.determination import is_determined, some_point

    inside = {name: _possible_value(parameter) for name, parameter in missing.items()}
    spec = parse_spec({}, {**given, **inside})
    if spec.axes:
        return None
    function = point_function(spec.model, spec.settings, list(spec.outputs))

    def with_given(values: Mapping[str, Any]) -> dict[str, Any]:
        found = function({name: jnp.asarray(value, float) for name, value in spec.fixed.items()} | dict(values))
        return found | {"/ok": found["status"] == 0}

    ranges = {name: (parameter.low, parameter.high) for name, parameter in missing.items()}
    with on_host():
        nodes = trace(with_given, ranges, np.float64, exact=True)
        ok = nodes.pop("/ok")
        needs = {name: sorted(node.inputs) for name, node in nodes.items() if not is_determined(node, ranges, ok)}
        needs.pop("status", None)
        example = some_point(ranges, ok) or inside
    point = _point_of(parse_spec({}, {**given, **example}))
    if len(needs) == len(nodes) - 1 or point.status != "ok":
        return None
    meanings = {name: spec.outputs[name].long_name for name in point}
    words = {name: parameter.long_name for name, parameter in missing.items()}
    return PartialPoint({**point, **dict.fromkeys(needs), "needs": needs}, meanings, words, _remarks(spec))


def _possible_value(parameter: Parameter) -> float:
    if parameter.low == -math.inf:
        return 0
    return min(parameter.low + 1, (parameter.low + parameter.high) / 2)


def _point_of(spec: Spec) -> Point:
    if spec.axes:
        name = next(iter(spec.axes))
        raise InputError(f"{name} has several values, but a point takes one. For a grid, use run or evaluate.")
    model, meanings = spec.model, {name: about.long_name for name, about in spec.outputs.items()}
    if not model.report or set(spec.outputs) != set(model.usual_outputs):
        entries = _entries(spec)
        return Point(entries, meanings, _problem(spec, entries["status"]) + _remarks(spec))
    extras = {name: model.outputs[name] for name in model.also_reported}
    found = _entries(replace(spec, outputs={**spec.outputs, **extras}))
    report = functools.partial(model.report, found, spec.fixed, spec.settings)
    return WordedPoint({name: value for name, value in found.items() if name not in extras}, meanings, report)


def _entries(spec: Spec) -> dict[str, Any]:
    entries, values = {}, {name: np.full(1, value) for name, value in spec.fixed.items()}
    for name, array in program_of(spec, np.dtype(float)).in_numpy(values, 1).items():
        entries[name] = array.item()
        if codes := spec.outputs[name].codes:
            entries[name] = codes[array.item()]
    return entries


def _problem(spec: Spec, status: Any) -> list[str]:
    """Why a point is impossible, if its model says so and has no report to do it in."""
    wording = spec.model.opening.wording
    if spec.model.report or not wording or status not in wording["problems"]:
        return []
    return [f"These values are not possible ({status}). {wording['problems'][status]}"]


def _remarks(spec: Spec) -> list[str]:
    if not spec.model.scope:
        return []
    scope, remarks = spec.model.scope(spec.outputs, spec.fixed, spec.settings), []
    for name, word in scope.settings.items():
        remarks.append(f"This is for {name} {word}: {spec.model.settings[name].choices[word]}.")
    if scope.advice:
        remarks.append(f"Note that {scope.advice}")
    return remarks
