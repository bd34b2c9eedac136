"""Each prior's share of the systematic variance: the first-order index of Sobol' (1993), Var(E[Y | X]) / Var(Y).

It is estimated from the draws that were made anyway, as the correlation ratio over bins of X (Plischke et al. 2013).
"""

from collections.abc import Mapping

import numpy as np

from jaxmis.correction.priors.families import Prior
from jaxmis.inference.scales import Scale

MOST_DRAWS = 2**16
"""So many fix a share to about 0.005."""
MOST_BINS, DRAWS_IN_A_BIN = 64, 20


def importance(
    draws: Mapping[str, np.ndarray], priors: Mapping[str, Prior], scales: Mapping[str, Scale]
) -> dict[str, dict[str, float]]:
    """By measure and parameter, on the scale of that measure's interval. It is NaN for a measure that does not vary."""
    with np.errstate(all="ignore"):
        results = {name: scale.transform(draws[f"{name}_systematic"][:MOST_DRAWS]) for name, scale in scales.items()}
    is_kept = draws["discarded"][:MOST_DRAWS] == 0
    count = int(np.clip(is_kept.sum() // DRAWS_IN_A_BIN, 2, MOST_BINS))
    bins = {}
    for name, prior in priors.items():
        bins[name] = _equal_bins(prior.distribution.evenly_spread(draws[name][:MOST_DRAWS]), count)

    shares = {}
    for measure, values in results.items():
        is_used = is_kept & np.isfinite(values)
        shares[measure] = _explained_shares(values, is_used, bins)
    return shares


def _equal_bins(values: np.ndarray, count: int) -> np.ndarray:
    least = values.min()
    return ((values - least) * (count / max(values.max() - least, 1e-300) * (1 - 1e-12))).astype(np.intp)


def _explained_shares(values: np.ndarray, is_used: np.ndarray, bins: Mapping[str, np.ndarray]) -> dict[str, float]:
    if not is_used.all():
        values, bins = values[is_used], {name: own[is_used] for name, own in bins.items()}
    if len(values) < 2 * DRAWS_IN_A_BIN or np.ptp(values) <= 1e-12 * max(np.abs(values).max(), 1):
        return dict.fromkeys(bins, np.nan)
    deviations = values - values.mean()
    total, shares = float(np.square(deviations).sum()), {}
    for name, own in bins.items():
        sizes, sums = np.bincount(own), np.bincount(own, deviations)
        between = (sums[sizes > 0] ** 2 / sizes[sizes > 0]).sum()
        # Noise alone makes the means of the bins differ, as in an analysis of variance.
        filled = np.count_nonzero(sizes)
        noise = (filled - 1) * (total - between) / (len(values) - filled)
        shares[name] = float(np.clip((between - noise) / total, 0, 1))
    return shares
