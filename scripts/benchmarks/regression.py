"""Corrected regressions: a surface of them, draws, and a million people"""

import math
import time
from pathlib import Path

import numpy as np
import pandas as pd
from known_records import World, recording, two_levels
from scipy.special import expit

import jaxmis
from benchmarks.timing import python, race, report, target

FIXED = {"sp_e": 0.95, "se_d": 0.8, "sp_d": 0.95}
WORLD = World(errors=FIXED | {"se_e": 0.8, "dependence": 0.2})
RANGES = {"se_e": (0.7, 0.9), "dependence": (-0.2, 0.5)}


def study(people: int, covariates: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    table = WORLD.people(people, rng)[["exposure", "disease", "age", "sex"]]
    return table.assign(**{f"x{k}": rng.normal(size=people) for k in range(covariates - 2)}).round(6)


def in_numpy(table: pd.DataFrame, axes: dict[str, np.ndarray]) -> np.ndarray:
    """The log OR alone, by scoring with analytic scores. The grid is walked to and fro, each fit from the last."""
    columns = np.vstack([np.ones(len(table)), table.iloc[:, 2:].to_numpy().T])
    recorded, size = (2 * table.disease + table.exposure).to_numpy(), len(columns)
    coefficients, found = np.zeros(2 * size + 1), np.empty([len(axis) for axis in axes.values()])
    scores = np.empty((len(coefficients), len(table)))
    for row, se_e in enumerate(axes["se_e"]):
        for place in range(found.shape[1])[:: (-1) ** row]:
            exposure = two_levels(se_e, FIXED["sp_e"])
            matrix = recording(exposure, FIXED["se_d"], FIXED["sp_d"], axes["dependence"][place])
            healthy_0, healthy_1, ill_0, ill_1 = matrix.reshape(4, 4)[:, recorded]
            step = np.ones(1)
            while np.abs(step).max() > 1e-5:
                exposed, odds = expit(coefficients[:size] @ columns), np.exp(coefficients[size:-1] @ columns)
                risk_0, risk_1 = odds / (1 + odds), odds / (math.exp(-coefficients[-1]) + odds)
                case_0, case_1 = (1 - exposed) * risk_0 * ill_0, exposed * risk_1 * ill_1
                all_0 = case_0 + (1 - exposed) * (1 - risk_0) * healthy_0
                all_1 = case_1 + exposed * (1 - risk_1) * healthy_1
                per_record = 1 / (all_0 + all_1)
                scores[-1] = (case_1 - all_1 * risk_1) * per_record
                np.multiply(all_1 * per_record - exposed, columns, out=scores[:size])
                np.multiply((case_0 - all_0 * risk_0) * per_record + scores[-1], columns, out=scores[size:-1])
                step = np.linalg.solve(scores @ scores.T, scores.sum(1))
                coefficients += step / max(1, np.abs(step).max())
            found[row, place] = coefficients[-1]
    return found


def measure(folder: Path, quick: bool) -> None:
    table, side = study(2000 if quick else 5000, covariates=4), 25 if quick else 101
    covariates = ",".join(table.columns[2:])
    axes = {name: np.linspace(*ends, side) for name, ends in RANGES.items()}
    contenders = {
        "jaxmis, with RR, OR and AR and their intervals": lambda: np.log(
            jaxmis.correct(table, regress=covariates, **FIXED, **axes).or_corrected.to_numpy()
        ),
        "NumPy, the OR alone": lambda: in_numpy(table, axes),
    }
    seconds, results = race(contenders, 1 if quick else 2)
    np.testing.assert_allclose(*results.values(), atol=1e-4)
    ours, theirs = seconds.values()
    report(
        ((name, 1e3 * best / side**2, best / ours) for name, best in seconds.items()),
        "a surface",
        "ms a fit",
        "× jaxmis",
    )
    target("jaxmis over NumPy", ours / theirs, at_most=1 / 3)
    if quick:
        return

    table.to_csv(folder / "people.csv", index=False)
    command = ["-m", "jaxmis", "correct", folder / "people.csv", "--regress", covariates]
    command += [f"{name}={value}" for name, value in FIXED.items()]
    ranges = [f"{name}={low}:{high}:101" for name, (low, high) in RANGES.items()]
    priors = [f"{name}=uniform({low},{high})" for name, (low, high) in RANGES.items()]
    seconds, _ = race(
        {
            "one fit": lambda: python(*command, "se_e=0.8", "dependence=0.2"),
            "101 by 101": lambda: python(*command, *ranges, "-o", folder / "surface.h5", "--force"),
            "10,000 draws": lambda: python(*command, *priors, "--draws", 10_000),
        },
        2,
    )
    print()
    report(
        ((name, best, best / seconds["one fit"]) for name, best in seconds.items()), "command", "seconds", "× one fit"
    )
    target("the slower, against one fit", max(seconds.values()) / seconds["one fit"], at_most=4)

    large = study(10**6, covariates=10)
    large.to_csv(folder / "large.csv", index=False)
    start = time.perf_counter()
    peak = python("-m", "jaxmis", "correct", folder / "large.csv", "--regress", ",".join(large.columns[2:]), "se_e=0.8")
    print(f"\nA million people with ten covariates: {time.perf_counter() - start:.0f} s")
    target("its peak MB", peak, at_most=2000)
