"""Curves of one or more outputs along an axis."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from jaxmis.errors import InputError
from jaxmis.figures.colours import OUT_OF_REACH, SERIES
from jaxmis.figures.page import MAX_CELLS, Page, number_text, style_for
from jaxmis.figures.slices import Slice, Source, take_slice

DASHES = ("solid", "dashed", "dashdot", "dotted")


def curves(
    data: Source,
    output: str | Sequence[str],
    x: str,
    *,
    by: str | None = None,
    row: str | None = None,
    col: str | None = None,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    title: str | None = None,
    width: str | float | None = None,
    **fixed: Any,
) -> Figure:
    """Draw outputs along an axis.

    Args:
        data: The path of a result file, or a dataset.
        output: The name of an output, or several.
        x: The horizontal axis.
        by: An axis with a curve for each value.
        row: An axis with a row of panels for each value.
        col: An axis with a column of panels for each value.
        at: The value of each other axis, or some values of a shown one.
        ax: Your own matplotlib axes to draw in, in your own style.
        vmin: The lower limit of the vertical axis.
        vmax: The upper limit.
        title: In place of the result's own; "" for none.
        width: "single" (89 mm), "double" (183 mm) or millimetres.
        **fixed: The same as `at`, as keywords.

    Returns:
        A matplotlib figure.

    Examples:
        >>> import jaxmis
        >>> grid = jaxmis.evaluate("first", rr=2, p_e=0.5)
        >>> curves(grid, "ar_bias", "cov_frac", by="se_e", se_e=[0.8, 0.9]).savefig("curves.pdf")
    """
    outputs = output.split(",") if isinstance(output, str) else output
    piece = take_slice(data, outputs, [n for n in (row, col, by, x) if n], {**(at or {}), **fixed}, most=MAX_CELLS)
    names = iter(piece.axes)
    row, col, by, x = row and next(names), col and next(names), by and next(names), next(names)
    levels = [f"{piece.symbol(by)} = {number_text(v)}" for v in piece.axes[by].to_numpy()] if by else [""]
    if len(levels) * len(outputs) > len(SERIES):
        raise InputError(f"{len(SERIES)} curves can be told apart. Choose fewer outputs, or some values of {by}.")
    if vmin is not None and vmax is not None and not vmin < vmax:
        raise InputError("vmin must be below vmax.")
    first = {"long_name": outputs[0]} | next(iter(piece.arrays.values())).attrs
    with style_for(ax):
        page = Page(piece, row, col, width, ax)
        page.height *= 0.85
        page.label_axis("x", x)
        page.label(
            "y", *((first["long_name"], first.get("symbol", "")) if len(outputs) == 1 else ("", _common_symbol(piece)))
        )
        positions, legend, largest = piece.axes[x].to_numpy(), [], 0.0
        for number, ((name, array), level) in enumerate(itertools.product(piece.arrays.items(), range(len(levels)))):
            values = array.to_numpy().astype(float)
            if "flag_meanings" in array.attrs and name != "status" and piece.infeasible is not None:
                values[piece.infeasible] = np.nan
            values = values.reshape(*page.panels.shape, len(levels), -1)[:, :, level]
            largest = np.abs(values[~np.isnan(values)]).max(initial=largest)
            label = ", ".join(filter(None, [array.attrs.get("symbol", name) * (len(outputs) > 1), levels[level]]))
            look = {"color": SERIES[number], "linestyle": DASHES[number % 4], "marker": "o" * (len(positions) < 15)}
            for index, panel in np.ndenumerate(page.panels):
                [line] = panel.plot(positions, values[index], label=label, markersize=2, **look)
            legend += [line] * bool(label)
        extra = _decorate(page, first, largest, vmin, vmax)
        return page.finish(title, legend + extra)


def _common_symbol(piece: Slice) -> str:
    """The quantity that several outputs are bounds or summaries of, if there is one."""
    wrapper = r"^(?:lower|upper) \w+ of |^(?:min|max|mean)\((.*)\)$"
    symbols = {re.sub(wrapper, r"\1", array.attrs.get("symbol", "")) for array in piece.arrays.values()}
    return (symbols.pop() if len(symbols) == 1 else "") or "value"


def _decorate(page: Page, about: Mapping[str, Any], largest: float, vmin: Any, vmax: Any) -> list[Artist]:
    low, high = page.panels[0, 0].get_ylim()
    reach, neutral = about.get("reach", np.inf), about.get("neutral")
    if largest > reach and low < reach and high > -reach:
        low, high = max(low, -1.5 * reach), min(high, 1.5 * reach)
    for panel in page.panels.flat:
        if neutral is not None:
            panel.axhline(neutral, color="black", linewidth=0.4, zorder=1)
        for sign in (-1, 1) if largest > reach else ():
            panel.axhspan(sign * reach, sign * (2 * reach + abs(low) + abs(high)), zorder=0, **OUT_OF_REACH)
        if meanings := about.get("flag_meanings", "").split():
            panel.set_yticks(range(len(meanings)), [meaning.replace("_", " ") for meaning in meanings])
        else:
            panel.set_ylim(low if vmin is None else vmin, high if vmax is None else vmax)
    return [Patch(label="out of reach", **OUT_OF_REACH)] if largest > reach else []
