"""The Numba peers: parallel loops with shared terms hoisted by hand, compiled once and cached on disk."""

import numba
import numpy as np

from benchmarks import problem

shared_terms = numba.njit(problem.shared_terms, inline="always", error_model="numpy")


@numba.njit(parallel=True, cache=True, error_model="numpy")
def fill(rr: float, p_e: float, inner: tuple, measured: np.ndarray, critical: np.ndarray, status: np.ndarray) -> None:
    p_d0s, se_es, sp_es, se_ds, sp_ds, covs = inner
    for outer in numba.prange(len(p_d0s) * len(se_es)):
        p_d0, se_e = p_d0s[outer // len(se_es)], se_es[outer % len(se_es)]
        row = outer * len(sp_es) * len(se_ds) * len(sp_ds)
        for sp_e in sp_es:
            for se_d in se_ds:
                lower, upper = -min(se_d * se_e, (1 - se_d) * (1 - se_e)), min(se_d, se_e) - se_d * se_e
                for sp_d in sp_ds:
                    qd, qe, k0, p11, ar = shared_terms(rr, p_e, p_d0, se_e, sp_e, se_d, sp_d)
                    early = 1 if rr * p_d0 > 1 else 2 if se_e + sp_e <= 1 or se_d + sp_d <= 1 else 0
                    k0 = np.nan if early else k0
                    critical[0, row] = (ar * qd * (1 - qe) - k0) / p11
                    critical[1, row] = (qd * qe * (1 - qe) * (rr - 1) / (1 + (rr - 1) * qe) - k0) / p11
                    critical[2, row] = -k0 / p11
                    to_ar, to_exposed, to_unexposed = 1 / (qd * (1 - qe)), 1 / qe, 1 / (1 - qe)
                    per_ar, per_rr = 1 / ar, 1 / rr
                    for i in range(len(covs)):
                        outside = (covs[i] < lower) | (covs[i] > upper)
                        k = np.nan if outside else k0 + covs[i] * p11
                        ratio = (qd + k * to_exposed) / (qd - k * to_unexposed)
                        measured[0, row, i], measured[1, row, i] = k * to_ar, ratio
                        measured[2, row, i], measured[3, row, i] = k * to_ar * per_ar - 1, ratio * per_rr - 1
                        status[row, i] = early if early else 3 * outside
                    row += 1


@numba.njit(parallel=True, cache=True, error_model="numpy", fastmath={"reassoc", "nnan", "nsz", "contract"})
def summarize(rrs: np.ndarray, p_es: np.ndarray, inner: tuple) -> np.ndarray:
    """By rr and p_e: min, max and mean of each bias, and the ok count."""
    p_d0s, se_es, sp_es, se_ds, sp_ds, covs = inner
    result = np.empty((len(rrs), len(p_es), 7))
    size = len(sp_es) * len(sp_ds)
    for cell in numba.prange(len(rrs) * len(p_es)):
        rr, p_e = rrs[cell // len(p_es)], p_es[cell % len(p_es)]
        # The loop that vectorises runs over both specificities, with its terms and accumulators in L1.
        terms, sums = np.empty((6, size)), np.zeros((7, size))
        sums[0], sums[1], sums[3], sums[4] = np.inf, -np.inf, np.inf, -np.inf
        for p_d0 in p_d0s:
            if rr * p_d0 > 1:
                continue
            for se_e in se_es:
                for se_d in se_ds:
                    for i in range(len(sp_es)):
                        for j in range(len(sp_ds)):
                            qd, qe, k0, p11, ar = shared_terms(rr, p_e, p_d0, se_e, sp_es[i], se_d, sp_ds[j])
                            n = i * len(sp_ds) + j
                            terms[0, n], terms[1, n], terms[2, n] = k0, 1 / (qd * (1 - qe) * ar), qd * qe
                            terms[3, n], terms[4, n] = qd * (1 - qe), (1 - qe) / (qe * rr)
                            terms[5, n] = (se_e + sp_es[i] > 1) & (se_d + sp_ds[j] > 1)
                    lower, upper = -min(se_d * se_e, (1 - se_d) * (1 - se_e)), min(se_d, se_e) - se_d * se_e
                    for cov in covs:
                        if cov < lower or cov > upper:
                            continue
                        for n in range(size):
                            k, ok = terms[0, n] + cov * p11, terms[5, n] > 0
                            a, r = k * terms[1, n] - 1, (terms[2, n] + k) / (terms[3, n] - k) * terms[4, n] - 1
                            sums[0, n] = a if ok & (a < sums[0, n]) else sums[0, n]
                            sums[1, n] = a if ok & (a > sums[1, n]) else sums[1, n]
                            sums[3, n] = r if ok & (r < sums[3, n]) else sums[3, n]
                            sums[4, n] = r if ok & (r > sums[4, n]) else sums[4, n]
                            sums[2, n] += a if ok else 0.0
                            sums[5, n] += r if ok else 0.0
                            sums[6, n] += terms[5, n]
        count, row = sums[6].sum(), result[cell // len(p_es), cell % len(p_es)]
        row[0], row[1], row[2] = sums[0].min(), sums[1].max(), sums[2].sum() / count
        row[3], row[4], row[5] = sums[3].min(), sums[4].max(), sums[5].sum() / count
        row[6] = count
    return result


@numba.njit(parallel=True, cache=True, error_model="numpy", fastmath={"reassoc", "nnan", "nsz", "contract"})
def summarize_plainly(rrs: np.ndarray, p_es: np.ndarray, inner: tuple) -> np.ndarray:
    """The same, as the loops come naturally: in the order of the axes, with scalar accumulators."""
    p_d0s, se_es, sp_es, se_ds, sp_ds, covs = inner
    result = np.empty((len(rrs), len(p_es), 7))
    for cell in numba.prange(len(rrs) * len(p_es)):
        rr, p_e = rrs[cell // len(p_es)], p_es[cell % len(p_es)]
        a_min, a_max, a_sum, r_min, r_max, r_sum, count = np.inf, -np.inf, 0.0, np.inf, -np.inf, 0.0, 0
        for p_d0 in p_d0s:
            for se_e in se_es:
                for sp_e in sp_es:
                    for se_d in se_ds:
                        lower, upper = -min(se_d * se_e, (1 - se_d) * (1 - se_e)), min(se_d, se_e) - se_d * se_e
                        for sp_d in sp_ds:
                            if rr * p_d0 > 1 or se_e + sp_e <= 1 or se_d + sp_d <= 1:
                                continue
                            qd, qe, k0, p11, ar = shared_terms(rr, p_e, p_d0, se_e, sp_e, se_d, sp_d)
                            to_ar, to_rr = 1 / (qd * (1 - qe) * ar), (1 - qe) / (qe * rr)
                            for cov in covs:
                                if lower <= cov <= upper:
                                    k = k0 + cov * p11
                                    a, r = k * to_ar - 1, (qd * qe + k) / (qd * (1 - qe) - k) * to_rr - 1
                                    a_min, a_max, a_sum = min(a_min, a), max(a_max, a), a_sum + a
                                    r_min, r_max, r_sum = min(r_min, r), max(r_max, r), r_sum + r
                                    count += 1
        row = result[cell // len(p_es), cell % len(p_es)]
        row[0], row[1], row[2], row[3], row[4] = a_min, a_max, a_sum / count, r_min, r_max
        row[5], row[6] = r_sum / count, count
    return result
