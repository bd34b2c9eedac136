"""People's records from a known truth, for the tests and the simulations of regressions, surveys and levels.

It shares no code with jaxmis.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

LEVELS = ["never", "former", "current"]


def recording(exposure: np.ndarray, se_d: float = 1, sp_d: float = 1, dependence: float = 0) -> np.ndarray:
    """P[true disease, true level, recorded disease, recorded level], from A[true level, recorded level]."""
    found = np.empty((2, len(exposure), 2, len(exposure)))
    for disease, chance in enumerate((1 - sp_d, se_d)):
        for level, row in enumerate(exposure):
            left, extreme = chance, np.zeros(len(row))
            for seen in sorted(range(len(row)), reverse=bool(dependence > 0)):
                extreme[seen] = min(row[seen], left)
                left -= extreme[seen]
            as_case = (1 - abs(dependence)) * chance * row + abs(dependence) * extreme
            found[disease, level] = row - as_case, as_case
    return found


def two_levels(se_e: float = 1, sp_e: float = 1) -> np.ndarray:
    return np.array([[sp_e, 1 - sp_e], [1 - se_e, se_e]])


def three_levels(up: float = 0, down: float = 0) -> np.ndarray:
    return np.array([[1 - up, up, 0], [down, 1 - up - down, up], [0, down, 1 - down]])


@dataclass(frozen=True)
class World:
    """Age and sex bear on both the exposure and the disease."""

    odds_ratios: tuple[float, ...] = (2.0,)
    errors: dict[str, float] = field(default_factory=dict)
    intercept: float = -1.6

    @property
    def levels(self) -> int:
        return len(self.odds_ratios) + 1

    @property
    def matrix(self) -> np.ndarray:
        of_disease = {name: value for name, value in self.errors.items() if name in ("se_d", "sp_d", "dependence")}
        of_exposure = {name: value for name, value in self.errors.items() if name not in of_disease}
        return recording((two_levels if self.levels == 2 else three_levels)(**of_exposure), **of_disease)

    def cells(self, age: np.ndarray, sex: np.ndarray) -> np.ndarray:
        """P[person, disease, level]."""
        steps = np.arange(self.levels)
        shares = softmax(np.outer(0.4 * age + 0.3 * sex - 0.6, steps), axis=1)
        risks = expit((self.intercept + 0.5 * age - 0.3 * sex)[:, None] + np.log([1, *self.odds_ratios]))
        return np.stack([shares * (1 - risks), shares * risks], axis=1)

    def expected(self, ages: np.ndarray, weights: np.ndarray) -> pd.DataFrame:
        """The share of people with each age, sex, true cell and recorded cell."""
        age, sex = np.repeat(ages, 2), np.tile([0, 1], len(ages))
        shares = np.einsum(
            "p,pdj,djel->pdjel", np.repeat(weights / weights.sum() / 2, 2), self.cells(age, sex), self.matrix
        )
        person, *rest = np.indices(shares.shape).reshape(5, -1)
        columns = dict(zip(("true_disease", "true_exposure", "disease", "exposure"), rest, strict=True))
        return pd.DataFrame({"age": age[person], "sex": sex[person], **columns, "share": shares.ravel()})

    def truth(self, ages: np.ndarray | None = None, weights: np.ndarray | None = None) -> dict[str, float]:
        """By default, age is standard normal."""
        if ages is None or weights is None:
            ages, weights = np.polynomial.hermite_e.hermegauss(40)
        cells = self.cells(np.repeat(ages, 2), np.tile([0, 1], len(ages)))
        weights = np.repeat(weights / weights.sum() / 2, 2)
        risks = weights @ (cells[:, 1] / cells.sum(1))
        shares, cases = weights @ cells.sum(1), weights @ cells[:, 1]
        deviations = np.arange(self.levels) - shares @ np.arange(self.levels)
        return {
            "or": self.odds_ratios[-1],
            "rr": risks[-1] / risks[0],
            "rd": risks[-1] - risks[0],
            "ar": 1 - risks[0] / cases.sum(),
            "trend": (shares * deviations) @ risks / (shares @ deviations**2),
            "bruzzi": 1 - (cases / [1, *self.odds_ratios]).sum() / cases.sum(),
            "prevalence": float(np.einsum("p,pdj,djl->", weights, cells, self.matrix[:, :, 1])),
        }

    def people(self, size: int, rng: np.random.Generator, age: np.ndarray | None = None) -> pd.DataFrame:
        if age is None:
            age = rng.normal(size=size)
        sex = rng.integers(2, size=size)
        true = _drawn(self.cells(age, sex).reshape(size, -1), rng)
        recorded = _drawn(self.matrix.reshape(2 * self.levels, -1)[true], rng)
        columns = dict(zip(("true_disease", "true_exposure"), np.divmod(true, self.levels), strict=True))
        columns |= dict(zip(("disease", "exposure"), np.divmod(recorded, self.levels), strict=True))
        return pd.DataFrame({"age": age, "sex": sex, **columns})


def _drawn(chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return (rng.random((len(chances), 1)) > chances.cumsum(1)[:, :-1]).sum(1)
