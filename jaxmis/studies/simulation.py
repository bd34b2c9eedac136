"""Probabilistic bias analysis. JAX evaluates the formulas; NumPy draws, since its samplers are far quicker on a CPU."""

import functools
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.models.correction import SCALES, Correction, Design, estimate
from jaxmis.models.fourfold import CELLS
from jaxmis.models.recording import total
from jaxmis.models.strata import Cells, adjusted
from jaxmis.studies.analysis import Analysis, compiled
from jaxmis.studies.priors import Prior, draw

CHUNK_CELLS = 2**15
"""Draws times strata in one chunk, which then stays in the cache."""


def _systematic(recorded: Cells, values: Mapping[str, Array], matrix: Array | None, design: Design) -> dict[str, Any]:
    correction = Correction(values, design, matrix)
    cells = correction.cells(recorded)
    chance = correction.predicted if correction.predictive else lambda true, seen: correction.matrix[seen, true]
    return {
        "measures": adjusted(cells, rare=correction.rare),
        "ok": (correction.status(cells) == 0) & _filled(cells),
        "cells": cells,
        "weights": correction.weights(recorded),
        "chances": {(seen, true): chance(true, seen) for seen, true in correction.moves},
        "strata": correction.strata_matrix,
    }


def _filled(cells: Cells) -> Array:
    return functools.reduce(jnp.logical_and, (values.sum(0) > 0 for values in cells.values()))


def _total(samples: Mapping[str, Cells], weights: Cells, noise: Array, design: tuple[Design, bool]) -> dict[str, Array]:
    """`samples` holds the reclassified table of each separately drawn sample."""

    def pooled(counts: Mapping[str, Cells]) -> dict[str, Array]:
        sizes = {name: total(table.values()).sum(0) for name, table in counts.items()}
        scale = {name: weights[name] * jax.lax.stop_gradient(size) / size for name, size in sizes.items()}
        return {cell: total(table[cell] * scale[name] for name, table in counts.items()) for cell in CELLS}

    found = {"ok": _filled(pooled(samples))}
    for name, (forth, back) in SCALES.items():
        value, error = estimate(name, pooled, samples, rare=design[1])
        found[name] = back(forth(value) + noise * error)
    return found


def _split(counts: np.ndarray, odds: Sequence[np.ndarray], rng: np.random.Generator) -> list[np.ndarray]:
    """A multinomial draw, as binomials in turn. The fraction of a weighted count is shared out as expected."""
    parts, rest = [], sum(odds)
    for part in odds[:-1]:
        chance = np.fmin(np.fmax(part / rest, 0), 1)
        whole = np.floor(counts)
        parts.append(rng.binomial(whole.astype(np.int64), chance) + (counts - whole) * chance)
        counts, rest = counts - parts[-1], rest - part
    return [*parts, counts]


def _reclassify(
    analysis: Analysis, step: Mapping[str, Any], shape: tuple[int, int], predictive: bool, rng: np.random.Generator
) -> dict[str, dict[str, np.ndarray]]:
    """Draw the true prevalences, turn them into predictive values, and give every person a true cell."""
    chances, counts = step["chances"], {cell: x[:, None] for cell, x in analysis.study.cells.items()}
    prevalence: Mapping[str, Any] = dict.fromkeys(CELLS, 1.0)
    if not predictive:
        prevalence = {}
        for true, cell in step["cells"].items():
            # A sample that was weighted holds this many of the people who stand behind a corrected cell.
            sampled = sum(chances[pair] / step["weights"][pair[0][0]] for pair in chances if pair[1] == true)
            people = np.broadcast_to(np.where(step["ok"], cell * sampled, 1.0), shape)
            prevalence[true] = rng.standard_gamma(people) / sampled
    odds = {pair: chance * prevalence[pair[1]] for pair, chance in chances.items()}
    groups = "10" if analysis.design.case_control else "11"
    samples = {group: {cell: np.zeros(shape) for cell in CELLS} for group in groups}
    for seen in CELLS:
        targets = [true for true in CELLS if (seen, true) in odds]
        people = counts[seen]
        if step["strata"] is not None:
            matrix, mass = step["strata"], np.sum([odds[seen, true] for true in targets], axis=0)
            people = np.array(
                [x.sum(0) for x in _split(people, [_column(matrix, k) * mass[k] for k in range(shape[0])], rng)]
            )
        for true, part in zip(targets, _split(people, [odds[seen, true] for true in targets], rng), strict=True):
            samples[groups[seen[0] == "0"]][true] += part
    return samples


def _column(matrix: np.ndarray, true_stratum: int) -> np.ndarray:
    return matrix[:, true_stratum].reshape(len(matrix), -1)


def simulate(
    analysis: Analysis,
    fixed: Mapping[str, float],
    priors: Mapping[str, Prior],
    draws: int,
    seed: int,
    correlation: float,
) -> dict[str, np.ndarray]:
    """Each drawn parameter and each measure, by draw; measures are NaN where the draw is `discarded`.

    Every chunk has its own stream of random numbers, so the result does not depend on the number of threads.
    """
    strata = len(analysis.study.strata)
    size = min(draws, max(CHUNK_CELLS // strata, 1))
    recorded = {cell: x[:, None] for cell, x in analysis.study.cells.items()}
    measures = [f"{name}_{error}" for name in SCALES for error in ("systematic", "total")]
    result = {name: np.empty(draws) for name in (*priors, *measures)} | {"discarded": np.empty(draws, bool)}
    rare = analysis.design.case_control and "prevalence" not in {*fixed, *priors}

    def chunk(start: int) -> None:
        rng = np.random.default_rng([seed, start])
        values = analysis.with_ties(draw(priors, size, correlation, rng) | {n: np.full(1, v) for n, v in fixed.items()})
        with jax.enable_x64(), np.errstate(all="ignore"):
            step = jax.device_get(compiled(_systematic, 1)(recorded, values, analysis.matrix, design=analysis.design))
            samples = _reclassify(analysis, step, (strata, size), any("pv_e" in name for name in values), rng)
            noisy = compiled(_total, 1)(
                samples, step["weights"], rng.standard_normal(size), design=(analysis.design, rare)
            )
        keep = step["ok"] & np.asarray(noisy["ok"])
        found = {name: values[name] for name in priors} | {"discarded": ~keep}
        for name in SCALES:
            found[f"{name}_systematic"] = np.where(keep, step["measures"][name], np.nan)
            found[f"{name}_total"] = np.where(keep, noisy[name], np.nan)
        for name, array in found.items():
            result[name][start : start + size] = array[: draws - start]

    chunk(0)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(chunk, range(size, draws, size)))
    return result


def summarize(draws: Mapping[str, np.ndarray], level: float) -> dict[str, Any]:
    """[median, low, high] of each measure."""

    def limits(name: str) -> list[float]:
        values = np.sort(draws[name])
        count = int(np.searchsorted(values, np.nan))
        places = (count - 1) * np.array([0.5, (1 - level) / 2, (1 + level) / 2])
        return ((values[np.floor(places).astype(int)] + values[np.ceil(places).astype(int)]) / 2).tolist()

    names = [name for name in draws if name.endswith(("_systematic", "_total"))]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return dict(zip(names, pool.map(limits, names), strict=True)) | {
            "discarded_share": float(draws["discarded"].mean())
        }
