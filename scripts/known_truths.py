"""Each combination of design and correction, as a study of a known population. Built without jaxmis's formulas.

People fall ill, are selected, are recorded and are then sampled, in that order.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

CELLS = [(1, 1), (1, 0), (0, 1), (0, 0)]
"""Disease, then exposure."""
COUNTS = ("exposed_cases", "unexposed_cases", "exposed_noncases", "unexposed_noncases")
IS_CASE = np.array([True, True, False, False])

EXPOSURE = {"se_e_cases": 0.9, "se_e_noncases": 0.8, "sp_e_cases": 0.9, "sp_e_noncases": 0.95}
DISEASE = {"se_d_exposed": 0.9, "se_d_unexposed": 0.8, "sp_d_exposed": 0.96, "sp_d_unexposed": 0.98}
DEPENDENT = {"se_e": 0.8, "sp_e": 0.9, "se_d": 0.85, "sp_d": 0.95}
DEPENDENT |= {"cov_11": 0.06, "cov_10": -0.005, "cov_01": 0.005, "cov_00": 0.02}
COVARIATE = {"se_c": 0.85, "sp_c": 0.9}
CONFOUNDER = {"rr_u": 2.0, "p_u_exposed": 0.5, "p_u_unexposed": 0.2}
SELECTION = dict(zip((f"select_{who}" for who in COUNTS), (0.9, 0.8, 0.6, 0.7), strict=True))

ERRORS = {
    "none": {},
    "exposure": EXPOSURE,
    "disease": DISEASE,
    "both": DEPENDENT,
    "predictive values": EXPOSURE,
    "covariate": COVARIATE | EXPOSURE,
    "internal, exposure": EXPOSURE,
    "external, exposure": EXPOSURE,
    "internal, both": DEPENDENT,
    "external, both": DEPENDENT,
}
LATER = {"none": {}, "selection": SELECTION, "confounder": CONFOUNDER}
STUDIES = [
    ("cohort", "one table"),
    ("cohort", "strata"),
    ("cohort", "matched sets"),
    ("case-control", "one table"),
    ("case-control", "strata"),
    ("case-control", "frequency-matched"),
    ("case-control", "matched sets"),
]

RATIO = 2
STRATA = [(0.4, 0.45, 0.12), (0.6, 0.25, 0.06)]
"""Each one's share, its prevalence of exposure and its baseline risk or odds. The first is the positive one."""
RARE = 1e-10
COHORT_SIZE, CASES, EXTERNAL_PEOPLE, SETS = 10_000, 1000, 2000, 400
VALIDATED_SHARES = np.array([0.6, 0.5, 0.3, 0.25])
"""Of each recorded cell, which is far from a random sample."""

IN_SETS = {"cohort": [(1 / 2, 1 / 4), (1 / 4, 1 / 8)], "case-control": [(1 / 2, 1 / 4), (3 / 4, 1 / 2)]}
"""Two sorts of matched set. In each, the chance of a yes for its index person and for the two others.

A yes is disease in a cohort, with an RR of 2, and exposure in a case-control study, with an OR of 3.
"""
ACCURACY_IN_SETS = 7 / 8
WHOLE_SETS = 2**15
"""Among so many, every kind of set is expected a whole number of times."""


class Combination(NamedTuple):
    design: str
    strata: str
    prevalence: str
    errors: str
    later: str

    @property
    def is_validated(self) -> bool:
        return self.errors.startswith(("internal", "external"))

    @property
    def reasons(self) -> list[str]:
        """Words of each refusal that applies. If there is none, the truth must be recovered."""
        design, strata, prevalence, errors, later = self
        case_control, has_prevalence = design == "case-control", prevalence != "none"
        of_disease, bearable = errors in ("disease", "both"), ("none", "exposure" if case_control else "disease")
        rules = {
            "prevalence is for a case-control study": has_prevalence and not case_control,
            "Give `prevalence`": case_control and of_disease and not has_prevalence,
            "chosen by their recorded disease": case_control and of_disease and later == "selection",
            "its validation cannot correct disease": case_control and errors.endswith(", both"),
            "cannot serve several strata": errors == "predictive values" and strata != "one table",
            "need two strata": errors == "covariate" and strata in ("one table", "matched sets"),
            "matched sets": strata == "matched sets" and (errors not in bearable or later != "none" or has_prevalence),
            "frequency matching": strata == "frequency-matched"
            and (prevalence == "one" or (errors == "covariate" and not has_prevalence)),
            "cannot both be undone": (prevalence, errors, later) == ("by stratum", "covariate", "selection"),
        }
        return [reason for reason, applies in rules.items() if applies]


