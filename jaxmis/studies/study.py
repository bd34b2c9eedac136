"""A recorded study: four counts for each stratum."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from jaxmis.errors import InputError, choose, listed
from jaxmis.notes import Note
from jaxmis.tables.options import quoted
from jaxmis.tables.reading import stratum_advice
from jaxmis.tables.spellings import LEVELS, level_key
from jaxmis.theory.fourfold import CELLS

COUNTS = dict(zip(("exposed_cases", "unexposed_cases", "exposed_noncases", "unexposed_noncases"), CELLS, strict=True))
DESIGNS = ("cohort", "cross-sectional", "case-control")
TINY_STRATUM, MANY_STRATA = 20, 10
EQUAL_RATIOS, RARE_BY_CHANCE = 0.02, 0.05
TOLERABLE_BIAS = 0.25
"""In standard errors. A 95% interval then still covers 94% of the time."""


class Kinds(NamedTuple):
    """Strata with the same counts are of one kind."""

    of_strata: np.ndarray
    frequencies: np.ndarray


@dataclass(frozen=True)
class Study:
    counts: np.ndarray
    """By cell, then by stratum."""
    strata: Sequence[str]
    notes: Sequence[Note]
    missing_rows: int = 0
    understood: Mapping[str, Any] = field(default_factory=dict)
    """How its table was read, as `tables.reading.describe` words it. Empty for bare counts."""
    prevalences: tuple[float, ...] = ()
    """Of recorded disease in each stratum's source population, if a column gave them."""
    is_weighted: bool = False
    """Whether the counts are sums of survey weights, which say nothing of random error."""

    @property
    def cells(self) -> dict[str, np.ndarray]:
        return dict(zip(CELLS, self.counts, strict=True))

    def by_stratum(self, counts: Any) -> list[dict[str, Any]]:
        """Counts by cell and stratum, as a row for each stratum."""
        rows = zip(self.strata, np.transpose(counts).tolist(), strict=True)
        return [{"stratum": stratum, **dict(zip(COUNTS, row, strict=True))} for stratum, row in rows]

    def labels(self, is_chosen: np.ndarray) -> list[str]:
        return list(itertools.compress(self.strata, is_chosen))

    def positive_first(self, positive: Any) -> Self:
        """Put first the stratum that se_c and sp_c call positive."""
        if len(self.strata) != 2:
            raise InputError(
                f"se_c and sp_c need two strata, not {len(self.strata)}. For more, use `--covariate-matrix`."
            )
        keys = [level_key(label) for label in self.strata]
        if positive is None:
            first = [LEVELS.get(key) == 1 for key in keys]
        else:
            first = [key == level_key(positive) for key in keys]
        if sum(first) != 1:
            raise InputError(
                f"se_c and sp_c need to know which stratum is positive: {listed(self.strata)}? Label them 1 and 0 in a "
                "stratum column, or name it with `--positive LEVEL`."
            )
        if first[0]:
            return self
        return replace(self, counts=self.counts[:, ::-1], strata=self.strata[::-1], prevalences=self.prevalences[::-1])

    @cached_property
    def is_sparse(self) -> bool:
        """Whether most people are in many strata of a few, as in matched sets."""
        sizes = self.counts.sum(0)
        tiny = sizes[(sizes > 0) & (sizes <= TINY_STRATUM)]
        return len(tiny) >= MANY_STRATA and bool(tiny.sum() > sizes.sum() / 2)

    @property
    def advice_on_strata(self) -> str:
        """Ends a refusal of small strata, which may be those of a survey's sampling, or of a fine covariate."""
        advice = stratum_advice(self.understood.get("columns", {}).get("stratum"))
        if not advice and self.understood.get("strata"):
            covariates = quoted(",".join(self.understood["strata"]))
            return f" If these are covariates, such as age in years, adjust by regression: `--regress {covariates}`."
        return advice

    @property
    def filled_strata(self) -> int:
        return int(self.counts.any(axis=0).sum())

    @property
    def looks_frequency_matched(self) -> bool:
        """Whether the strata's controls per case are all but equal, or more alike than chance would leave them.

        Looser matching cannot be told from strata that have little to do with the disease.
        """
        if self.filled_strata < 2:
            return False
        from scipy.special import chdtr

        a, b, c, d = self.counts[:, self.counts.any(axis=0)]
        people = a + b + c + d
        overall = (a + b).sum() / people.sum()
        variance = overall * (1 - overall)
        chi_square = people @ ((a + b) / people - overall) ** 2 / variance
        deviation_of_log_ratio = np.sqrt(chi_square / (people.sum() * variance))
        return bool(deviation_of_log_ratio < EQUAL_RATIOS or chdtr(len(people) - 1, chi_square) < RARE_BY_CHANCE)

    @cached_property
    def small_strata_bias(self) -> float:
        """The bias of a case-control study's AR, if weighted by cases, in its own standard errors.

        That AR divides by each stratum's share of unexposed controls, so its bias is that share's relative variance.
        More strata shrink the standard error, and leave the bias.
        """
        a, b, c, d = self.counts[:, self.cells["00"] > 0]
        if len(b) < 2 or not (b * c).any():
            return 0.0
        expansion, relative_variance = (c + d) / d, c / d / (c + d)
        unavoidable = b * expansion
        from_cases = (b * expansion**2).sum() - unavoidable.sum() ** 2 / (a + b).sum()
        from_controls = (unavoidable**2 * relative_variance).sum()
        return float((unavoidable * relative_variance).sum() / np.sqrt(max(from_cases, 0) + from_controls))

    @property
    def has_few_controls(self) -> bool:
        """Whether the strata of a case-control study are too small for ARs of their own."""
        return self.is_sparse or self.small_strata_bias > TOLERABLE_BIAS

    @cached_property
    def kinds(self) -> Kinds:
        order = np.lexsort(self.counts)
        is_new = np.append(True, np.diff(self.counts[:, order]).any(axis=0))
        kind = np.empty(len(order), int)
        kind[order] = np.cumsum(is_new) - 1
        return Kinds(kind, np.bincount(kind))

    def check_margins(self) -> None:
        a, b, c, d = self.counts.sum(1)
        margins = {"exposed people": a + c, "unexposed people": b + d, "cases": a + b, "non-cases": c + d}
        if empty := [who for who, people in margins.items() if not people]:
            problem = f"the table has no {empty[0]}, so it shows no effect. Check its levels and counts."
            raise InputError(" ".join([problem, *self.notes]))


def read_design(design: str) -> str:
    """A cross-section is analysed as a cohort is, with prevalences for risks."""
    return choose(str(design).replace("_", "-").replace(" ", "-"), DESIGNS, "design")
