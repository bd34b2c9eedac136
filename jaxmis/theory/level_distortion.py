"""What recording does to a population whose exposure has several levels: measured effects, and critical dependences.

Dependence leaves the recorded levels' shares and the overall risk alone, and moves cases between levels. On each side
of 0 every recorded risk is linear in it, so each critical dependence is one division.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import jax.numpy as jnp
from jax import Array

from jaxmis.program.guards import difference, epsilon, snap
from jaxmis.theory.levels import LevelRecording, paired, trend


@dataclass(frozen=True)
class LevelTable:
    """A level's risk is `base` plus its `excess`. So a null effect is exactly 0, and a small one keeps its digits."""

    shares: Array
    base: Array
    excess: Array
    mean_excess: Array

    @cached_property
    def risks(self) -> Array:
        return snap(self.base + self.excess, 16 * epsilon(self.base) * self.base)

    @property
    def ar(self) -> Array:
        return (self.mean_excess - self.excess[0]) / (self.base + self.mean_excess)

    @property
    def trend(self) -> Array:
        return trend(self.shares, self.excess)

    def rr(self, level: int) -> Array:
        return self.risks[level] / self.risks[0]


@dataclass(frozen=True)
class LevelDistortion:
    shares: Array
    ratios: Array
    """Each level's relative risk, starting with the 1 of level 0."""
    p_d0: Array
    recording: LevelRecording

    @cached_property
    def relative(self) -> LevelTable:
        """The truth, in units of the risk at level 0."""
        excess = self.ratios - 1
        terms = self.shares * excess
        mean = snap(terms.sum(), 8 * epsilon(excess) * jnp.abs(terms).sum())
        return LevelTable(self.shares, jnp.ones_like(mean), excess, mean)

    @cached_property
    def true_trend(self) -> Array:
        slope = self.relative.trend
        return self.p_d0 * snap(slope, 16 * epsilon(slope) * jnp.abs(self.relative.excess).max())

    @cached_property
    def healthy(self) -> Array:
        """The true chance of no disease, by level."""
        return snap(1 - self.ratios * self.p_d0, 4 * epsilon(self.p_d0))

    @cached_property
    def independent(self) -> LevelTable:
        """The recorded table, were the two errors independent."""
        disease, exposure = self.recording.disease, self.recording.exposure
        shares, found = self.shares @ exposure, disease.youden * self.p_d0
        mixed = (self.shares * self.relative.excess) @ exposure / shares
        return LevelTable(shares, (1 - disease.sp) + found, found * mixed, found * self.relative.mean_excess)

    def _recorded_risks(self, pairing: Callable[[Array, Array], Array]) -> Array:
        """`pairing` gives P(recorded as a case, and at each level) in a true cell, from its two margins."""
        disease, exposure = self.recording.disease, self.recording.exposure
        from_cases = (self.shares * self.ratios) @ pairing(disease.se, exposure)
        from_healthy = (self.shares * self.healthy) @ pairing(1 - disease.sp, exposure)
        return (self.p_d0 * from_cases + from_healthy) / self.independent.shares

    def _shift(self, *, with_high: bool) -> Array:
        """What a dependence of 1, or else of −1, adds to each recorded risk."""
        extreme = self._recorded_risks(lambda chance, margins: paired(chance, margins, with_high=with_high))
        return difference(extreme, self.independent.risks)

    @cached_property
    def _shifts(self) -> dict[int, Array]:
        return {1: self._shift(with_high=True), -1: self._shift(with_high=False)}

    def _shifted(self, shift: Array) -> LevelTable:
        return replace(self.independent, excess=self.independent.excess + shift)

    @cached_property
    def measured(self) -> LevelTable:
        dependence = self.recording.dependence
        if dependence is None:
            return self.independent
        return self._shifted(dependence * jnp.where(dependence >= 0, self._shifts[1], -self._shifts[-1]))

    def extreme(self, direction: int) -> LevelTable:
        """At a dependence of ±1. No dependence of any form takes AR or the trend further."""
        return self._shifted(self._shifts[direction])

    @cached_property
    def risk_bounds(self) -> tuple[Array, Array]:
        """The least and the most of each recorded risk. Any level can have its least while another has its most."""
        least = self._recorded_risks(lambda chance, margins: jnp.maximum(difference(chance, 1 - margins), 0))
        return least, self._recorded_risks(jnp.minimum)

    def critical_dependence(self, sides: Callable[[LevelTable], tuple[Array, Array]]) -> Array:
        """Where two sides are equal. Their difference must be linear in the risks, and rise with the dependence."""
        start, target = sides(self.independent)
        gap = difference(target, start)
        (up, target_up), (down, target_down) = sides(self.extreme(1)), sides(self.extreme(-1))
        reach = jnp.where(gap >= 0, (up - start) + (target - target_up), (start - down) + (target_down - target))
        return gap / reach
