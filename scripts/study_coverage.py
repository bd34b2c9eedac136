"""How often the 95% intervals of a corrected study cover a known truth. It exits 1 if any is out of line.

python scripts/study_coverage.py [--quick] [PART]...
"""

import argparse
import itertools
import sys
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import known_truths as truths
import numpy as np
from known_truths import Combination
from tabulate import tabulate

import jaxmis
from jaxmis.correction.estimator import corrected_outputs, interval_of
from jaxmis.correction.priors.families import Prior
from jaxmis.correction.priors.sampling import Sampling
from jaxmis.correction.priors.simulation import simulate, summarize
from jaxmis.correction.priors.total_error import TotalError
from jaxmis.kernels.columns import ForEachPoint
from jaxmis.studies.study import Study
from jaxmis.studies.table.analysis import TableAnalysis
from jaxmis.studies.table.estimator import TableData, TableEstimator
from jaxmis.studies.table.reclassifying import Reclassifying
from jaxmis.studies.table.validating import read_validated
from jaxmis.tables.reading import Reading
from jaxmis.theory.correction import PARAMETERS
from jaxmis.theory.fourfold import CELLS
from jaxmis.values import normal_quantile

LEVEL = 0.95
CHUNK_CELLS = 2**15
Limits = Mapping[str, np.ndarray]
"""By measure, the low and the high limit of each study. A refused study has NaN."""


class Row(NamedTuple):
    label: str
    covered: dict[str, float]
    studies: int
    refused: float
    is_held_to_level: bool = True
    """Otherwise the manual says that it falls short."""

    @property
    def agrees(self) -> bool:
        """93% to 97%. A quick run has too few studies to tell that, and allows 4 standard errors."""
        allowed = max(0.02, 4 * np.sqrt(LEVEL * (1 - LEVEL) / self.studies) if self.studies < 1000 else 0)
        is_near = all(round(abs(share - LEVEL), 10) <= allowed for share in self.covered.values())
        return not self.is_held_to_level or (is_near and self.refused < 0.05)


def row(label: str, limits: Limits, truth: Mapping[str, float], *, is_held_to_level: bool = True) -> Row:
    ends = np.array([limits[name] for name in truth])
    kept = ~np.isnan(ends).any(axis=(0, 2))
    covered = {
        name: float(np.mean((low[kept] <= value) & (value <= high[kept])))
        for (name, value), (low, high) in zip(truth.items(), ends.transpose(0, 2, 1), strict=True)
    }
    return Row(label, covered, len(kept), 1 - kept.mean(), is_held_to_level)


def study_of(counts: np.ndarray, prevalences: tuple[float, ...] = ()) -> Study:
    return Study(counts.T, [""] * len(counts), notes=[], prevalences=prevalences)


