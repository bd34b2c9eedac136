"""A grid spec, from TOML or a dict, checked in full before any work."""

import json
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxmis.errors import InputError, choose, listed, spellings
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys, read_toml
from jaxmis.models import ModelLike, find_model, setting_names
from jaxmis.program.derivatives import find_output, split_derivative
from jaxmis.program.model import Model
from jaxmis.specs.axes import axis_values, note_pair
from jaxmis.specs.shipped import shipped_grids
from jaxmis.specs.spec import Spec
from jaxmis.values import number

SpecLike = Mapping[str, Any] | PathLike | Callable[..., Any]
MAX_AXES = 32
MAX_POINTS = 2**62
FOR_DEPENDENCE = ("correlation", "corr", "rho", "ρ", "phi")
"""What people try first, when they mean the dependence between the errors."""


def spec_file(source: PathLike) -> Path:
    """The file of a spec, from its path or from the name of a shipped grid."""
    path = Path(source).expanduser()
    if os.path.exists(path) and not path.is_dir():  # noqa: PTH110 (Path.exists raises on a long name)
        return path
    grids = shipped_grids()
    try:
        return grids[choose(str(source).removeprefix("grids/").removesuffix(".toml"), grids, "grid")]
    except InputError as error:
        raise InputError(f"there is no spec file {source}, and it is an {error}") from None


def read_spec(source: SpecLike | None) -> Mapping[str, Any]:
    """The spec as written, from a dict, a path or the name of a shipped grid. A function is its model alone."""
    if source is None:
        return {}
    if callable(source):
        return {"model": source}
    if isinstance(source, str | os.PathLike):
        path = spec_file(source)
        source = read_toml(path)
        if not source:
            raise InputError(f"{path} is empty. Start from a copy of the shipped grid first.toml.")
    if not isinstance(source, Mapping):
        raise InputError("a spec is a dict, the path of a TOML file, the name of a shipped grid or a function.")
    return source


def model_in(table: object, default: ModelLike | None = None) -> ModelLike | None:
    """The model that a spec or a claim names. It is read first, since it decides which other keys are known."""
    if isinstance(table, Mapping):
        for key, value in table.items():
            if str(key).strip().casefold() == "model":
                return value
    return default


