"""The bias and the coverage of each estimator of records, by simulation from known truths. It exits 1 if any is off.

python scripts/record_coverage.py [--quick] [--studies N] [CASE]...
"""

import argparse
import logging
import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
from known_records import World, recording, two_levels
from tabulate import tabulate

import jaxmis
from jaxmis.studies.regression import many_fits

PEOPLE, CLUSTERS, LEVEL = 4000, 80, 0.95
LARGEST_BIAS = 0.2
"""In standard deviations of the estimate. It costs an interval half a percent of its coverage."""
ERRORS = {"se_e": 0.85, "sp_e": 0.95, "se_d": 0.85, "sp_d": 0.96, "dependence": 0.3}
BINARY, EXPOSURE_ALONE = World(errors=ERRORS), World(errors={"se_e": 0.8, "sp_e": 0.92})
LEVELS = World((1.5, 2.5), {"up": 0.08, "down": 0.15, "se_d": 0.85, "sp_d": 0.96, "dependence": 0.2})
RECORDED, ADJUSTED = ["age", "sex", "exposure", "disease"], {"regress": "age,sex"}
Random = np.random.Generator


class Case(NamedTuple):
    study: Callable[[Random], dict[str, Any]]
    """The arguments of `correct`."""
    truth: dict[str, float]


def among(truth: dict[str, float], *names: str) -> dict[str, float]:
    return {name: truth[name] for name in names or ("rr", "or", "ar", "rd")}


def crude(world: World) -> dict[str, float]:
    table = world.expected(*np.polynomial.hermite_e.hermegauss(40))
    healthy, ill = table.groupby(["true_disease", "true_exposure"]).share.sum().unstack().to_numpy()
    risks = ill / (healthy + ill)
    return {"rr": risks[-1] / risks[0], "ar": 1 - risks[0] / ill.sum(), "rd": risks[-1] - risks[0]}


def cohort(world: World, **options: Any) -> Callable[[Random], dict[str, Any]]:
    return lambda rng: {"table": world.people(PEOPLE, rng)[RECORDED], **world.errors, **options}


