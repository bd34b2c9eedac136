"""Colours that suit an output with no tuning, and stay apart for readers who are colour-blind."""

import itertools
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import colors

from jaxmis.errors import InputError, choose
from jaxmis.program.model import Output
from jaxmis.values import number

INFEASIBLE = "#6e6e6e"
OUT_OF_REACH: dict[str, Any] = {"facecolor": "white", "edgecolor": "#b4b4b4", "hatch": "/////", "linewidth": 0}
NO_VALUE: dict[str, Any] = {"facecolor": INFEASIBLE, "edgecolor": "#c8c8c8", "hatch": "xxxxxx", "linewidth": 0}
# The palette of Okabe and Ito (2008).
SERIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
# These differ in lightness too, so that they stay apart in grey.
CATEGORIES = {
    **dict.fromkeys(("ok", "false", "toward_null", "both_toward_null"), "#f0f0f0"),
    "unbiased": "#9fd0c2",
    "only_ar_inflated": "#fbcd8d",
    "only_rr_inflated": "#e8934a",
    **dict.fromkeys(("away_from_null", "both_inflated", "true"), "#bd4a28"),
    "reversed": "#1d4770",
    "undefined": "#000000",
    "covariance_out_of_range": "#f5b971",
    "no_better_than_chance": "#3f8fbf",
    "risk_above_one": "#8c2d14",
    "degenerate": "#000000",
}
WEAKEST, STRONGEST = 0.12, 0.64
"""The stretch of each half of the diverging colours that bands use. Black labels stay legible on all of it."""


def diverging(strength: Any) -> np.ndarray:
    """Brewer's colours from −1 (blue) through 0 (white) to 1 (red), as far as black lines show on them."""
    return mpl.colormaps["RdBu_r"](0.5 + STRONGEST * np.asarray(strength) / 2)


def sequential(share: Any) -> np.ndarray:
    """Brewer's colours from 0 (pale yellow) to 1 (blue), likewise."""
    return mpl.colormaps["YlGnBu"](STRONGEST * np.asarray(share))


def colour_map(cmap: Any) -> colors.Colormap | None:
    if isinstance(cmap, str):
        return mpl.colormaps[choose(cmap, mpl.colormaps, "colour map")]
    return cmap


def colour_limits(vmin: Any, vmax: Any) -> tuple[float | None, float | None]:
    if vmin is not None:
        vmin = number("a colour limit", vmin)
    if vmax is not None:
        vmax = number("a colour limit", vmax)
    if vmin is not None and vmax is not None and not vmin < vmax:
        raise InputError(f"the limits would be {vmin:g} and {vmax:g}, but vmin must be below vmax.")
    return vmin, vmax


def given_or(limit: float | None, usual: float) -> float:
    """A user's limit, which may be 0, or else the usual one."""
    if limit is None:
        return usual
    return limit


def band_looks(edges: Sequence[float], about: Output, cmap: colors.Colormap | None) -> list[dict[str, Any]]:
    """A fill for each band. Ink grows away from the neutral value or, since a small share is the danger, toward it."""
    bands, neutral, reach = np.array(list(itertools.pairwise(edges))), about.neutral, about.reach or np.inf
    if neutral is None and 0 in edges[1:-1]:
        neutral = 0
    if cmap or neutral is None:
        fills = (cmap or sequential)((np.arange(len(bands)) + 0.5) / len(bands))
    else:
        fills = diverging(_strengths(bands, neutral, about.reach))
    looks = []
    for fill, (low, high) in zip(fills, bands, strict=True):
        if low >= reach or high <= -reach:
            looks.append(OUT_OF_REACH)
        else:
            looks.append({"facecolor": tuple(fill), "linewidth": 0})
    return looks


def _strengths(bands: np.ndarray, neutral: float, reach: float | None) -> np.ndarray:
    """By the rank of each band's distance from the neutral value, so that equal distances look equally strong."""
    sides = np.where(bands[:, 1] > neutral, 1, -1)
    nearest = np.where(sides > 0, bands[:, 0], bands[:, 1])
    with np.errstate(all="ignore"):
        if neutral == 1 and bands.min() >= 0:  # a ratio
            distances = np.abs(np.log(nearest)).round(9)
        else:
            distances = np.abs(nearest - neutral).round(9)
    distances[distances == distances.min()] = 0
    steps = np.unique(distances[distances < (reach or np.inf)])
    shares = (np.searchsorted(steps, distances) / max(len(steps) - 1, 1)).clip(0, 1)
    if reach:
        shares = 1 - shares
    weakest = WEAKEST / STRONGEST
    return sides * (weakest + (1 - weakest) * shares)


def category_colours(meanings: Sequence[str]) -> list[str]:
    return [CATEGORIES.get(meaning, SERIES[(code - 1) % len(SERIES)]) for code, meaning in enumerate(meanings)]
