"""What recording does to a population: measured effects, their biases and the critical covariances.

Dependence leaves the recorded margins alone and moves only the association, K = K0 + shift. Each measure
is unbiased at one value of K, and its *gap* is that value less K0. Biases and critical covariances both
follow from the gaps. For non-differential errors each gap is written as a sum of terms of one sign, so
that nothing cancels and no bias comes out as exactly 0.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import jax.numpy as jnp
from jax import Array

from jaxmis.program.guards import difference, epsilon, refine, snap
from jaxmis.theory.fourfold import CELLS, SIGN, Fourfold, Population
from jaxmis.theory.recording import Recording, total


@dataclass(frozen=True)
class Distortion:
    population: Population
    recording: Recording

    @cached_property
    def true(self) -> Fourfold:
        return self.population.table

    @cached_property
    def independent(self) -> Fourfold:
        """The recorded table, were the two errors independent."""
        p, recording = self.true.cells, self.recording.without(*CELLS)
        u, v = ({cell: recording.chances("11", cell)[side] for cell in CELLS} for side in (0, 1))
        cells = recording.apply(p)
        disease, exposure, p_e = recording.disease["1"], recording.exposure["1"], self.true.exposed

        def pairwise() -> Array:
            terms = [p[c] * p[k] * (u[c] - u[k]) * (v[c] - v[k]) for c, k in itertools.combinations(CELLS, 2)]
            return snap(total(terms), 16 * epsilon(p_e) * total(map(jnp.abs, terms)))

        association = self._either(disease.youden * exposure.youden * self.true.association, pairwise)
        return Fourfold(
            cells,
            association,
            self._either((1 - disease.sp) + disease.youden * self.true.diseased, lambda: cells["11"] + cells["10"]),
            self._either((1 - exposure.sp) + exposure.youden * p_e, lambda: cells["11"] + cells["01"]),
            self._either((1 - exposure.se) + exposure.youden * (1 - p_e), lambda: cells["10"] + cells["00"]),
        )

    def recorded(self, recording: Recording) -> Fourfold:
        """The recorded table under the same accuracies and another dependence."""
        association = self.independent.association + recording.shift(self.true.cells)
        return self.independent._replace(cells=recording.apply(self.true.cells), association=association)

    @cached_property
    def measured(self) -> Fourfold:
        return self.recorded(self.recording)

    @cached_property
    def shift(self) -> Array:
        return self.recording.shift(self.true.cells)

    def _either(self, nondifferential: Array, general: Callable[[], Array]) -> Array:
        if not self.recording.differential:
            return nondifferential
        return refine(general(), nondifferential, self.recording.groups_agree)

    @cached_property
    def _unbiased_association(self) -> dict[str, Array]:
        true, seen, rr = self.true, self.independent, self.population.rr
        spread = seen.exposed * seen.unexposed
        return {
            "ar": true.attributable_risk * seen.diseased * seen.unexposed,
            "rr": (rr - 1) * seen.diseased * spread / (rr * seen.exposed + seen.unexposed),
            "rd": true.risk_difference * spread,
            "preventable": -true.preventable_fraction * seen.diseased * seen.exposed,
        }

    @cached_property
    def gaps(self) -> dict[str, Array]:
        true, seen, (rr, p_e, p_d0) = self.true, self.independent, self.population
        disease, exposure = self.recording.disease["1"], self.recording.exposure["1"]
        false_cases, found_cases = 1 - disease.sp, disease.youden * true.diseased
        missed = p_e * (1 - exposure.se) * seen.exposed
        invented = (1 - p_e) * (1 - exposure.sp) * seen.unexposed
        disease_errors = (1 - disease.se) + false_cases
        closed = {
            "ar": true.attributable_risk * (false_cases * seen.unexposed + found_cases * (1 - exposure.se)),
            "rr": (rr - 1)
            * (false_cases * seen.exposed * seen.unexposed + disease.youden * p_d0 * (rr * missed + invented))
            / (rr * seen.exposed + seen.unexposed),
            "rd": true.risk_difference * (missed + invented + disease_errors * exposure.youden * p_e * (1 - p_e)),
            "preventable": -true.preventable_fraction * (false_cases * seen.exposed + found_cases * (1 - exposure.sp)),
        }
        general = {
            name: functools.partial(difference, value, seen.association)
            for name, value in self._unbiased_association.items()
        }
        gaps = {name: self._either(closed[name], general[name]) for name in closed}
        # The prevented fraction is AR/(AR − 1), so it is unbiased exactly where AR is.
        return gaps | {"or": self._odds_gap, "null": -seen.association, "prevented": gaps["ar"]}

    @cached_property
    def _odds_excess(self) -> Array:
        """(OR − 1)·p′10·p′01 − K0 under independence, times P(D=0|E=1) so that it stays finite."""
        p, seen, excess = self.true.cells, self.independent, self.population.rr - 1
        recording = self.recording.without(*CELLS)
        disease, exposure = recording.disease["1"], recording.exposure["1"]
        kept = {cell: recording.transition(cell, cell) * p[cell] for cell in ("10", "01")}
        gained = {cell: total(recording.transition(cell, c) * p[c] for c in CELLS if c != cell) for cell in kept}
        both_d, both_e = ((1 - c.se) * (1 - c.sp) for c in (disease, exposure))
        lost = (both_d * exposure.se * exposure.sp + disease.youden * both_e) * p["10"] * p["01"]
        return self._either(
            excess * (lost + kept["10"] * gained["01"] + gained["10"] * seen.cells["01"]),
            lambda: difference(
                excess * seen.cells["10"] * seen.cells["01"], self.population.healthy_if_exposed * seen.association
            ),
        )

    @cached_property
    def _odds_slope(self) -> Array:
        cells = self.independent.cells
        return self.population.healthy_if_exposed + (self.population.rr - 1) * (cells["10"] + cells["01"])

    @property
    def _odds_gap(self) -> Array:
        """The root nearer zero of (rr − 1)·shift² − slope·shift + excess."""
        seen, population = self.independent, self.population
        t, healthy = population.rr - 1, seen.cells["01"] + seen.cells["00"]
        # Swapping exposed and unexposed leaves the discriminant alone, and keeps its terms positive when t < 0.
        base = jnp.where(t >= 0, population.healthy_if_exposed, population.rr * population.healthy_if_unexposed)
        a = seen.diseased * jnp.where(t >= 0, seen.unexposed, seen.exposed)
        b = healthy * jnp.where(t >= 0, seen.exposed, seen.unexposed)
        root = jnp.sqrt(base**2 + 2 * base * jnp.where(t >= 0, t, -t) * (a + b) + (t * (a - b)) ** 2)
        return 2 * self._odds_excess / (self._odds_slope + root)

    @cached_property
    def biases(self) -> dict[str, Array]:
        """measured/true − 1 for every measure."""
        seen, shift, rr = self.measured, self.shift, self.population.rr
        # The reciprocal is shared along the covariance's axis, which saves a division at every point.
        bias = {
            name: (shift - self.gaps[name]) * (1 / self._unbiased_association[name])
            for name in ("ar", "rd", "preventable")
        }
        weight = (rr * seen.exposed + seen.unexposed) / (rr * seen.exposed)
        odds = difference(shift * (self._odds_slope - (rr - 1) * shift), self._odds_excess)
        return bias | {
            "rr": (shift - self.gaps["rr"]) * weight / seen.cells["10"],
            "or": odds / (seen.cells["10"] * seen.cells["01"] * rr * self.population.healthy_if_unexposed),
            "prevented": (self.gaps["ar"] - shift) / ((0 - self.true.attributable_risk) * seen.cells["10"]),
        }

    @cached_property
    def extremes(self) -> dict[int, Fourfold]:
        """The recorded tables under the dependence that moves the association furthest up (+1) and down (-1)."""
        return {direction: self.recorded(self.recording.extreme(direction)) for direction in (1, -1)}

    def least_share(self, kind: str) -> Array:
        """The least share of their bounds at which the four covariances together can inflate a measure, or reverse all.

        The shift is linear in the covariances, so it goes farthest with all four at that share, each on the side that
        helps. It is 0 where independent errors already do it.
        """
        is_harmful = self.population.rr >= 1
        pushes_up = is_harmful
        if kind == "null":
            pushes_up = ~is_harmful
        needed = jnp.where(pushes_up, self.gaps[kind], -self.gaps[kind])
        return jnp.where(needed > 0, needed, 0) / self._reach(pushes_up)

    def _reach(self, upward: Array) -> Array:
        """How far any dependence can move the association, up or else down."""
        up, down = (self.recording.extreme(direction).shift(self.true.cells) for direction in (1, -1))
        return jnp.where(upward, up, 0 - down)

    def critical_dependence(self, kind: str) -> Array:
        """The dependence that closes a gap."""
        return self.dependence_for(self.gaps[kind])

    def dependence_for(self, shift: Array) -> Array:
        """The dependence that moves the association so far. On each side of 0 the shift is linear in it."""
        return shift / self._reach(shift >= 0)

    def critical_correlation(self, kind: str, cell: str) -> Array:
        return self.critical(kind, cell) / self.recording.product_of_deviations(cell)

    def critical(self, kind: str, cell: str) -> Array:
        """The covariance in `cell`, the other three held, that closes a gap."""
        others, gap = self.recording.without(cell), self.gaps[kind]
        if others.covariances:
            gap = difference(gap, others.shift(self.true.cells))
        return SIGN[cell] * gap / self.true.cells[cell]
