"""A slice as a table."""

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
    target = check_target(path, suffixes=FORMATS, inputs=[source]) if path else None
    if digits is not None and digits not in range(1, 18):
        raise InputError(f"digits = {digits} is not possible: it must be a whole number from 1 to 17.")
    outputs = output_names(output)
    piece = table_slice(data, outputs, [n for n in (y, x) if n], {**(at or {}), **fixed}, MAX_ROWS)
    axes = {name: axis.values for name, axis in piece.axes.items()}
    suffixes = [""]
    if x:
        x, across = axes.popitem()
        suffixes = [f"{x}={value:.15g}" for value in across]
    columns = dict(zip(axes, (grid.ravel() for grid in np.meshgrid(*axes.values(), indexing="ij")), strict=True))
    for name, values in piece.arrays.items():
        if values.dtype == bool:
            values = values if piece.infeasible is None else np.where(piece.infeasible, np.array(None), values)
        elif codes := piece.about[name].codes:
            values = np.array(codes, object)[values.astype(int)]
        for suffix, column in zip(suffixes, np.reshape(values, (-1, len(suffixes))).T, strict=True):
            columns[f"{name * (len(outputs) > 1 or not x)} {suffix}".strip()] = column
    frame = pd.DataFrame(columns)
    frame.attrs = {"axes": list(axes), "caption": _caption(piece)}
    if target:
        write_text(target, render(frame, FORMATS[target.suffix.lower()], digits))
    return frame


def _caption(piece: Slice) -> str:
    parts = [", ".join(piece.arrays), *(f"{key} {value}" for key, value in piece.settings.items())]
    parts += [f"{name} = {x if isinstance(x, str) else format(x, '.10g')}" for name, x in piece.fixed.items()]
    return "; ".join([*parts, f"over all {', '.join(piece.summarized)}"] if piece.summarized else parts)


def render(frame: pd.DataFrame, style: str, digits: int | None) -> str:
    digits = digits or (None if style == "csv" else 4)

    def texts(name: Any) -> list[str]:
        values = frame[name].to_numpy()
        if values.dtype.kind != "f":
            return (
                [TRUTH.get(value, value) for value in values.tolist()]
                if values.dtype.kind in "bO"
                else list(map(str, values))
            )
        rounded = digits and name not in frame.attrs["axes"]
        return ["NaN" if v != v else f"{v:.{digits}g}" if rounded else str(v).removesuffix(".0") for v in values + 0]

    text = render_table(list(frame), zip(*map(texts, frame), strict=True), style)
    return text if style == "csv" else f"{text}\n{escape(frame.attrs['caption'], style)}\n"
