"""Total error by the recipe of episensr (Fox, MacLehose and Lash 2021): each draw reclassifies the people at random."""

import functools
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from jax import Array

from jaxmis.correction.analysis import Analysis
from jaxmis.correction.priors.total_error import Columns, TotalError, kept_draw, why_discarded
from jaxmis.errors import InputError
from jaxmis.kernels.columns import ForEachPoint
from jaxmis.studies.table.estimator import TableData, TableEstimator, has_empty_cell
from jaxmis.theory.correction import PREDICTIVE, Correction
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.strata import Cells, adjusted


def check_reclassifying(analysis: Analysis, given: Collection[str], *, is_fourfold: bool) -> None:
    errors = {analysis.estimator.parameters[name].errors_in for name in given}
    if not is_fourfold or analysis.rows > 1 or errors not in ({("disease",)}, {("exposure",)}):
        raise InputError(
            "episensr's total error is for one table with errors in one variable, and no prevalence, selection or "
            "confounder. Leave out `--total-error`."
        )


class Reclassifying(TotalError):
    name = "episensr"

    def __init__(self, analysis: Analysis, draws: int, chunk: int) -> None:
        self._data, self._chunk = analysis.data_as_column, chunk
        self._for_each_draw = ForEachPoint(_systematic, points=draws, chunk=chunk, estimator=analysis.estimator)
        self._with_noise = ForEachPoint(_with_noise, points=draws, chunk=chunk, estimator=analysis.estimator)

    def __call__(self, values: Columns, noise: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        systematic = self._for_each_draw(self._data.cells, values)
        predictive = any(name in PREDICTIVE for name in values)
        table = _reclassified(self._data.cells, systematic, self._chunk, predictive, rng)
        return dict(self._with_noise(table, systematic["measures"], systematic["cause"], noise))


def _systematic(recorded: Cells, values: Mapping[str, Array], estimator: TableEstimator) -> dict[str, Any]:
    correction = Correction(values, estimator.design)
    cells, chances = correction.cells(recorded), {}
    for seen, true in correction.moves:
        if correction.predictive:
            chances[seen, true] = correction.predicted(true, seen)
        else:
            chances[seen, true] = correction.matrix[seen, true]
    cause = why_discarded(correction.status(cells), has_empty_cell(cells), estimator)
    return {"measures": correction.measures(cells), "cause": cause, "cells": cells, "chances": chances}


def _with_noise(
    table: Cells, systematic: Mapping[str, Array], cause: Array, noise: Array, estimator: TableEstimator
) -> dict[str, Array]:
    """The standard errors are those of the reclassified table, as if it had been observed."""
    of_cells = functools.partial(adjusted, rare_disease=estimator.is_case_control)
    estimates = estimator.estimates(of_cells, TableData(table), estimator.main_measures(()))
    return kept_draw(systematic, estimates, noise, why_discarded(cause, has_empty_cell(table), estimator))


def _reclassified(
    recorded: Columns, systematic: Mapping[str, Any], size: int, predictive: bool, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Draw the true prevalences, turn them into predictive values, and give every person a true cell."""
    prevalence: dict[str, Any] = dict.fromkeys(CELLS, 1.0)
    if not predictive:
        for true, counts in systematic["cells"].items():
            prevalence[true] = rng.standard_gamma(np.where(systematic["cause"] == 0, counts[:, 0], 1.0), size)

    table = {cell: np.zeros(size) for cell in CELLS}
    for seen in CELLS:
        one, other = (true for cell, true in systematic["chances"] if cell == seen)
        odds = [systematic["chances"][seen, true] * prevalence[true] for true in (one, other)]
        part = _binomial(recorded[seen][0], odds[0] / (odds[0] + odds[1]), rng)
        table[one] += part
        table[other] += recorded[seen][0] - part
    return {cell: counts[:, None] for cell, counts in table.items()}


def _binomial(count: np.ndarray, chance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The fraction of a weighted count is shared out as expected. A discarded draw's chance may be anything."""
    chance, whole = np.fmin(np.fmax(chance, 0), 1), np.floor(count)
    return rng.binomial(whole.astype(np.int64), chance) + (count - whole) * chance
