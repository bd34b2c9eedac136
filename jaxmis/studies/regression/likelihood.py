"""The likelihood of a record: the sum over true cells of P(level | x) · P(disease | level, x) · P(record | cell).

That is the likelihood of Lyles and Lin (2010), with levels and with dependent errors. A person has a linear predictor
for each level but the reference, and then one of disease at each level. A quantity by cell is a list, with the
non-cases' levels first, and each entry is an array over the records.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.theory.recording import total

ByCell = Sequence[Array]
FEW_ROWS = 6


class Coefficients(NamedTuple):
    of_exposure: Array
    """By level from 1 on, and column."""
    of_disease: Array
    log_odds_ratios: Array
    """By level from 1 on."""

    @classmethod
    def unpack(cls, packed: Array, levels: int, columns: int) -> "Coefficients":
        """Anything after those in `packed` belongs to the errors."""
        disease = (levels - 1) * columns
        ratios = disease + columns
        return cls(packed[:disease].reshape(-1, columns), packed[disease:ratios], packed[ratios : ratios + levels - 1])


def coefficient_count(levels: int, columns: int) -> int:
    return levels * columns + levels - 1


class Truth(NamedTuple):
    """What the coefficients say of each person, by level."""

    shares: list[Array]
    risks: list[Array]

    @classmethod
    def of(cls, coefficients: Coefficients, columns: Array) -> "Truth":
        odds_of_levels = [jnp.exp(row @ columns) for row in coefficients.of_exposure]
        reference = 1 / (1 + total(odds_of_levels))
        baseline = jnp.exp(coefficients.of_disease @ columns)
        odds_of_disease = [baseline, *(baseline * ratio for ratio in jnp.exp(coefficients.log_odds_ratios))]
        return cls([reference, *(odds * reference for odds in odds_of_levels)], [x / (1 + x) for x in odds_of_disease])

    @property
    def cells(self) -> list[Array]:
        pairs = list(zip(self.shares, self.risks, strict=True))
        return [share * (1 - risk) for share, risk in pairs] + [share * risk for share, risk in pairs]

    def chance_of(self, event: ByCell) -> Array:
        """From its chance in each cell."""
        return total(cell * chance for cell, chance in zip(self.cells, event, strict=True))

    def given(self, event: ByCell) -> list[Array]:
        """The chance of each cell, once the event is known."""
        per_event = 1 / self.chance_of(event)
        return [cell * chance * per_event for cell, chance in zip(self.cells, event, strict=True)]


def slopes_and_information(truth: Truth, event: ByCell) -> tuple[list[Array], list[Array]]:
    """Of the log of an event's chance, in the linear predictors. The information is for each of their `pairs`.

    It is the information of the complete data, less the variance of their score given the event (Louis 1982).
    """
    levels, cells = len(truth.shares), truth.given(event)
    at_level = [cells[level] + cells[levels + level] for level in range(levels)]
    of_exposure = [at_level[level] - truth.shares[level] for level in range(1, levels)]
    of_disease = [cells[levels + level] - at_level[level] * truth.risks[level] for level in range(levels)]

    def between_levels(one: int, other: int) -> Array:
        information = at_level[one] * at_level[other] - truth.shares[one] * truth.shares[other]
        if one == other:
            return information - of_exposure[one - 1]
        return information

    def between_level_and_disease(level: int, other: int) -> Array:
        if level == other:
            return (at_level[level] - 1) * of_disease[other]
        return at_level[level] * of_disease[other]

    def between_diseases(one: int, other: int) -> Array:
        information = of_disease[one] * of_disease[other]
        if one == other:
            return information - of_disease[one] * (1 - 2 * truth.risks[one])
        return information

    information, first_disease = [], levels - 1
    for one, other in pairs(2 * levels - 1):
        if other < first_disease:
            information.append(between_levels(one + 1, other + 1))
        elif one < first_disease:
            information.append(between_level_and_disease(one + 1, other - first_disease))
        else:
            information.append(between_diseases(one - first_disease, other - first_disease))
    return of_exposure + of_disease, information


def pairs(size: int) -> list[tuple[int, int]]:
    return list(itertools.combinations_with_replacement(range(size), 2))


def _place_of_pair(size: int) -> np.ndarray:
    places = np.zeros((size, size), int)
    for place, (one, other) in enumerate(pairs(size)):
        places[one, other] = places[other, one] = place
    return places


def summed_over_people(slopes: ByCell, information: ByCell, weights: Array, columns: Array) -> tuple[Array, Array]:
    """From each person's, in the linear predictors, to the score and the information of the packed coefficients."""
    predictors, size = len(slopes), len(columns)
    products = jnp.stack([columns[one] * columns[other] for one, other in pairs(size)])
    score = _products(slopes, weights, columns)
    sums = _products(information, weights, products)
    places = _place_of_pair(predictors)[:, None, :, None] * len(products) + _place_of_pair(size)[:, None, :]
    whole = sums.ravel()[places.reshape(predictors * size, -1)]
    spread_out = _to_every_predictor((predictors + 1) // 2, size)
    return score.ravel() @ spread_out, spread_out.T @ whole @ spread_out


def _products(rows: ByCell, weights: Array, columns: Array) -> Array:
    """Each row's weighted sum with each column. For so thin a matrix, XLA is quicker one row at a time."""
    if len(rows) <= FEW_ROWS:
        return jnp.stack([columns @ (weights * row) for row in rows])
    return jnp.stack([weights * row for row in rows]) @ columns.T


def _to_every_predictor(levels: int, columns: int) -> np.ndarray:
    """The matrix that gives each predictor its own coefficients. Those of disease differ only in their intercepts."""
    matrix = np.zeros((2 * levels - 1, columns, coefficient_count(levels, columns)))
    for predictor in range(2 * levels - 1):
        first = min(predictor, levels - 1) * columns
        matrix[predictor, :, first : first + columns] = np.eye(columns)
    for level in range(1, levels):
        matrix[levels - 1 + level, 0, levels * columns + level - 1] = 1
    return matrix.reshape(-1, matrix.shape[-1])
