"""What the user says of a table, and what was made of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jaxmis.errors import listed
from jaxmis.tables.headers import Columns

SIDES = {"exposure": ("exposed", "unexposed"), "disease": ("diseased", "nondiseased")}
"""The names of a variable's two sides: those of its arguments, its flags and its keys in `understood`."""


@dataclass(frozen=True)
class Reading:
    columns: Columns | None = None
    adjust: str | Sequence[str] = ()
    exposed: Any = None
    unexposed: Any = None
    diseased: Any = None
    nondiseased: Any = None
    missing: Any = None
    sheet: str | int | None = None


def describe(understood: Mapping[str, Any]) -> list[str]:
    """How a table was read, as the paragraphs that open a report."""
    if not understood:
        return []
    sheet = f", sheet {understood['sheet']}" if understood["sheet"] else ""
    sentences = [f"Read {understood['source']}{sheet}."]
    for heading, sides in understood["levels"].items():
        meanings = [f"{side} is {listed(levels) or 'no level'}" for side, levels in sides.items()]
        sentences.append(f"In {heading}, {'; '.join(meanings)}.")
    for part, heading in understood["columns"].items():
        if heading not in understood["levels"] and part != "stratum" and heading.casefold() != part.casefold():
            sentences.append(f"The column {heading} gives {part}.")
    if understood["strata"]:
        sentences.append(f"Strata are by {listed(understood['strata'])}.")

    sentences.append(f"Used: {amounts_in_words(understood['used'])}.")
    reasons = [f"{amounts_in_words(entry['amounts'])} where {entry['reason']}" for entry in understood["left_out"]]
    sentences.append(f"Left out: {'; '.join(reasons) or 'none'}.")
    return [" ".join(sentences)]


def stratum_advice(heading: str | None) -> str:
    """Ends a refusal of too many strata, or too small ones, if they come from the column `stratum`."""
    if heading is None:
        return ""
    return f" If {heading} holds the strata of a survey's sampling, give --column stratum=none."


def amounts_in_words(amounts: Mapping[str, float]) -> str:
    def words(unit: str, amount: float) -> str:
        if amount == 1:
            unit = {"people": "person", "cases": "case"}.get(unit, unit)
        return f"{amount:,.10g} {unit.replace('person_time', 'units of person-time')}"

    return " and ".join(words(unit, amount) for unit, amount in amounts.items())