def combinations() -> Iterator[Combination]:
    for study, prevalence, errors, later in itertools.product(STUDIES, ("none", "one", "by stratum"), ERRORS, LATER):
        if (study[1], prevalence) != ("one table", "by stratum"):
            yield Combination(*study, prevalence, errors, later)


def recording(errors: Mapping[str, float]) -> np.ndarray:
    """P(recorded cell | true cell), with the recorded cells down."""

    def accuracy(variable: str, level: int, group: str) -> float:
        name = f"{'se' if level else 'sp'}_{variable}"
        return errors.get(f"{name}_{group}", errors.get(name, 1))

    matrix = np.zeros((4, 4))
    for (i, seen), (j, (d, e)) in itertools.product(enumerate(CELLS), repeat=2):
        right = [seen[0] == d, seen[1] == e]
        chances = [accuracy("d", d, ("unexposed", "exposed")[e]), accuracy("e", e, ("noncases", "cases")[d])]
        independent = math.prod(chance if ok else 1 - chance for chance, ok in zip(chances, right, strict=True))
        matrix[i, j] = independent + errors.get(f"cov_{d}{e}", 0) * (1 if right[0] == right[1] else -1)
    return matrix


def population(combination: Combination) -> np.ndarray:
    """By stratum, level of the confounder and true cell. A cohort has a common RR, and other studies a common OR."""
    effect, shares = 1.0, {1: [1.0], 0: [1.0]}
    if combination.later == "confounder":
        effect, exposed, unexposed = CONFOUNDER.values()
        shares = {1: [1 - exposed, exposed], 0: [1 - unexposed, unexposed]}
    strata = STRATA[:1] if combination.strata == "one table" else STRATA
    people = np.zeros((len(strata), len(shares[1]), 4))
    for (k, (size, p_e, baseline)), u, e in itertools.product(enumerate(strata), range(len(shares[1])), (1, 0)):
        group, chance = size * (p_e if e else 1 - p_e) * shares[e][u], baseline * RATIO**e * effect**u
        if combination.design == "cohort":
            people[k, u, [1 - e, 3 - e]] = group * chance, group * (1 - chance)
        else:
            people[k, u, [1 - e, 3 - e]] = group * chance * (RARE if combination.prevalence == "none" else 1), group
    return people


def true_measures(combination: Combination) -> dict[str, float]:
    if combination.strata == "matched sets":
        index, others = np.transpose(IN_SETS[combination.design])
        if combination.design == "cohort":
            return {"rr": 2, "ar": 1 - 3 * others.sum() / (index + 2 * others).sum()}
        return {"or": 3, "ar": index.mean() * (1 - 1 / 3)}
    a, b, c, d = population(combination).reshape(-1, 4).T
    people = a + b + c + d
    found = {"or": (a * d / people).sum() / (b * c / people).sum(), "ar": 1 - people @ (b / (b + d)) / (a + b).sum()}
    if combination.design == "cohort" or combination.prevalence != "none":
        found["rr"] = (a * (b + d) / people).sum() / (b * (a + c) / people).sum()
        found["rd"] = ((a * d - b * c) / people).sum() / ((a + c) * (b + d) / people).sum()
    return found


@functools.cache
def recorded(combination: Combination, *, selected: bool = False) -> np.ndarray:
    """The population, or those `selected` from it, by recorded stratum, recorded cell and true cell."""
    selection = list(SELECTION.values()) if selected and combination.later == "selection" else 1
    people = (population(combination).sum(1) * selection)[:, None] * recording(ERRORS[combination.errors])
    if combination.errors == "covariate" and len(people) == 2:
        se, sp = COVARIATE.values()
        return np.tensordot([[se, 1 - sp], [1 - se, sp]], people, 1)
    return people


