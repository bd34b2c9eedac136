"""Simulates the studies that the model `planning` describes, and shows where its large-sample formulas stop holding.

It exits 1 if they are off by more than the manual says in a study whose report gives no warning.

python scripts/planned_studies.py [--quick]
"""

import argparse
import itertools
import sys
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri
from tabulate import tabulate

import jaxmis
from jaxmis.models.planning_report import FEWEST_FOR_A_TEST, FEWEST_FOR_AN_INTERVAL

Z = ndtri(0.975)
EDGES = (1, 2, 5, 10, 20, 50, 100, 1000)
"""Of the classes of studies, by the expected count in their smallest cell."""
PROMISED = {
    "power": (FEWEST_FOR_A_TEST, 0.02),
    "n_needed": (FEWEST_FOR_A_TEST, 0.02),
    "rr_coverage": (FEWEST_FOR_AN_INTERVAL, 0.05),
    "power_validated": (FEWEST_FOR_AN_INTERVAL, 0.05),
}
"""From which count on, and within what."""


def joint_chances(rr: float, p_e: float, p_d0: float, se: float, sp: float, dependence: float) -> np.ndarray:
    """By record and true cell, each in the order 11, 10, 01, 00.

    With the chance |dependence| one uniform number decides both of a person's records, and otherwise each has its own.
    """
    columns = []
    for diseased, exposed in itertools.product((1, 0), (1, 0)):
        risk = p_d0 * rr**exposed
        share = (1 - p_e, p_e)[exposed] * (1 - risk, risk)[diseased]
        u, v = (1 - sp, se)[diseased], (1 - sp, se)[exposed]
        together = min(u, v) if dependence > 0 else max(u + v - 1, 0)
        both = (1 - abs(dependence)) * u * v + abs(dependence) * together
        columns.append(share * np.array([both, u - both, v - both, 1 - u - v + both]))
    return np.transpose(columns).clip(0)


def log_rr(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With its gradient in the cells, which are the last dimension."""
    a, b, c, d = np.moveaxis(cells, -1, 0)
    gradient = np.stack([1 / a - 1 / (a + c), 1 / (b + d) - 1 / b, -1 / (a + c), 1 / (b + d)], -1)
    return np.log(a / (a + c) * (b + d) / b), gradient


def power(joint: np.ndarray, n: int, replicates: int, rng: np.random.Generator) -> float:
    a, b, c, d = rng.multinomial(n, joint.sum(1), replicates).T.astype(float)
    chi_squared = n * (a * d - b * c) ** 2 / ((a + b) * (c + d) * (a + c) * (b + d))
    return np.mean(chi_squared > Z**2)


def coverage(joint: np.ndarray, rr: float, n: int, replicates: int, rng: np.random.Generator) -> float:
    """An empty cell leaves the interval without limits, so it holds the truth."""
    counts = rng.multinomial(n, joint.sum(1), replicates)
    estimate, gradient = log_rr(counts)
    return 1 - np.mean(np.abs(estimate - np.log(rr)) > Z * np.sqrt((counts * gradient**2).sum(1)))


def power_validated(joint: np.ndarray, n: int, m: int, replicates: int, rng: np.random.Generator) -> float:
    """Of the Wald test of the maximum-likelihood log RR. A study with no estimate is not significant."""
    validated = rng.multinomial(m, joint.ravel(), replicates).reshape(-1, 4, 4)
    by_record = validated.sum(2)
    records = (by_record + rng.multinomial(n - m, joint.sum(1), replicates)) / n
    predictive = validated / by_record[..., None]
    estimate, gradient = log_rr((records[..., None] * predictive).sum(1))
    means = (predictive * gradient[:, None]).sum(2)
    variances = (predictive * gradient[:, None] ** 2).sum(2) - means**2
    variance = (records * means**2).sum(1) / n + (records**2 * variances / by_record).sum(1)
    return np.mean(np.abs(estimate) > Z * np.sqrt(variance))


def differences(studies: int, replicates: int, seed: int = 0) -> Iterator[tuple[str, float, float]]:
    """For random studies: an output, the expected count in the smallest cell, and simulated less predicted."""
    rng = np.random.default_rng(seed)
    for _ in range(studies):
        rr, dependence = rng.choice([0.5, 1, 1.2, 1.5, 2, 3]), rng.choice([-0.2, 0, 0, 0.1, 0.3])
        p_e, p_d0, se, sp = rng.uniform([0.05, 0.01, 0.6, 0.85], [0.7, 0.25, 0.95, 0.99])
        joint = joint_chances(rr, p_e, p_d0, se, sp, dependence)
        smallest = min(*joint.sum(0), *joint.sum(1))
        n = round(np.exp(rng.uniform(0, np.log(EDGES[-1]))) / smallest)
        m = round(n * rng.uniform(0.1, 0.5))
        errors = {"se_e": se, "se_d": se, "sp_e": sp, "sp_d": sp, "dependence": dependence}
        plan = jaxmis.evaluate_point(model="planning", rr=rr, p_e=p_e, p_d0=p_d0, n=n, n_validated=m, **errors)
        yield "power", n * smallest, power(joint, n, replicates, rng) - plan.power
        yield "rr_coverage", n * smallest, coverage(joint, rr, n, replicates, rng) - plan.rr_coverage
        yield "power_validated", m * smallest, power_validated(joint, n, m, replicates, rng) - plan.power_validated
        if plan.n_needed < 1e9:
            needed = int(np.ceil(plan.n_needed))
            yield "n_needed", needed * smallest, power(joint, needed, replicates, rng) - 0.8


def worst(found: list[tuple[str, float, float]], output: str, low: float, high: float) -> float | None:
    return max((gap for name, count, gap in found if name == output and low <= count < high), key=abs, default=None)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer studies")
    with np.errstate(all="ignore"):
        found = list(differences(60 if parser.parse_args().quick else 1000, replicates=20_000))
    rows = []
    for low, high in itertools.pairwise(EDGES):
        rows.append([f"{low} to {high}", *(worst(found, output, low, high) for output in PROMISED)])
    print("The largest difference, simulated less predicted. For n_needed, it is that of the power at that size.\n")
    print(tabulate(rows, ["expected in the smallest cell", *PROMISED], floatfmt="+.3f"))
    kept = [abs(worst(found, output, low, np.inf)) <= tolerance for output, (low, tolerance) in PROMISED.items()]
    sys.exit(not all(kept))
