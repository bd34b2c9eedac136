"""Reads claims as the user wrote them, checks them, and completes each with its domain."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxmis.claims.reading.claim import KINDS, Claim
from jaxmis.claims.reading.domain import read_domain
from jaxmis.claims.reading.parsing import parse_condition, parse_output
from jaxmis.errors import InputError, choose
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys, read_toml
from jaxmis.models import ModelLike, find_model, setting_names
from jaxmis.program.derivatives import choose_parameter
from jaxmis.program.model import Model
from jaxmis.specs.parsing import model_in, parse_settings

ClaimsLike = PathLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
SHIPPED = ("catalogue", "literature", "counterexamples", "dependence", "levels", "two-exposures")
LABELS = ("name", "source", "words")
OF_AN_OUTPUT = ("output", "minus", "is", "in", "strict")


def shipped_claims(name: str) -> Path:
    return Path(__file__).parent.with_name(f"{name}.toml")


def read_claims(source: ClaimsLike, model: ModelLike | None) -> list[Claim]:
    """Claims from a file, a shipped name, a dict or a list of dicts. `model` is the default for each."""
    entries = _entries(source)
    claims: dict[str, Claim] = {}
    default = find_model(model)
    for position, entry in enumerate(entries, start=1):
        try:
            claim = _parse(entry, f"claim-{position}", default)
            if claim.name in claims:
                raise InputError("an earlier claim has this name. Give each its own.")
        except InputError as error:
            label = f"claim {position}"
            if isinstance(entry, Mapping) and "name" in entry:
                label += f" ({entry['name']})"
            raise InputError(f"{label}: {error}") from None
        claims[claim.name] = claim
    return list(claims.values())


def _entries(source: Any) -> Sequence[Any]:
    if isinstance(source, str | os.PathLike):
        if source in SHIPPED and not Path(source).is_file():
            source = shipped_claims(str(source))
        source = known_keys(read_toml(source), ["claim"], "key").get("claim", [])
    if isinstance(source, Mapping):
        source = source.get("claim", source)
    if isinstance(source, Mapping):
        return [source]
    if not isinstance(source, Sequence) or isinstance(source, str) or not source:
        raise InputError("there is no claim. Start each with a line that reads [[claim]].")
    return source


def named_parameter(entry: Mapping[str, Any], key: str, model: Model) -> str | None:
    if key not in entry:
        return None
    return choose_parameter(model, entry[key])


def _parse(entry: Mapping[str, Any], name: str, default: Model) -> Claim:
    model = find_model(model_in(entry, default))
    keys = (*LABELS, "model", *setting_names(model), "holds", *OF_AN_OUTPUT, "holding", "domain", "where")
    entry = known_keys(entry, keys, "claim key")
    settings = parse_settings(model, entry)
    model = model.under(settings)
    read_statement = _read_holds if "holds" in entry else _read_kind
    said = read_statement(entry, model)
    variable = named_parameter(entry, "in", model)
    holding = named_parameter(entry, "holding", model)
    if variable and variable == holding:
        raise InputError(f"{variable} cannot both vary (in) and be held (holding). Remove holding.")
    about = [said[key] for key in ("output", "minus") if key in said]
    domain = read_domain(entry, model, settings, about, variable, holding)
    if variable and variable not in domain.ranges:
        raise InputError(f"the claim is in {variable}, so its domain must be a range such as [0.5, 1].")
    name, source = str(entry.get("name", name)), str(entry.get("source", ""))
    words = str(entry.get("words", ""))
    return Claim(name, source, model, settings, domain, variable=variable, holding=holding, words=words, **said)


def _read_holds(entry: Mapping[str, Any], model: Model) -> dict[str, Any]:
    if extra := [key for key in OF_AN_OUTPUT if key in entry]:
        raise InputError(f"holds is the whole statement, so remove {extra[0]}. Its < or <= says whether it is strict.")
    return {"output": parse_condition(entry["holds"], model)}


def _read_kind(entry: Mapping[str, Any], model: Model) -> dict[str, Any]:
    if missing := [key for key in ("output", "is") if key not in entry]:
        examples = 'holds = "1 < rr_measured < rr", or like: output = "ar_bias", is = "increasing", in = "se_e"'
        raise InputError(f"{missing[0]} is missing. A claim reads like: {examples}.")
    kind = choose(entry["is"], KINDS, "kind of claim (is)")
    if KINDS[kind].order and "in" not in entry:
        raise InputError(f'in is missing: say in which parameter it is {kind}, as with in = "p_e".')
    if not KINDS[kind].order and "in" in entry:
        raise InputError(f"is = {kind!r} is about the value itself, so remove in.")
    if not isinstance(entry.get("strict", False), bool):
        raise InputError("strict must be true or false, with no quotes.")
    if entry.get("strict") and len(KINDS[kind].signs) > 1:
        raise InputError(f"is = {kind!r} allows equality, which contradicts strict = true. Remove one.")
    outputs = {key: parse_output(entry[key], model) for key in ("output", "minus") if key in entry}
    return outputs | {"kind": kind, "strict": entry.get("strict", False)}
