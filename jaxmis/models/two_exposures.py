"""Joint, adjusted, extra and partial AR of two binary exposures, when both and the disease are recorded with error.

Arrays hold the patterns neither, A alone, B alone, and both.
"""

import math
from collections.abc import Collection, Iterator, Mapping

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxmis.program.guards import difference, epsilon, first_failure, floats, mask, snap
from jaxmis.program.model import (
    Model,
    Opening,
    Output,
    Parameter,
    Settings,
    accuracy,
    positive,
    primed,
    probability,
    status_output,
)
from jaxmis.theory.attribution import averaging_weights, by_kind, joint_risks
from jaxmis.theory.levels import LevelRecording, joined
from jaxmis.theory.recording import ERROR_PARAMETERS, Classifier, every

ACCURACIES = ("se_a", "sp_a", "se_b", "sp_b", "se_d", "sp_d")
KINDS = {
    "adjusted": ("adjusted AR of {}", "adj"),
    "partial": ("partial AR of {}", "part"),
    "extra": ("AR of {} when it is removed last", "last"),
}
PROBLEMS = {
    "risk_above_one": "A risk would be above 1: p_d0 times each relative risk, rr_ab too, must be at most 1.",
    "no_better_than_chance": "Sensitivity plus specificity must be above 1, for A, for B and for disease.",
    "degenerate": "Everybody or nobody has A, or B, or the disease.",
    "empty_pattern": "Nobody would be recorded with some combination of A and B, so its risk could not be measured.",
}
"""The codes of the status, in order."""


def two_exposures(
    *, p_a: ArrayLike, p_b: ArrayLike, rr_a: ArrayLike, rr_b: ArrayLike, p_d0: ArrayLike, **others: ArrayLike
) -> dict[str, Array]:
    """Every output at one point."""
    given = {"p_a": p_a, "p_b": p_b, "rr_a": rr_a, "rr_b": rr_b, "p_d0": p_d0}
    v = floats(**dict.fromkeys(ACCURACIES, 1) | given | others)
    a, b, disease = (Classifier(v[f"se_{name}"], v[f"sp_{name}"]) for name in "abd")
    shares = _pattern_shares(v["p_a"], v["p_b"], v.get("association"))
    ratios = jnp.array([jnp.ones_like(v["rr_a"]), v["rr_a"], v["rr_b"], v.get("rr_ab", v["rr_a"] * v["rr_b"])])

    # The two records are joined as those of an exposure and a disease are, with B in the disease's place.
    errors_in_a = jnp.array([[a.chance(recorded, true) for recorded in "01"] for true in "01"])
    matrix = LevelRecording(errors_in_a, b, v.get("dependence_ab")).matrix.reshape(4, 4)
    recorded_shares = snap(matrix @ shares, 4 * epsilon(shares))
    recorded_ratios = 1 + matrix @ (shares * (ratios - 1)) / recorded_shares
    # False cases have no cause, so they dilute every AR alike.
    found = disease.youden * v["p_d0"] * (shares @ ratios)
    dilution = found / ((1 - disease.sp) + found)

    healthy = snap(1 - v["p_d0"] * ratios, 4 * epsilon(ratios))
    is_possible = jnp.all(healthy >= 0)
    is_filled = every((v[name] > 0) & (v[name] < 1) for name in ("p_a", "p_b")) & (v["p_d0"] > 0) & jnp.any(healthy > 0)
    beats_chance = every(each.youden > 0 for each in (a, b, disease))
    checks = is_possible, beats_chance, is_filled, jnp.all(recorded_shares > 0)
    ok = every(checks)

    true, undiluted = _attributable(ratios, shares), _attributable(recorded_ratios, recorded_shares)
    outputs = {}
    for name in true:
        measured = dilution * undiluted[name]
        outputs[f"{name}_true"] = mask(true[name], is_possible & is_filled)
        outputs[f"{name}_measured"] = mask(measured, ok)
        if name != "lead":
            outputs[f"{name}_bias"] = mask(difference(measured, true[name]) * (1 / true[name]), ok)
    return outputs | {"ranks_swap": ok & (true["lead"] * undiluted["lead"] < 0), "status": first_failure(*checks)}


def _pattern_shares(p_a: Array, p_b: Array, association: Array | None) -> Array:
    margins = jnp.array([1 - p_a, p_a])
    without_b = joined(1 - p_b, margins, association, is_high=False)
    return jnp.concatenate([without_b, joined(p_b, margins, association, is_high=True)])


