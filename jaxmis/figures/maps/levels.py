"""Round values at which to draw contours, so that each band between them has some of the map."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from jaxmis.errors import InputError
from jaxmis.figures.colours import given_or
from jaxmis.program.model import Output
from jaxmis.values import number

MOST_LEVELS, MOST_GIVEN = 9, 50
CROWDED = 0.45
"""If one band holds more of the map than this, levels that grow by factors are tried."""
RATIOS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 1.1, 1.25, 1.5, 2, 3, 5, 10, 20, 50, 100)
ROUNDING = 1e-9


def given_levels(contours: Any) -> list[float] | None:
    """The user's levels: None for the default ones, and empty for no lines."""
    if contours is None:
        return None
    if contours is False or (isinstance(contours, str) and contours.strip().lower() == "none"):
        return []
    levels = sorted({number("contours", level) for level in np.ravel(np.array(contours, object))})
    if len(levels) > MOST_GIVEN:
        raise InputError(f"{len(levels)} contours are too many to read, and the limit is {MOST_GIVEN}. Choose some.")
    return levels


def above(level: float) -> float:
    """A value is above a level only past its rounding, or a plateau at that level would be speckled."""
    return level + ROUNDING * abs(level)


def crossed(values: np.ndarray, levels: Sequence[float]) -> list[float]:
    """The levels that have values on both sides."""
    known = values[~np.isnan(values)]
    if not known.size:
        return []
    low, high = known.min(), known.max()
    return sorted({level + 0.0 for level in levels if low < -above(-level) and high > above(level)})


def stressed_levels(values: np.ndarray, about: Output) -> list[float]:
    """Those that matter: no bias or no effect, and the bound of a share."""
    landmarks = []
    if about.neutral is not None:
        landmarks.append(about.neutral)
    if about.reach:
        landmarks += [-about.reach, about.reach]
    return crossed(values, landmarks)


def round_levels(values: np.ndarray, about: Output, vmin: float | None, vmax: float | None) -> list[float]:
    reach = about.reach or np.inf
    low, high = given_or(vmin, -reach), given_or(vmax, reach)
    sample = values.ravel()[:: 1 + values.size // 50_000]
    sample = np.sort(sample[np.isfinite(sample) & (sample >= low) & (sample <= high)])
    limits = [limit for limit in (vmin, vmax) if limit is not None]
    if not sample.size:
        return crossed(values, limits)
    fixed = stressed_levels(values, about) + crossed(values, limits)

    def largest_band(levels: list[float]) -> float:
        ends = np.searchsorted(sample, [above(level) for level in levels])
        return float(np.diff([0, *ends, sample.size]).max() / sample.size)

    even, *growing = (sorted({*crossed(sample, levels), *fixed}) for levels in _candidates(sample, about))
    growing = [levels for levels in growing if len(levels) <= MOST_LEVELS + len(fixed) // 2]
    if largest_band(even) <= CROWDED or not growing:
        return even
    return min([even, *growing], key=lambda levels: round(largest_band(levels), 1))


def _candidates(sample: np.ndarray, about: Output) -> Iterator[list[float]]:
    """Even levels first. A few extreme values, as beside a pole, decide nothing."""
    yield _even_levels(sample)
    if about.neutral == 1 and sample[0] >= 0:
        low, high = np.quantile(sample, [0.02, 0.98])
        for stride in (1, 2, 3):
            yield [ratio for ratio in (*RATIOS[9::-stride], *RATIOS[10::stride]) if low <= ratio <= high]
        return
    stretches = ((0.05, 0.99), (0.2, 0.99), (0.4, 0.99), (0.1, 0.8))
    for stretch, mantissas in itertools.product(stretches, ((1, 2, 5), (1, 3), (1,))):
        levels = []
        for sign in (-1, 1):
            sizes = sign * sample[sign * sample > 0]
            if sizes.size > sample.size / 100:
                first, last = np.quantile(sizes, stretch)
                levels += [sign * size for size in _by_decades(first, last, mantissas)]
        yield levels


def _even_levels(sample: np.ndarray) -> list[float]:
    low, high = np.quantile(sample, [0.002, 0.998])
    if not low < high:
        low, high = sample[0], sample[-1]
    ticks = np.array(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high))
    ticks[np.abs(ticks) < ROUNDING * (high - low)] = 0
    return [float(f"{tick:.12g}") for tick in ticks]


def _by_decades(first: float, last: float, mantissas: Sequence[int]) -> Iterator[float]:
    """The numbers from `first` to `last` that are one of the mantissas times a power of ten."""
    decades = range(int(np.floor(np.log10(first))), int(np.ceil(np.log10(last))) + 1)
    for decade, mantissa in itertools.product(decades, mantissas):
        level = float(f"{mantissa}e{decade}")
        if first <= level <= last:
            yield level
