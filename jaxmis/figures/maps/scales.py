"""The continuous colours of a stored map: white at the neutral value, and nowhere else."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib import colors

from jaxmis.errors import InputError
from jaxmis.figures.colours import diverging, given_or, sequential
from jaxmis.program.model import Output

SKEW = 8
"""Past this ratio of the largest size to the median, a linear scale would leave most cells pale."""
FAINTEST = 0.15
"""The weakest share of full colour that can be told from white."""


class Scale(NamedTuple):
    cmap: colors.Colormap
    norm: colors.Normalize
    span: tuple[float, float]
    """The part of the norm's range that the colour bar shows."""


def choose_scale(
    values: np.ndarray, about: Output, vmin: float | None, vmax: float | None, cmap: colors.Colormap | None
) -> Scale:
    """`values` are the finite ones that will be coloured."""
    neutral, is_share = about.neutral, bool(about.reach) and cmap is None
    values = values.astype(float)
    if not values.size:
        values = np.array([neutral or 0.0])
    if neutral is None and values.min() < 0 < values.max():
        neutral = 0
    if neutral is None:
        scale = _sequential(values, cmap)
    else:
        scale = _diverging(values, neutral, about.reach, cmap or _diverging_colours(is_share))
    if vmin is None and vmax is None:
        return scale

    low, high = float(given_or(vmin, scale.span[0])), float(given_or(vmax, scale.span[1]))
    if not low < high:
        raise InputError(f"the colour limits would be {low:g} and {high:g}, but vmin must be below vmax. Give both.")
    if neutral is not None and low < neutral < high:
        return Scale(scale.cmap, colors.TwoSlopeNorm(neutral, low, high), (low, high))
    if neutral is not None and (is_share or _is_palest_in_the_middle(scale.cmap)):
        return _one_sided(scale.cmap, neutral, low, high)
    return Scale(scale.cmap, colors.Normalize(low, high), (low, high))


def _sequential(values: np.ndarray, cmap: colors.Colormap | None) -> Scale:
    low, high = values.min(), values.max()
    if low == high:
        pad = abs(low) / 10 or 1
        low, high = low - pad, high + pad
    cmap = cmap or colors.ListedColormap(sequential(np.linspace(0, 1, 256)))
    return Scale(cmap, colors.Normalize(low, high), (low, high))


def _diverging_colours(is_share: bool) -> colors.Colormap:
    """Ink grows away from the middle or, since a small share of a bound is the danger, toward it."""
    places = np.linspace(-1, 1, 256)
    if is_share:
        sizes = (1.12 - np.abs(places)) / 1.12
    else:
        sizes = np.abs(places) ** 0.7
    return colors.ListedColormap(diverging(np.sign(places) * sizes))


def _diverging(values: np.ndarray, neutral: float, reach: float | None, cmap: colors.Colormap) -> Scale:
    """Equal distances from `neutral` get equally strong colours. For a ratio, distances are factors."""
    if neutral == 1 and values.min() >= 0:
        norm = _by_factors(values)
    else:
        norm = _by_differences(values, neutral, reach)
    assert norm.vmin is not None and norm.vmax is not None
    low = max(min(values.min(), neutral), norm.vmin)
    high = min(max(values.max(), neutral), norm.vmax)
    if low == high:
        return Scale(cmap, norm, (norm.vmin, norm.vmax))
    if reach and low < neutral:
        low = norm.vmin
    if reach and high > neutral:
        high = norm.vmax
    return Scale(cmap, norm, (low, high))


def _by_factors(ratios: np.ndarray) -> colors.Normalize:
    sizes = np.abs(np.log(ratios[(ratios > 0) & (ratios != 1)]))
    if not sizes.size:
        sizes = np.ones(1)
    usual, largest = np.quantile(sizes, [0.95, 1])
    if largest > 2 * usual:  # next to a pole, a few cells would leave all the others pale
        largest = usual
    factor = math.exp(largest)
    return colors.LogNorm(1 / factor, factor)


def _by_differences(values: np.ndarray, neutral: float, reach: float | None) -> colors.Normalize:
    sizes = np.abs(values - neutral)
    largest = sizes.max() or reach or 1
    if reach and largest > reach / 2:
        largest = reach
    sizes = sizes[sizes > 0]
    if neutral == 0 and sizes.size and largest > SKEW * np.median(sizes):
        linear = 10.0 ** math.floor(math.log10(max(np.quantile(sizes, 0.25), largest / 1e4)))
        return colors.SymLogNorm(linear, 0.5, vmin=-largest, vmax=largest)
    return colors.Normalize(neutral - largest, neutral + largest)


def _is_palest_in_the_middle(cmap: colors.Colormap) -> bool:
    first, middle, last = cmap(np.array([0, 0.5, 1]))[:, :3].sum(1)
    return bool(middle > max(first, last))


def _one_sided(cmap: colors.Colormap, neutral: float, low: float, high: float) -> Scale:
    """Limits on one side of `neutral` get only their own stretch of the colours, so that white keeps its meaning."""
    if low >= neutral:
        side, other_end = 1, "under"
    else:
        side, other_end = -1, "over"
    near, far = sorted((abs(low - neutral), abs(high - neutral)))
    weakest = 0.0
    if near:
        weakest = max(near / far, FAINTEST)
    stretch: colors.Colormap = colors.ListedColormap(cmap(0.5 + side * np.linspace(weakest, 1, 128)[::side] / 2))
    if not near:
        # The scale ends in white, so what lies beyond that end takes a colour of the other side.
        stretch = stretch.with_extremes(**{other_end: cmap(0.5 - side / 4)})
    return Scale(stretch, colors.Normalize(low, high), (low, high))
