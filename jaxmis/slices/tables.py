"""A slice as a table."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxmis.errors import InputError
from jaxmis.files.atomic import write_text
from jaxmis.files.markup import FORMATS, escape, render_table
from jaxmis.files.targets import check_target
from jaxmis.files.text import PathLike
from jaxmis.slices.labels import Labels, with_labels
from jaxmis.slices.slice import Slice
from jaxmis.slices.sources import Source, output_names, table_slice
from jaxmis.slices.typesetting import Layout, typeset

MAX_ROWS = 1_048_575
"""What a spreadsheet holds below a header."""
DIGITS = 4
TRUTH = {True: "true", False: "false", None: "undefined"}


def table(
    data: Source,
    output: str | Sequence[str],
    *,
    x: str | None = None,
    y: str | None = None,
    at: Mapping[str, Any] | None = None,
    path: PathLike | None = None,
    digits: int | None = None,
    labels: Labels | None = None,
    **fixed: Any,
) -> pd.DataFrame:
    """A slice as a table: a row for each point that is not fixed, and a column for each output.

    Args:
        data: A spec, a result file or a dataset, as for `heatmap`. In a spec, a range with no count gets 11 values.
            A tuple such as `(0.1, 0.9)` is two values.
        output: The name of an output, or several.
        x: An axis to spread over the columns. With a spec, it may be a setting, such as "cell".
        y: The axis that varies fastest down the rows.
        at: The value of each other axis, or some values of a shown one.
        path: A .csv, .md or .tex file to write it to as well.
        digits: Significant digits in that file: by default all in CSV, and 4 elsewhere.
        labels: Your own words for parameters and outputs, as in `{"se_e": "Recall"}`. They head the columns.
        **fixed: The same as `at`, as keywords.

    Returns:
        A pandas DataFrame.

    Examples:
        >>> table("first", "crit_ar_frac", rr=2, p_e=0.5, se_e=[0.8, 0.9]).round(4)["crit_ar_frac"].tolist()
        [0.5, 0.5]
    """
    source = getattr(data, "encoding", {}).get("source", data)  # a loaded dataset remembers its file
    target = None
    if path:
        target = check_target(path, suffixes=FORMATS, inputs=[source])
    if digits is not None and digits not in range(1, 18):
        raise InputError(f"digits = {digits} is not possible: it must be a whole number from 1 to 17.")
    outputs = output_names(output)
    shown = [name for name in (y, x) if name]
    piece = table_slice(data, outputs, shown, {**(at or {}), **fixed}, MAX_ROWS)
    piece = with_labels(piece, labels)
    layout = _layout(piece, is_wide=bool(x))
    frame = _frame(piece, layout)
    if target and FORMATS[target.suffix.lower()] == "latex":
        write_text(target, typeset(piece, layout, digits or DIGITS))
    elif target:
        write_text(target, render(frame, FORMATS[target.suffix.lower()], digits))
    return frame


def _layout(piece: Slice, *, is_wide: bool) -> Layout:
    """A wide table spreads the last axis over its columns."""
    axes = {name: axis.values for name, axis in piece.axes.items()}
    across, width = None, 1
    if is_wide:
        across, places = axes.popitem()
        width = len(places)
    grids = np.meshgrid(*axes.values(), indexing="ij")
    stubs = {name: grid.ravel() for name, grid in zip(axes, grids, strict=True)}
    return Layout(stubs, across, {name: np.reshape(_entries(piece, name), (-1, width)) for name in piece.arrays})


def _frame(piece: Slice, layout: Layout) -> pd.DataFrame:
    stubs = [_name(piece, name) for name in layout.stubs]
    headings, columns = list(stubs), list(map(_bare, layout.stubs.values()))
    for name, entries in layout.entries.items():
        columns += list(entries.T)
        if layout.across is None:
            headings.append(_name(piece, name))
            continue
        opening = _name(piece, layout.across)
        if len(layout.entries) > 1:
            opening = f"{_name(piece, name)} {opening}"
        for place in _bare(piece.axes[layout.across].values):
            headings.append(f"{opening}={_value_text(place, 15)}")
    if piece.labels and len(set(headings)) < len(headings):
        raise InputError("two columns would have the same heading. Give each its own label.")
    frame = pd.DataFrame(dict(zip(headings, columns, strict=True)))
    frame.attrs = {"axes": stubs, "caption": _caption(piece)}
    return frame


def _name(piece: Slice, name: str) -> str:
    return piece.labels.get(name, name)


def _bare(values: np.ndarray) -> np.ndarray:
    """Numbers, or the words of a setting without their meanings."""
    if values.dtype.kind != "U":
        return values
    return np.array([described.partition(":")[0] for described in values.tolist()], object)


def _value_text(value: float | str, digits: int) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.{digits}g}"


def _entries(piece: Slice, output: str) -> np.ndarray:
    """Numbers, the words of codes, or truth values with None at an impossible point."""
    values, codes = piece.arrays[output], piece.about[output].codes
    if values.dtype == bool and piece.infeasible is not None:
        return np.where(piece.infeasible, np.array(None), values)
    if values.dtype != bool and codes:
        return np.array(codes, object)[values.astype(int)]
    return values


def _caption(piece: Slice) -> str:
    parts = [", ".join(_name(piece, name) for name in piece.arrays)]
    parts += [f"{name} {word}" for name, word in piece.settings.items()]
    for name, value in piece.fixed.items():
        parts.append(f"{_name(piece, name)} = {_name(piece, _value_text(value, 10))}")
    if piece.summarized:
        parts.append(f"over all {', '.join(_name(piece, name) for name in piece.summarized)}")
    if piece.caveat:
        parts.append(piece.caveat)
    return "; ".join(parts)


def render(frame: pd.DataFrame, style: str, digits: int | None) -> str:
    if not digits and style != "csv":
        digits = DIGITS
    columns = []
    for name in frame:
        if name in frame.attrs["axes"]:
            columns.append(_texts(frame[name].to_numpy(), digits=None))
        else:
            columns.append(_texts(frame[name].to_numpy(), digits))
    text = render_table(list(frame), zip(*columns, strict=True), style)
    if style == "csv":
        return text
    return f"{text}\n{escape(frame.attrs['caption'], style)}\n"


def _texts(values: np.ndarray, digits: int | None) -> list[str]:
    if values.dtype.kind in "bO":
        return [TRUTH.get(value, value) for value in values.tolist()]
    if values.dtype.kind != "f":
        return list(map(str, values))
    return [_number_text(value, digits) for value in values + 0]  # adding 0 turns -0.0 into 0.0


def _number_text(value: float, digits: int | None) -> str:
    if math.isnan(value):
        return "NaN"
    if digits:
        return f"{value:.{digits}g}"
    return str(value).removesuffix(".0")