def sample(combination: Combination, rng: np.random.Generator | None = None) -> np.ndarray:
    """A study's people by recorded stratum, recorded cell and true cell. With no `rng`, their expected counts."""
    if combination.strata == "matched sets":
        return matched_sets(combination, rng)[:, :, None] * np.eye(4)
    people = recorded(combination, selected=True)
    if combination.design == "cohort":
        return draw(COHORT_SIZE, people, rng)
    cases = draw(CASES, people[:, IS_CASE], rng)
    if combination.strata == "frequency-matched":
        controls = np.array(
            [draw(2 * own.sum(), pool, rng) for own, pool in zip(cases, people[:, ~IS_CASE], strict=True)]
        )
    else:
        controls = draw(2 * CASES, people[:, ~IS_CASE], rng)
    return np.concatenate([cases, controls], axis=1)


def draw(size: float, people: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    shares = people / people.sum()
    if rng is None:
        return size * shares
    return rng.multinomial(round(size), shares.ravel()).reshape(shares.shape).astype(float)


def matched_sets(combination: Combination, rng: np.random.Generator | None) -> np.ndarray:
    """The recorded cells of each set. Only the variable that the design left free has errors."""
    chances = np.array(IN_SETS[combination.design])
    if combination.errors != "none":
        chances = chances * ACCURACY_IN_SETS + (1 - chances) * (1 - ACCURACY_IN_SETS)
    kinds, shares = [], []
    for (index, other), own, others in itertools.product(chances, (0, 1), (0, 1, 2)):
        if combination.design == "cohort":
            kinds.append((own, others, 1 - own, 2 - others))
        else:
            kinds.append((own, 1 - own, others, 2 - others))
        shares.append(
            (index if own else 1 - index) * math.comb(2, others) * other**others * (1 - other) ** (2 - others)
        )
    size = SETS if rng or combination.reasons else WHOLE_SETS
    return np.repeat(kinds, draw(size, np.array(shares), rng).astype(int), axis=0).astype(float)


def parameters(combination: Combination) -> dict[str, float]:
    """The true values of all that the analyst gives as numbers."""
    given = dict(ERRORS[combination.errors])
    if combination.is_validated:
        given = {}
    elif combination.errors == "predictive values":
        people = recorded(combination, selected=True).sum(0)
        names = ("ppv_e_cases", "npv_e_cases", "ppv_e_noncases", "npv_e_noncases")
        given = dict(zip(names, np.diag(people) / people.sum(1), strict=True))
    elif combination.strata == "matched sets" and combination.errors in ("exposure", "disease"):
        given = dict.fromkeys(given, ACCURACY_IN_SETS)
    if combination.prevalence == "one":
        people = recorded(combination)
        given["prevalence"] = people[:, IS_CASE].sum() / people.sum()
    return given | LATER[combination.later]


def prevalences(combination: Combination) -> np.ndarray:
    people = recorded(combination)
    return people[:, IS_CASE].sum((1, 2)) / people.sum((1, 2))


def validation_table(validated: np.ndarray, others: np.ndarray | None = None) -> dict[str, list]:
    """From people by stratum, recorded and true cell; and `others`, whose truth is unknown, by stratum and cell."""
    rows = [(k, *CELLS[i], *CELLS[j], count) for (k, i, j), count in np.ndenumerate(validated)]
    if others is not None:
        rows += [(k, *CELLS[i], None, None, count) for (k, i), count in np.ndenumerate(others)]
    names = ("stratum", "disease", "exposure", "true_disease", "true_exposure", "count")
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def arguments(combination: Combination, rng: np.random.Generator | None = None) -> dict[str, Any]:
    """Those of `jaxmis.correct`, for one study."""
    people = sample(combination, rng)
    given: dict[str, Any] = {"design": combination.design, **parameters(combination)}
    table = {"stratum": np.arange(len(people)), **dict(zip(COUNTS, people.sum(2).T, strict=True))}
    with_truths = {}
    if combination.errors.startswith("internal"):
        shares = VALIDATED_SHARES[:, None]
        validated = rng.binomial(people.astype(int), shares) if rng else people * shares
        table = with_truths = validation_table(validated, (people - validated).sum(2))
        given["validation"] = "internal"
    elif combination.errors.startswith("external"):
        others = draw(EXTERNAL_PEOPLE, recording(ERRORS[combination.errors]), rng)
        given["validation"] = with_truths = validation_table(others[None])
    if combination.errors.endswith(", exposure"):
        del with_truths["true_disease"]
    if combination.errors == "covariate":
        given["positive"] = 0
    if combination.prevalence == "by stratum":
        table["risk"] = np.resize(prevalences(combination), len(people))[table["stratum"]]
        given["prevalence"] = "risk"
    return given | {"table": table}
