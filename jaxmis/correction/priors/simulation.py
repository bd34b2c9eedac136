"""Probabilistic bias analysis (Fox, MacLehose and Lash 2021, chapter 8), over any estimator.

The estimator is traced for one draw. NumPy draws the priors, since its samplers are the quicker on a CPU.
"""

import math
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from jaxmis.correction.analysis import Analysis
from jaxmis.correction.estimator import MAIN_MEASURES
from jaxmis.correction.priors.importance import MOST_DRAWS
from jaxmis.correction.priors.sampling import Sampling
from jaxmis.correction.priors.total_error import column_names, discard_causes
from jaxmis.limits import cores

CHUNK_VALUES = 2**15
"""Draws times the estimator's rows in one chunk, which then stays in the cache."""


def simulate(
    analysis: Analysis, fixed: Mapping[str, float], sampling: Sampling, *, with_priors: bool
) -> tuple[dict[str, np.ndarray], int]:
    """Each measure and each parameter by draw, and how many were audited. `with_priors` keeps all of the latter.

    Measures are NaN where the draw is `discarded`, which has a position from 1 in `discard_causes`.
    Every chunk has its own stream of random numbers, so the result does not depend on the number of threads.
    """
    draws = sampling.draws
    size = min(draws, max(CHUNK_VALUES // analysis.rows, 1))
    if analysis.is_costly:  # its fits help each other, and share out the cores themselves
        size = draws
    with_total_error = sampling.total_error(analysis, draws, size)
    fixed_columns = {name: np.full(1, value) for name, value in fixed.items()}

    kept_of_priors = draws
    if not with_priors:
        kept_of_priors = min(draws, MOST_DRAWS)
    result = {name: np.empty(kept_of_priors) for name in sampling.priors}
    result |= {name: np.empty(draws) for name in column_names(MAIN_MEASURES)}
    result["discarded"] = np.empty(draws, np.uint8)

    def fill_chunk(start: int) -> Collection[str]:
        """Returns the names that it has values for. A case-control study has none for the RR."""
        rng = np.random.default_rng([sampling.seed, start])
        values = analysis.with_ties(sampling.draw(size, rng) | fixed_columns)
        noise = np.full(size, np.nan)
        if analysis.degrees_of_freedom is not None:
            noise = rng.standard_t(analysis.degrees_of_freedom, size)
        elif math.isfinite(analysis.z):
            noise = rng.standard_normal(size)
        with np.errstate(all="ignore"):
            columns = values | with_total_error(values, noise, rng)
        for name in result.keys() & columns.keys():
            part = result[name][start : start + size]
            part[:] = np.broadcast_to(columns[name], size)[: len(part)]
        return columns.keys()

    filled = fill_chunk(0)
    for name in result.keys() - filled:
        result[name] = np.broadcast_to(np.nan, draws)
    with ThreadPoolExecutor(cores()) as pool:
        list(pool.map(fill_chunk, range(size, draws, size)))
    return result, with_total_error.audited


def _midpoint_quantile(values: np.ndarray, share: float) -> float:
    """It reorders the values. NumPy's own partitions at two places at once, which is several times slower."""
    place = (len(values) - 1) * share
    values.partition(math.ceil(place))
    return float(values[: math.floor(place) + 1].max() + values[math.ceil(place)]) / 2


def summarize(analysis: Analysis, draws: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """The median and the two percentile limits of each measure, and the shares of draws that were discarded."""
    tail = (1 - analysis.level) / 2

    def median_and_limits(name: str) -> list[float]:
        values = draws[name][~np.isnan(draws[name])]
        if not len(values):
            return [np.nan] * 3
        return [_midpoint_quantile(values, share) for share in (0.5, tail, (1 + analysis.level) / 2)]

    names = column_names(MAIN_MEASURES)
    with ThreadPoolExecutor(cores()) as pool:
        summary: dict[str, Any] = dict(zip(names, pool.map(median_and_limits, names), strict=True))

    causes, count = discard_causes(analysis.estimator), len(draws["discarded"])
    discarded = draws["discarded"][draws["discarded"] > 0]
    shares = np.bincount(discarded, minlength=len(causes) + 1)[1:] / count
    summary["discarded_share"] = len(discarded) / count
    summary["discarded_for"] = dict(zip(causes, shares.tolist(), strict=True))
    return summary
