"""How a message names the option that chooses a table's column or sheet."""

import re
from collections.abc import Mapping
from typing import TypeAlias

Flags: TypeAlias = Mapping[str, str]
"""The flags of a command's second table, by part, as in {"count": "--validation-count"}. Empty text is no flag."""

USUAL_FLAGS = {part: f"--{part}" for part in ("exposure", "disease", "count", "sheet", "weights", "psu")}
"""Any other part is named with --column."""


def option(flags: Flags, part: str, value: str = "COL") -> str:
    """Between backticks, as `jaxmis.wording` expects it. Empty, if there is no such option."""
    words = {**USUAL_FLAGS, **flags}.get(part, f"--column {part}")
    if not words:
        return ""
    flag, _, name = words.partition(" ")
    if name:
        value = f"{name}={value}"
    return f"`{flag} {quoted(value)}`"


def quoted(word: str) -> str:
    """As a shell needs it."""
    if re.fullmatch(r"[\w.,+=/:-]+", word):
        return word
    return f'"{word}"'