def case_control(world: World, **options: Any) -> Callable[[Random], dict[str, Any]]:
    def study(rng: Random) -> dict[str, Any]:
        people = world.people(4 * PEOPLE, rng)[RECORDED]
        table = pd.concat([people[people.disease == 1][: PEOPLE // 3], people[people.disease == 0][: PEOPLE // 2]])
        return {"table": table, "design": "case-control", **world.errors, **ADJUSTED, **options}

    return study


def survey(**options: Any) -> Callable[[Random], dict[str, Any]]:
    """Clusters share part of their age, and cases are sampled three times as often as others."""

    def study(rng: Random) -> dict[str, Any]:
        unit = np.arange(3 * PEOPLE) % CLUSTERS
        age = 0.6 * rng.normal(size=CLUSTERS)[unit] + 0.8 * rng.normal(size=len(unit))
        table = BINARY.people(len(unit), rng, age)[RECORDED].assign(unit=unit, area=unit % 10)
        table["wt"] = np.where(table.disease, 1.0, 3.0)
        sampled = table.loc[np.argsort(rng.random(len(table)) * table.wt)[:PEOPLE]]
        return {"table": sampled, "weights": "wt", "psu": "unit", "survey_strata": "area", **ERRORS, **options}

    return study


def validated(world: World, truths: list[str], **options: Any) -> Callable[[Random], dict[str, Any]]:
    def study(rng: Random) -> dict[str, Any]:
        table = world.people(PEOPLE, rng)[RECORDED + truths].astype(float)
        table.loc[PEOPLE // 3 :, truths] = np.nan
        return {"table": table, "validation": "internal", **ADJUSTED, **options}

    return study


def validated_elsewhere(rng: Random) -> dict[str, Any]:
    others = EXPOSURE_ALONE.people(PEOPLE // 3, rng)[["exposure", "true_exposure"]]
    return {"table": EXPOSURE_ALONE.people(PEOPLE, rng)[RECORDED], "validation": others, **ADJUSTED}


def selected(rng: Random) -> dict[str, Any]:
    people = BINARY.people(2 * PEOPLE, rng)
    chance = np.where(people.true_disease, np.where(people.true_exposure, 1, 0.8), 0.6)
    chances = {"select_unexposed_cases": 0.8, "select_exposed_noncases": 0.6, "select_unexposed_noncases": 0.6}
    return {"table": people[rng.random(len(people)) < chance][RECORDED][:PEOPLE], **ERRORS, **chances, **ADJUSTED}


TIME, RATES = np.array([[6e4, 2e4], [2e4, 2e4]]), np.outer([0.005, 0.012], [1, 2])
"""By stratum and level."""


def person_time(rng: Random) -> dict[str, Any]:
    moments = 1e5
    matrix = recording(two_levels(0.85, 0.95), se_d=0.85, sp_d=1 - 0.001 / moments, dependence=0.3)
    noncases, cases = np.einsum("dsj,djel->esl", [TIME * (moments - RATES), TIME * RATES], matrix)
    table = {"stratum": [1, 1, 2, 2], "exposure": [0, 1, 0, 1], "years": noncases.ravel() / moments}
    errors = {"se_e": 0.85, "sp_e": 0.95, "se_d": 0.85, "false_rate_d": 0.001, "dependence": 0.3}
    return {"table": table | {"cases": rng.poisson(cases.ravel())}, "person_time": "years", **errors}


RARE = World(errors=EXPOSURE_ALONE.errors, intercept=-2.2)
STEPS = World((1.5, 2.5), {"up": 0.08, "down": 0.15})
CASES = {
    "regression": Case(cohort(BINARY, **ADJUSTED), among(BINARY.truth())),
    "spline": Case(cohort(BINARY, regress="sex", spline="age"), among(BINARY.truth())),
    "levels-regression": Case(
        cohort(LEVELS, levels="0,1,2", **ADJUSTED), among(LEVELS.truth(), "rr", "or", "ar", "trend")
    ),
    "levels-table": Case(cohort(LEVELS, levels="0,1,2"), crude(LEVELS)),
    "case-control": Case(case_control(RARE), {"or": 2, "ar": RARE.truth()["bruzzi"]}),
    "prevalence": Case(case_control(BINARY, prevalence=BINARY.truth()["prevalence"]), among(BINARY.truth())),
    "selection": Case(selected, among(BINARY.truth())),
    "survey-table": Case(survey(), crude(BINARY)),
    "survey-regression": Case(survey(**ADJUSTED), among(BINARY.truth())),
    "internal-validation": Case(validated(BINARY, ["true_exposure", "true_disease"]), among(BINARY.truth())),
    "external-validation": Case(validated_elsewhere, among(EXPOSURE_ALONE.truth())),
    "levels-validation": Case(validated(STEPS, ["true_exposure"], levels="0,1,2"), among(STEPS.truth())),
    "person-time": Case(person_time, {"rr": 2, "ar": 1 - (TIME.sum(1) @ RATES[:, 0]) / (TIME * RATES).sum()}),
}


def simulate(name: str, studies: int) -> dict[str, Any]:
    case, rng, found = CASES[name], np.random.default_rng(list(CASES).index(name)), []
    for _ in range(studies):
        try:
            result = jaxmis.correct(**case.study(rng))
        except jaxmis.InputError:
            continue
        found.append([result.interval(measure, "corrected") for measure in case.truth])
    values, lows, highs = np.transpose(found, (2, 0, 1))
    truth = np.array(list(case.truth.values()))
    covered = ((lows <= truth) & (truth <= highs)).mean(0)
    biases = (np.median(values, axis=0) - truth) / values.std(0)
    # So few studies tell each figure only to within some standard errors.
    agrees = (np.abs(covered - LEVEL) <= max(0.02, 3.5 * math.sqrt(LEVEL * (1 - LEVEL) / studies))).all()
    agrees &= (np.abs(biases) <= max(LARGEST_BIAS, 4.5 / math.sqrt(studies))).all() and len(found) > 0.95 * studies
    row: dict[str, Any] = {"case": name, **dict(zip(case.truth, covered, strict=True))}
    return row | {
        "largest bias, in SDs": np.abs(biases).max(),
        "refused": 1 - len(found) / studies,
        "agrees": bool(agrees),
    }


def hurry() -> None:
    """Studies of one size can share a compiled fit. The search for what explains each away is of no use here."""
    mock.patch("jaxmis.correction.point.explained_at", lambda *_: {}).start()
    mock.patch.multiple(many_fits, FEWEST_COMPILED=1, WORTH_COMPILING=0, CHUNK=1).start()
    mock.patch.object(many_fits.ManyFits, "_audit", lambda *_: None).start()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; by default, all")
    parser.add_argument("--studies", type=int, default=1000)
    parser.add_argument("--quick", action="store_true", help="a few studies of each, to see that all runs")
    chosen = parser.parse_args()
    logging.disable(logging.WARNING)
    if not chosen.quick:
        hurry()
    rows = []
    for name in chosen.cases or CASES:
        rows.append(simulate(name, 5 if chosen.quick else chosen.studies))
        print(tabulate(rows[-1:], "keys", floatfmt=".3f"), end="\n\n", flush=True)
    sys.exit(not all(row["agrees"] for row in rows))
