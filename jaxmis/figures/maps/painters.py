"""How a map's values become colours and lines: codes or numbers, computed or stored."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxmis.errors import InputError, listed
from jaxmis.figures import words
from jaxmis.figures.colours import OUT_OF_REACH, band_looks, category_colours
from jaxmis.figures.maps import bands, cells
from jaxmis.figures.maps.contours import THICK
from jaxmis.figures.maps.levels import above, crossed, round_levels, stressed_levels
from jaxmis.figures.maps.outlines import Plane
from jaxmis.figures.maps.scales import choose_scale
from jaxmis.slices.slice import Slice
from jaxmis.slices.words import code_words

Contours = dict[float, list[np.ndarray]]


class Colouring(NamedTuple):
    """What the user asked for. None leaves it to the values."""

    vmin: float | None
    vmax: float | None
    cmap: Colormap | None
    levels: list[float] | None


class Painter(ABC):
    """It sees the values of all panels first, so that they share their colours."""

    legend: Sequence[Artist] = ()
    bar_ticks: Sequence[str] = ()
    stressed: Sequence[float] = ()

    def __init__(self, piece: Slice, values: np.ndarray, colouring: Colouring) -> None:
        *_, y, x = piece.axes.values()
        self.piece, self.values, self.colouring = piece, values, colouring
        self.about, self.cells = next(iter(piece.about.values())), cells.Cells(x, y)

    @abstractmethod
    def paint(self, panel: Axes, plane: Plane) -> Contours:
        """Fill a panel, and return the lines that are to be drawn and labelled on it."""

    def paint_bar(self, bar: Axes) -> None:
        raise NotImplementedError


class Codes(Painter):
    def __init__(self, piece: Slice, values: np.ndarray, colouring: Colouring) -> None:
        super().__init__(piece, values, colouring)
        self.palette = category_colours(self.about.codes)
        self.legend = []
        for code, meaning in enumerate(self.about.codes):
            if (values == code).any():
                label = code_words(meaning)
                self.legend.append(Patch(facecolor=self.palette[code], edgecolor="black", linewidth=0.3, label=label))

    def paint(self, panel: Axes, plane: Plane) -> Contours:
        if self.piece.computed:
            bands.paint_codes(panel, plane, [{"facecolor": colour, "linewidth": 0} for colour in self.palette])
        else:
            self.cells.paint_codes(panel, plane.values, self.palette)
        return {}


class Numbers(Painter):
    def __init__(self, piece: Slice, values: np.ndarray, colouring: Colouring) -> None:
        super().__init__(piece, values, colouring)
        self.beyond = np.abs(values) > above(self.about.reach or np.inf)
        self.stressed = stressed_levels(values, self.about)
        self.levels = round_levels(values, self.about, colouring.vmin, colouring.vmax)
        if colouring.levels:
            self.levels = crossed(values, [*colouring.levels, *self.stressed])
        self.has_lines = colouring.levels != []
        self.legend = []
        planes = values.reshape(-1, *values.shape[2:])
        if self.has_lines and any(self.about.neutral in stressed_levels(plane, self.about) for plane in planes):
            self.legend.append(Line2D([], [], color="black", linewidth=THICK, label=words.neutral(self.about)))
        if self.beyond.any():
            look: dict[str, Any] = OUT_OF_REACH | {"linewidth": 0.3}
            label = "out of reach of any possible covariance"
            if piece.caveat:
                label = "out of reach of that cell alone"
            self.legend.append(Patch(label=label, **look))


class Bands(Numbers):
    def __init__(self, piece: Slice, values: np.ndarray, colouring: Colouring) -> None:
        super().__init__(piece, values, colouring)
        known = values[~np.isnan(values)]
        self.looks = band_looks([known.min(), *self.levels, known.max()], self.about, colouring.cmap)
        self.bar_ticks = [words.number_text(level) for level in self.levels]

    def paint(self, panel: Axes, plane: Plane) -> Contours:
        contours = bands.paint_bands(panel, plane, self.levels, self.looks)
        if not self.has_lines:
            return {}
        return contours

    def paint_bar(self, bar: Axes) -> None:
        bands.paint_bar(bar, self.levels, self.looks)


class Mesh(Numbers):
    def __init__(self, piece: Slice, values: np.ndarray, colouring: Colouring) -> None:
        super().__init__(piece, values, colouring)
        self.shown = values[~self.beyond & ~np.isnan(values)]
        self.scale = choose_scale(self.shown[np.isfinite(self.shown)], self.about, *colouring[:3])
        if self.shown.size:
            self.bar_ticks = [words.number_text(tick) for tick in cells.bar_ticks(self.scale)]
        if colouring.levels is None and min(values.shape[2:]) < cells.FINE_ENOUGH:
            self.levels = list(self.stressed)
        self.mesh: Any = None

    def paint(self, panel: Axes, plane: Plane) -> Contours:
        self.mesh = self.cells.paint_numbers(panel, plane.values, self.scale, self.about.reach)
        if not self.has_lines:
            return {}
        return self.cells.contours(plane.values, self.levels)

    def paint_bar(self, bar: Axes) -> None:
        cells.paint_bar(bar, self.mesh, self.scale, self.shown)


def painter_for(piece: Slice, values: np.ndarray, colouring: Colouring) -> Painter:
    kinds = {(about.codes, about.neutral, about.reach) for about in piece.about.values()}
    if len(kinds) > 1:
        raise InputError(
            f"{listed(piece.about)} are of different kinds, so they cannot share colours. Draw them apart."
        )
    [(codes, _, _)] = kinds
    if codes:
        return Codes(piece, values, colouring)
    if piece.computed:
        return Bands(piece, values, colouring)
    return Mesh(piece, values, colouring)
