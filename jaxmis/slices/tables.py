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
from jaxmis.slices.slice import Slice
from jaxmis.slices.sources import Source, output_names, table_slice

MAX_ROWS = 1_048_575
"""What a spreadsheet holds below a header."""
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
    **fixed: Any,
) -> pd.DataFrame:
    """A slice as a table: a row for each point that is not fixed, and a column for each output.

    Args:
        data: A spec, a result file or a dataset, as for `heatmap`. In a spec, a range with no count gets 11 values.
        output: The name of an output, or several.
        x: An axis to spread over the columns.
        y: The axis that varies fastest down the rows.
        at: The value of each other axis, or some values of a shown one.
        path: A .csv, .md or .tex file to write it to as well.
        digits: Significant digits in that file: by default all in CSV, and 4 elsewhere.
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
    frame = _frame(piece, is_wide=bool(x), has_several=len(outputs) > 1)
    if target:
        write_text(target, render(frame, FORMATS[target.suffix.lower()], digits))
    return frame


def _frame(piece: Slice, *, is_wide: bool, has_several: bool) -> pd.DataFrame:
    """A wide table spreads the last axis over its columns."""
    axes = {name: axis.values for name, axis in piece.axes.items()}
    if is_wide:
        x, across = axes.popitem()
    columns = {}
    for name, grid in zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True):
        columns[name] = grid.ravel()
    for name in piece.arrays:
        values = _entries(piece, name)
        if not is_wide:
            columns[name] = np.ravel(values)
            continue
        for place, column in zip(across, np.reshape(values, (-1, len(across))).T, strict=True):
            heading = f"{x}={place:.15g}"
            if has_several:
                heading = f"{name} {heading}"
            columns[heading] = column
    frame = pd.DataFrame(columns)
    frame.attrs = {"axes": list(axes), "caption": _caption(piece)}
    return frame


def _entries(piece: Slice, output: str) -> np.ndarray:
    """Numbers, the words of codes, or truth values with None at an impossible point."""
    values, codes = piece.arrays[output], piece.about[output].codes
    if values.dtype == bool and piece.infeasible is not None:
        return np.where(piece.infeasible, np.array(None), values)
    if values.dtype != bool and codes:
        return np.array(codes, object)[values.astype(int)]
    return values


def _caption(piece: Slice) -> str:
    parts = [", ".join(piece.arrays)]
    parts += [f"{name} {word}" for name, word in piece.settings.items()]
    for name, value in piece.fixed.items():
        if isinstance(value, str):
            parts.append(f"{name} = {value}")
        else:
            parts.append(f"{name} = {value:.10g}")
    if piece.summarized:
        parts.append(f"over all {', '.join(piece.summarized)}")
    return "; ".join(parts)


def render(frame: pd.DataFrame, style: str, digits: int | None) -> str:
    if not digits and style != "csv":
        digits = 4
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
