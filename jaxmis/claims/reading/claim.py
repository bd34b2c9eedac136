"""A claim as the user wrote it, checked and completed with its domain."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from jaxmis.claims.reading.domain import Domain, read_domain
from jaxmis.claims.reading.expressions import Expression
from jaxmis.claims.reading.parsing import parse_condition, parse_output
from jaxmis.errors import InputError, choose
from jaxmis.exact.signs import NEGATIVE, POSITIVE, ZERO, Signs
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys, read_toml
from jaxmis.models import ModelLike, find_model
from jaxmis.program.derivatives import choose_parameter
from jaxmis.program.model import Model
from jaxmis.specs.parsing import SETTINGS, parse_settings

ClaimsLike = PathLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
SHIPPED = ("catalogue", "literature", "counterexamples")
OF_AN_OUTPUT = ("output", "minus", "is", "in", "strict")
KEYS = ("name", "source", "model", *SETTINGS, "holds", *OF_AN_OUTPUT, "holding", "domain", "where")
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
class Claim:
    name: str
    source: str
    model: Model
    settings: Mapping[str, str]
    domain: Domain
    output: Expression
    minus: Expression | None = None
    kind: str = "holds"
    """One of `KINDS`, or "holds" if the output is a condition. That counts as 1 where it is true, and -1 elsewhere."""
    variable: str | None = None
    strict: bool = False
    holding: str | None = None

    @property
    def label(self) -> str:
        """What a message about it starts with."""
        return f"claim {self.name}: " if self.name else ""

    @property
    def value(self) -> Expression:
        return self.output.minus(self.minus) if self.minus else self.output

    @property
    def parts(self) -> list["Claim"]:
        """The claims that make up this one. A comparison of numbers becomes the sign of their difference."""
        return list(map(self._part, self.output.conjuncts())) if self.kind == "holds" else [self]

    def _part(self, condition: Expression) -> "Claim":
        if condition.kind != "compare" or condition.value == ("!=",) or condition.operands[0].kind in ("code", "coded"):
            return replace(self, output=condition)
        [sign] = condition.value
        larger, smaller = condition.operands[:: -1 if "<" in sign else 1]
        kind = "zero" if sign == "==" else "positive"
        return replace(self, output=larger, minus=smaller, kind=kind, strict="=" not in sign)

    @property
    def _meaning(self) -> tuple[int, Signs]:
        return KINDS["positive" if self.kind == "holds" else self.kind]

    @property
    def order(self) -> int:
        return self._meaning[0]

    @property
    def signs(self) -> Signs:
        """The signs that `comparison` may have. Where the value is smooth, its derivative has them too."""
        return self._meaning[1] | (frozenset() if self.strict else ZERO)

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
        return self.value.in_brackets

    @property
    def subject(self) -> str:
        value = self.value_text
        return (value, f"d {value} / d {self.variable}", f"d2 {value} / d {self.variable}2")[self.order]

    @property
    def held_words(self) -> str:
        """Naming p_d anywhere puts it in the place of p_d0, which changes what a slope means. So it is said."""
        in_use = (*self.domain.ranges, *self.domain.fixed, *self.domain.ties)
        held = self.holding or next((name for name in self.model.one_of[1:] if name in in_use), None)
        return f", with {held} held" if held and held != self.variable else ""

    @property
    def statement(self) -> str:
        words = self.value.text
        if self.kind != "holds":
            adverb = "" if 0 in self._meaning[1] else "strictly " if self.strict else "weakly "
            words += f" is {adverb}{self.kind}" + (f" in {self.variable}" if self.variable else "")
        words += self.held_words
        return words + "".join(f" ({key} {value})" for key, value in self.settings.items())


def shipped_claims(name: str) -> Path:
    return Path(__file__).parent.with_name(f"{name}.toml")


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
    model = find_model(entry.get("model", default))
    said = _read_holds(entry, model) if "holds" in entry else _read_kind(entry, model)
    variable, holding = (choose_parameter(model, entry[key]) if key in entry else None for key in ("in", "holding"))
    if variable and variable == holding:
        raise InputError(f"{variable} cannot both vary (in) and be held (holding). Remove holding.")
    settings = parse_settings(model, entry)
    about = [said[key] for key in ("output", "minus") if key in said]
    domain = read_domain(entry, model, settings, about, variable, holding)
    if variable and variable not in domain.ranges:
        raise InputError(f"the claim is in {variable}, so its domain must be a range such as [0.5, 1].")
    name, source = str(entry.get("name", name)), str(entry.get("source", ""))
    return Claim(name, source, model, settings, domain, variable=variable, holding=holding, **said)


def _read_holds(entry: Mapping[str, Any], model: Model) -> dict[str, Any]:
    if extra := [key for key in OF_AN_OUTPUT if key in entry]:
        raise InputError(f"holds is the whole statement, so remove {extra[0]}. Its < or <= says whether it is strict.")
    return {"output": parse_condition(entry["holds"], model)}


def _read_kind(entry: Mapping[str, Any], model: Model) -> dict[str, Any]:
    if missing := [key for key in ("output", "is") if key not in entry]:
        examples = 'holds = "1 < rr_measured < rr", or like: output = "ar_bias", is = "increasing", in = "se_e"'
        raise InputError(f"{missing[0]} is missing. A claim reads like: {examples}.")
    kind = choose(entry["is"], KINDS, "kind of claim (is)")
    if KINDS[kind][0] and "in" not in entry:
        raise InputError(f'in is missing: say in which parameter it is {kind}, as with in = "p_e".')
    if not KINDS[kind][0] and "in" in entry:
        raise InputError(f"is = {kind!r} is about the value itself, so remove in.")
    if not isinstance(entry.get("strict", False), bool):
        raise InputError("strict must be true or false, with no quotes.")
    if entry.get("strict") and len(KINDS[kind][1]) > 1:
        raise InputError(f"is = {kind!r} allows equality, which contradicts strict = true. Remove one.")
    outputs = {key: parse_output(entry[key], model) for key in ("output", "minus") if key in entry}
    return outputs | {"kind": kind, "strict": entry.get("strict", False)}
