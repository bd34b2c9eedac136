"""The two ways in which jaxmis says no, and the wording they share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A request that cannot be honoured. The message names the cause and the fix."""


class RunError(RuntimeError):
    """A valid request that failed on the way, such as on a full disk."""


def listed(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, leaving out the middle of a long list."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 3], "...", *words[-2:]]
    return ", ".join(words)


def choose(name: object, known: Iterable[str], kind: str) -> str:
    """Return the known name that `name` spells in any letter case, or refuse with the nearest one."""
    choices = list(known)
    text = str(name).strip()
    if text in choices:
        return text
    folded = {choice.casefold(): choice for choice in choices}
    if text.casefold() in folded:
        return folded[text.casefold()]
    nearest = difflib.get_close_matches(text.casefold()[:80], folded, n=1, cutoff=0.55)
    hint = f"Did you mean '{folded[nearest[0]]}'? " if nearest else ""
    offer = f"The choices are: {listed(choices, 60)}." if choices else "There is none to choose here."
    raise InputError(f"unknown {kind} {text[:80]!r}. {hint}{offer}")
