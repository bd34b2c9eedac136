"""The array models as Numba loops, each value worked out in the outermost loop that it can be.

Each returns, by its first two axes, the least, the most and the mean of both outputs.
"""

import numba
import numpy as np

from benchmarks.array_models import AGE_RISKS, AGE_WEIGHTS, DOSE_SHARES, DOSES

FAST = {"error_model": "numpy", "fastmath": {"reassoc", "nnan", "nsz", "contract"}, "cache": True}
NOTHING = (1e300, -1e300, 0.0, 1e300, -1e300, 0.0)
Array = np.ndarray


@numba.njit(inline="always", **FAST)
def with_point(totals: tuple, one: float, other: float) -> tuple:
    low, high, total, other_low, other_high, other_total = totals
    return (
        min(low, one),
        max(high, one),
        total + one,
        min(other_low, other),
        max(other_high, other),
        other_total + other,
    )


@numba.njit(inline="always", **FAST)
def finished(totals: tuple, points: int) -> tuple:
    return totals[0], totals[1], totals[2] / points, totals[3], totals[4], totals[5] / points


@numba.njit(parallel=True, **FAST)
def levels(rrs: Array, p_tops: Array, p_d0s: Array, ups: Array, downs: Array, se_ds: Array, sp_ds: Array) -> Array:
    result = np.empty((len(rrs) * len(p_tops), 6))
    for cell in numba.prange(len(result)):
        rr, p_top = rrs[cell // len(p_tops)], p_tops[cell % len(p_tops)]
        p_low, totals = (1 - p_top) / 2, NOTHING
        for p_d0 in p_d0s:
            middle_risk, top_risk = p_d0 * (1 + rr) / 2, p_d0 * rr
            risk = p_low * (p_d0 + middle_risk) + p_top * top_risk
            per_ar = 1 / (1 - p_d0 / risk)
            for up in ups:
                for down in downs:
                    lowest = (p_d0 * (1 - up) + middle_risk * down) / (1 - up + down)
                    moved_up, stayed = p_low * up, p_top * (1 - down)
                    highest = (moved_up * middle_risk + stayed * top_risk) / (moved_up + stayed)
                    for se_d in se_ds:
                        for sp_d in sp_ds:
                            youden, false = se_d + sp_d - 1, 1 - sp_d
                            seen = false + youden * lowest
                            ar_bias = (1 - seen / (false + youden * risk)) * per_ar - 1
                            totals = with_point(totals, ar_bias, (false + youden * highest) / (seen * rr) - 1)
        result[cell] = finished(totals, len(p_d0s) * len(ups) * len(downs) * len(se_ds) * len(sp_ds))
    return result


@numba.njit(parallel=True, **FAST)
def ages(rrs: Array, p_d0s: Array, p_es: Array, trends: Array, se_es: Array, sp_es: Array, kepts: Array) -> Array:
    result = np.empty((len(rrs) * len(p_d0s), 6))
    for cell in numba.prange(len(result)):
        rr, p_d0 = rrs[cell // len(p_d0s)], p_d0s[cell % len(p_d0s)]
        true, weights, totals = np.empty((4, 6)), np.empty(6), NOTHING
        for p_e in p_es:
            for trend in trends:
                for age in range(6):
                    exposed, risk = p_e * (1 + trend * (0.4 * age - 1)), p_d0 * AGE_RISKS[age]
                    one, other = AGE_WEIGHTS[age] * exposed, AGE_WEIGHTS[age] * (1 - exposed)
                    true[0, age], true[1, age] = one * risk * rr, other * risk
                    true[2, age], true[3, age] = one * (1 - risk * rr), other * (1 - risk)
                for kept in kepts:
                    for age in range(6):  # errors in exposure leave the size of a stratum alone
                        weights[age] = 1 / (kept * true[0, age] + true[1, age] + true[2, age] + true[3, age])
                    exposed_cases, unexposed_cases = kept * true[0].sum(), true[1].sum()
                    per_case = 1 / (exposed_cases + unexposed_cases)
                    for se in se_es:
                        for sp in sp_es:
                            above = below = 0.0
                            for age in range(6):
                                a, b, c, d = kept * true[0, age], true[1, age], true[2, age], true[3, age]
                                above += (a * se + b * (1 - sp)) * (c * (1 - se) + d * sp) * weights[age]
                                below += (a * (1 - se) + b * sp) * (c * se + d * (1 - sp)) * weights[age]
                            share = (exposed_cases * se + unexposed_cases * (1 - sp)) * per_case
                            totals = with_point(totals, above / below, share * (1 - below / above))
        result[cell] = finished(totals, len(p_es) * len(trends) * len(se_es) * len(sp_es) * len(kepts))
    return result


@numba.njit(parallel=True, **FAST)
def doses(alphas: Array, betas: Array, bends: Array, ages: Array, shrinks: Array, blurs: Array) -> Array:
    # Of the people recorded at the lowest and at the highest dose, the shares that have each true one.
    lowest, highest = np.empty((5, len(blurs))), np.empty((5, len(blurs)))
    for k in range(len(blurs)):
        for dose in range(5):
            nearness = np.exp(-np.abs(DOSES[dose] - DOSES) / blurs[k])
            lowest[dose, k] = DOSE_SHARES[dose] * nearness[0] / nearness.sum()
            highest[dose, k] = DOSE_SHARES[dose] * nearness[4] / nearness.sum()
        lowest[:, k] /= lowest[:, k].sum()
        highest[:, k] /= highest[:, k].sum()
    result = np.empty((len(alphas) * len(betas), 6))
    for cell in numba.prange(len(result)):
        alpha, beta = alphas[cell // len(betas)], betas[cell % len(betas)]
        risks, totals = np.empty(5), NOTHING
        for bend in bends:
            for age in ages:
                for shrink in shrinks:
                    overall = 0.0
                    for dose in range(5):
                        acting = shrink * DOSES[dose]
                        risks[dose] = 1 / (1 + np.exp(-(alpha + age + beta * acting + bend * acting**2)))
                        overall += DOSE_SHARES[dose] * risks[dose]
                    per_overall = 1 / overall
                    for k in range(len(blurs)):
                        low = high = 0.0
                        for dose in range(5):
                            low += risks[dose] * lowest[dose, k]
                            high += risks[dose] * highest[dose, k]
                        totals = with_point(totals, high / low, 1 - low * per_overall)
        result[cell] = finished(totals, len(bends) * len(ages) * len(shrinks) * len(blurs))
    return result
