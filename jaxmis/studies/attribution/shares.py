"""Every kind of AR from a table's counts, corrected for errors, with limits from a Bayesian bootstrap (Rubin 1981)."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from jaxmis.limits import cores
from jaxmis.theory.attribution import by_kind, joint_risks
from jaxmis.theory.biases import weight_of_controls

BATCH_CELLS = 2**17
MAX_THREADS = 4


def unmix_each(counts: np.ndarray, inverses: Sequence[np.ndarray]) -> np.ndarray:
    """Undo independent errors in each bit of the last axis, the lowest first. Rounding leaves no negative count."""
    lead = counts.shape[:-1]
    for inverse in inverses:
        pairs = counts.reshape(*lead, -1, 2).swapaxes(-1, -2)
        mixed = inverse @ pairs
        counts = np.where(np.abs(mixed) <= 1e-12 * (np.abs(inverse) @ np.abs(pairs)), 0, mixed).reshape(*lead, -1)
    return counts


@dataclass(frozen=True)
class Shares:
    exposures: int
    averages: Mapping[str, np.ndarray]
    """For each kind that is a mean over orders, the weights of the subsets."""
    inverses: Sequence[np.ndarray]
    """What undoes the errors in each exposure, and then in disease."""
    prevalences: tuple[float, ...]
    """Of a case-control study: none, one for all strata, or one for each."""
    rare_disease: bool

    @property
    def kinds(self) -> list[str]:
        return ["adjusted", "extra", *self.averages]

    def corrected(self, counts: np.ndarray) -> np.ndarray:
        if self.prevalences:
            controls, cases = np.split(counts, 2, axis=-1)
            over = (-1, -2) if len(self.prevalences) == 1 else (-1,)
            sizes = cases.sum(over, keepdims=True), controls.sum(over, keepdims=True)
            weights = weight_of_controls(*sizes, np.array(self.prevalences)[:, None])
            counts = np.concatenate([controls * weights, cases], axis=-1)
        return unmix_each(counts, self.inverses)

    def of(self, replicates: np.ndarray) -> np.ndarray:
        """By replicate: the joint AR, then each kind for each exposure. NaN where a corrected count is negative."""
        counts = self.corrected(replicates)
        healthy, cases = np.split(counts, 2, axis=-1)
        population = healthy
        if not self.rare_disease:
            population = healthy + cases
        risks = np.divide(cases, population, out=np.zeros_like(cases), where=population > 0)
        by_subset = joint_risks(risks, population, without_risk=cases * (population <= 0))
        found = np.hstack(list(by_kind(by_subset, self.averages).values()))
        return np.where(counts.min(axis=(1, 2))[:, None] < 0, np.nan, found)

    def with_limits(self, counts: np.ndarray, level: float, draws: int, seed: int) -> tuple[np.ndarray, int]:
        """A row for each AR, with its two percentile limits; and how many replicates were discarded."""
        estimate, kept = self.of(counts[None])[0], self.bootstrap(counts, draws, seed)
        limits = np.full((2, len(estimate)), np.nan)
        if len(kept):
            limits = np.quantile(kept, [(1 - level) / 2, (1 + level) / 2], axis=0)
        return np.column_stack([estimate, *limits]), draws - len(kept)

    def bootstrap(self, counts: np.ndarray, draws: int, seed: int) -> np.ndarray:
        """`of` each replicate that gives no negative count."""
        batch = max(1, BATCH_CELLS // (counts.size // 2))

        def replicates(start: int) -> np.ndarray:
            shape = (min(batch, draws - start), *counts.shape)
            return self.of(np.random.default_rng([seed, start]).standard_gamma(counts, shape))

        with ThreadPoolExecutor(min(cores(), MAX_THREADS)) as pool:
            batches = list(pool.map(replicates, range(0, draws, batch)))
        drawn = np.vstack([np.empty((0, 1 + self.exposures * len(self.kinds))), *batches])
        return drawn[~np.isnan(drawn).any(axis=1)]
