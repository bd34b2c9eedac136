"""Maps of an output over two axes, in panels that share their colours."""

import functools
import logging
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from jaxmis.errors import InputError, listed
from jaxmis.figures import words
from jaxmis.figures.colours import INFEASIBLE, NO_VALUE, colour_limits, colour_map
from jaxmis.figures.maps.cells import cell_edges
from jaxmis.figures.maps.contours import draw_contours
from jaxmis.figures.maps.levels import above, crossed, given_levels
from jaxmis.figures.maps.outlines import Plane
from jaxmis.figures.maps.painters import Colouring, painter_for
from jaxmis.figures.marks import Marks, draw_marks, read_marks
from jaxmis.figures.page import Side, Ticks, Wording, figure_width, open_page
from jaxmis.figures.panels import Panels, check_own_axes
from jaxmis.figures.style import style_for
from jaxmis.figures.subject import as_described, warn_of_idle_axes
from jaxmis.slices.labels import Labels
from jaxmis.slices.slice import Slice
from jaxmis.slices.sources import Source, figure_slice, output_names


def heatmap(
    data: Source,
    output: str | Sequence[str],
    x: str,
    y: str,
    *,
    row: str | None = None,
    col: str | None = None,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Any = None,
    title: str | None = None,
    width: str | float | None = None,
    contours: Sequence[float] | str | None = None,
    marks: Marks = None,
    letters: bool | None = None,
    labels: Labels | None = None,
    neutral: float | None = None,
    **fixed: Any,
) -> Figure:
    """Draw an output over two axes, straight from a model or from a stored result.

    Args:
        data: A spec (a dict, a TOML file, the name of a shipped grid, your own JAX function, or None), which is
            computed as finely as print needs. Or a result file or dataset, which is drawn as it is.
        output: The name of the output. Several get a column of panels each or, beside `col`, a row.
        x: The horizontal axis.
        y: The vertical axis.
        row: An axis with a row of panels for each value. With a spec, it may be a setting, such as "situation".
        col: The same for columns.
        at: The value of each other axis, or some values of a shown one. With a spec, these replace its keys and
            parameters, and a range needs no count: `{"start": 0, "stop": 1}` or, along `x` and `y`, `(0, 1)`.
        ax: Your own matplotlib axes to draw in, in your own style.
        vmin: The lower limit of the colours.
        vmax: The upper limit.
        cmap: A matplotlib colour map, or its name.
        title: In place of the spec's own; "" for none.
        width: "single" (89 mm), "double" (183 mm) or millimetres.
        contours: The levels of the labelled lines, or "none". By default, a few round ones.
        marks: Places to mark, each a dict with a value for `x` and `y` and optionally a `label`.
        letters: Whether to letter the panels. By default, where there are several.
        labels: Your own words for parameters and outputs, as in `{"se_e": "Recall"}`. The scale that several outputs
            share is named "value".
        neutral: The outputs' value for no effect or no bias, where the model does not say it.
        **fixed: The same as `at`, as keywords.

    Returns:
        A matplotlib figure.

    Notes:
        Levels are even, or grow by factors if one band would hold most of the map. A pole or a jump gets no contour. A
        summarized range with no count gets 41 values, or 21, 11, 9 or 5 as more axes are summarized.

        A stored result can only be fixed at values of its grid. It has continuous colours, white only at the neutral
        value, and cell edges halfway between values. With fewer than 10 values along an axis, only its thick contours
        are drawn. An axis is logarithmic if the spec says so, or if its values are spaced that way over a factor of 30.

    Examples:
        >>> spec = {"situation": "I", "parameters": {"rr": 2, "p_d0": 0.01, "se_d": 0.8}}
        >>> heatmap(spec, "crit_rr_frac", "p_e", "se_e", se_e={"start": 0.5, "stop": 1}).savefig("critical.pdf")
    """
    outputs = output_names(output)
    if len(outputs) > 1 and row and col:
        raise InputError(
            "several outputs take a row or a column of panels. Leave out row or col, or choose one output."
        )
    check_own_axes(ax, bool(row or col or outputs[1:]))
    colouring = Colouring(*colour_limits(vmin, vmax), colour_map(cmap), given_levels(contours))
    figure_width(width, 1)
    facets = [name for name in (row, col) if name]
    piece = figure_slice(data, outputs, facets, [y, x], {**(at or {}), **fixed})
    piece = as_described(piece, labels, neutral)
    *_, y, x = piece.axes
    panels = Panels(piece, bool(row), bool(col), outputs_apart=True)
    values = _values_by_panel(piece, panels)
    _check_something_to_see(piece, values, x, y)
    warn_of_idle_axes(piece, [x, y])
    limits = {name: _limits(piece, name) for name in (x, y)}
    places = read_marks(marks, piece, limits)

    with style_for(ax):
        painter = painter_for(piece, values, colouring)
        if missed := [f"{level:g}" for level in colouring.levels or () if not crossed(values, [level])]:
            logging.getLogger("jaxmis").warning("the values never cross the contour at %s.", listed(missed))
        ticks = {x: Ticks.of(piece.axes[x], limits[x], values.shape[1] > 2)}
        ticks[y] = Ticks.of(piece.axes[y], limits[y], values.shape[0] > 4)
        if title is None and ax is not None:
            title = ""
        title, quantity = _title_and_quantity(piece, title, has_bar=bool(painter.bar_ticks))
        held, bar = words.held(piece, title), None
        if painter.bar_ticks:
            bar = Side(quantity, painter.bar_ticks)
        elif quantity:
            held = [quantity, *held]
        wording = Wording(
            title=title,
            held=held,
            x=Side(words.axis_label(piece, x), ticks[x].texts),
            y=Side(words.axis_label(piece, y), ticks[y].texts),
            columns=panels.columns,
            rows=panels.rows,
            legend=[*painter.legend, *_gap_legend(piece, values, panels)],
            bar=bar,
        )
        page = open_page(wording, ax, figure_width(width, values.shape[1]), letters)
        for (i, j), panel in np.ndenumerate(page.panels):
            cell = panels.cells[i][j]
            exact = piece.exact and functools.partial(piece.exact, cell.output, cell.place)
            ticks[x].put(panel, "x", limits[x])
            ticks[y].put(panel, "y", limits[y])
            lines = painter.paint(panel, Plane(piece.axes[x].values, piece.axes[y].values, values[i, j], exact))
            _draw_references(panel, piece, x, y)
            here = [(mark.place[x], mark.place[y], mark.label) for mark in places if mark.is_in(cell.positions)]
            marked = draw_marks(panel, here, np.empty((0, 2)))
            draw_contours(panel, lines, painter.stressed, marked, boxed=cmap is not None)
        if page.bar:
            painter.paint_bar(page.bar)
    return page.figure


