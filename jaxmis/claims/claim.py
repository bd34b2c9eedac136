"""A claim as the user wrote it, checked and completed with its domain."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxmis.claims.expressions import Expression
from jaxmis.errors import InputError, choose
from jaxmis.exact.interpreter import NEGATIVE, POSITIVE, ZERO, Signs
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys, read_toml
from jaxmis.grid.axes import number
from jaxmis.grid.spec import SETTINGS, parse_settings
from jaxmis.models import ModelLike, find_model
from jaxmis.models.base import Model
from jaxmis.models.derivatives import find_output, split_derivative

ClaimsLike = PathLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
SHIPPED = ("catalogue", "counterexamples")
KEYS = ("name", "source", "model", *SETTINGS, "output", "minus", "is", "in", "strict", "holding", "domain", "where")
KINDS = {
    "increasing": (1, POSITIVE),
    "decreasing": (1, NEGATIVE),
    "constant": (1, ZERO),
    "linear": (2, ZERO),
    "positive": (0, POSITIVE),
    "negative": (0, NEGATIVE),
    "zero": (0, ZERO),
}
"""The order of the derivative that each kind of claim is about, and its sign."""


@dataclass(frozen=True)
class Domain:
    """Open ranges of the free parameters; the others are fixed, or tied to those."""

    ranges: Mapping[str, tuple[float, float]]
    fixed: Mapping[str, float]
    ties: Mapping[str, Expression]
    conditions: tuple[Expression, ...]

    def __str__(self) -> str:
        parts = [f"{low:g} < {name} < {high:g}" for name, (low, high) in self.ranges.items()]
        parts += [f"{name} = {value:g}" for name, value in self.fixed.items()]
        parts += [f"{name} = {tie.text}" for name, tie in self.ties.items()]
        return ", ".join(parts + [condition.text for condition in self.conditions])


@dataclass(frozen=True)
class Claim:
    name: str
    source: str
    model: Model
    settings: Mapping[str, str]
    output: str
    minus: str | None
    kind: str
    variable: str | None
    strict: bool
    domain: Domain

    @property
    def order(self) -> int:
        return KINDS[self.kind][0]

    @property
    def signs(self) -> Signs:
        """The signs that the value or the derivative may have."""
        return KINDS[self.kind][1] | (frozenset() if self.strict else ZERO)

    def margin(self, quantity: Any) -> Any:
        """How well the claim holds: negative where it fails."""
        return -abs(quantity) if self.signs == ZERO else quantity * sum(self.signs)

    @property
    def subject(self) -> str:
        value = f"({self.output} - {self.minus})" if self.minus else self.output
        return (value, f"d {value} / d {self.variable}", f"d2 {value} / d {self.variable}2")[self.order]

    @property
    def statement(self) -> str:
        adverb = "" if self.signs == ZERO else "strictly " if self.strict else "weakly "
        words = f"{self.output}{f' - {self.minus}' if self.minus else ''} is {adverb}{self.kind}"
        words += f" in {self.variable}" if self.variable else ""
        return words + "".join(f" ({key} {value})" for key, value in self.settings.items())


def shipped_claims(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.toml")


def read_claims(source: ClaimsLike, model: ModelLike | None) -> list[Claim]:
    """Claims from a file, a shipped name, a dict or a list of dicts. `model` is the default for each."""
    if isinstance(source, str | os.PathLike):
        shipped = source in SHIPPED and not Path(source).is_file()
        source = known_keys(read_toml(shipped_claims(str(source)) if shipped else source), ["claim"], "key")
        source = source.get("claim", [])
    if isinstance(source, Mapping):
        source = source.get("claim", [source])
    entries = [source] if isinstance(source, Mapping) else source
    if not isinstance(entries, Sequence) or isinstance(entries, str) or not entries:
        raise InputError("there is no claim. Start each with a line that reads [[claim]].")
    claims: dict[str, Claim] = {}
    default = find_model(model)
    for position, entry in enumerate(entries, start=1):
        try:
            claim = _parse(known_keys(entry, KEYS, "claim key"), f"claim-{position}", default)
            if claims.setdefault(claim.name, claim) is not claim:
                raise InputError("an earlier claim has this name. Give each its own.")
        except InputError as error:
            name = f" ({entry['name']})" if isinstance(entry, Mapping) and "name" in entry else ""
            raise InputError(f"claim {position}{name}: {error}") from None
    return list(claims.values())


def _parse(entry: Mapping[str, Any], name: str, default: Model) -> Claim:
    for key in {"output", "is"} - set(entry):
        raise InputError(f'{key} is missing. A claim reads like: output = "ar_bias", is = "increasing", in = "se_e".')
    model = find_model(entry.get("model", default))
    kind = choose(entry["is"], KINDS, "kind of claim (is)")
    if KINDS[kind][0] and "in" not in entry:
        raise InputError(f'in is missing: say in which parameter it is {kind}, as with in = "p_e".')
    if not KINDS[kind][0] and "in" in entry:
        raise InputError(f"is = {kind!r} is about the value itself, so remove in.")
    if not isinstance(entry.get("strict", False), bool):
        raise InputError("strict must be true or false, with no quotes.")
    output, minus = (find_output(model, entry[key])[0] if key in entry else None for key in ("output", "minus"))
    variable, holding = (
        choose(entry[k], model.parameters, "parameter") if k in entry else None for k in ("in", "holding")
    )
    if variable and variable == holding:
        raise InputError(f"{variable} cannot both vary (in) and be held (holding). Remove holding.")
    derived = [parts[1] for key in (output, minus) if key and (parts := split_derivative(model, key))]
    settings = parse_settings(model, entry)
    domain = _domain(entry, model, settings, [key for key in (variable, holding) if key], derived)
    if variable and variable not in domain.ranges:
        raise InputError(f"the claim is in {variable}, so its domain must be a range such as [0.5, 1].")
    assert output
    name, source = str(entry.get("name", name)), str(entry.get("source", ""))
    return Claim(name, source, model, settings, output, minus, kind, variable, entry.get("strict", False), domain)


def _domain(
    entry: Mapping[str, Any], model: Model, settings: Mapping[str, str], varied: list[str], derived: list[str]
) -> Domain:
    given = known_keys(entry.get("domain", {}), model.parameters, "parameter")
    ties = {n: Expression.parse(v, model.parameters, condition=False) for n, v in given.items() if isinstance(v, str)}
    where = entry.get("where", [])
    conditions = tuple(
        Expression.parse(text, model.parameters, condition=True)
        for text in (where if isinstance(where, list) else [where])
    )
    for name, tie in ties.items():
        if set(tie.names) & set(ties):
            raise InputError(f"{name} is tied to a parameter that is tied itself. Tie it to free or fixed ones.")
    needed = [name for name in derived if model.parameters[name].default is None]
    mentioned = [*varied, *needed, *given, *(name for e in (*ties.values(), *conditions) for name in e.names)]
    ranges = dict(model.free(mentioned, settings)) if model.free else {}
    fixed = {}
    for name, parameter in model.parameters.items():
        if name in mentioned or (parameter.default is None and not model.free):
            ranges.setdefault(name, (parameter.low, parameter.high))
        elif name not in ranges and parameter.default is not None and (name in derived or not model.free):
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
    return Domain(ranges, fixed, ties, conditions)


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
