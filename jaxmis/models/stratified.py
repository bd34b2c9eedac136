"""The adjusted AR and RR when exposure, disease and a binary covariate have errors (Vogel 2002, ch. 6)."""

import math
from collections.abc import Collection

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxmis.models.misclassification import STATUS
from jaxmis.models.percent_adjustment import OUTPUT
from jaxmis.program.guards import difference, epsilon, first_failure, floats, mask, snap
from jaxmis.program.model import Model, Output, Settings, positive, probability
from jaxmis.theory.correction import COVARIATE
from jaxmis.theory.fourfold import CELLS, Population
from jaxmis.theory.recording import ACCURACIES, ERROR_PARAMETERS, Classifier, Recording
from jaxmis.theory.strata import adjusted, covariate_matrix, crude, mix, share_removed, standardised_difference


def stratified(
    *,
    rr: ArrayLike,
    p_c: ArrayLike,
    p_e_c1: ArrayLike,
    p_e_c0: ArrayLike,
    p_d0_c1: ArrayLike,
    p_d0_c0: ArrayLike,
    **others: ArrayLike,
) -> dict[str, Array]:
    """Every output at one point. `rr_c1` gives the positive stratum a relative risk of its own."""
    given = {"rr": rr, "p_c": p_c, "p_e_c1": p_e_c1, "p_e_c0": p_e_c0, "p_d0_c1": p_d0_c1, "p_d0_c0": p_d0_c0}
    v = floats(**{"rr_c1": rr, "se_c": 1, "sp_c": 1} | given | others)
    one, zero = Population(v["rr_c1"], v["p_e_c1"], v["p_d0_c1"]), Population(v["rr"], v["p_e_c0"], v["p_d0_c0"])
    cells = {c: jnp.stack([v["p_c"] * one.table.cells[c], (1 - v["p_c"]) * zero.table.cells[c]]) for c in CELLS}
    recording, covariate = Recording.of(v), Classifier(v["se_c"], v["sp_c"])
    possible = one.risks_are_possible & zero.risks_are_possible
    filled = one.margins_are_filled & zero.margins_are_filled & (v["p_c"] > 0) & (v["p_c"] < 1)
    # The codes are those of the default model, whose third cannot arise from the one dial of dependence.
    status = first_failure(possible, recording.beats_chance & (covariate.youden > 0), jnp.array(True), filled)

    recorded = mix(covariate_matrix(covariate), recording.apply(cells))
    found = adjusted(cells), crude(cells), adjusted(recorded)
    true, unadjusted, measured = (x | {"ar": snap(x["ar"], 32 * epsilon(x["ar"]))} for x in found)
    outputs = {}
    for name in ("ar", "rr"):
        outputs[f"{name}_true"] = mask(true[name], possible & filled)
        outputs[f"{name}_crude"] = mask(unadjusted[name], possible & filled)
        outputs[f"{name}_measured"] = mask(measured[name], status == 0)
        outputs[f"{name}_bias"] = mask(difference(measured[name], true[name]) / true[name], status == 0)
    outputs["rd_crude"] = mask(unadjusted["rd"], possible & filled)
    outputs["rd_standardised_true"] = mask(standardised_difference(cells), possible & filled)
    outputs["rd_standardised_measured"] = mask(standardised_difference(recorded), status == 0)
    unexposed = cells["10"] + cells["00"]
    removed = share_removed(unexposed[0] / unexposed.sum(), covariate)
    confounded = (one.p_e != zero.p_e) & (one.p_d0 != zero.p_d0)
    defined = possible & filled & (covariate.youden > 0) & confounded
    return outputs | {"percent_adjustment": mask(100 * removed, defined), "status": status}


def _free(mentioned: Collection[str], settings: Settings) -> dict[str, tuple[float, float]]:
    ratios = ["rr"]
    if "rr_c1" in mentioned:
        ratios.append("rr_c1")
    chances = [name for name, parameter in PARAMETERS.items() if (parameter.low, parameter.high) == (0, 1)]
    free = dict.fromkeys(ratios, (1.0, math.inf)) | dict.fromkeys(chances, (0.0, 1.0))
    if "dependence" in mentioned:
        free["dependence"] = (-1, 1)
    return free


PARAMETERS = {
    "rr": positive("true relative risk within strata", "RR"),
    "rr_c1": positive("true relative risk where C = 1, if it differs", r"$\mathrm{RR}_1$"),
    "p_c": probability("prevalence of the covariate", "$P(C)$"),
    **{f"p_e_c{k}": probability(f"prevalence of exposure where C = {k}", rf"$P(E\,|\,C={k})$") for k in "10"},
    **{f"p_d0_c{k}": probability(f"risk among the unexposed where C = {k}", rf"$P(D\,|\,E=0,C={k})$") for k in "10"},
    **{name: ERROR_PARAMETERS[name] for name in (*ACCURACIES, "dependence")},
    **COVARIATE,
}


def _outputs_of(measure: str, words: str, symbol: str, null: float) -> dict[str, Output]:
    return {
        f"{measure}_true": Output(f"true {words}", symbol, null),
        f"{measure}_crude": Output(f"crude {symbol}, with no errors", f"crude {symbol}", null),
        f"{measure}_measured": Output(f"measured {words}", f"{symbol}′", null),
        f"{measure}_bias": Output(f"relative bias of the {words}", f"{symbol}′/{symbol} − 1", 0),
    }


OUTPUTS = _outputs_of("ar", "adjusted AR", "AR", 0) | _outputs_of("rr", "Mantel-Haenszel RR", "RR", 1)
OUTPUTS |= {
    "rd_crude": Output("crude risk difference, with no errors", "crude RD", 0, on_request=True),
    "rd_standardised_true": Output("true standardised risk difference", "RD", 0, on_request=True),
    "rd_standardised_measured": Output("measured standardised risk difference", "RD′", 0, on_request=True),
    "percent_adjustment": OUTPUT,
    "status": STATUS,
}
MODEL = Model("stratified", stratified, PARAMETERS, OUTPUTS, free=_free)