def limits_of_many(
    counts: np.ndarray, values: Mapping[str, float], design_name: str, prevalences: tuple = ()
) -> Limits:
    """From counts by study, stratum and cell. Studies that get the same estimator are corrected all at once."""
    designs = []
    for each in counts:
        design = TableAnalysis(study=study_of(each, prevalences), design_name=design_name, level=LEVEL).design
        if design.set_frequencies:
            design = design._replace(set_frequencies=(1,) * len(each))
        designs.append(design)
    limits = {name: np.empty((len(counts), 2)) for name in ("rr", "or", "ar", "rd")}
    size = min(len(counts), CHUNK_CELLS // counts.shape[1])
    parameters = {name: np.full(1, value, float) for name, value in values.items()}
    for design in set(designs):
        places = np.flatnonzero([each == design for each in designs])
        for_each_study = ForEachPoint(
            corrected_outputs, points=len(places), chunk=size, estimator=TableEstimator(design)
        )
        for start in range(0, len(places), size):
            chunk = np.resize(places[start : start + size], size)
            recorded = dict(zip(CELLS, np.moveaxis(counts[chunk], -1, 0), strict=True))
            found = for_each_study(TableData(recorded), parameters, np.full(1, normal_quantile(LEVEL)))
            for name, ends in limits.items():
                ends[chunk] = np.column_stack([found[f"{name}_corrected_low"], found[f"{name}_corrected_high"]])
    return limits


def given_errors(quick: bool) -> Iterator[Row]:
    accepted = [each for each in truths.combinations() if not each.reasons and not each.is_validated]
    for seed, combination in list(enumerate(accepted))[:: 13 if quick else 1]:
        rng = np.random.default_rng(seed)
        counts = np.array([truths.sample(combination, rng).sum(2) for _ in range(500 if quick else 4000)])
        prevalences = tuple(truths.prevalences(combination)) if combination.prevalence == "by stratum" else ()
        truth = truths.true_measures(combination)
        limits = limits_of_many(counts, truths.parameters(combination), combination.design, prevalences)
        first = jaxmis.correct(**truths.arguments(combination, np.random.default_rng(seed)))
        for name in truth:  # the short cut must give what a user gets
            np.testing.assert_allclose(limits[name][0], first[f"{name}_corrected_ci"], rtol=1e-9)
        yield row("; ".join(combination), limits, truth)


def validated_limits(combination: Combination, rng: np.random.Generator) -> dict[str, list[float]]:
    given, case_control = truths.arguments(combination, rng), combination.design == "case-control"
    try:
        study, validated = read_validated(
            given["table"], given["validation"], Reading(), given.get("prevalence"), (), LEVEL, case_control
        )
    except jaxmis.InputError:
        return {name: [np.nan] * 2 for name in truths.true_measures(combination)}
    found = TableAnalysis(study=study, design_name=combination.design, level=LEVEL, validated=validated).at({})
    return {name: interval_of(found, name).limits for name in truths.true_measures(combination)}


def validation(quick: bool) -> Iterator[Row]:
    """Each study needs a fit of its own, so only some are run. bias_analyses.py adds selection and a confounder."""
    layouts = [("cohort", "strata", "none"), ("case-control", "strata", "none")]
    layouts += [("case-control", "frequency-matched", "by stratum")]
    chosen = [each for each in truths.combinations() if each[:3] in layouts and each.later == "none"]
    chosen = [each for each in chosen if each.is_validated and not each.reasons]
    for combination in chosen[-1:] if quick else chosen:
        rng = np.random.default_rng(0)
        found = [validated_limits(combination, rng) for _ in range(60 if quick else 1500)]
        yield row("; ".join(combination), stacked(found), truths.true_measures(combination))


def stacked(studies: list[Mapping[str, list[float]]]) -> Limits:
    return {name: np.array([each[name] for each in studies]) for name in studies[0]}


def small_strata(quick: bool) -> Iterator[Row]:
    """Frequency-matched studies on both sides of the border between the two estimators of the AR."""
    sizes = [
        (4, 50, 50),
        (10, 50, 50),
        (20, 50, 50),
        (40, 50, 50),
        (100, 25, 25),
        (200, 15, 15),
        (200, 1, 4),
        (400, 1, 1),
    ]
    for (strata, cases, controls), odds_ratio in itertools.product(sizes[2::4] if quick else sizes, (1, 2)):
        rng, among_controls = np.random.default_rng(strata), np.linspace(0.2, 0.4, strata)
        among_cases = among_controls * odds_ratio / (among_controls * odds_ratio + 1 - among_controls)
        shape = (500 if quick else 4000, strata)
        a, c = rng.binomial(cases, among_cases, shape), rng.binomial(controls, among_controls, shape)
        limits = limits_of_many(np.stack([a, cases - a, c, controls - c], axis=-1).astype(float), {}, "case-control")
        truth = {"or": odds_ratio, "ar": among_cases.mean() * (1 - 1 / odds_ratio)}
        yield row(f"{strata} strata of {cases}:{controls}, OR {odds_ratio}", limits, truth)


PRIORS = {
    "exposure": {"se_e": "uniform(0.7,0.9)", "sp_e": "uniform(0.85,0.95)"},
    "disease": {"se_d": "uniform(0.7,0.9)", "sp_d": "uniform(0.94,0.98)"},
}


def total_error(quick: bool) -> Iterator[Row]:
    """Each study has errors of its own, drawn from the priors."""
    cohort = Combination("cohort", "one table", "none", "none", "none")
    truth = {name: truths.true_measures(cohort)[name] for name in ("rr", "or", "ar")}
    for variable, method in itertools.product(PRIORS, [TotalError] if quick else [TotalError, Reclassifying]):
        priors = {name: Prior.parse(name, text, PARAMETERS[name]) for name, text in PRIORS[variable].items()}
        rng, found = np.random.default_rng(0), []
        for seed in range(100 if quick else 2000):
            errors = {name: prior.distribution.draw(1, rng)[0] for name, prior in priors.items()}
            counts = truths.draw(3000, truths.recording(errors) @ truths.population(cohort).ravel(), rng)
            study = study_of(counts[None])
            analysis = TableAnalysis(study=study, design_name="cohort", level=LEVEL)
            draws, _ = simulate(analysis, {}, Sampling(priors, 2000, seed, 0, method), with_priors=False)
            summary = summarize(analysis, draws)
            found.append({name: summary[f"{name}_total"][1:] for name in truth})
        yield row(f"priors on {variable}, {method.name}", stacked(found), truth, is_held_to_level=method is TotalError)


def attribution(quick: bool) -> Iterator[Row]:
    """Two exposures that double and treble the risk, in two strata. The first is misclassified."""
    table = dict(zip(("age", "a", "b", "disease"), np.indices((2, 2, 2, 2)).reshape(4, -1), strict=True))
    age, a, b, _ = np.indices((2, 2, 2, 2), sparse=True)
    people = np.where(a, 0.3 + 0.2 * age, 0.7 - 0.2 * age) * np.where(b, 0.3, 0.7)
    truth = {"joint": 1 - (people * (1 + age)).sum() / (people * (1 + age) * 2**a * 3**b).sum()}
    for design, baseline in (("cohort", 0.04), ("case-control", truths.RARE)):
        risk = baseline * (1 + age) * 2**a * 3**b
        cells = np.einsum("st,ktbd->ksbd", [[0.95, 0.15], [0.05, 0.85]], people * np.concatenate([1 - risk, risk], -1))
        rng, found = np.random.default_rng(0), []
        for _ in range(100 if quick else 2000):
            if design == "cohort":
                counts = truths.draw(truths.COHORT_SIZE, cells, rng)
            else:
                counts = np.stack([truths.draw(n * truths.CASES, cells[..., d], rng) for d, n in enumerate((2, 1))], -1)
            options = {"adjust": "age", "design": design, "se_e_a": 0.85, "sp_e_a": 0.95}
            found.append({"joint": jaxmis.attribute(table | {"count": counts.ravel()}, "a,b", **options).joint_ci})
        yield row(f"attribute, {design}", stacked(found), truth)


PARTS = {part.__name__: part for part in (given_errors, small_strata, total_error, attribution, validation)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer combinations, and fewer studies of each")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default, all")
    chosen, agree = parser.parse_args(), True
    for name in chosen.parts or PARTS:
        rows = list(PARTS[name](chosen.quick))
        lines = [
            {name: each.label, **each.covered, "refused": each.refused, "agrees": "yes" if each.agrees else "NO"}
            for each in rows
        ]
        print(tabulate(lines, "keys", floatfmt=".3f"), end="\n\n", flush=True)
        agree &= all(each.agrees for each in rows)
    sys.exit(not agree)
