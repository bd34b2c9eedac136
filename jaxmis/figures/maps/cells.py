"""Paints a stored map as it is: a cell for each value, with nothing in between."""

from collections.abc import Sequence
from typing import Any

import contourpy
import numpy as np
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from jaxmis.figures.colours import INFEASIBLE, OUT_OF_REACH
from jaxmis.figures.maps.levels import above, crossed
from jaxmis.figures.maps.scales import Scale
from jaxmis.figures.words import number_text
from jaxmis.slices.slice import Axis

FINE_ENOUGH = 10
"""With fewer values along an axis, contours would be mostly interpolation, so only those that matter are drawn."""
POINTED_ENDS = {(False, False): "neither", (True, False): "min", (False, True): "max", (True, True): "both"}
"""Of a colour bar, by whether some values lie below it and whether some lie above."""


def cell_edges(centres: np.ndarray, logarithmic: bool) -> np.ndarray:
    """Halfway between neighbours, on the axis's own scale."""
    if logarithmic:
        return np.exp(cell_edges(np.log(centres), False))
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1)
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([2 * centres[:1] - middles[0], middles, 2 * centres[-1:] - middles[-1]])


class Cells:
    def __init__(self, x: Axis, y: Axis) -> None:
        self.centres = x.values, y.values
        self.edges = cell_edges(x.values, x.logarithmic), cell_edges(y.values, y.logarithmic)

    def _fill(self, panel: Axes, values: np.ndarray, hidden: np.ndarray, cmap: Any, norm: colors.Normalize) -> Any:
        # A vector mesh shows seams in PDF viewers.
        return panel.pcolormesh(*self.edges, np.ma.masked_array(values, hidden), cmap=cmap, norm=norm, rasterized=True)

    def _gaps(self, panel: Axes, gaps: np.ndarray) -> None:
        if gaps.any():
            self._fill(panel, np.zeros(gaps.shape), ~gaps, colors.ListedColormap([INFEASIBLE]), colors.NoNorm())

    def paint_codes(self, panel: Axes, codes: np.ndarray, palette: Sequence[str]) -> None:
        norm = colors.BoundaryNorm(np.arange(len(palette) + 1) - 0.5, len(palette))
        self._fill(panel, np.nan_to_num(codes).astype(int), np.isnan(codes), colors.ListedColormap(palette), norm)
        self._gaps(panel, np.isnan(codes))

    def paint_numbers(self, panel: Axes, values: np.ndarray, scale: Scale, reach: float | None) -> Any:
        beyond = np.abs(values) > (reach or np.inf)
        mesh = self._fill(panel, drawable(values, scale), beyond | np.isnan(values), scale.cmap, scale.norm)
        self._gaps(panel, np.isnan(values))
        if beyond.any():
            panel.add_artist(Rectangle((0, 0), 1, 1, transform=panel.transAxes, zorder=0, **OUT_OF_REACH))
        return mesh

    def contours(self, values: np.ndarray, levels: Sequence[float]) -> dict[float, list[np.ndarray]]:
        if min(values.shape) < 2:
            return {}
        finite = np.ma.masked_invalid(values.clip(-1e300, 1e300))
        generator = contourpy.contour_generator(*self.centres, finite, line_type="Separate")
        return {level: list(map(np.asarray, generator.lines(above(level)))) for level in crossed(values, levels)}


def drawable(values: np.ndarray, scale: Scale) -> np.ndarray:
    """matplotlib would leave infinities, and zeros on a log scale, blank: put them just past the ends."""
    low, high = float(scale.norm.vmin or 0), float(scale.norm.vmax or 0)
    drawn = np.nan_to_num(values, nan=np.nan, posinf=2 * high - low, neginf=2 * low - high)
    if isinstance(scale.norm, colors.LogNorm):
        return np.where(values <= 0, low / 2, drawn)
    return drawn


def bar_ticks(scale: Scale) -> list[float]:
    low, high = scale.span
    locator: Any = ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10])
    if isinstance(scale.norm, colors.LogNorm) and high >= 200 * low:
        locator = ticker.LogLocator(subs=(1,))
    elif isinstance(scale.norm, colors.LogNorm) and high >= 10 * low:
        locator = ticker.LogLocator(subs=(1, 2, 5))
    elif isinstance(scale.norm, colors.LogNorm) and high >= 2.5 * low:
        locator = ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7))
    elif isinstance(scale.norm, colors.SymLogNorm):
        locator = ticker.SymmetricalLogLocator(linthresh=scale.norm.linthresh, base=10)
    slack = 1e-9 * (high - low)
    return [tick for tick in locator.tick_values(low, high) if low - slack <= tick <= high + slack]


def paint_bar(bar: Axes, mesh: Any, scale: Scale, shown: np.ndarray) -> None:
    low, high = scale.span
    slack, shown = 1e-9 * (high - low), drawable(shown, scale)
    extend = POINTED_ENDS[shown.min() < low - slack, shown.max() > high + slack]
    label = bar.get_ylabel()
    colour_bar = bar.figure.colorbar(mesh, cax=bar, extend=extend, extendfrac=0.04, label=label)
    if isinstance(scale.norm, colors.TwoSlopeNorm):
        bar.set_yscale("linear")
    colour_bar.set_ticks(bar_ticks(scale), labels=[number_text(tick) for tick in bar_ticks(scale)])
    colour_bar.minorticks_off()
    bar.set_ylim(low, high)
