"""Paints a computed map as vector regions: bands between contours, or the regions of codes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch, Rectangle

from jaxmis.figures.colours import NO_VALUE
from jaxmis.figures.maps.levels import above
from jaxmis.figures.maps.outlines import Plane
from jaxmis.figures.words import number_text

Look = dict[str, Any]
EDGE: Look = {"colors": "#333333", "linewidths": 0.3, "zorder": 1.5}


def paint_bands(
    panel: Axes, plane: Plane, levels: Sequence[float], looks: Sequence[Look]
) -> dict[float, list[np.ndarray]]:
    """Each band is painted over all that are lower, so no seam can open. Returns the contours of each level."""
    _paint_possible(panel, plane, looks[0])
    contours = {}
    for level, look in zip(levels, looks[1:], strict=True):
        if outline := plane.above(above(level)):
            _add(panel, plane, PathPatch(outline.region, **look))
            contours[level] = outline.contours
    return contours


def paint_codes(panel: Axes, plane: Plane, looks: Sequence[Look]) -> None:
    codes = np.unique(plane.values[~np.isnan(plane.values)]).astype(int).tolist()
    _paint_possible(panel, plane, looks[min(codes, default=0)])
    for code in codes[1:]:
        if outline := plane.above(code - 0.5):
            _add(panel, plane, PathPatch(outline.region, **looks[code]))
            _add(panel, plane, LineCollection(outline.borders, **EDGE))


def _add(panel: Axes, plane: Plane, artist: Artist) -> None:
    panel.add_artist(artist)
    if plane.possible and np.isnan(plane.values).any():
        artist.set_clip_path(plane.possible.region, panel.transData)


def _paint_possible(panel: Axes, plane: Plane, look: Look) -> None:
    if np.isnan(plane.values).any():
        panel.add_artist(Rectangle((0, 0), 1, 1, transform=panel.transAxes, zorder=0, **NO_VALUE))
    if outline := plane.possible:
        panel.add_artist(PathPatch(outline.region, **look))
        panel.add_collection(LineCollection(outline.borders, **EDGE), autolim=False)


def paint_bar(bar: Axes, levels: Sequence[float], looks: Sequence[Look]) -> None:
    """Every band gets the same height, whatever its span."""
    for index, look in enumerate(looks):
        bar.add_artist(Rectangle((0, index), 1, 1, **look))
    bar.hlines(range(1, len(looks)), 0, 1, colors="black", linewidths=0.3)
    bar.set(xlim=(0, 1), ylim=(0, len(looks)), xticks=[])
    bar.yaxis.tick_right()
    bar.set_yticks(range(1, len(looks)), [number_text(level) for level in levels])
