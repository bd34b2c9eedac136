"""Heatmaps of a slice, with facets that share one colour bar."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colors, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from jaxmis.figures.colours import BOUND, INFEASIBLE, OUT_OF_REACH, Scale, category_colours, choose_scale
from jaxmis.figures.page import MAX_CELLS, Page, caption, number_text, style_for
from jaxmis.figures.slices import Source, take_slice


def heatmap(
    data: Source,
    output: str,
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
    **fixed: Any,
) -> Figure:
    """Draw an output over two axes.

    Args:
        data: The path of a result file, or a dataset.
        output: The name of the output.
        x: The horizontal axis.
        y: The vertical axis.
        row: An axis with a row of panels for each value.
        col: An axis with a column of panels for each value.
        at: The value of each other axis, or some values of a shown one.
        ax: Your own matplotlib axes to draw in, in your own style.
        vmin: The lower limit of the colours.
        vmax: The upper limit.
        cmap: A matplotlib colour map, or its name.
        title: In place of the result's own; "" for none.
        width: "single" (89 mm), "double" (183 mm) or millimetres.
        **fixed: The same as `at`, as keywords.

    Returns:
        A matplotlib figure.

    Examples:
        >>> import jaxmis
        >>> grid = jaxmis.evaluate("first", rr=2, p_e=0.5)
        >>> heatmap(grid, "ar_bias", "cov_frac", "se_e").savefig("bias.pdf")
    """
    piece = take_slice(data, [output], [n for n in (row, col, y, x) if n], {**(at or {}), **fixed}, most=MAX_CELLS)
    [(output, array)], names = piece.arrays.items(), list(piece.axes)
    row, col, (y, x) = row and names[0], col and names[-3], names[-2:]
    with style_for(ax):
        page = Page(piece, row, col, width, ax)
        values = array.to_numpy().reshape(*page.panels.shape, *array.shape[-2:])
        not_ok = None if piece.infeasible is None else piece.infeasible.reshape(values.shape)
        page.label_axis("x", x)
        page.label_axis("y", y)
        painter = _Painter(page, x, y)
        if "flag_meanings" in array.attrs:
            gaps = not_ok if not_ok is not None and output != "status" else np.zeros(values.shape, bool)
            legend = painter.categories(values, gaps, array.attrs["flag_meanings"].split())
        else:
            gaps = np.isnan(values)
            legend = painter.numbers(values.astype(float), {"long_name": output} | array.attrs, vmin, vmax, cmap)
        if gaps.any():
            painter.fill(np.zeros(gaps.shape), ~gaps, colors.ListedColormap([INFEASIBLE]), colors.NoNorm())
            certain = not_ok is not None and not_ok[gaps].all()
            legend.append(Patch(color=INFEASIBLE, label="infeasible" if certain else "infeasible or undefined"))
        return page.finish(title, legend)


def cell_edges(centres: np.ndarray, logarithmic: bool) -> np.ndarray:
    """Halfway between neighbours, on the axis's own scale."""
    if logarithmic:
        return np.exp(cell_edges(np.log(centres), False))
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1)
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([2 * centres[:1] - middles[0], middles, 2 * centres[-1:] - middles[-1]])


