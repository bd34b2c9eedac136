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
