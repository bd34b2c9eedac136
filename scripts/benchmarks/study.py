"""A probabilistic bias analysis of a million draws, and reading a file of a million people"""

from pathlib import Path

import numpy as np

import jaxmis
import jaxmis.studies.correct
from benchmarks.timing import race, report, target

TABLE = (215, 1449, 668, 4296)


def measures(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> list[np.ndarray]:
    """RR, OR and 1 − AR."""
    unexposed = b / (b + d)
    return [a / (a + c) / unexposed, a * d / (b * c), unexposed * sum(TABLE) / (a + b)]


def with_numpy(draws: int) -> np.ndarray:
    rng = np.random.default_rng(1)
    se, sp = rng.uniform(0.7, 0.95, draws), rng.uniform(0.9, 0.99, draws)
    corrected, drawn = [], []
    for exposed, unexposed in (TABLE[:2], TABLE[2:]):
        size = exposed + unexposed
        true = (exposed - (1 - sp) * size) / (se + sp - 1)
        prevalence = rng.beta(true, size - true)
        ppv = se * prevalence / (se * prevalence + (1 - sp) * (1 - prevalence))
        missed = (1 - se) * prevalence / ((1 - se) * prevalence + sp * (1 - prevalence))
        again = rng.binomial(exposed, ppv) + rng.binomial(unexposed, missed)
        corrected, drawn = [*corrected, true, size - true], [*drawn, again, size - again]
    keep = np.all([cell > 0 for cell in corrected + drawn], axis=0)
    a, b, c, d = drawn = [cell[keep].astype(float) for cell in drawn]
    ratios, noise = measures(*drawn), rng.standard_normal(len(a))
    variances = [1 / a - 1 / (a + c) + 1 / b - 1 / (b + d), 1 / a + 1 / b + 1 / c + 1 / d]
    variances.append((c + (1 - ratios[2]) * (a + d)) / (sum(TABLE) * b))
    noisy = [ratio * np.exp(noise * np.sqrt(variance)) for ratio, variance in zip(ratios, variances, strict=True)]
    columns = measures(*(cell[keep] for cell in corrected)) + noisy
    limits = np.array([np.quantile(column, [0.5, 0.025, 0.975]) for column in columns])
    limits[2::3] = 1 - limits[2::3][:, [0, 2, 1]]
    return limits


def with_jaxmis(draws: int) -> np.ndarray:
    found = jaxmis.correct(
        TABLE, se_e="uniform(0.7,0.95)", sp_e="uniform(0.9,0.99)", draws=draws, total_error="episensr"
    )
    return np.array([found[f"{name}_{error}"] for error in ("systematic", "total") for name in ("rr", "or", "ar")])


def measure(_folder: Path, quick: bool) -> None:
    size = 10**5 if quick else 10**6
    first, _ = race({"": lambda: with_jaxmis(size)}, 1)
    seconds, results = race({"jaxmis": lambda: with_jaxmis(size), "NumPy": lambda: with_numpy(size)}, 1 if quick else 5)
    np.testing.assert_allclose(results["jaxmis"], results["NumPy"], atol=0.006)
    print(f"{size:,} draws. The limits agree within Monte Carlo error.\n")
    rows = [(name, best, best / seconds["jaxmis"]) for name, best in seconds.items()]
    report(
        [*rows, ("jaxmis, first call, compiling too", first[""], first[""] / seconds["jaxmis"])],
        "contender",
        "seconds",
        "× jaxmis",
    )
    target("seconds of the first call", first[""], at_most=2)
    target("jaxmis over NumPy", seconds["jaxmis"] / seconds["NumPy"], at_most=1)
