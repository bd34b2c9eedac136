"""Colours that suit an output with no tuning, and stay apart for readers who are colour-blind."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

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
SKEW = 8
"""Past this ratio of the largest size to the median, a linear scale would leave most cells pale."""
FAINTEST = 0.15
"""The weakest share of full colour that can be told from white."""


class Scale(NamedTuple):
    cmap: colors.Colormap
    norm: colors.Normalize
    span: tuple[float, float]
    """The part of the norm's range that the colour bar shows."""


def diverging(strength: Any) -> np.ndarray:
    """Brewer's colours from −1 (blue) through 0 (white) to 1 (red), as far as black lines show on them."""
    return mpl.colormaps["RdBu_r"](0.5 + STRONGEST * np.asarray(strength) / 2)


def sequential(share: Any) -> np.ndarray:
    """Brewer's colours from 0 (pale yellow) to 1 (blue), likewise."""
    return mpl.colormaps["YlGnBu"](STRONGEST * np.asarray(share))


def colour_map(cmap: Any) -> colors.Colormap | None:
    return mpl.colormaps[choose(cmap, mpl.colormaps, "colour map")] if isinstance(cmap, str) else cmap


def colour_limits(vmin: Any, vmax: Any) -> tuple[float | None, float | None]:
    low, high = (None if limit is None else number("a colour limit", limit) for limit in (vmin, vmax))
    if low is not None and high is not None and not low < high:
        raise InputError(f"the limits would be {low:g} and {high:g}, but vmin must be below vmax.")
    return low, high


def band_looks(edges: Sequence[float], about: Output, cmap: colors.Colormap | None) -> list[dict[str, Any]]:
    """A fill for each band. Ink grows away from the neutral value or, since a small share is the danger, toward it."""
    bands, neutral, reach = np.array(list(itertools.pairwise(edges))), about.neutral, about.reach or np.inf
    if neutral is None and 0 in edges[1:-1]:
        neutral = 0
    if cmap or neutral is None:
        fills = (cmap or sequential)((np.arange(len(bands)) + 0.5) / len(bands))
    else:
        fills = diverging(_strengths(bands, neutral, about.reach))
    is_beyond = (bands[:, 0] >= reach) | (bands[:, 1] <= -reach)
    return [
        OUT_OF_REACH if out else {"facecolor": tuple(fill), "linewidth": 0}
        for fill, out in zip(fills, is_beyond, strict=True)
    ]


def _strengths(bands: np.ndarray, neutral: float, reach: float | None) -> np.ndarray:
    """By the rank of each band's distance from the neutral value, so that equal distances look equally strong."""
    sides = np.where(bands[:, 1] > neutral, 1, -1)
    nearest = np.where(sides > 0, bands[:, 0], bands[:, 1])
    with np.errstate(all="ignore"):
        distances = np.abs(np.log(nearest) if neutral == 1 and bands.min() >= 0 else nearest - neutral).round(9)
    distances[distances == distances.min()] = 0
    steps = np.unique(distances[distances < (reach or np.inf)])
    shares = (np.searchsorted(steps, distances) / max(len(steps) - 1, 1)).clip(0, 1)
    weakest = WEAKEST / STRONGEST
    return sides * (weakest + (1 - weakest) * (1 - shares if reach else shares))


def category_colours(meanings: Sequence[str]) -> list[str]:
    return [CATEGORIES.get(meaning, SERIES[(code - 1) % len(SERIES)]) for code, meaning in enumerate(meanings)]


