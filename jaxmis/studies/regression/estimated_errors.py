"""The errors as further coefficients of a regression, which validation data fix."""

import itertools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.theory.fourfold import exposed_cases_at
from jaxmis.theory.levels import entry_names
from jaxmis.validation.design import Errors

FAINT = 1e-3
"""So many people are taken to have made each error. One that was never seen then has a finite log odds."""


@dataclass(frozen=True)
class EstimatedErrors:
    """Each wrong record has its log odds against the right one. Dependent errors add a log odds ratio in each cell."""

    errors: Errors
    levels: int
    has_levels: bool

    @property
    def _is_differential(self) -> bool:
        return "nondifferential" not in self.errors.assumed

    @property
    def _sizes(self) -> list[int]:
        """How many coefficients the exposure's errors have, the disease's, and their dependence."""
        groups = 2 if self._is_differential else 1
        sizes = {"exposure": groups * self.levels * (self.levels - 1), "disease": groups * 2}
        sizes = {variable: size * (variable in self.errors.validated) for variable, size in sizes.items()}
        return [*sizes.values(), 4 * self.errors.is_dependent]

    @property
    def start(self) -> np.ndarray:
        """Log odds of a usual error, and no dependence."""
        exposure, disease, dependence = self._sizes
        return np.concatenate([np.full(exposure + disease, -2.5), np.zeros(dependence)])

    def _margins(self, coefficients: Array) -> tuple[Array, Array]:
        """P[true disease, true level, recorded level], and P[true level, true disease, recorded disease]."""
        exposure, disease, _ = jnp.split(coefficients, np.cumsum(self._sizes[:2]))
        return _classifiers(exposure, self.levels, groups=2), _classifiers(disease, 2, groups=self.levels)

    def matrix(self, coefficients: Array) -> Array:
        """P[recorded disease, recorded level, true disease, true level]."""
        exposure, disease = self._margins(coefficients)
        if not self.errors.is_dependent:
            return jnp.einsum("djl,jde->eldj", exposure, disease)
        exposed, diseased = exposure[..., 1], disease[..., 1].T
        both = exposed_cases_at(jnp.exp(coefficients[-4:]).reshape(2, 2), diseased, exposed, 1)
        return jnp.array([[1 - exposed - diseased + both, exposed - both], [diseased - both, both]])

    @property
    def possible(self) -> np.ndarray:
        """Which entries of the matrix can be above 0."""
        exposure, disease = (
            np.ones((size, size), bool) if variable in self.errors.validated else np.eye(size, dtype=bool)
            for variable, size in (("exposure", self.levels), ("disease", 2))
        )
        return np.asarray(disease[:, None, :, None] & exposure[None, :, None, :])

    @property
    def names(self) -> list[str]:
        if self.has_levels:
            return list(entry_names(self.levels))
        return self.errors.names

    def named(self, coefficients: Array) -> dict[str, Array]:
        """As the parameters that a user would give."""
        exposure, disease = self._margins(coefficients)
        if self.has_levels:
            return {name: exposure[0, true, seen] for name, (true, seen) in entry_names(self.levels).items()}
        found = {}
        for kind, right in (("se", 1), ("sp", 0)):
            found[f"{kind}_e"] = found[f"{kind}_e_noncases"] = exposure[0, right, right]
            found[f"{kind}_e_cases"] = exposure[1, right, right]
            found[f"{kind}_d"] = found[f"{kind}_d_unexposed"] = disease[0, right, right]
            found[f"{kind}_d_exposed"] = disease[1, right, right]
        matrix = self.matrix(coefficients)
        for d, j in itertools.product((0, 1), repeat=2):
            found[f"cov_{d}{j}"] = matrix[d, j, d, j] - exposure[d, j, j] * disease[j, d, d]
        return {name: found[name] for name in self.names}


def _classifiers(log_odds: Array, size: int, groups: int) -> Array:
    """P[group, true value, recorded value]. With no log odds there is no error, and one set serves every group."""
    if not log_odds.size:
        return jnp.broadcast_to(jnp.eye(size, dtype=log_odds.dtype), (groups, size, size))
    off_diagonal = np.eye(size * size)[~np.eye(size, dtype=bool).ravel()]
    matrices = (log_odds.reshape(-1, len(off_diagonal)) @ off_diagonal).reshape(-1, size, size)
    return jnp.broadcast_to(jax.nn.softmax(matrices, axis=-1), (groups, size, size))
