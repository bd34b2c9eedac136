"""The outline of the region where a value is above a level, placed by the model itself and not by the mesh.

Marching squares says which edges of the mesh the outline crosses. Bisection along each of those then finds where.
That serves alike for a contour, for the border between two codes, and for the edge of what is possible.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import contourpy
import numpy as np
from matplotlib.path import Path

BISECTIONS = 12
SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9


class Outline(NamedTuple):
    region: Path
    contours: list[np.ndarray]
    """The parts of its border where the value passes through the level, with no jump, pole or gap."""
    borders: list[np.ndarray]
    """All of its border that is not the frame."""


@dataclass(frozen=True)
class Plane:
    """Values by y and x, NaN where there is none. `exact` gives them at any y and x, if the model is at hand."""

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    exact: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None

    def outline(self, level: float | None) -> Outline | None:
        """Of the points above `level`, or with None of all that have a value. None if there is no such point."""

        def holds(values: np.ndarray) -> np.ndarray:
            return ~np.isnan(values) if level is None else values > level

        mask = holds(self.values)
        if not mask.any():
            return None
        generator = contourpy.contour_generator(z=mask.astype(float), fill_type="ChunkCombinedOffset")
        filled: Any = generator.filled(0.5, 2)
        [vertices], [offsets] = filled
        before, after = np.floor(vertices).astype(int), np.ceil(vertices).astype(int)
        is_inside = mask[before[:, 1], before[:, 0], None]
        inner, outer = np.where(is_inside, before, after), np.where(is_inside, after, before)
        on_border = (before != after).any(axis=1)

        places, is_smooth = self._places(inner), np.zeros(len(vertices), bool)
        if on_border.any():
            places[on_border], is_smooth[on_border] = self._crossings(inner[on_border], outer[on_border], holds, level)
        rings = [slice(start, stop) for start, stop in itertools.pairwise(offsets)]
        if self.exact is None:
            for ring in rings:
                _soften(places[ring], (on_border & ~is_smooth)[ring])
        return Outline(
            Path.make_compound_path(*(Path(places[ring], closed=True) for ring in rings)),
            [line for ring in rings for line in _runs(places[ring], is_smooth[ring])],
            [line for ring in rings for line in _runs(places[ring], on_border[ring])],
        )

    def _places(self, nodes: np.ndarray) -> np.ndarray:
        return np.column_stack([self.x[nodes[:, 0]], self.y[nodes[:, 1]]])

    def _crossings(
        self, inner: np.ndarray, outer: np.ndarray, holds: Callable[[np.ndarray], np.ndarray], level: float | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Where each edge leaves the region, and whether the value is continuous there."""
        inside, outside = self._places(inner), self._places(outer)
        high, low = self.values[inner[:, 1], inner[:, 0]], self.values[outer[:, 1], outer[:, 0]]
        with np.errstate(all="ignore"):
            step = high - low
            if self.exact is None:
                is_smooth = np.isfinite(step)
                share = np.where(is_smooth, (high - (level or 0)) / step, 0.5)
                return inside + (outside - inside) * share[:, None], is_smooth
            for _ in range(BISECTIONS):
                middle = (inside + outside) / 2
                values = self.exact(middle[:, 1], middle[:, 0])
                is_in = holds(values)
                inside, outside = np.where(is_in[:, None], middle, inside), np.where(is_in[:, None], outside, middle)
                high, low = np.where(is_in, values, high), np.where(is_in, low, values)
            return (inside + outside) / 2, np.isfinite(high - low) & ~(high - low > step / 8)


def _runs(ring: np.ndarray, chosen: np.ndarray) -> list[np.ndarray]:
    """The stretches of a closed ring whose vertices are all chosen."""
    if chosen.all():
        return [ring]
    start = int(np.argmin(chosen))
    ring, chosen = np.roll(ring[:-1], -start, axis=0), np.roll(chosen[:-1], -start)
    ends = np.flatnonzero(np.diff([0, *chosen, 0])).reshape(-1, 2)
    return [ring[first:last] for first, last in ends if last - first > 1]


def _soften(ring: np.ndarray, is_guessed: np.ndarray) -> None:
    """With no model to ask, the edge of a gap is known only to a cell. Averaging takes the steps out of it."""
    reach = len(SMOOTHING) // 2
    if len(ring) > len(SMOOTHING):
        in_stretch = np.convolve(is_guessed, np.ones(len(SMOOTHING)), "same") == len(SMOOTHING)
        for coordinate in ring.T:
            coordinate[in_stretch] = np.convolve(coordinate, SMOOTHING)[reach:-reach][in_stretch]
