"""A slice as a LaTeX table for a journal: worded headings, grouped columns, aligned decimals and a caption."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxmis.files import latex
from jaxmis.slices.slice import Slice
from jaxmis.slices.words import code_words, in_readers_words, sentence

NO_VALUE = "---"
MOST_DECIMALS, LARGEST = 6, 1e7
"""Beyond these, a number gets a power of ten."""
ROUNDING = 1e-14
"""What is so much smaller than a typical value is a 0 that floating point has missed."""
TRUTH = {True: "yes", False: "no", None: NO_VALUE}


class Layout(NamedTuple):
    stubs: Mapping[str, np.ndarray]
    """The value of each axis in each row."""
    across: str | None
    """The axis that is spread over the columns."""
    entries: Mapping[str, np.ndarray]
    """Each output, by row and column."""


def typeset(piece: Slice, layout: Layout, digits: int) -> str:
    stubs = []
    for name, values in layout.stubs.items():
        stubs.append(latex.Column(_axis_heading(piece, name), _axis_cells(values), values.dtype.kind == "f"))
    columns = []
    for name, entries in layout.entries.items():
        cells = np.reshape(_cells(entries.ravel(), digits), entries.shape).T.tolist()
        is_numeric = entries.dtype.kind in "fiu"
        if layout.across is None:
            columns.append(latex.Column(_output_heading(piece, name), cells[0], is_numeric))
            continue
        group = _axis_heading(piece, layout.across)
        if len(layout.entries) > 1:
            group = f"{_output_heading(piece, name)}, by {_symbol(piece, layout.across)}"
        for heading, column in zip(_places(piece.axes[layout.across].values), cells, strict=True):
            columns.append(latex.Column(heading, column, is_numeric, group))
    has_gaps = any(NO_VALUE in column.cells for column in columns)
    source = latex.floating_table(stubs, columns, _caption(piece), _note(piece, has_gaps))
    latex.warn_of_unknown_characters(source)
    return source


def _symbol(piece: Slice, name: str) -> str:
    if name in piece.labels:
        return latex.text(piece.labels[name])
    return latex.symbol(piece.symbol(name))


def _axis_heading(piece: Slice, name: str) -> str:
    axis = piece.axes[name]
    if name not in piece.labels and axis.values.dtype.kind != "f":
        return latex.text(name.capitalize())
    if name in piece.labels or axis.about == name:
        return _symbol(piece, name)
    words = latex.text(sentence(axis.about))
    if axis.symbol.endswith("/ bound") or axis.symbol in (name, axis.about):  # the words say it all
        return words
    return f"{words}, {_symbol(piece, name)}"


def _output_heading(piece: Slice, name: str) -> str:
    about = piece.about[name]
    return latex.text(about.label or sentence(in_readers_words(about)))


def _caption(piece: Slice) -> str:
    first, *others = piece.about
    names = [_output_heading(piece, first)]
    names += [latex.text(piece.labels.get(name) or in_readers_words(piece.about[name])) for name in others]
    caption = "; ".join(names)
    if piece.title:
        caption = f"{latex.text(' '.join(piece.title.split()).rstrip('.'))}. {caption}"
    return f"{caption}."


def _note(piece: Slice, has_gaps: bool) -> str:
    """What is held, and how to read the entries."""
    held = [latex.text(f"{name.capitalize()} {word}") for name, word in piece.settings.items()]
    for name, value in piece.fixed.items():
        if isinstance(value, str):
            held.append(f"{_symbol(piece, name)}~=~{_symbol(piece, value)}")
        else:
            held.append(f"{_symbol(piece, name)}~=~{latex.number(f'{value:.10g}')}")
    held += [f"over all {_symbol(piece, name)}" for name in piece.summarized]
    sentences = ["; ".join(held), latex.text(sentence(piece.caveat))]
    if has_gaps:
        sentences.append("A dash marks what is impossible or undefined")
    return " ".join(f"{words}." for words in sentences if words)


def _places(values: np.ndarray) -> list[str]:
    if values.dtype.kind != "f":
        return list(map(latex.text, values))
    return [latex.number(f"{value + 0:.6g}") for value in values]


def _axis_cells(values: np.ndarray) -> list[str]:
    """With the fewest digits, from four on, that tell its values apart."""
    if values.dtype.kind != "f":
        return _places(values)
    distinct = np.unique(values)
    for digits in range(4, 18):
        cells = _numbers(distinct, digits, is_given=True)
        if len(set(cells)) == len(distinct):
            break
    return [cells[index] for index in np.searchsorted(distinct, values)]


def _cells(values: np.ndarray, digits: int) -> list[str]:
    if values.dtype.kind == "f":
        return _numbers(values, digits)
    if values.dtype.kind in "iu":
        return [latex.number(str(value)) for value in values]
    return [TRUTH.get(value) or latex.text(code_words(value)) for value in values.tolist()]


def _numbers(values: np.ndarray, digits: int, *, is_given: bool = False) -> list[str]:
    finite = values[np.isfinite(values)]
    decimals = _shared_decimals(finite.tolist(), digits)
    if finite.size and not is_given:
        values = np.where(np.abs(values) < ROUNDING * min(np.median(np.abs(finite)), 1), 0, values)
    return [_number(value, decimals, digits) for value in (values + 0).tolist()]


def _shared_decimals(values: Sequence[float], digits: int) -> int:
    """Those that give a typical value its significant digits, less any that are 0 throughout."""
    sizes = [abs(value) for value in values if 10**-MOST_DECIMALS <= abs(value) < LARGEST]
    if not sizes:
        return 0
    typical = sorted(sizes)[(len(sizes) - 1) // 2]
    decimals = max(digits - 1 - math.floor(math.log10(typical)), 0)
    return max(len(f"{size:.{decimals}f}".partition(".")[2].rstrip("0")) for size in sizes)


def _number(value: float, decimals: int, digits: int) -> str:
    if math.isnan(value):
        return NO_VALUE
    is_exact = round(value, decimals) == float(f"{value:.{digits}g}")
    keeps_digits = abs(value) >= 10.0 ** (min(digits, 2) - 1 - decimals)
    if abs(value) < LARGEST and (is_exact or keeps_digits):
        return latex.number(f"{value:.{decimals}f}")
    return latex.number(re.sub(r"\.?0+e(?=[-+])", "e", f"{value:#.{digits - 1}e}").replace(".e", "e"))
