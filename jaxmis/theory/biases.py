"""The biases that are undone after misclassification, each from table to table; and the E-value."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxmis.program.guards import difference
from jaxmis.program.model import Parameter, positive, probability
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.situations import CELL_WORDS
from jaxmis.theory.strata import Cells

SELECTION = {
    f"select_{who.replace('-', '').replace(' ', '_')}": Parameter(
        f"chance that {who} enter the study", f"selection of {who}", 0, 1, default=1, excluded=(0,)
    )
    for who in CELL_WORDS.values()
}
CONFOUNDER = {
    "rr_u": positive("effect of the unmeasured confounder on disease", r"$\mathrm{RR}_U$", default=1),
    "p_u_exposed": probability("prevalence of the confounder among the exposed", r"$P(U\,|\,E=1)$", default=0),
    "p_u_unexposed": probability("prevalence of the confounder among the unexposed", r"$P(U\,|\,E=0)$", default=0),
}
LATER_BIASES = SELECTION | CONFOUNDER


def weight_of_controls(cases: Any, controls: Any, prevalence: Any) -> Any:
    """For how many non-cases of the source population a control stands, if a case stands for one case."""
    return cases * (1 - prevalence) / (prevalence * controls)


def before_selection(cells: Cells, values: Mapping[str, Array]) -> dict[str, Array]:
    """The people from whom the study's were selected."""
    return {cell: cells[cell] / values.get(name, 1) for cell, name in zip(CELLS, SELECTION, strict=True)}


def by_confounder(cells: Cells, values: Mapping[str, Array], *, case_control: bool) -> list[Cells]:
    """The table of those with the confounder, and that of those without it.

    Its prevalence is that of a whole exposure group or, in a case-control study, that of the group's controls.
    """
    split: dict[str, list[Array]] = {}
    for exposure, group in (("1", "exposed"), ("0", "unexposed")):
        cases, noncases = cells[f"1{exposure}"], cells[f"0{exposure}"]
        prevalence, effect = values[f"p_u_{group}"], values["rr_u"]
        shares = [prevalence, 1 - prevalence]
        parts = [cases * (risk / (1 + prevalence * (effect - 1))) for risk in (prevalence * effect, 1 - prevalence)]
        if case_control:
            rests = [noncases * share for share in shares]
        else:
            rests = [difference((cases + noncases) * share, part) for share, part in zip(shares, parts, strict=True)]
        split |= {f"1{exposure}": parts, f"0{exposure}": rests}
    return [{cell: split[cell][side] for cell in CELLS} for side in range(2)]


def risk_ratio_of_common_disease(ratio: Array, measure: str) -> Array:
    """From an "OR" or an "HR": the approximations of VanderWeele (2020), for risks from about 0.2 to 0.8."""
    if measure == "OR":
        return jnp.sqrt(ratio)
    return (1 - 0.5 ** jnp.sqrt(ratio)) / (1 - 0.5 ** jnp.sqrt(1 / ratio))


def e_value(ratio: Array) -> Array:
    """VanderWeele and Ding (2017): how strongly a confounder must be tied to both variables to explain a ratio away."""
    larger = jnp.maximum(ratio, 1 / ratio)
    return larger + jnp.sqrt(larger * (larger - 1))


def e_value_of_limit(low: Array, high: Array) -> Array:
    """That of the interval's point that is nearest to 1."""
    return e_value(jnp.minimum(jnp.maximum(low, 1), high))
