"""Probabilistic bias analysis. The formulas are traced for one draw. NumPy's samplers are the quicker on a CPU."""

import functools
import math
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.errors import InputError
from jaxmis.kernels.columns import ForEachPoint
from jaxmis.limits import cores
from jaxmis.studies.correction.analysis import Analysis
from jaxmis.studies.correction.result import DISCARDED_FOR
from jaxmis.studies.priors.families import Sampling
from jaxmis.theory.correction import PARAMETERS, PREDICTIVE, SCALES, Correction, Design, estimates
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.strata import Cells, adjusted

CHUNK_CELLS = 2**15
"""Draws times strata in one chunk, which then stays in the cache."""


def _systematic(recorded: Cells, values: Mapping[str, Array], matrix: Array | None, design: Design) -> dict[str, Any]:
    correction = Correction(values, design, matrix)
    cells = correction.cells(recorded)
    chance = correction.predicted if correction.predictive else lambda true, seen: correction.matrix[seen, true]
    return {
        "measures": correction.measures(cells),
        "cause": _unless_filled(correction.status(cells), cells),
        "cells": cells,
        "chances": {(seen, true): chance(true, seen) for seen, true in correction.moves},
    }


def _unless_filled(cause: Array, cells: Cells) -> Array:
    """Why a draw is discarded: 0 if it is not, or else a position from 1 in `DISCARDED_FOR`."""
    is_filled = functools.reduce(jnp.logical_and, (values.sum(0) > 0 for values in cells.values()))
    return jnp.where((cause == 0) & ~is_filled, len(DISCARDED_FOR), cause).astype(jnp.uint8)


def _measures_of(rare: bool) -> list[str]:
    return [name for name in SCALES if name != "rr" or not rare]


def _with_noise(estimated: Mapping[str, tuple[Array, Array]], noise: Array) -> dict[str, Array]:
    found = {}
    for name, estimate in estimated.items():
        forth, back = SCALES[name]
        # Kept apart, since a loop with a logarithm in it is not vectorised.
        value, error = jax.lax.optimization_barrier(estimate)
        found[name] = back(forth(value) + noise * error)
    return found


def _kept(systematic: Mapping[str, Array], total: Mapping[str, Array], cause: Array) -> dict[str, Array]:
    columns = {
        f"{name}_{error}": found[name]
        for name in total
        for error, found in (("systematic", systematic), ("total", total))
    }
    return {name: jnp.where(cause == 0, column, jnp.nan) for name, column in columns.items()} | {"discarded": cause}


def _around_reclassified(
    table: Cells, systematic: Mapping[str, Array], cause: Array, noise: Array, design: Design
) -> dict[str, Array]:
    measures = functools.partial(adjusted, rare=design.case_control)
    total = _with_noise(estimates(_measures_of(design.case_control), measures, table), noise)
    return _kept(systematic, total, _unless_filled(cause, table))


def _around_corrected(
    recorded: Cells,
    values: Mapping[str, Array],
    matrix: Array | None,
    spread: Array | None,
    noise: Array,
    design: Design,
) -> dict[str, Array]:
    correction = Correction(values, design, matrix, spread)
    step = _systematic(recorded, values, matrix, design)
    total = _with_noise(correction.estimates(_measures_of(correction.rare), recorded), noise)
    return _kept(step["measures"], total, step["cause"])


def check_reclassifying(analysis: Analysis, parameters: Collection[str]) -> None:
    errors = {PARAMETERS[name].errors_in for name in parameters}
    is_plain = len(analysis.study.strata) == 1 and not analysis.design.prevalences
    if not is_plain or errors not in ({("disease",)}, {("exposure",)}):
        raise InputError(
            "episensr's total error is for one table with errors in one variable, and no prevalence, selection or "
            "confounder. Leave out --total-error."
        )


