"""The outline of the region where a value is above a level, placed by the model itself and not by the mesh.

Marching squares says which edges of the mesh the outline crosses. Bisection along each of those then finds where.
That serves alike for a contour, for the border between two codes, and for the edge of what is possible.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import contourpy
import numpy as np
from matplotlib.path import Path

BISECTIONS, FEW_BISECTIONS = 12, 6
COSTLY = 64
"""A mesh with no more nodes along an axis is that of a costly model."""
SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9


Test = Callable[[np.ndarray], np.ndarray]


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

    @functools.cached_property
    def possible(self) -> Outline | None:
        """The outline of the points that have a value, if there are any."""
        return self._outline(self.values, lambda values: ~np.isnan(values), 0)

    def above(self, level: float) -> Outline | None:
        """The outline of the points above a level, if there are any. It is true only inside `possible`."""
        return self._outline(self._carried_into_gaps, lambda values: values > level, level)

    @functools.cached_property
    def _carried_into_gaps(self) -> np.ndarray:
        """A node just inside a gap takes the value at its edge, so that a band thinner than the mesh is not lost."""
        values, gaps = self.values.copy(), np.isnan(self.values)
        if self.exact and gaps.any() and not gaps.all():
            inner, outer, _ = _border(~gaps)
            inner, outer = (nodes[(inner != outer).any(axis=1)] for nodes in (inner, outer))
            _, at_edge, _ = self._bisect(self.values, inner, outer, lambda found: ~np.isnan(found))
            values[outer[:, 1], outer[:, 0]] = at_edge
            # Nodes that touch only at a corner would not be joined, so the next ones take it too.
            beside = np.pad(values, ((0, 0), (1, 1)), constant_values=np.nan)
            values = np.where(np.isnan(values), np.fmax(beside[:, :-2], beside[:, 2:]), values)
        return values

    def _outline(self, values: np.ndarray, holds: Test, level: float) -> Outline | None:
        mask = holds(values)
        if not mask.any():
            return None
        inner, outer, rings = _border(mask)
        on_border = (inner != outer).any(axis=1)
        places, is_smooth = self._places(inner), np.zeros(len(inner), bool)
        if on_border.any():
            edges = inner[on_border], outer[on_border]
            places[on_border], is_smooth[on_border] = self._crossings(values, *edges, holds, level)
        if self.exact is None:
            for ring in rings:
                _soften(places[ring], (on_border & ~is_smooth)[ring])
        contours, borders = [], []
        for ring in rings:
            contours += _runs(places[ring], is_smooth[ring])
            borders += _runs(places[ring], on_border[ring])
        region = Path.make_compound_path(*(Path(places[ring], closed=True) for ring in rings))
        return Outline(region, contours, borders)

    def _places(self, nodes: np.ndarray) -> np.ndarray:
        return np.column_stack([self.x[nodes[:, 0]], self.y[nodes[:, 1]]])

    def _crossings(
        self, values: np.ndarray, inner: np.ndarray, outer: np.ndarray, holds: Test, level: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Where each edge leaves the region, and whether the value is continuous there."""
        high, low = _at(values, inner), _at(values, outer)
        with np.errstate(all="ignore"):
            step = high - low
            if self.exact:
                places, high, low = self._bisect(values, inner, outer, holds)
                return places, np.isfinite(high - low) & ~(high - low > step / 8)
            inside, outside = self._places(inner), self._places(outer)
            share = np.where(np.isfinite(step), (high - level) / step, 0.5)
            return inside + (outside - inside) * share[:, None], np.isfinite(step)

    def _bisect(
        self, values: np.ndarray, inner: np.ndarray, outer: np.ndarray, holds: Test
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where `holds` ends along each edge, and the values just inside and outside."""
        assert self.exact
        inside, outside = self._places(inner), self._places(outer)
        high, low = _at(values, inner), _at(values, outer)
        starts_in_gap = np.isnan(_at(self.values, inner))
        bisections = BISECTIONS
        if min(values.shape) <= COSTLY:
            bisections = FEW_BISECTIONS
        for _ in range(bisections):
            middle = (inside + outside) / 2
            found = self.exact(middle[:, 1], middle[:, 0])
            is_in = holds(found) | (starts_in_gap & np.isnan(found))
            inside, outside = np.where(is_in[:, None], middle, inside), np.where(is_in[:, None], outside, middle)
            high, low = np.where(is_in, found, high), np.where(is_in, low, found)
        return (inside + outside) / 2, high, low


def _at(values: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    return values[nodes[:, 1], nodes[:, 0]]


def _border(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[slice]]:
    """The inner and the outer node of each edge along the rings around a mask. On the frame they are the same."""
    generator = contourpy.contour_generator(z=mask.astype(float), fill_type="ChunkCombinedOffset")
    filled: Any = generator.filled(0.5, 2)
    [vertices], [offsets] = filled
    before, after = np.floor(vertices).astype(int), np.ceil(vertices).astype(int)
    is_inside = _at(mask, before)[:, None]
    rings = [slice(start, stop) for start, stop in itertools.pairwise(offsets)]
    return np.where(is_inside, before, after), np.where(is_inside, after, before), rings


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
