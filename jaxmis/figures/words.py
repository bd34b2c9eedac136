"""What a figure says."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxmis.program.model import Output
from jaxmis.slices.labels import SHARED
from jaxmis.slices.slice import Slice
from jaxmis.slices.words import in_readers_words, sentence


def number_text(value: float, digits: int = 6) -> str:
    text = f"{value + 0.0:.{digits}g}"
    if "e" in text and 1e-6 <= abs(value) < 1e8:
        text = np.format_float_positional(float(text), trim="-")
    return text.replace("-", "−").replace("e−0", "e−").replace("e+0", "e").replace("e+", "e")


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def quantity(about: Output) -> str:
    return plain(about.label or sentence(in_readers_words(about)))


def quantity_and_symbol(about: Output) -> str:
    if about.label or about.reach:
        return quantity(about)
    return labelled(quantity(about), about.symbol)


def short_quantity(about: Output) -> str:
    """For a colour bar below a title that has the words."""
    if about.reach:
        return "Share of the bound"
    return about.symbol


def heading(about: Output) -> str:
    """For the panels of one output among several."""
    if about.label:
        return quantity(about)
    if about.heading:
        return sentence(about.heading)
    if about.reach:
        return about.symbol
    return quantity(about)


def neutral(about: Output) -> str:
    if about.reach:
        return "0: independent errors; ±1: the bound"
    if "bias" in about.long_name:
        return "no bias"
    return f"{about.symbol or 'value'} = {number_text(about.neutral or 0)}"


def breakable(label: str) -> list[str]:
    """The pieces of a label between which a line may end. A short formula after the words stays whole."""
    words, comma, symbol = label.rpartition(", ")
    if comma and symbol.count(" ") <= 2:
        return [*f"{words},".split(" "), symbol]
    return label.split(" ")


def common_symbol(piece: Slice) -> str:
    """The quantity that several outputs are bounds or summaries of, if there is one."""
    if SHARED in piece.labels:
        return plain(piece.labels[SHARED])
    outputs = piece.about.values()
    if all(about.reach and "dependence" in about.symbol for about in outputs):
        return "Dependence between the errors"
    if all(about.reach for about in outputs):
        return "Covariance as a share of its bound"
    wrapper = r"^(?:lower|upper) \w+ of |^(?:min|max|mean)\((.*)\)$"
    symbols = {re.sub(wrapper, r"\1", about.symbol) for about in outputs}
    if len(symbols) == 1:
        return symbols.pop() or "value"
    if all("relative bias" in about.long_name for about in outputs):
        return "Relative bias"
    return "value"


def labelled(words: str, symbol: str) -> str:
    if not symbol or symbol.casefold() in (words.casefold(), words.casefold().partition(" ")[0]):
        return words
    if not words:
        return symbol
    if re.fullmatch(r"(?:lower|upper) \w+ of (.*)", symbol):
        return words
    return f"{words}, {symbol}"


def _symbol(piece: Slice, name: str) -> str:
    if name in piece.labels:
        return plain(piece.labels[name])
    return piece.symbol(name)


def _followers(piece: Slice, axis: str) -> list[str]:
    return [name for name, value in piece.fixed.items() if value == axis]


def axis_label(piece: Slice, name: str) -> str:
    """An axis, and the parameters that are tied to it."""
    if name in piece.labels:
        return _symbol(piece, name)
    axis = piece.axes[name]
    words = plain(sentence(axis.about))
    symbols = [axis.symbol, *(_symbol(piece, follower) for follower in _followers(piece, name))]
    if len(symbols) == 1 and axis.symbol.endswith("/ bound"):  # its words say so already
        return words
    if len(symbols) == 1:
        return labelled(words, axis.symbol)
    # "Sensitivity for exposure" would understate an axis that sets the sensitivity for disease too.
    is_accuracy = re.fullmatch(r"(sensitivity|specificity|free accuracy) for (exposure|disease)", axis.about)
    if is_accuracy and all(follower.startswith(name[:-1]) for follower in _followers(piece, name)):
        words = f"{is_accuracy[1].removeprefix('free ').capitalize()} for exposure and disease"
    elif is_accuracy:
        words = "Accuracy"
    return labelled(words, " = ".join(dict.fromkeys(symbols)))


def facet_label(piece: Slice, name: str, index: int) -> str:
    axis = piece.axes[name]
    value = axis.values[index]
    if isinstance(value, str):
        return f"{plain(piece.labels.get(name, name.capitalize()))} {value}"
    symbols = [_symbol(piece, each) for each in (name, *_followers(piece, name))]
    return " = ".join([*symbols, number_text(value)])


def held(piece: Slice, title: str = "") -> list[str]:
    """The settings and fixed values that a figure states, less what its title or its axes already say."""
    statements = []
    for name, described in piece.settings.items():
        word, _, _ = described.partition(":")
        if not re.search(rf"\b{name} {re.escape(word.casefold())}\b", title.casefold()):
            statements.append(f"{name.capitalize()} {described}")
    for name, value in piece.fixed.items():
        if not isinstance(value, str):
            statements.append(f"{_symbol(piece, name)} = {number_text(value, 10)}")
        elif value not in piece.axes:
            statements.append(f"{_symbol(piece, name)} = {_symbol(piece, value)}")
    ranges = [f"over {_symbol(piece, name)} {_extent(entry)}" for name, entry in piece.summarized.items()]
    return list(filter(None, [*dict.fromkeys(statements), *ranges, piece.caveat]))


def _extent(entry: Any) -> str:
    if isinstance(entry, Mapping):
        entry = [entry["start"], entry["stop"]]
    return f"from {number_text(np.min(entry))} to {number_text(np.max(entry))}"
