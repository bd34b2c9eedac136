"""What `signs` and `formula` share: an output and a domain, asked about with no claim."""

from collections.abc import Mapping
from typing import Any

from jaxmis.claims.reading.claim import Claim
from jaxmis.claims.reading.domain import read_domain
from jaxmis.claims.reading.entries import named_parameter
from jaxmis.claims.reading.parsing import parse_output
from jaxmis.errors import InputError
from jaxmis.models import ModelLike, find_model
from jaxmis.specs.parsing import parse_settings


def question(output: str, model: ModelLike | None, parameters: Mapping[str, Any], **options: Any) -> Claim:
    """As a claim that has yet to be given its kind. `options` are a claim's situation, cell, holding and where."""
    found = find_model(model)
    entry = {key: value for key, value in options.items() if value is not None}
    entry |= {name: word for name, word in parameters.items() if name in found.settings}
    entry["domain"] = {name: _span(name, value) for name, value in parameters.items() if name not in found.settings}
    settings = parse_settings(found, entry)
    found = found.under(settings)
    value = parse_output(output, found)
    holding = named_parameter(entry, "holding", found)
    domain = read_domain(entry, found, settings, [value], holding=holding)
    return Claim("", "", found, settings, domain, value, kind="zero", holding=holding)


def _span(name: str, value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    if not {"start", "stop"} <= set(value) or "num" in value:
        raise InputError(f"{name} is covered whole, so give its range as LOW:HIGH, with no count.")
    return value["start"], value["stop"]
