"""What a probabilistic analysis draws, and how."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from jaxmis.correction.priors.families import Prior
from jaxmis.correction.priors.total_error import TotalError
from jaxmis.errors import InputError
from jaxmis.theory.recording import ACCURACIES, by_group
from jaxmis.values import number, whole_number

DRAWS = 100_000
MAX_DRAWS = 10_000_000
MAX_DRAWS_TIMES_ROWS = 10**9
PAIRS = [
    *map(by_group, ACCURACIES),
    ["ppv_e_cases", "ppv_e_noncases"],
    ["npv_e_cases", "npv_e_noncases"],
    ["p_u_exposed", "p_u_unexposed"],
]
"""The same quantity in two groups, whose priors a correlation joins."""


class Sampling(NamedTuple):
    priors: Mapping[str, Prior]
    draws: int = DRAWS
    seed: int = 0
    correlation: float = 0
    total_error: type[TotalError] = TotalError

    @classmethod
    def of(cls, priors: Mapping[str, Prior], draws: Any, seed: Any, correlation: Any, rows: int) -> Self:
        """From what a user gave. `rows` is how many the estimator goes through for each draw."""
        sampling = cls(
            priors,
            whole_number("draws", draws, 1, MAX_DRAWS),
            whole_number("seed", seed, 0, 2**63),
            number("correlation", correlation),
        )
        if priors and sampling.draws * rows > MAX_DRAWS_TIMES_ROWS:
            raise InputError(
                f"{sampling.draws:,} draws would take too long, since each goes through {rows:,} strata or distinct "
                f"records. Set `--draws` to {MAX_DRAWS_TIMES_ROWS // rows} or fewer."
            )
        if abs(sampling.correlation) > 1 or (sampling.correlation and not sampling.correlated_pairs):
            raise InputError(
                "correlation must lie from -1 to 1, and needs priors on both groups of an accuracy, such as se_e_cases "
                "and se_e_noncases, or on p_u_exposed and p_u_unexposed. For errors in exposure and in disease that go "
                "together, give dependence=0.3 or cov_corr=0.3 instead."
            )
        return sampling

    @property
    def correlated_pairs(self) -> list[list[str]]:
        if not self.correlation:
            return []
        return [pair for pair in PAIRS if set(pair) <= set(self.priors)]

    @property
    def description(self) -> dict[str, Any]:
        return {
            "draws": self.draws,
            "seed": self.seed,
            "correlation": self.correlation,
            "priors": {name: prior.text for name, prior in self.priors.items()},
            "correlated": self.correlated_pairs,
            "total_error": self.total_error.name,
        }

    def draw(self, size: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """A Gaussian copula joins each correlated pair."""
        draws = {}
        for first, second in self.correlated_pairs:
            one, independent = rng.standard_normal((2, size))
            other = self.correlation * one + np.sqrt(1 - self.correlation**2) * independent
            draws[first] = self.priors[first].distribution.at_normal_score(one)
            draws[second] = self.priors[second].distribution.at_normal_score(other)
        for name in sorted(set(self.priors) - set(draws)):
            draws[name] = self.priors[name].distribution.draw(size, rng)
        return draws
