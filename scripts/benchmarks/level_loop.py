"""The model of several levels as a Numba loop, with each value worked out in the outermost loop that it can be.

A recorded risk is a part from the true cases plus a part from the rest, and the trend is linear in the risks. So the
innermost loop only adds two parts. It runs over the exposure's matrices, which is long enough to vectorise.
"""

import numba
import numpy as np

from benchmarks.array_loops import FAST, Array

LOWEST, TOP, TREND = range(3)
INDEPENDENT, UPPER, LOWER = range(3)
MOST_MATRICES = 264
"""With rows of a fixed length, the compiler knows that the totals do not overlap."""


def contributions(chances: Array, matrices: Array) -> Array:
    """What a true cell with each chance of a diagnosis adds to the lowest risk, the top risk and the trend.

    By chance, pairing, measure, true level and matrix. The levels have equal shares.
    """
    count, chances = matrices.shape[-1], chances[:, None, None, None]
    seen, below = matrices.mean(1), np.cumsum(matrices, -1) - matrices
    deviations = np.arange(count) - (seen @ np.arange(count))[:, None]
    slopes = deviations / (seen * deviations**2).sum(1, keepdims=True)
    weights = np.stack([np.eye(count)[0] / seen, np.eye(count)[-1] / seen, slopes]) / count
    upper, lower = np.clip(chances - (1 - below - matrices), 0, matrices), np.clip(chances - below, 0, matrices)
    joint = np.stack([chances * matrices, upper, lower], axis=1)
    return np.ascontiguousarray(np.einsum("cpmjl,wml->cpwjm", joint, weights))


@numba.njit(**FAST)
def _over_levels(parts: Array, sizes: Array) -> Array:
    chances, pairings, measures, levels, matrices = parts.shape
    summed = np.zeros((chances, pairings, measures, matrices))
    for chance, pairing, measure in np.ndindex(chances, pairings, measures):
        for level in range(levels):
            for m in range(matrices):
                summed[chance, pairing, measure, m] += sizes[level] * parts[chance, pairing, measure, level, m]
    return summed


@numba.njit(**FAST)
def _mix(summed: Array, dependence: float, into: Array) -> None:
    weight, bound = abs(dependence), UPPER if dependence >= 0 else LOWER
    for chance, measure in np.ndindex(into.shape[:2]):
        independent, extreme = summed[chance, INDEPENDENT, measure], summed[chance, bound, measure]
        for m in range(into.shape[2]):
            into[chance, measure, m] = (1 - weight) * independent[m] + weight * extreme[m]


@numba.njit(inline="always", **FAST)
def _add_points(totals: Array, cases: Array, healthy: Array, per_overall: float) -> None:
    """Each matrix has totals of its own, since LLVM vectorises no running minimum."""
    for m in range(cases.shape[1]):
        lowest = cases[LOWEST, m] + healthy[LOWEST, m]
        ar, ratio = 1 - lowest * per_overall, (cases[TOP, m] + healthy[TOP, m]) / lowest
        trend = cases[TREND, m] + healthy[TREND, m]
        totals[0, m], totals[1, m] = min(totals[0, m], ar), max(totals[1, m], ar)
        totals[3, m], totals[4, m] = min(totals[3, m], ratio), max(totals[4, m], ratio)
        totals[6, m], totals[7, m] = min(totals[6, m], trend), max(totals[7, m], trend)
        totals[2, m] += ar
        totals[5, m] += ratio
        totals[8, m] += trend


@numba.njit(**FAST)
def _cell(risks: Array, inner: tuple, of_cases: Array, of_healthy: Array, result: Array) -> None:
    se_ds, sp_ds, dependences = inner
    risk, matrices = risks.mean(), of_cases.shape[-1]
    by_se, by_sp = _over_levels(of_cases, risks), _over_levels(of_healthy, 1 - risks)
    cases, healthy = np.empty((len(se_ds), 3, matrices)), np.empty((len(sp_ds), 3, matrices))
    totals = np.zeros((9, MOST_MATRICES))
    totals[0::3], totals[1::3] = 1e300, -1e300
    for dependence in dependences:
        _mix(by_se, dependence, cases)
        _mix(by_sp, dependence, healthy)
        for i in range(len(se_ds)):
            for k in range(len(sp_ds)):
                _add_points(totals, cases[i], healthy[k], 1 / (se_ds[i] * risk + (1 - sp_ds[k]) * (1 - risk)))
    deviations = np.arange(len(risks)) - (len(risks) - 1) / 2
    truths = 1 - risks[0] / risk, risks[-1] / risks[0], (deviations * risks).sum() / (deviations**2).sum()
    for measure, true in enumerate(truths):
        low, high, total = totals[3 * measure : 3 * measure + 3, :matrices]
        result[3 * measure] = low.min() / true - 1
        result[3 * measure + 1] = high.max() / true - 1
        result[3 * measure + 2] = total.mean() / (len(dependences) * len(se_ds) * len(sp_ds)) / true - 1


@numba.njit(parallel=True, **FAST)
def _cells(risks: Array, inner: tuple, of_cases: Array, of_healthy: Array) -> Array:
    result = np.empty((len(risks), 9))
    for cell in numba.prange(len(risks)):
        _cell(risks[cell], inner, of_cases, of_healthy, result[cell])
    return result


def summary(levels: int, axes: dict[str, Array]) -> Array:
    """By `rr` (above 1) and `p_d0`: the least, the most and the mean of the biases of AR, the top RR and the trend."""
    up, down = (each.reshape(-1, 1, 1) for each in np.meshgrid(axes["up"], axes["down"]))
    wrong = up * np.eye(levels, k=1) + down * np.eye(levels, k=-1)
    matrices = wrong + np.eye(levels) * (1 - wrong.sum(-1, keepdims=True))
    assert len(matrices) <= MOST_MATRICES
    parts = contributions(axes["se_d"], matrices), contributions(1 - axes["sp_d"], matrices)
    risks = axes["p_d0"][:, None] * axes["rr"][:, None, None] ** np.linspace(0, 1, levels)
    return _cells(risks.reshape(-1, levels), (axes["se_d"], axes["sp_d"], axes["dependence"]), *parts)
