"""A user's own words for parameters and outputs. They are kept as they are written, and stay text."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from jaxmis.errors import InputError
from jaxmis.files.toml import known_keys
from jaxmis.slices.slice import Slice

Labels = Mapping[str, str]
SHARED = "value"
"""The name of an axis or a colour bar that several outputs share."""


def known_labels(labels: Labels | None, shown: Iterable[str]) -> dict[str, str]:
    """By the proper spelling of their names. One for something that is not shown is refused."""
    known = known_keys(labels or {}, shown, "name for a label:")
    for name, text in known.items():
        if not isinstance(text, str) or not text.strip():
            raise InputError(f"the label of {name} must be some text. Write one, or leave it out.")
    return {name: " ".join(text.split()) for name, text in known.items()}


def with_labels(piece: Slice, labels: Labels | None, others: Iterable[str] = ()) -> Slice:
    known = known_labels(labels, [*piece.arrays, *piece.axes, *piece.fixed, *piece.summarized, *others])
    about = {name: replace(output, label=known.get(name, "")) for name, output in piece.about.items()}
    return replace(piece, about=about, labels=known)