def _binomial(count: np.ndarray, chance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The fraction of a weighted count is shared out as expected. A discarded draw's chance may be anything."""
    chance, whole = np.fmin(np.fmax(chance, 0), 1), np.floor(count)
    return rng.binomial(whole.astype(np.int64), chance) + (count - whole) * chance


def _reclassify(
    recorded: Mapping[str, np.ndarray], step: Mapping[str, Any], size: int, predictive: bool, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Draw the true prevalences, turn them into predictive values, and give every person a true cell."""
    prevalence = {
        true: 1.0 if predictive else rng.standard_gamma(np.where(step["cause"] == 0, cell[:, 0], 1.0), size)
        for true, cell in step["cells"].items()
    }
    table = {cell: np.zeros(size) for cell in CELLS}
    for seen in CELLS:
        odds = {true: chance * prevalence[true] for (cell, true), chance in step["chances"].items() if cell == seen}
        one, other = odds
        part = _binomial(recorded[seen][0], odds[one] / (odds[one] + odds[other]), rng)
        table[one] += part
        table[other] += recorded[seen][0] - part
    return {cell: counts[:, None] for cell, counts in table.items()}


def simulate(
    analysis: Analysis, fixed: Mapping[str, float], sampling: Sampling, *, with_priors: bool
) -> tuple[dict[str, np.ndarray], int]:
    """Each measure by draw, and `with_priors` each drawn parameter; and how many of the draws were audited.

    Measures are NaN where the draw is `discarded`, which has the cause as `_unless_filled` codes it.
    Every chunk has its own stream of random numbers, so the result does not depend on the number of threads.
    """
    strata, priors, draws = len(analysis.cells["11"]), sampling.priors, sampling.draws
    size = min(draws, max(CHUNK_CELLS // strata, 1))
    recorded = {cell: x[None] for cell, x in analysis.cells.items()}
    measures = [f"{name}_{error}" for name in SCALES for error in ("systematic", "total")]
    result = {name: np.empty(draws) for name in [*(priors if with_priors else ()), *measures]}
    result["discarded"] = np.empty(draws, np.uint8)
    matrix, spread = jax.tree.map(lambda array: array[None], (analysis.matrix, analysis.spread))
    systematic, around_reclassified, around_corrected = (
        ForEachPoint(function, points=draws, chunk=size, design=analysis.design)
        for function in (_systematic, _around_reclassified, _around_corrected)
    )

    def chunk(start: int) -> Collection[str]:
        """Returns the names that it has values for. A case-control study has none for the RR."""
        rng = np.random.default_rng([sampling.seed, start])
        values = analysis.with_ties(sampling.draw(size, rng) | {n: np.full(1, v) for n, v in fixed.items()})
        noise = np.full(size, np.nan) if analysis.study.is_weighted else rng.standard_normal(size)
        with np.errstate(all="ignore"):
            if sampling.total_error == "episensr":
                step = systematic(recorded, values, matrix)
                table = _reclassify(recorded, step, size, any(name in PREDICTIVE for name in values), rng)
                found = around_reclassified(table, step["measures"], step["cause"], noise)
            else:
                found = around_corrected(recorded, values, matrix, spread, noise)
        columns = values | found
        for name in result.keys() & columns.keys():
            result[name][start : start + size] = np.broadcast_to(columns[name], size)[: draws - start]
        return columns.keys()

    filled = chunk(0)
    result |= {name: np.broadcast_to(np.nan, draws) for name in measures if name not in filled}
    with ThreadPoolExecutor(cores()) as pool:
        list(pool.map(chunk, range(size, draws, size)))
    return result, max(systematic.audited, around_corrected.audited)


def _midpoint_quantile(values: np.ndarray, share: float) -> float:
    """It reorders the values. NumPy's own partitions at two places at once, which is several times slower."""
    place = (len(values) - 1) * share
    values.partition(math.ceil(place))
    return float(values[: math.floor(place) + 1].max() + values[math.ceil(place)]) / 2


def summarize(draws: Mapping[str, np.ndarray], level: float) -> dict[str, Any]:
    """[median, low, high] of each measure."""

    def limits(name: str) -> list[float]:
        values = draws[name][~np.isnan(draws[name])]
        if not len(values):
            return [np.nan] * 3
        return [_midpoint_quantile(values, share) for share in (0.5, (1 - level) / 2, (1 + level) / 2)]

    names = [name for name in draws if name.endswith(("_systematic", "_total"))]
    with ThreadPoolExecutor(cores()) as pool:
        summary: dict[str, Any] = dict(zip(names, pool.map(limits, names), strict=True))
    causes = draws["discarded"][draws["discarded"] > 0]
    shares = np.bincount(causes, minlength=len(DISCARDED_FOR) + 1)[1:] / len(draws["discarded"])
    summary["discarded_share"] = len(causes) / len(draws["discarded"])
    summary["discarded_for"] = dict(zip(DISCARDED_FOR, shares.tolist(), strict=True))
    return summary
