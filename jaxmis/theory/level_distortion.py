"""What recording does to a population whose exposure has several levels.

Dependence leaves the recorded levels' shares and the overall risk alone, and moves cases between levels. On each side
of 0 every recorded risk is linear in it, and so are AR and the trend. Each critical dependence is then one division.

Under independence a risk is written as a base and an excess. So a null effect is exactly 0, and a small one keeps its
digits. What dependence adds is kept in two parts, from the true cases and from the rest, since a grid shares each part
along the other's accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from jaxmis.program.guards import difference, epsilon, snap
from jaxmis.theory.levels import LevelRecording, paired, towards_bound, trend, weights_of_bounds


class Line(NamedTuple):
    """A value under independence, and what a dependence of 1 and one of −1 add to it."""

    start: Array
    up: Array
    down: Array

    def shift(self, dependence: Array | None) -> Array:
        if dependence is None:
            return jnp.zeros_like(self.start)
        of_upper, of_lower = weights_of_bounds(dependence)
        return of_upper * self.up + of_lower * self.down

    def at(self, dependence: Array | None) -> Array:
        if dependence is None:
            return self.start
        of_upper, of_lower = weights_of_bounds(dependence)
        return self.start + of_upper * self.up + of_lower * self.down

    def less(self, value: Array) -> Self:
        return self._replace(start=difference(self.start, value))

    @property
    def root(self) -> Array:
        """The dependence at which a rising line is 0."""
        return (0 - self.start) / jnp.where(self.start <= 0, self.up, 0 - self.down)


@dataclass(frozen=True)
class LevelDistortion:
    shares: Array
    ratios: Array
    """Each level's relative risk, starting with the 1 of level 0."""
    p_d0: Array
    recording: LevelRecording

    @cached_property
    def healthy(self) -> Array:
        """The true chance of no disease, by level."""
        return snap(1 - self.ratios * self.p_d0, 4 * epsilon(self.p_d0))

    @cached_property
    def _mean_excess(self) -> Array:
        terms = self.shares * (self.ratios - 1)
        return snap(terms.sum(), 8 * epsilon(terms) * jnp.abs(terms).sum())

    @cached_property
    def true_ar(self) -> Array:
        return self._mean_excess / (1 + self._mean_excess)

    @cached_property
    def true_trend(self) -> Array:
        excess = self.ratios - 1
        return self.p_d0 * snap(trend(self.shares, excess), 16 * epsilon(excess) * jnp.abs(excess).max())

    @cached_property
    def recorded_shares(self) -> Array:
        return self.shares @ self.recording.exposure

    @cached_property
    def _excess(self) -> Array:
        """The mean of RR − 1 among those recorded at each level."""
        return (self.shares * (self.ratios - 1)) @ self.recording.exposure / self.recorded_shares

    @cached_property
    def _found(self) -> Array:
        """What a unit of true relative risk adds to a recorded risk."""
        return self.recording.disease.youden * self.p_d0

    def _independent_risk(self, excess: Array) -> Array:
        return (1 - self.recording.disease.sp) + self._found * (1 + excess)

    def _parts(self, pairing: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        """What the true cases and the rest add to each recorded risk.

        `pairing` gives P(recorded as a case, and at each level) in a true cell, from those two margins.
        """
        disease, exposure = self.recording.disease, self.recording.exposure
        from_cases = (self.shares * self.ratios) @ pairing(disease.se, exposure) / self.recorded_shares
        from_healthy = (self.shares * self.healthy) @ pairing(1 - disease.sp, exposure) / self.recorded_shares
        return self.p_d0 * from_cases, from_healthy

    @cached_property
    def _shifts(self) -> list[tuple[Array, Array]]:
        """The parts of what a dependence of 1, and one of −1, add to each recorded risk."""

        def at_bound(with_high: bool) -> tuple[Array, Array]:
            return self._parts(lambda chance, row: difference(paired(chance, row, with_high=with_high), chance * row))

        return [at_bound(True), at_bound(False)]

    def _line(self, start: Array, linear: Callable[[Array], Array]) -> Line:
        """Of a value that is a `linear` function of the recorded risks, but for a constant."""
        up, down = (linear(from_cases) + linear(from_healthy) for from_cases, from_healthy in self._shifts)
        return Line(start, up, down)

    @cached_property
    def ar(self) -> Line:
        attributable = self._found * difference(self._mean_excess, self._excess[0])
        start, up, down = self._line(attributable, lambda risks: 0 - risks[0])
        per_case = 1 / self._independent_risk(self._mean_excess)
        return Line(start * per_case, up * per_case, down * per_case)

    @cached_property
    def trend(self) -> Line:
        start = self._found * trend(self.recorded_shares, self._excess)
        return self._line(start, lambda risks: trend(self.recorded_shares, risks))

    def beyond_ratio(self, level: int, ratio: Array | int) -> Line:
        """A level's recorded risk, less `ratio` times that of level 0. It has the sign of RR′ − `ratio`."""
        among_cases = difference(1 + self._excess[level], ratio * (1 + self._excess[0]))
        start = (1 - self.recording.disease.sp) * (1 - ratio) + self._found * among_cases
        return self._line(start, lambda risks: risks[level] - ratio * risks[0])

    @cached_property
    def risks(self) -> Array:
        """The recorded risks, as sums of terms that are not negative. So a level with no cases has exactly 0."""
        independent = self._independent_risk(self._excess)
        if self.recording.dependence is None:
            return independent
        upper = jnp.add(*self._parts(lambda chance, row: paired(chance, row, with_high=True)))
        lower = jnp.add(*self._parts(lambda chance, row: paired(chance, row, with_high=False)))
        return towards_bound(self.recording.dependence, independent, upper, lower)

    @cached_property
    def risk_bounds(self) -> tuple[Array, Array]:
        """The least and the most of each recorded risk. Any level can have its least while another has its most."""
        least = jnp.add(*self._parts(lambda chance, row: jnp.maximum(difference(chance, 1 - row), 0)))
        return least, jnp.add(*self._parts(jnp.minimum))
