"""What the user says of a table, and what was made of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from jaxmis.errors import listed
from jaxmis.tables.headers import Columns
from jaxmis.tables.options import Flags, option

SIDES = {"exposure": ("exposed", "unexposed"), "disease": ("diseased", "nondiseased")}
"""The names of a variable's two sides: those of its arguments, its flags and its keys in `understood`."""
SINGULARS = {"people": "person", "cases": "case"}


@dataclass(frozen=True)
class Reading:
    """The options that say how to read a table. A public function gathers them here, and passes this on."""

    columns: Columns | None = None
    adjust: str | Sequence[str] = ()
    exposed: Any = None
    unexposed: Any = None
    diseased: Any = None
    nondiseased: Any = None
    missing: Any = None
    sheet: str | int | None = None
    flags: Flags = field(default_factory=dict)

    def option(self, part: str, value: str) -> str:
        """What the user can give to choose a column or a sheet of this table."""
        return option(self.flags, part, value)


def describe(understood: Mapping[str, Any]) -> list[str]:
    """How a table was read, as the paragraphs that open a report."""
    if not understood:
        return []
    source = understood["source"]
    if understood["sheet"]:
        source += f", sheet {understood['sheet']}"
    sentences = [f"Read {source}."]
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
    return f" If {heading} holds the strata of a survey's sampling, give `--column stratum=none`."


def amounts_in_words(amounts: Mapping[str, float]) -> str:
    words = []
    for unit, amount in amounts.items():
        name = unit.replace("person_time", "units of person-time")
        if amount == 1:
            name = SINGULARS.get(unit, name)
        words.append(f"{amount:,.10g} {name}")
    return " and ".join(words)