def choose_scale(
    values: np.ndarray, about: Output, vmin: float | None, vmax: float | None, cmap: colors.Colormap | None
) -> Scale:
    """Continuous colours for a stored result. `values` are the finite ones that will be coloured."""
    neutral, is_share = about.neutral, bool(about.reach) and cmap is None
    strengths = np.linspace(-1, 1, 256)
    sizes = (1.12 - np.abs(strengths)) / 1.12 if is_share else np.abs(strengths) ** 0.7
    own = diverging(np.sign(strengths) * sizes)
    values = values.astype(float) if values.size else np.array([neutral or 0.0])
    if neutral is None and values.min() < 0 < values.max():
        neutral = 0
    if neutral is None:
        low, high = values.min(), values.max()
        pad = (abs(low) / 10 or 1) * (low == high)
        scale = Scale(
            cmap or colors.ListedColormap(sequential(np.linspace(0, 1, 256))),
            colors.Normalize(low - pad, high + pad),
            (low - pad, high + pad),
        )
    else:
        scale = _diverging(values, neutral, about.reach, cmap or colors.ListedColormap(own))
    if vmin is None and vmax is None:
        return scale
    low, high = (
        auto if x is None else number("a colour limit", x) for x, auto in zip((vmin, vmax), scale.span, strict=True)
    )
    if not low < high:
        raise InputError(f"the colour limits would be {low:g} and {high:g}, but vmin must be below vmax. Give both.")
    if neutral is not None and low < neutral < high:
        return Scale(scale.cmap, colors.TwoSlopeNorm(neutral, low, high), (low, high))
    if neutral is not None and (is_share or _is_palest_in_the_middle(scale.cmap)):
        return _one_sided(scale.cmap, neutral, low, high)
    return Scale(scale.cmap, colors.Normalize(low, high), (low, high))


def _is_palest_in_the_middle(cmap: colors.Colormap) -> bool:
    first, middle, last = cmap(np.array([0, 0.5, 1]))[:, :3].sum(1)
    return bool(middle > max(first, last))


def _one_sided(cmap: colors.Colormap, neutral: float, low: float, high: float) -> Scale:
    """Limits on one side of `neutral` get only their own stretch of the colours, so that white keeps its meaning."""
    side = 1 if low >= neutral else -1
    near, far = sorted((abs(low - neutral), abs(high - neutral)))
    weakest = max(near / far, FAINTEST) if near else 0
    stretch: colors.Colormap = colors.ListedColormap(cmap(0.5 + side * np.linspace(weakest, 1, 128)[::side] / 2))
    if not near:
        # The scale ends in white, so what lies beyond that end takes a colour of the other side.
        stretch = stretch.with_extremes(**{"under" if side > 0 else "over": cmap(0.5 - side / 4)})
    return Scale(stretch, colors.Normalize(low, high), (low, high))


def _diverging(values: np.ndarray, neutral: float, reach: float | None, cmap: colors.Colormap) -> Scale:
    """Equal distances from `neutral` get equally strong colours. For a ratio, distances are factors."""
    norm: colors.Normalize
    if neutral == 1 and values.min() >= 0:
        sizes = np.abs(np.log(values[(values > 0) & (values != 1)]))
        usual, largest = np.quantile(sizes, [0.95, 1]) if sizes.size else (1, 1)
        # Next to a pole, a few cells would leave all the others pale.
        factor = math.exp(usual if largest > 2 * usual else largest)
        norm = colors.LogNorm(1 / factor, factor)
    else:
        sizes = np.abs(values - neutral)
        largest = sizes.max() or reach or 1
        largest = reach if reach and largest > reach / 2 else largest
        norm = colors.Normalize(neutral - largest, neutral + largest)
        if neutral == 0 and sizes.any() and largest > SKEW * np.median(sizes[sizes > 0]):
            linear = 10.0 ** math.floor(math.log10(max(np.quantile(sizes[sizes > 0], 0.25), largest / 1e4)))
            norm = colors.SymLogNorm(linear, 0.5, vmin=-largest, vmax=largest)
    assert norm.vmin is not None and norm.vmax is not None
    low, high = max(min(values.min(), neutral), norm.vmin), min(max(values.max(), neutral), norm.vmax)
    if reach or low == high:
        low, high = (
            norm.vmin if low < neutral or low == high else low,
            norm.vmax if high > neutral or low == high else high,
        )
    return Scale(cmap, norm, (low, high))