class _Painter:
    """Values are indexed by panel row, panel column, y and x. Methods return their legend entries."""

    def __init__(self, page: Page, x: str, y: str) -> None:
        self.page = page
        self.centres = [page.piece.axes[name].to_numpy() for name in (x, y)]
        self.edges = [cell_edges(page.piece.axes[n].to_numpy(), page.piece.is_logarithmic(n)) for n in (x, y)]

    def fill(self, values: np.ndarray, hidden: np.ndarray, cmap: colors.Colormap, norm: colors.Normalize) -> Any:
        for index, panel in np.ndenumerate(self.page.panels):
            shown = np.ma.masked_array(values[index], hidden[index])
            # A vector mesh shows seams in PDF viewers.
            mesh = panel.pcolormesh(*self.edges, shown, cmap=cmap, norm=norm, rasterized=True)
            panel.set(xlim=self.edges[0][[0, -1]], ylim=self.edges[1][[0, -1]])
        return mesh

    def categories(self, codes: np.ndarray, gaps: np.ndarray, meanings: list[str]) -> list[Artist]:
        palette = category_colours(meanings)
        norm = colors.BoundaryNorm(np.arange(len(meanings) + 1) - 0.5, len(meanings))
        self.fill(codes.astype(int), gaps, colors.ListedColormap(palette), norm)
        return [
            Patch(facecolor=palette[code], edgecolor="black", linewidth=0.3, label=meanings[code].replace("_", " "))
            for code in np.unique(codes[~gaps]).astype(int)
        ]

    def numbers(self, values: np.ndarray, about: Mapping[str, Any], *limits_and_map: Any) -> list[Artist]:
        reach, neutral = about.get("reach"), about.get("neutral")
        beyond = np.abs(values) > reach if reach else np.zeros(values.shape, bool)
        hidden = beyond | np.isnan(values)
        scale = choose_scale(values[~hidden & np.isfinite(values)], about, *limits_and_map)
        # matplotlib would leave infinities, and zeros on a log scale, blank: put them just past the ends.
        low, high = float(scale.norm.vmin or 0), float(scale.norm.vmax or 0)
        logarithmic = isinstance(scale.norm, colors.LogNorm)
        bottom = low / 2 if logarithmic else 2 * low - high
        drawn = np.nan_to_num(values, nan=np.nan, posinf=2 * high - low, neginf=bottom)
        drawn = np.where(logarithmic & (drawn <= 0), bottom, drawn)
        if neutral in (low, high):  # rounding alone does not take a value past that end
            drawn = np.where(np.abs(drawn - neutral) < 1e-9 * (high - low), neutral, drawn)
        mesh = self.fill(drawn, hidden, scale.cmap, scale.norm)
        if not hidden.all():
            self._colour_bar(mesh, scale, drawn[~hidden], about)
        legend: list[Artist] = []
        if neutral is not None and self._contour(drawn, neutral, "black"):
            legend.append(Line2D([], [], color="black", linewidth=0.8, label=f"contour at {neutral:g}"))
        if reach and beyond.any():
            for panel in self.page.panels.flat:
                panel.add_artist(Rectangle((0, 0), 1, 1, transform=panel.transAxes, zorder=0, **OUT_OF_REACH))
            if sum(self._contour(drawn, level, BOUND) for level in (-reach, reach)):
                legend.append(Line2D([], [], color=BOUND, linewidth=0.8, label="at the bound"))
            legend.append(Patch(label="out of reach", **OUT_OF_REACH))
        return legend

    def _contour(self, values: np.ndarray, level: float, colour: str) -> bool:
        slack = 1e-9 * abs(level)  # rounding alone draws no line
        below, above = (side.any(axis=(2, 3)) for side in (values < level - slack, values > level + slack))
        crossed = below & above & (min(values.shape[2:]) > 1)
        for panel, plane in zip(self.page.panels[crossed], values[crossed], strict=True):
            panel.contour(*self.centres, plane, [level], colors=colour, linewidths=0.8, linestyles="solid")
        return bool(crossed.any())

    def _colour_bar(self, mesh: Any, scale: Scale, shown: np.ndarray, about: Mapping[str, Any]) -> None:
        low, high = scale.span
        slack = 1e-9 * (high - low)
        extend = ("neither", "min", "max", "both")[(shown.min() < low - slack) + 2 * (shown.max() > high + slack)]
        bar = self.page.figure.colorbar(
            mesh,
            ax=list(self.page.panels.flat),
            extend=extend,
            extendfrac=0.04,
            aspect=self.page.height / 3,
            pad=2 / self.page.width,
        )
        bar.set_label(caption(about["long_name"], about.get("symbol", ""), int(self.page.height / 1.6)))
        bar.ax.set_ylim(low, high)
        if isinstance(scale.norm, colors.LogNorm):
            bar.locator = (
                ticker.MaxNLocator(6)
                if high < 10 * low
                else ticker.LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,))
            )
        elif isinstance(scale.norm, colors.TwoSlopeNorm):
            bar.ax.set_yscale("linear")
        bar.formatter = ticker.FuncFormatter(lambda value, _: number_text(value))
        bar.minorticks_off()
        bar.update_ticks()
