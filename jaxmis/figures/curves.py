"""Curves of one or more outputs along an axis."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxmis.errors import InputError
from jaxmis.figures import words
from jaxmis.figures.colours import OUT_OF_REACH, SERIES, colour_limits, given_or
from jaxmis.figures.maps.contours import to_millimetres
from jaxmis.figures.marks import Mark, Marks, draw_marks, read_marks
from jaxmis.figures.page import Side, Ticks, Wording, figure_width, open_page
from jaxmis.figures.panels import Panels, check_own_axes
from jaxmis.figures.style import style_for
from jaxmis.figures.subject import as_described, warn_of_idle_axes
from jaxmis.program.model import Output
from jaxmis.slices.labels import Labels
from jaxmis.slices.slice import Axis, Slice
from jaxmis.slices.sources import Source, figure_slice, output_names
from jaxmis.slices.words import code_words

DASHES: tuple[Any, ...] = (
    "solid",
    "dashed",
    "dashdot",
    "dotted",
    (0, (7, 1.5)),
    (0, (4, 1, 1, 1, 1, 1)),
    (0, (2, 3)),
    (0, (1, 3)),
)
ASPECT = 0.8
WIDE = 20
POLE = 10
"""An extreme this many times the spread of most values is left off the panel."""
FEW_VALUES = 15
"""A curve with fewer gets a dot at each."""


class _Series(NamedTuple):
    """A curve that every panel has."""

    output: str
    positions: dict[str, int]
    """On the axis `by`, if there is one."""
    look: dict[str, Any]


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
    marks: Marks = None,
    letters: bool | None = None,
    labels: Labels | None = None,
    neutral: float | None = None,
    **fixed: Any,
) -> Figure:
    """Draw outputs along an axis, straight from a model or from a stored result.

    Args:
        data: A spec, a result file or a dataset, as for `heatmap`.
        output: The name of an output, or several.
        x: The horizontal axis.
        by: An axis with a curve for each value.
        row: An axis with a row of panels for each value.
        col: The same for columns.
        at: The value of each other axis, or some values of a shown one.
        ax: Your own matplotlib axes to draw in, in your own style.
        vmin: The lower limit of the vertical axis.
        vmax: The upper limit.
        title: In place of the spec's own; "" for none.
        width: "single" (89 mm), "double" (183 mm) or millimetres.
        marks: Places to mark on the curves, each a dict with a value for `x` and optionally a `label`.
        letters: Whether to letter the panels. By default, where there are several.
        labels: Your own words for parameters and outputs, as in `{"se_e": "Recall"}`. The scale that several outputs
            share is named "value".
        neutral: The outputs' value for no effect or no bias, where the model does not say it.
        **fixed: The same as `at`, as keywords.

    Returns:
        A matplotlib figure.

    Notes:
        A ratio gets a logarithmic axis if it spans more than a factor of 20, unless `vmin` or `vmax` is given.

    Examples:
        >>> curves("first", "ar_bias", "cov_frac", by="se_e", se_e=[0.8, 0.9], rr=2, p_e=0.5).savefig("curves.pdf")
    """
    check_own_axes(ax, bool(row or col))
    vmin, vmax = colour_limits(vmin, vmax)
    figure_width(width, 1)
    facets = [name for name in (row, col, by) if name]
    piece = figure_slice(data, output_names(output), facets, [x], {**(at or {}), **fixed})
    piece = as_described(piece, labels, neutral)
    *leading, x = piece.axes
    along = piece.axes[x]
    if by:
        by = leading[-1]  # in its proper spelling
    panels, series = Panels(piece, bool(row), bool(col), outputs_apart=False), _series(piece, by)
    values = {name: piece.numbers(name) for name in piece.arrays}
    everything, first = np.array(list(values.values())), next(iter(piece.about.values()))
    if piece.computed and np.isnan(everything).all():
        raise InputError(
            f"{' and '.join(values)} has no feasible point in this slice. Change the fixed values or the range."
        )
    warn_of_idle_axes(piece, [x])
    across = along.ends or _padded(along)
    factors = None
    if piece.computed and vmin is None and vmax is None:
        factors = _factors(everything, first)
    up = factors or _heights(everything, first, vmin, vmax, robust=piece.computed)
    places = read_marks(marks, piece, {x: across})
    is_beyond = bool(first.reach and (np.abs(everything) > first.reach).any())
    if title is None and ax is None:
        title = piece.title
    title = title or ""

    with style_for(ax):
        x_ticks = Ticks.of(along, across, len(panels.columns) > 2)
        y_ticks = Ticks.of(Axis(np.array(up), "", "", bool(factors), up), up, len(panels.rows) > 4)
        codes = [code_words(code) for code in first.codes]
        legend: list[Any] = [Line2D([], [], **each.look) for each in series if each.look["label"]]
        if is_beyond:
            legend.append(
                Patch(label="out of reach of that cell alone" if piece.caveat else "out of reach", **OUT_OF_REACH)
            )
        wording = Wording(
            title=title,
            held=[*words.held(piece, title), *_notes(everything, up, first)],
            x=Side(words.axis_label(piece, x), x_ticks.texts),
            y=Side(_vertical_label(piece), codes or y_ticks.texts),
            columns=panels.columns,
            rows=panels.rows,
            legend=legend,
        )
        page = open_page(wording, ax, figure_width(width, len(panels.columns)), letters, ASPECT)
        for (i, j), panel in np.ndenumerate(page.panels):
            drawn = []
            for each in series:
                positions = panels.cells[i][j].positions | each.positions
                curve = values[each.output][tuple(positions.values())]
                panel.plot(along.values, _broken_at_poles(curve, up), **each.look)
                drawn.append((positions, curve))
            x_ticks.put(panel, "x", across)
            y_ticks.put(panel, "y", up)
            if codes:
                panel.set_yticks(range(len(codes)), codes)
            _draw_landmarks(panel, first, along, is_beyond)
            _draw_marks(panel, places, x, along.values, drawn)
    return page.figure


def _series(piece: Slice, by: str | None) -> list[_Series]:
    """One for each output and each value of the axis `by`."""
    levels: list[tuple[dict[str, int], list[str]]] = [({}, [])]
    if by:
        levels = [({by: index}, [words.facet_label(piece, by, index)]) for index in range(len(piece.axes[by].values))]
    if len(levels) * len(piece.about) > len(SERIES):
        raise InputError(f"{len(SERIES)} curves can be told apart. Choose fewer outputs, or some values of {by}.")
    *_, along = piece.axes.values()
    markers = {"marker": "", "markersize": 2}
    if len(along.values) < FEW_VALUES:
        markers["marker"] = "o"
    series = []
    for index, (output, (positions, labels)) in enumerate(itertools.product(piece.about, levels)):
        if len(piece.about) > 1:
            labels = [words.plain(piece.about[output].label) or piece.about[output].symbol or output, *labels]
        look = {"color": SERIES[index], "linestyle": DASHES[index], "label": ", ".join(labels), **markers}
        series.append(_Series(output, positions, look))
    return series


def _vertical_label(piece: Slice) -> str:
    first, *others = piece.about.values()
    if others:
        return words.common_symbol(piece)
    return words.quantity_and_symbol(first)


def _padded(axis: Axis) -> tuple[float, float]:
    low, high = axis.values[[0, -1]]
    if axis.logarithmic:
        return low / (high / low) ** 0.03, high * (high / low) ** 0.03
    pad = 0.03 * (high - low) or abs(low) / 10 or 1
    return low - pad, high + pad


def _notes(values: np.ndarray, limits: Sequence[float], about: Output) -> Iterator[str]:
    if np.isnan(values).any():
        yield "blank where impossible or undefined"
    finite = values[np.isfinite(values)]
    if not about.reach and ((finite < limits[0]) | (finite > limits[1])).any():
        yield "some values lie off the panel"


def _factors(values: np.ndarray, about: Output) -> tuple[float, float] | None:
    """The limits of a logarithmic axis, for a ratio that spans a wide range."""
    finite = values[np.isfinite(values)]
    if about.neutral != 1 or not finite.size or finite.min() <= 0:
        return None
    low, high = np.exp(_heights(np.log(finite), about, None, None, robust=True))
    if high > WIDE * low:
        return low, high
    return None


def _heights(
    values: np.ndarray, about: Output, vmin: float | None, vmax: float | None, *, robust: bool
) -> tuple[float, float]:
    """The limits of the vertical axis."""
    if about.codes:
        return -0.3, len(about.codes) - 0.7
    finite = values[np.isfinite(values)]
    if not finite.size:
        finite = np.zeros(1)
    low, high = finite.min(), finite.max()
    if robust:
        low, high = _range_without_poles(finite)
    if about.reach and low < about.reach and high > -about.reach:
        low, high = max(low, -1.5 * about.reach), min(high, 1.5 * about.reach)
    if high - low > 1e-9 * abs(high):
        pad = 0.05 * (high - low)
    else:
        pad = abs(high) / 10 or 1
    low, high = given_or(vmin, low - pad), given_or(vmax, high + pad)
    if low < high:
        return low, high
    # The one limit that was given lies beyond all the values.
    if vmax is None:
        return low, low + pad
    return high - pad, high


def _range_without_poles(values: np.ndarray) -> tuple[float, float]:
    low, high = values.min(), values.max()
    lower, upper = np.quantile(values, [0.05, 0.95])
    spread = upper - lower
    if lower - low > POLE * spread > 0:
        low = lower - spread / 2
    if high - upper > POLE * spread > 0:
        high = upper + spread / 2
    return low, high


def _broken_at_poles(curve: np.ndarray, limits: Sequence[float]) -> np.ndarray:
    """No line joins a point above the panel to the next one below it. On a coarse axis, that need not be a pole."""
    if len(curve) <= 100:
        return curve
    side = (curve > limits[1]).astype(int) - (curve < limits[0])
    has_jumped = np.append(False, side[1:] * side[:-1] < 0)
    return np.where(has_jumped, np.nan, curve)


def _draw_landmarks(panel: Axes, about: Output, along: Axis, is_beyond: bool) -> None:
    if about.neutral is not None:
        panel.axhline(about.neutral, color="black", linewidth=0.4, zorder=1)
    if along.reference is not None:
        panel.axvline(along.reference, color="black", linewidth=0.4, linestyle=(0, (1, 2)), zorder=1)
    if is_beyond and about.reach:
        far = 2 * about.reach + np.abs(panel.get_ylim()).max()
        for sign in (-1, 1):
            panel.axhspan(sign * about.reach, sign * far, zorder=0, **OUT_OF_REACH)


def _draw_marks(
    panel: Axes,
    marks: Sequence[Mark],
    x: str,
    positions: np.ndarray,
    drawn: Sequence[tuple[dict[str, int], np.ndarray]],
) -> None:
    """A mark stands on every curve that it does not rule out, and is labelled on the first."""
    if not marks:
        return
    taken = np.vstack([to_millimetres(panel, np.column_stack([positions, curve])) for _, curve in drawn])
    low, high = panel.get_ylim()
    shown = []
    for mark in marks:
        label = mark.label
        for place, curve in drawn:
            height = float(np.interp(mark.place[x], positions, curve))
            if mark.is_in(place) and low <= height <= high:
                shown.append((mark.place[x], height, label))
                label = ""
    draw_marks(panel, shown, taken)
