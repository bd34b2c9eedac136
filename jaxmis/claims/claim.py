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
from jaxmis.exact.constants import spelled
from jaxmis.exact.signs import NEGATIVE, POSITIVE, ZERO, Signs
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys, read_toml
from jaxmis.models import ModelLike, find_model
from jaxmis.program.derivatives import find_output, split_derivative
from jaxmis.program.model import Model
from jaxmis.specs.parsing import SETTINGS, parse_settings
from jaxmis.values import number

ClaimsLike = PathLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
SHIPPED = ("catalogue", "counterexamples")
KEYS = ("name", "source", "model", *SETTINGS, "output", "minus", "is", "in", "strict", "holding", "domain", "where")
KINDS = {
    "increasing": (1, POSITIVE),
    "decreasing": (1, NEGATIVE),
    "nondecreasing": (1, POSITIVE | ZERO),
    "nonincreasing": (1, NEGATIVE | ZERO),
    "constant": (1, ZERO),
    "linear": (2, ZERO),
    "convex": (2, POSITIVE),
    "concave": (2, NEGATIVE),
    "positive": (0, POSITIVE),
    "negative": (0, NEGATIVE),
    "nonnegative": (0, POSITIVE | ZERO),
    "nonpositive": (0, NEGATIVE | ZERO),
    "zero": (0, ZERO),
}
"""Each kind gives a sign to the value (order 0), or to its divided difference between two or three points."""


@dataclass(frozen=True)
class Domain:
    """Open ranges of the free parameters; the others are fixed, or tied to those."""

    ranges: Mapping[str, tuple[float, float]]
    fixed: Mapping[str, float]
    ties: Mapping[str, Expression]
    conditions: tuple[Expression, ...]

    def __str__(self) -> str:
        parts = [f"{spelled(low)} < {name} < {spelled(high)}" for name, (low, high) in self.ranges.items()]
        parts += [f"{name} = {spelled(value)}" for name, value in self.fixed.items()]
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
    holding: str | None
    narrowed: Mapping[str, tuple[float, float]]
    """The ranges that the user gave."""

    @property
    def order(self) -> int:
        return KINDS[self.kind][0]

    @property
    def signs(self) -> Signs:
        """The signs that `comparison` may have. Where the value is smooth, its derivative has them too."""
        return KINDS[self.kind][1] | (frozenset() if self.strict else ZERO)

    def comparison(self, places: Sequence[Any], values: Sequence[Any]) -> Any:
        """What the claim means, for the scan, the prover and the witness alike.

        It holds if this has one of its `signs` at any `order + 1` points of the domain that differ in the variable
        alone. `places` are the variable's values there, and `values` the output's.
        """
        if len(values) == 1:
            return values[0]
        later, earlier = self.comparison(places[1:], values[1:]), self.comparison(places[:-1], values[:-1])
        return (0 if later is earlier else later - earlier) / (places[-1] - places[0])

    def margin(self, quantity: Any) -> Any:
        """How well the claim holds: negative where it fails."""
        return -abs(quantity) if self.signs == ZERO else quantity * sum(self.signs)

    @property
    def value_text(self) -> str:
        return f"({self.output} - {self.minus})" if self.minus else self.output

    @property
    def subject(self) -> str:
        value = self.value_text
        return (value, f"d {value} / d {self.variable}", f"d2 {value} / d {self.variable}2")[self.order]

    @property
    def statement(self) -> str:
        adverb = "" if 0 in KINDS[self.kind][1] else "strictly " if self.strict else "weakly "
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
    if missing := [key for key in ("output", "is") if key not in entry]:
        example = 'output = "ar_bias", is = "increasing", in = "se_e"'
        raise InputError(f"{missing[0]} is missing. A claim reads like: {example}.")
    model = find_model(entry.get("model", default))
    kind = choose(entry["is"], KINDS, "kind of claim (is)")
    if KINDS[kind][0] and "in" not in entry:
        raise InputError(f'in is missing: say in which parameter it is {kind}, as with in = "p_e".')
    if not KINDS[kind][0] and "in" in entry:
        raise InputError(f"is = {kind!r} is about the value itself, so remove in.")
    if not isinstance(entry.get("strict", False), bool):
        raise InputError("strict must be true or false, with no quotes.")
    if entry.get("strict") and len(KINDS[kind][1]) > 1:
        raise InputError(f"is = {kind!r} allows equality, which contradicts strict = true. Remove one.")
    output, minus = (find_output(model, entry[key])[0] if key in entry else None for key in ("output", "minus"))
    variable, holding = (
        choose(entry[k], model.parameters, "parameter") if k in entry else None for k in ("in", "holding")
    )
    if variable and variable == holding:
        raise InputError(f"{variable} cannot both vary (in) and be held (holding). Remove holding.")
    settings = parse_settings(model, entry)
    domain = _domain(entry, model, settings, variable, holding, [key for key in (output, minus) if key])
    if variable and variable not in domain.ranges:
        raise InputError(f"the claim is in {variable}, so its domain must be a range such as [0.5, 1].")
    assert output
    name, source = str(entry.get("name", name)), str(entry.get("source", ""))
    given = known_keys(entry.get("domain", {}), model.parameters, "parameter")
    narrowed = {key: ends for key, ends in domain.ranges.items() if key in given}
    strict = entry.get("strict", False)
    return Claim(name, source, model, settings, output, minus, kind, variable, strict, domain, holding, narrowed)


def _domain(
    entry: Mapping[str, Any],
    model: Model,
    settings: Mapping[str, str],
    variable: str | None,
    holding: str | None,
    outputs: list[str],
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
    if holding in ties and variable in ties[holding].names:
        raise InputError(f"{holding} cannot be held (holding) while it is tied to {variable}. Remove one of the two.")
    parts = [split_derivative(model, output) or (output, None) for output in outputs]
    derived = [parameter for _, parameter in parts if parameter]
    freed = [name for name in (variable, *given) if name]
    named = [name for name in (holding, *(n for e in (*ties.values(), *conditions) for n in e.names)) if name]
    needed = [name for name in derived if model.parameters[name].default is None]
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
    for output, _ in parts:
        texts = model.finite_where(output, [*ranges, *fixed, *ties], settings) if model.finite_where else []
        conditions += tuple(Expression.parse(text, model.parameters, condition=True) for text in texts)
    return Domain(ranges, fixed, ties, tuple(dict.fromkeys(conditions)))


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