def _attributable(ratios: Array, shares: Array) -> dict[str, Array]:
    """Every AR by its name, and the lead of A over B, which is the same for each kind."""
    over_both_orders = {"partial": averaging_weights([[0, 1]], ranked=False)}
    kinds = by_kind(joint_risks(ratios[None], shares[None]), over_both_orders)
    # A sum over interactions would give the same, but hide from a proof that each pattern's share cancels.
    found = {"joint": 1 - ratios[0] / (shares @ ratios)}
    for kind in KINDS:
        found[f"{kind}_a"], found[f"{kind}_b"] = kinds[kind]
    found["lead"] = found["adjusted_a"] - found["adjusted_b"]
    return {name: snap(value, 32 * epsilon(value)) for name, value in found.items()}


def _free(mentioned: Collection[str], settings: Settings) -> dict[str, tuple[float, float]]:
    """The exposures are independent and multiplicative, and their errors independent, unless a claim says more."""
    free = dict.fromkeys(("rr_a", "rr_b"), (1.0, math.inf)) | dict.fromkeys(
        ("p_a", "p_b", "p_d0", *ACCURACIES), (0.0, 1.0)
    )
    if_mentioned: Mapping[str, tuple[float, float]] = {
        "rr_ab": (1, math.inf),
        "association": (-1, 1),
        "dependence_ab": (-1, 1),
    }
    return free | {name: ends for name, ends in if_mentioned.items() if name in mentioned}


def _parameters() -> Iterator[tuple[str, Parameter]]:
    for name in "AB":
        yield f"p_{name.lower()}", probability(f"prevalence of {name}", f"$P({name})$")
    about = "association of A and B", "association"
    yield "association", Parameter(*about, -1, 1, default=0, neutral=0)
    for name, whose in (("A", "A alone"), ("B", "B alone"), ("AB", "A and B together")):
        yield f"rr_{name.lower()}", positive(f"true relative risk of {whose}", rf"$\mathrm{{RR}}_{{{name}}}$")
    yield "p_d0", probability("risk with neither exposure", r"$P(D\,|\,A=B=0)$")
    for name in "AB":
        yield f"se_{name.lower()}", accuracy(f"sensitivity for {name}", rf"$\mathrm{{Se}}_{name}$", "exposure")
        yield f"sp_{name.lower()}", accuracy(f"specificity for {name}", rf"$\mathrm{{Sp}}_{name}$", "exposure")
    for name in ("se_d", "sp_d"):
        yield name, ERROR_PARAMETERS[name]
    about = "dependence between the errors in A and B", "dependence"
    yield "dependence_ab", Parameter(*about, -1, 1, 0, kind="covariance share", errors_in=("exposure",), neutral=0)


def _outputs() -> Iterator[tuple[str, Output]]:
    measures = {"joint": ("joint AR", "AR")}
    for kind, (words, mark) in KINDS.items():
        for name in "AB":
            measures[f"{kind}_{name.lower()}"] = words.format(name), rf"$\mathrm{{AR}}_{{{name},\mathrm{{{mark}}}}}$"
    for name, (words, symbol) in measures.items():
        yield f"{name}_true", Output(f"true {words}", symbol, 0)
        yield f"{name}_measured", Output(f"measured {words}", primed(symbol), 0)
        yield (
            f"{name}_bias",
            Output(f"relative bias of the {words}", f"{primed(symbol)}/{symbol} − 1", 0, heading=words),
        )
    yield "lead_true", Output("true lead of A's AR over B's", "lead", 0, on_request=True)
    yield "lead_measured", Output("measured lead of A's AR over B's", "lead′", 0, on_request=True)
    yield "ranks_swap", Output("A and B swap ranks")
    yield "status", status_output(*PROBLEMS)


OPENING = Opening(
    title="How errors move the blame between two exposures",
    output="partial_b_bias",
    axes=("se_a", "association"),
    values={"p_a": 0.3, "p_b": 0.4, "rr_a": 2.5, "rr_b": 1.6, "p_d0": 0.02},
    first_look={"association": 0.3, "se_a": 0.7, "sp_a": 0.85},
    wording={"problems": PROBLEMS},
)
MODEL = Model("two_exposures", two_exposures, dict(_parameters()), dict(_outputs()), free=_free, opening=OPENING)
