"""Simulated studies with dependent errors, selection and confounding, built without jaxmis's formulas."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from known_truths import CELLS, CONFOUNDER, DEPENDENT, SELECTION, recording, validation_table

import jaxmis

RR, P_E, RISK = 2.0, 0.3, 0.1


class Setting(NamedTuple):
    design: str
    validated: int
    assume: str = ""
    people: int = 20_000

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.design, f"{self.validated:,} validated", self.assume]))


def population() -> tuple[np.ndarray, dict[str, float]]:
    """The shares of the true cells among those selected, and the causal measures."""
    risks = {}
    for exposure, share in ((1, CONFOUNDER["p_u_exposed"]), (0, CONFOUNDER["p_u_unexposed"])):
        risks[exposure] = RISK * RR**exposure * (share * CONFOUNDER["rr_u"] + 1 - share)
    cells = np.array([(P_E if e else 1 - P_E) * (risks[e] if d else 1 - risks[e]) for d, e in CELLS])
    selected = cells * list(SELECTION.values())
    return selected / selected.sum(), {"rr": RR, "ar": cells[0] / cells[:2].sum() * (1 - 1 / RR)}


def one_study(setting: Setting, rng: np.random.Generator) -> Any:
    """None if it is refused. Internal validation takes as many from each recorded cell, which is far from random."""
    joint = recording(DEPENDENT) * population()[0]
    people = rng.multinomial(setting.people, joint.ravel()).reshape(4, 4)
    correct = functools.partial(jaxmis.correct, assume=setting.assume, **SELECTION, **CONFOUNDER)
    try:
        if setting.design == "external":
            others = rng.multinomial(setting.validated, joint.ravel()).reshape(4, 4)
            return correct(people.sum(1), validation=validation_table(others[None]))
        chosen = np.array([rng.multivariate_hypergeometric(row, setting.validated // 4) for row in people])
        return correct(validation_table(chosen[None], (people - chosen).sum(1)[None]), validation="internal")
    except jaxmis.InputError:
        return None


def studies(setting: Setting, replicates: int) -> list[Any]:
    """The results of those that were not refused."""
    rng = np.random.default_rng(0)
    return [result for result in (one_study(setting, rng) for _ in range(replicates)) if result]


def outcomes(results: list[Any]) -> Iterator[tuple[str, np.ndarray, float, float]]:
    """For each measure: its estimates, its true value, and the share of intervals that cover that."""
    for name, truth in population()[1].items():
        low, high = np.array([result[f"{name}_corrected_ci"] for result in results]).T
        covered = float(np.mean((low <= truth) & (truth <= high)))
        yield name.upper(), np.array([result[f"{name}_corrected"] for result in results]), truth, covered