def _values_by_panel(piece: Slice, panels: Panels) -> np.ndarray:
    """By row, column, y and x."""
    rows = []
    for cells in panels.cells:
        rows.append([piece.numbers(cell.output)[cell.place] for cell in cells])
    return np.array(rows)


def _limits(piece: Slice, name: str) -> tuple[float, float]:
    axis = piece.axes[name]
    edges = cell_edges(axis.values, axis.logarithmic)
    return axis.ends or (edges[0], edges[-1])


def _check_something_to_see(piece: Slice, values: np.ndarray, x: str, y: str) -> None:
    """A computed slice is refused. A stored one is the user's own choice of data, so it gets a warning."""
    names, known = " and ".join(piece.arrays), values[~np.isnan(values)]
    problem = None
    if single := [name for name in (x, y) if len(piece.axes[name].values) == 1]:
        problem = f"{single[0]} does not vary in this slice. Choose another axis, or draw curves by leaving out y."
    elif not known.size:
        cause = "has no feasible point in this slice"
        if piece.infeasible is not None and not piece.infeasible.all():
            cause = "is undefined throughout this slice"
        problem = f"{names} {cause}. Change the fixed values or the ranges; jaxmis eval says why at any one point."
    elif piece.computed and known.size == values.size and not _has_codes(piece) and known.max() <= above(known.min()):
        problem = f"{names} is {known.min() + 0.0:g} throughout this slice, so a map would be blank. "
        problem += "Choose other axes, or give the parameters that you left out: an accuracy is 1 unless it is given."
    if problem and piece.computed:
        raise InputError(problem)
    if problem:
        logging.getLogger("jaxmis").warning("%s", problem)


def _has_codes(piece: Slice) -> bool:
    return any(about.codes for about in piece.about.values())


def _title_and_quantity(piece: Slice, title: str | None, *, has_bar: bool) -> tuple[str, str]:
    """With no title of its own, a figure is headed by what it shows, and the colour bar needs only the symbol."""
    outputs = list(piece.about.values())
    first = outputs[0]
    if title is None and not piece.title and len(outputs) == 1:
        title = words.quantity(first).replace(r"\$", "$")
        if has_bar:
            return title, words.short_quantity(first)
        return title, ""
    if title is None:
        title = piece.title
    if len(outputs) > 1 and has_bar:
        return title, words.common_symbol(piece)
    if len(outputs) > 1:
        return title, ""
    if has_bar:
        return title, words.quantity_and_symbol(first)
    return title, words.quantity(first)


def _gap_legend(piece: Slice, values: np.ndarray, panels: Panels) -> Iterator[Artist]:
    gaps = np.isnan(values)
    if not gaps.any():
        return
    label = "impossible or undefined"
    if _are_all_infeasible(piece, gaps, panels):
        label = "impossible"
    if piece.computed:
        yield Patch(label=label, **NO_VALUE)
    else:
        yield Patch(label=label, color=INFEASIBLE)


def _are_all_infeasible(piece: Slice, gaps: np.ndarray, panels: Panels) -> bool:
    if piece.infeasible is None:
        return False
    for i, j in np.ndindex(gaps.shape[:2]):
        infeasible = piece.infeasible[panels.cells[i][j].place]
        if not infeasible[gaps[i, j]].all():
            return False
    return True


def _draw_references(panel: Axes, piece: Slice, x: str, y: str) -> None:
    for name, draw in ((x, panel.axvline), (y, panel.axhline)):
        place = piece.axes[name].reference
        if place is not None:
            draw(place, color="black", linewidth=0.4, linestyle=(0, (1, 2)), zorder=1.8)
