"""A published ratio and its two margins fix the four shares of a table, and its interval fixes the table's size."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxmis.correction.analysis import Outputs
from jaxmis.errors import InputError
from jaxmis.studies.classical import greenland_robins, robins_breslow_greenland
from jaxmis.studies.published.parsing import Published
from jaxmis.studies.published.result import CorrectedRebuiltTable
from jaxmis.studies.table.analysis import TableAnalysis
from jaxmis.theory.fourfold import exposed_cases_at, exposed_cases_at_rr

WITH_NO_INTERVAL = 1000
VARIANCE_OF_LOG: Mapping[str, Callable[[Any], Any]] = {"or": robins_breslow_greenland, "rr": greenland_robins}


def shares_of(key: str, ratio: Any, exposed: Any, diseased: Any) -> list[Any]:
    """By cell, of the table with this OR or RR and these margins."""
    if key == "or":
        exposed_cases = exposed_cases_at(ratio, diseased, exposed, 1)
    else:
        exposed_cases = exposed_cases_at_rr(ratio, diseased, exposed)
    unexposed_cases = diseased - exposed_cases
    return [exposed_cases, unexposed_cases, exposed - exposed_cases, 1 - exposed - unexposed_cases]


def rebuilt_counts(published: Published, exposed: float, diseased: float) -> np.ndarray:
    """By cell, and then for the one stratum."""
    ratio = published.value
    shares = np.array(shares_of(published.key, ratio, exposed, diseased))[:, None]
    if not (shares > 0).all():
        exposed_cases, unexposed_cases = shares[:2, 0]
        highest_risk = max(exposed_cases / exposed, unexposed_cases / (1 - exposed))
        raise InputError(
            f"no table has this {published.measure} of {ratio:g} with p_e_recorded = {exposed:g} and p_d_recorded = "
            f"{diseased:g}: one group would need a risk of {highest_risk:.3g}. Check the margins, which are shares of "
            "all the people in the study, and whether the ratio is an OR."
        )
    if published.limits is None:
        return shares * WITH_NO_INTERVAL
    return np.asarray(shares * VARIANCE_OF_LOG[published.key](shares) / published.stderr**2)


@dataclass(frozen=True, kw_only=True)
class RebuiltTableAnalysis(TableAnalysis):
    published: Mapping[str, Any]
    """As a result has it."""

    @property
    def description(self) -> dict[str, Any]:
        return super().description | {"weighted": False, "published": dict(self.published)}

    def result(self, entries: dict[str, Any], values: Mapping[str, float], outputs: Outputs) -> CorrectedRebuiltTable:
        return CorrectedRebuiltTable(super().result(entries, values, outputs))