def with_changes(source: SpecLike | None, changes: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A spec's keys, with its model found, and its parameters. `changes` replace either; one of None is left out."""
    changes = {name: value for name, value in changes.items() if value is not None}
    written = read_spec(source)
    model = find_model(changes.get("model", model_in(written)))
    known = ["title", "model", *setting_names(model), "outputs", "summarize_over", "parameters"]
    for key in written:
        if key not in known and key in model.parameters:
            raise InputError(f"{key} is a parameter: move it below a line that reads [parameters].")
    keys = known_keys(written, known, "spec key")
    parameters = keys.pop("parameters", {})
    for key in known:
        if key in model.parameters and key != "model":  # a user's function may have one named title
            continue
        if isinstance(parameters, Mapping) and key in parameters:
            raise InputError(f"{key} is not a parameter: move it above the line that reads [parameters].")
        if key in changes and key != "parameters":
            keys[key] = changes.pop(key)
    model = _first_variant(model, keys)
    point_to_dependence(changes, model)
    entries = known_keys(parameters, model.parameters, "parameter") | known_keys(changes, model.parameters, "parameter")
    return keys | {"model": model}, entries


def point_to_dependence(names: Iterable[str], model: Model) -> None:
    if "dependence" not in model.parameters:
        return
    for name in names:
        if str(name).lower() in FOR_DEPENDENCE and not spellings(name, model.parameters):
            advice = "For errors that go together, use dependence, from -1 to 1."
            if "cov_corr" in model.parameters:
                advice += " Their correlation in one cell is cov_corr."
            raise InputError(f"there is no parameter {name}. {advice}")


def _first_variant(model: Model, keys: Mapping[str, Any]) -> Model:
    """A figure may list several words of a setting, for a panel each. The first then decides the parameters."""
    if model.variant is None:
        return model
    first = {}
    for name in model.settings:
        if words := listed_words(keys.get(name)):
            first[name] = words[0]
    return model.under(parse_settings(model, first))


def parse_spec(source: SpecLike, changes: Mapping[str, Any] | None = None) -> Spec:
    """Check a spec, `with_changes`."""
    path = None
    if isinstance(source, str | os.PathLike):
        path = spec_file(source)
    keys, entries = with_changes(source, changes or {})
    model = keys["model"]
    settings = parse_settings(model, keys)
    names = [*listed_names(keys, "outputs", model.usual_outputs), "status"]
    outputs = dict(find_output(model, name) for name in names)
    entries |= _defaults_for_derivatives(model, outputs, entries)

    axes, fixed, ties = _parameters(model, entries)
    values: dict[str, Any] = {**axes, **fixed} | {name: axes[leader] for name, leader in ties.items()}
    for name, value in values.items():
        model.parameters[name].check(name, np.min(value), np.max(value))
    model.validate(values, settings)
    if len(axes) > MAX_AXES or np.prod([float(len(axis)) for axis in axes.values()]) > MAX_POINTS:
        raise InputError(f"a grid may have {MAX_AXES} axes and {MAX_POINTS:.1e} points. Fix or thin some axes.")

    over = [choose(name, axes, "axis in summarize_over") for name in listed_names(keys, "summarize_over", ())]
    over = list(dict.fromkeys(over))
    title = str(keys.get("title", "")).replace("\0", "")
    whole = {"title": title, "model": model.name, **settings, "outputs": list(outputs)}
    if over:
        whole["summarize_over"] = over
    text = json.dumps(whole | {"parameters": entries}, default=_plain, ensure_ascii=False)
    return Spec(title, model, settings, outputs, axes, fixed, ties, tuple(over), text, path)


def _defaults_for_derivatives(model: Model, outputs: Iterable[str], given: Collection[str]) -> dict[str, float]:
    """A derivative needs its parameter among the inputs, even at its default."""
    defaults = {}
    for name in outputs:
        parts = split_derivative(model, name)
        if parts is None or parts[1] in given:
            continue
        _, parameter = parts
        default = model.parameters[parameter].default
        if default is None:
            raise InputError(f"{name} needs {parameter} among the parameters. Give it a value.")
        defaults[parameter] = default
    return defaults


def parse_settings(model: Model, keys: Mapping[str, Any]) -> dict[str, str]:
    """The word of each setting that is among these keys or has a default, in its proper spelling."""
    for name in setting_names(model):
        if name not in model.settings and keys.get(name) is not None:
            raise InputError(f"the model {model.name} has no {name}. Remove it.")
    settings = {}
    for name, setting in model.settings.items():
        if keys.get(name) is not None:
            settings[name] = choose(keys[name], setting.choices, name)
        elif setting.default is not None:
            settings[name] = setting.default
    return settings


def listed_words(entry: Any) -> list[Any]:
    """The words given for a setting: none, one, a list, or several between commas."""
    if entry is None:
        return []
    if isinstance(entry, str):
        return entry.split(",")
    if isinstance(entry, Sequence):
        return list(entry)
    return [entry]


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    return np.asarray(value, dtype=float).tolist()


def listed_names(raw: Mapping[str, Any], key: str, default: Any) -> list[str]:
    names = raw.get(key, list(default))
    if isinstance(names, str):
        names = names.split(",")
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise InputError(f'{key} must be a list of names in quotes, such as {key} = ["one", "other"].')
    if key == "outputs" and not names:
        raise InputError(f"outputs is empty. Name at least one of: {listed(default)}.")
    return list(names)


def _parameters(
    model: Model, entries: Mapping[str, Any]
) -> tuple[dict[str, np.ndarray], dict[str, float], dict[str, str]]:
    axes, fixed, follows = {}, {}, {}
    for name, entry in entries.items():
        if isinstance(entry, str):
            if not entry.strip().isidentifier():
                number(name, entry)
            follows[name] = choose(entry, model.parameters, f"parameter to tie {name} to:")
        elif isinstance(entry, Mapping | list | tuple | range) or np.ndim(entry) > 0:
            axes[name] = axis_values(name, entry)
            note_pair(name, entry)
        elif hasattr(entry, "item"):
            fixed[name] = number(name, entry.item())
        else:
            fixed[name] = number(name, entry)
    ties = {}
    for name in follows:
        chain = [name]
        while chain[-1] in follows:
            chain.append(follows[chain[-1]])
            if chain[-1] in chain[:-1]:
                raise InputError(f"{' -> '.join(chain)} is a circular tie. Give one of them values.")
        if chain[-1] in axes:
            ties[name] = chain[-1]
        elif chain[-1] in fixed:
            fixed[name] = fixed[chain[-1]]
        else:
            raise InputError(f"{name} is tied to {chain[-1]}, which has no values. Give {chain[-1]} some.")
    return axes, fixed, ties
