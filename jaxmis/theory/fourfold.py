"""The 2×2 table of disease by exposure, and the measures of effect that it gives."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from jax import Array

from jaxmis.program.guards import epsilon, snap

CELLS = ("11", "10", "01", "00")
"""The first digit is disease and the second is exposure."""

SIGN = {"11": 1, "10": -1, "01": -1, "00": 1}


class Fourfold(NamedTuple):
    """Probabilities or counts, with their margins and the association K = p11·p00 − p10·p01.

    K and the margins are stored, since closed forms give them more accurately than the cells do.
    """

    cells: Mapping[str, Array]
    association: Array
    diseased: Array
    exposed: Array
    unexposed: Array
    total: Array | float = 1.0

    @classmethod
    def of(cls, cells: Mapping[str, Array]) -> Self:
        a, b, c, d = (cells[cell] for cell in CELLS)
        return cls(cells, a * d - b * c, a + b, a + c, b + d, a + b + c + d)

    @property
    def risk_ratio(self) -> Array:
        return self.cells["11"] * self.unexposed / (self.cells["10"] * self.exposed)

    @property
    def odds_ratio(self) -> Array:
        return self.cells["11"] * self.cells["00"] / (self.cells["10"] * self.cells["01"])

    @property
    def risk_difference(self) -> Array:
        return self.association / (self.exposed * self.unexposed)

    @property
    def attributable_risk(self) -> Array:
        return self.association / (self.diseased * self.unexposed)

    @property
    def prevented_fraction(self) -> Array:
        # Negating would turn no effect into -0, and flip the sign of anything divided by it.
        return (0 - self.association) / (self.cells["10"] * self.total)

    @property
    def preventable_fraction(self) -> Array:
        return (0 - self.association) / (self.diseased * self.exposed)


def exposed_cases_at(odds_ratio: Any, cases: Any, exposed: Any, people: Any) -> Any:
    """Of the table with these margins and this OR: the root of a quadratic, in the form that holds at OR = 1."""
    linear = people + (odds_ratio - 1) * (cases + exposed)
    constant = odds_ratio * cases * exposed
    return 2 * constant / (linear + (linear**2 - 4 * (odds_ratio - 1) * constant) ** 0.5)


def exposed_cases_at_rr(risk_ratio: Any, diseased: Any, exposed: Any) -> Any:
    """Their share of the table with these shares as its margins, and this RR."""
    return diseased * risk_ratio * exposed / (risk_ratio * exposed + 1 - exposed)


class Population(NamedTuple):
    """The truth: a relative risk, the prevalence of exposure and the risk among the unexposed."""

    rr: Array
    p_e: Array
    p_d0: Array

    @classmethod
    def with_overall_risk(cls, rr: Array, p_e: Array, p_d: Array) -> Self:
        return cls(rr, p_e, p_d / (rr * p_e + (1 - p_e)))

    @property
    def healthy_if_exposed(self) -> Array:
        return snap(1 - self.rr * self.p_d0, 4 * epsilon(self.rr))

    @property
    def healthy_if_unexposed(self) -> Array:
        return snap(1 - self.p_d0, 4 * epsilon(self.rr))

    @property
    def table(self) -> Fourfold:
        rr, p_e, p_d0 = self
        cells = {
            "11": p_d0 * rr * p_e,
            "10": p_d0 * (1 - p_e),
            "01": self.healthy_if_exposed * p_e,
            "00": self.healthy_if_unexposed * (1 - p_e),
        }
        association = p_e * (1 - p_e) * p_d0 * (rr - 1)
        return Fourfold(cells, association, cells["11"] + cells["10"], p_e, 1 - p_e)

    @property
    def risks_are_possible(self) -> Array:
        return (self.healthy_if_exposed >= 0) & (self.healthy_if_unexposed >= 0)

    @property
    def margins_are_filled(self) -> Array:
        healthy = (self.healthy_if_exposed > 0) | (self.healthy_if_unexposed > 0)
        return (self.p_e > 0) & (self.p_e < 1) & (self.p_d0 > 0) & healthy


class Measure(NamedTuple):
    formula: str
    """The property of a `Fourfold` that gives it."""
    words: str
    symbol: str
    null: int


MEASURES = {
    "ar": Measure("attributable_risk", "attributable risk", "AR", 0),
    "rr": Measure("risk_ratio", "relative risk", "RR", 1),
    "or": Measure("odds_ratio", "odds ratio", "OR", 1),
    "rd": Measure("risk_difference", "risk difference", "RD", 0),
    "prevented": Measure("prevented_fraction", "prevented fraction", "PF", 0),
    "preventable": Measure("preventable_fraction", "preventable fraction", "PaF", 0),
}
