"""Colours that suit an output with no tuning, and stay apart for readers who are colour-blind."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from cmcrameri import cm
from matplotlib import colors

from jaxmis.errors import InputError, choose
from jaxmis.values import number

INFEASIBLE = "#6e6e6e"
OUT_OF_REACH: dict[str, Any] = {"facecolor": "white", "edgecolor": "#8c8c8c", "hatch": "//////", "linewidth": 0}
BOUND = "#00b37a"
# The palette of Okabe and Ito (2008).
SERIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
CATEGORIES = {
    **dict.fromkeys(("unbiased", "ok", "false"), "#f2f2f2"),
    **dict.fromkeys(("toward_null", "both_toward_null"), "#a6d6f2"),
    **dict.fromkeys(("away_from_null", "both_inflated", "true"), "#D55E00"),
    "reversed": "#004a75",
    "only_AR_inflated": "#F0E442",
    "only_RR_inflated": "#009E73",
    "undefined": "#000000",
}
SKEW = 8
"""Past this ratio of the largest size to the median, a linear scale would leave most cells pale."""
FAINTEST = 0.15
"""The weakest share of full colour that can be told from white."""


class Scale(NamedTuple):
    cmap: colors.Colormap
    norm: colors.Normalize
    span: tuple[float, float]
    """The part of the norm's range that the colour bar shows."""


def category_colours(meanings: list[str]) -> list[str]:
    return [CATEGORIES.get(meaning, SERIES[(code - 1) % len(SERIES)]) for code, meaning in enumerate(meanings)]


def choose_scale(
    values: np.ndarray, about: Mapping[str, Any], vmin: float | None, vmax: float | None, cmap: Any
) -> Scale:
    """`values` are the finite ones that will be coloured."""
    neutral = about.get("neutral")
    if isinstance(cmap, str):
        cmap = mpl.colormaps[choose(cmap, mpl.colormaps, "colour map")]
    values = values.astype(float) if values.size else np.array([neutral or 0.0])
    if neutral is None and values.min() < 0 < values.max():
        neutral = 0
    if neutral is None:
        low, high = values.min(), values.max()
        pad = (abs(low) / 10 or 1) * (low == high)
        scale = Scale(cmap or cm.batlow, colors.Normalize(low - pad, high + pad), (low - pad, high + pad))
    else:
        scale = _diverging(values, neutral, about.get("reach"), cmap or cm.vik)
    if vmin is None and vmax is None:
        return scale
    low, high = (
        auto if x is None else number("a colour limit", x) for x, auto in zip((vmin, vmax), scale.span, strict=True)
    )
    if not low < high:
        raise InputError(f"the colour limits would be {low:g} and {high:g}, but vmin must be below vmax. Give both.")
    if neutral is not None and low < neutral < high:
        return Scale(scale.cmap, colors.TwoSlopeNorm(neutral, low, high), (low, high))
    if neutral is not None and _is_palest_in_the_middle(scale.cmap):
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
