"""The two ways in which jaxmis says no, and the wording they share."""

import difflib
from collections.abc import Iterable

from jaxmis.wording import for_reader


class InputError(ValueError):
    """A request that cannot be honoured. The message names the cause and the fix."""

    def __init__(self, message: str = "") -> None:
        super().__init__(for_reader(message))


class RunError(RuntimeError):
    """A valid request that failed on the way, such as on a full disk."""


class MissingColumn(InputError):
    """A table lacks a column, so that a caller can try other headings and still pass on every other refusal."""


class UnknownName(InputError):
    """`brief` leaves out the list of choices, if one of them is near."""

    def __init__(self, message: str, brief: str = "") -> None:
        super().__init__(message)
        self.brief = brief or message


def listed(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, leaving out the middle of a long list."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 3], "...", *words[-2:]]
    return ", ".join(words)


def spellings(name: object, known: Iterable[str]) -> list[str]:
    """The known name that `name` is exactly, or else all that it spells in another letter case."""
    choices = list(dict.fromkeys(known))
    text = str(name).strip()
    if text in choices:
        return [text]
    return [choice for choice in choices if choice.casefold() == text.casefold()]


def choose(name: object, known: Iterable[str], kind: str) -> str:
    """Return the known name that `name` spells in any letter case, or refuse with the nearest one."""
    choices = list(known)
    text = str(name).strip()
    matches = spellings(text, choices)
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"the {kind} {text!r} could be {' or '.join(matches)}. Write it in its own letter case.")
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(text.casefold()[:80], folded, n=1, cutoff=0.55)
    offer = f"The choices are: {listed(choices, 60)}." if choices else "There is none to choose here."
    unknown = f"unknown {kind} {text[:80]!r}."
    if not nearest:
        raise UnknownName(f"{unknown} {offer}")
    brief = f"{unknown} Did you mean '{folded[nearest[0]]}'?"
    raise UnknownName(f"{brief} {offer}", brief)
