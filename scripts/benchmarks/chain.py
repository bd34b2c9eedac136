"""A million draws through misclassification, selection and confounding"""

from pathlib import Path

import numpy as np
import scipy.stats  # noqa: F401  start-up too

import jaxmis
import jaxmis.studies.correct
from benchmarks.timing import race, report, target

TABLE = np.array([215, 1449, 668, 4296])
RANGES = {
    "se_e": (0.7, 0.95),
    "sp_e": (0.95, 0.99),
    "select_exposed_cases": (0.7, 0.9),
    "select_unexposed_cases": (0.6, 0.8),
    "select_exposed_noncases": (0.7, 0.9),
    "select_unexposed_noncases": (0.6, 0.8),
    "rr_u": (1.2, 2.5),
    "p_u_exposed": (0.3, 0.5),
    "p_u_unexposed": (0.1, 0.3),
}


def with_numpy(draws: int) -> np.ndarray:
    """A case-control study, for which the measures and their delta-method errors have short closed forms."""
    rng = np.random.default_rng(1)
    se, sp, *chances, effect, exposed, unexposed = (rng.uniform(*ends, draws) for ends in RANGES.values())
    youden, sizes = se + sp - 1, (TABLE[:2].sum(), TABLE[2:].sum())
    true_a, true_c = ((count - (1 - sp) * size) / youden for count, size in zip(TABLE[::2], sizes, strict=True))
    true_b, true_d = sizes[0] - true_a, sizes[1] - true_c
    a, b, c, d = (cell / chance for cell, chance in zip((true_a, true_b, true_c, true_d), chances, strict=True))
    ratio = a * d / (b * c) * (1 + unexposed * (effect - 1)) / (1 + exposed * (effect - 1))
    share = a / (a + b)
    left = 1 - share + share / ratio
    # The standard errors of the corrected log odds of exposure, among cases and among controls.
    of_cases = np.sqrt(TABLE[0] * TABLE[1] / sizes[0]) / youden * (1 / true_a + 1 / true_b)
    of_controls = np.sqrt(TABLE[2] * TABLE[3] / sizes[1]) / youden * (1 / true_c + 1 / true_d)
    slopes = share * ((1 - share) * (1 / ratio - 1) - 1 / ratio) / left, share / ratio / left
    noise = rng.standard_normal(draws)
    noisy_ratio = ratio * np.exp(noise * np.sqrt(of_cases**2 + of_controls**2))
    noisy_left = left * np.exp(-noise * np.sqrt((slopes[0] * of_cases) ** 2 + (slopes[1] * of_controls) ** 2))
    keep = (a > 0) & (b > 0) & (c > 0) & (d > 0)
    return np.array([np.quantile(x[keep], [0.5, 0.025, 0.975]) for x in (ratio, 1 - left, noisy_ratio, 1 - noisy_left)])


def with_jaxmis(draws: int) -> np.ndarray:
    priors = {name: f"uniform({low},{high})" for name, (low, high) in RANGES.items()}
    found = jaxmis.correct(TABLE, design="case-control", draws=draws, **priors)
    return np.array([found[f"{name}_{error}"] for error in ("systematic", "total") for name in ("or", "ar")])


def measure(_folder: Path, quick: bool) -> None:
    size = 10**5 if quick else 10**6
    first, _ = race({"jaxmis, first call, compiling too": lambda: with_jaxmis(size)}, 1)
    seconds, results = race({"jaxmis": lambda: with_jaxmis(size), "NumPy": lambda: with_numpy(size)}, 1 if quick else 5)
    np.testing.assert_allclose(results["jaxmis"], results["NumPy"], atol=0.006)
    print(f"{size:,} draws. The limits agree within Monte Carlo error.\n")
    report(
        [(name, best, best / seconds["jaxmis"]) for name, best in (seconds | first).items()],
        "contender",
        "seconds",
        "× jaxmis",
    )
    target("jaxmis over NumPy", seconds["jaxmis"] / seconds["NumPy"], at_most=1)
