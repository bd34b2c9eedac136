"""The default model: one binary exposure and one disease, both recorded with error (Vogel 2002)."""

import functools
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxmis.errors import InputError, choose
from jaxmis.models.misclassification_report import DIAL, report, scope
from jaxmis.models.misclassification_view import OPENING
from jaxmis.program.guards import difference, first_failure, floats, mask
from jaxmis.program.model import (
    Model,
    OnDemand,
    Output,
    Setting,
    Settings,
    accuracy,
    positive,
    probability,
    refuse_together,
    status_output,
)
from jaxmis.theory.distortion import Distortion
from jaxmis.theory.fourfold import MEASURES, Population
from jaxmis.theory.recording import (
    ACCURACIES,
    COVARIANCE_FORMS,
    DEPENDENCE,
    ERROR_PARAMETERS,
    Recording,
    by_group,
    check_errors,
)
from jaxmis.theory.situations import (
    CELL_WORDS,
    SITUATIONS,
    check_perfect_accuracies,
    free_accuracies,
    free_cell,
    perfect_accuracies,
)

CRITICAL = {"ar": "AR′ = AR", "rr": "RR′ = RR", "or": "OR′ = OR", "null": "RR′ = 1", "prevented": "PF′ = PF"}
DIRECTIONS = ("unbiased", "toward_null", "away_from_null", "reversed", "undefined")
UNBIASED, TOWARD_NULL, AWAY_FROM_NULL, REVERSED, UNDEFINED = np.arange(5, dtype=np.uint8)
REGIMES = ("both_toward_null", "only_ar_inflated", "only_rr_inflated", "both_inflated", "reversed", "undefined")
EVENTS = {
    "ar": "inflate AR",
    "rr": "inflate RR",
    "or": "inflate OR",
    "null": "reverse the effect",
    "prevented": "inflate the prevented fraction",
}
LEAST = ("ar", "rr", "null")
FREE_ACCURACIES = {
    "accuracy_e": accuracy("free accuracy for exposure", r"$\mathrm{Acc}_E$", "exposure"),
    "accuracy_d": accuracy("free accuracy for disease", r"$\mathrm{Acc}_D$", "disease"),
}
"""They stand for the two accuracies that a situation leaves free, so that one axis serves all four situations."""
POPULATION_PARAMETERS = {
    "rr": positive("true relative risk", "RR"),
    "p_e": probability("prevalence of exposure", "$P(E)$"),
    "p_d0": probability("risk among the unexposed", r"$P(D\,|\,E=0)$"),
    "p_d": probability("overall risk", "$P(D)$"),
}
SETTINGS = {
    "situation": Setting("Situation", {name: each.description for name, each in SITUATIONS.items()}),
    "cell": Setting("Cov. in", CELL_WORDS),
}
STATUS = status_output("risk_above_one", "no_better_than_chance", "covariance_out_of_range", "degenerate")


def misclassification(
    *,
    rr: ArrayLike,
    p_e: ArrayLike,
    situation: str | None = None,
    cell: str | None = None,
    **parameters: ArrayLike,
) -> dict[str, Array]:
    """The default model as a pure JAX function, which works under `jit`, `vmap` and `grad`.

    It computes in the precision that JAX is set to, and does not check ranges: read `status`.

    Args:
        rr: The true relative risk. Like every parameter, it is a number or an array, and arrays broadcast.
        p_e: The prevalence of exposure.
        situation: "I", "II", "III" or "IV", which holds two accuracies at 1 and chooses the cell.
        cell: The cell that `cov` and the critical covariances belong to: "11" (the default), "10", "01" or "00".
        **parameters: `p_d0` or `p_d`, and any error parameters, such as `se_e`, `sp_d` and `cov`.

    Returns:
        Every output by name, as JAX arrays.

    References:
        Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko, chapters 4 and 5.

    Examples:
        >>> result = misclassification(rr=5, p_e=0.5, p_d0=0.01, se_e=0.8, se_d=0.8)
        >>> round(float(result["crit_ar"]), 4)
        0.128
    """
    return dict(_on_demand(rr=rr, p_e=p_e, situation=situation, cell=cell, **parameters))


def _on_demand(
    *, rr: ArrayLike, p_e: ArrayLike, situation: str | None = None, cell: str | None = None, **parameters: ArrayLike
) -> OnDemand:
    given = {choose(name, MODEL.parameters, "parameter"): value for name, value in parameters.items()}
    settings = {name: value for name, value in {"situation": situation, "cell": cell}.items() if value}
    return _outputs(distortion_of({"rr": rr, "p_e": p_e, **given}, settings), free_cell(settings))


def distortion_of(parameters: Mapping[str, ArrayLike], settings: Settings) -> Distortion:
    """The population and the errors that this model's parameters describe."""
    _check(parameters, settings)
    values = floats(**_by_own_names(parameters, settings))
    if "p_d" in values:
        population = Population.with_overall_risk(values["rr"], values["p_e"], values["p_d"])
    else:
        population = Population(values["rr"], values["p_e"], values["p_d0"])
    return Distortion(population, Recording.of(values, free_cell(settings)))


def requirements(study: Distortion) -> tuple[Array, ...]:
    """What must hold of a possible study, in the order of the codes of `STATUS`."""
    population, recording = study.population, study.recording
    return (
        population.risks_are_possible,
        recording.beats_chance,
        recording.covariances_are_possible,
        # Classifiers that beat chance cannot empty a margin, so the true margins decide.
        population.margins_are_filled,
    )


def _outputs(study: Distortion, cell: str) -> OnDemand:
    population, recording = study.population, study.recording
    status = first_failure(*requirements(study))
    population_ok = population.risks_are_possible & population.margins_are_filled
    accuracies_ok = population_ok & recording.beats_chance
    others_ok = accuracies_ok & recording.without(cell).covariances_are_possible
    ok = accuracies_ok & recording.covariances_are_possible

    formulas: dict[str, Callable[[], Array]] = {}

    def add(name: str, formula: Callable[[Any], Array], argument: Any, where: Array) -> None:
        formulas[name] = lambda: mask(formula(argument), where)

    for name, measure in MEASURES.items():
        if name != "rr":
            add(f"{name}_true", lambda key: getattr(study.true, key), measure.formula, population_ok)
        add(f"{name}_measured", lambda key: getattr(study.measured, key), measure.formula, ok)
        add(f"{name}_bias", lambda key: study.biases[key], name, ok)
    bounds = recording.bounds(cell)
    for kind in CRITICAL:
        add(f"crit_{kind}", lambda kind: study.critical(kind, cell), kind, others_ok)
        add(f"crit_{kind}_frac", lambda kind: bounds.share(study.critical(kind, cell)), kind, others_ok)
        add(f"crit_{kind}_corr", lambda kind: study.critical_correlation(kind, cell), kind, others_ok)
        add(f"crit_{kind}_dependence", study.critical_dependence, kind, accuracies_ok)
    formulas |= {"cov_lower": lambda: -bounds.depth, "cov_upper": lambda: bounds.upper}
    for side, direction in (("lower", -1), ("upper", 1)):
        add(f"ar_{side}", lambda way: study.extremes[way].attributable_risk, direction, accuracies_ok)
        add(f"rr_{side}", lambda way: study.extremes[way].risk_ratio, direction, accuracies_ok)
    ar, rr = (functools.cache(functools.partial(_direction, study, measure, ok)) for measure in ("ar", "rr"))
    formulas["regime"] = lambda: _regime(ar(), rr())
    for kind in LEAST:
        add(f"least_{kind}_frac", study.least_share, kind, accuracies_ok)
    formulas |= {"ar_direction": ar, "rr_direction": rr, "discordant": lambda: _are_discordant(ar(), rr())}
    return OnDemand(formulas | {"status": lambda: status})


def _are_discordant(ar: Array, rr: Array) -> Array:
    ar_shrinks, rr_shrinks = ((code == TOWARD_NULL) | (code == REVERSED) for code in (ar, rr))
    return ((ar == AWAY_FROM_NULL) & rr_shrinks) | ((rr == AWAY_FROM_NULL) & ar_shrinks)


def _regime(ar: Array, rr: Array) -> Array:
    inflated = (ar == AWAY_FROM_NULL).astype(np.uint8) + 2 * (rr == AWAY_FROM_NULL).astype(np.uint8)
    regime = jnp.where(ar == REVERSED, np.uint8(REGIMES.index("reversed")), inflated)
    return jnp.where(ar == UNDEFINED, np.uint8(REGIMES.index("undefined")), regime)


def _direction(study: Distortion, measure: str, ok: Array) -> Array:
    """Both measures rise with the association, so its side of two gaps decides, with no logarithm."""
    effect = jnp.sign(study.population.rr - 1)
    excess, remaining = (effect * difference(study.shift, study.gaps[kind]) for kind in (measure, "null"))
    code = jnp.where(excess > 0, AWAY_FROM_NULL, jnp.where(excess == 0, UNBIASED, TOWARD_NULL))
    return jnp.where(ok & (effect != 0), jnp.where(remaining < 0, REVERSED, code), UNDEFINED)


def _stand_ins(settings: Settings) -> dict[str, str]:
    if "situation" not in settings:
        return {}
    return dict(zip(FREE_ACCURACIES, free_accuracies(settings["situation"]), strict=True))


def _by_own_names(values: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    if not set(values) & set(FREE_ACCURACIES):
        return dict(values)
    if "situation" not in settings:
        raise InputError("accuracy_e and accuracy_d stand for the accuracies that a situation leaves free. Name one.")
    own = _stand_ins(settings)
    for stand_in, name in own.items():
        refuse_together(values, (stand_in, name), f"in situation {settings['situation']} they are the same")
    return {own.get(name, name): value for name, value in values.items()}


def _check(values: Mapping[str, Any], settings: Settings) -> None:
    if "p_d0" not in values and "p_d" not in values:
        raise InputError("p_d0 is missing: give the risk among the unexposed, or the overall risk as p_d.")
    refuse_together(values, ("p_d0", "p_d"), "either one fixes the other")
    check_errors(_by_own_names(values, settings), free_cell(settings))
    check_perfect_accuracies(values, settings)


def _free(mentioned: Collection[str], settings: Settings) -> dict[str, tuple[float, float]]:
    names = ["p_e", "p_d0"]
    if "p_d" in mentioned:
        names = ["p_e", "p_d"]
    stood_for = _by_own_names(dict.fromkeys(set(mentioned) & set(FREE_ACCURACIES)), settings)
    names += [name for name in FREE_ACCURACIES if name in mentioned]
    for name in ACCURACIES:
        if name in (*perfect_accuracies(settings), *stood_for):
            continue
        if set(by_group(name)) & set(mentioned):
            names += by_group(name)
        else:
            names.append(name)
    covariances = {name: (-1, 1) for name in mentioned if MODEL.parameters[name].kind in DEPENDENCE}
    return {"rr": (1, math.inf), **dict.fromkeys(names, (0, 1)), **covariances}


def _finite_where(output: str, parameters: Collection[str], settings: Settings) -> list[str]:
    """At a risk of 1, a true cell of non-cases is empty. It then has no odds, and no covariance in it is critical."""
    if output in ("or_true", "or_bias", "crit_or", "crit_or_frac", "crit_or_corr", "crit_or_dependence"):
        cells = ["01", "00"]
    elif output in [f"crit_{kind}{form}" for kind in CRITICAL for form in COVARIANCE_FORMS]:
        cells = [free_cell(settings)]
    else:
        return []
    risk = "p_d0"
    if "p_d" in parameters:
        risk = "p_d / (1 + (rr - 1) * p_e)"
    conditions = {"01": f"rr * {risk} < 1", "00": f"{risk} < 1"}
    return [conditions[cell] for cell in cells if cell in conditions]


def _declare() -> Iterable[tuple[str, Output]]:
    for name, (_, words, symbol, null) in MEASURES.items():
        if name != "rr":
            yield f"{name}_true", Output(f"true {words}", symbol, null)
        yield f"{name}_measured", Output(f"measured {words}", f"{symbol}′", null)
        yield f"{name}_bias", Output(f"relative bias of the {words}", f"{symbol}′/{symbol} − 1", 0, heading=words)
    for kind in CRITICAL:
        yield from _declare_critical(kind)
    for kind in LEAST:
        about = f"least dependence that can {EVENTS[kind]}, as a share of the bounds"
        yield f"least_{kind}_frac", Output(about, "least share", 0, 1, heading=f"to {EVENTS[kind]}", on_request=True)
    for side in ("lower", "upper"):
        yield f"cov_{side}", Output(f"{side} bound of the error covariance", f"{side} bound of cov", 0)
        for name, null in (("AR", 0), ("RR", 1)):
            about = f"{side} bound of the measured {name} over all dependence"
            yield f"{name.lower()}_{side}", Output(about, f"{side} bound of {name}′", null)
    for name in ("AR", "RR"):
        yield f"{name.lower()}_direction", Output(f"direction of the bias of {name}", codes=DIRECTIONS)
    yield "regime", Output("direction of the biases of AR and RR", codes=REGIMES, on_request=True)
    yield "discordant", Output("AR and RR are biased in opposite directions")
    yield "status", STATUS


def _declare_critical(kind: str) -> Iterable[tuple[str, Output]]:
    name, meaning, heading = f"crit_{kind}", CRITICAL[kind], f"to {EVENTS[kind]}"
    subscript = {"null": "null", "prevented": "PF"}.get(kind, kind.upper())
    star = rf"^*_\mathrm{{{subscript}}}$"
    about, symbol, is_extra = f"critical covariance at which {meaning}", rf"$\mathrm{{cov}}{star}", kind == "prevented"
    yield name, Output(about, symbol, 0, on_request=is_extra)
    share = f"{about}, as a share of its bound", f"{symbol} / bound"
    yield f"{name}_frac", Output(*share, 0, reach=1, heading=heading, on_request=is_extra)
    correlation = f"critical correlation of the errors at which {meaning}", rf"$\mathrm{{corr}}{star}"
    yield f"{name}_corr", Output(*correlation, 0, heading=heading, on_request=True)
    dependence = f"critical dependence at which {meaning}", rf"$\mathrm{{dependence}}{star}"
    yield f"{name}_dependence", Output(*dependence, 0, reach=1, heading=heading, on_request=True)


MODEL = Model(
    "misclassification",
    _on_demand,
    POPULATION_PARAMETERS | ERROR_PARAMETERS | FREE_ACCURACIES,
    dict(_declare()),
    settings=SETTINGS,
    check=_check,
    free=_free,
    one_of=("p_d0", "p_d"),
    finite_where=_finite_where,
    stand_ins=_stand_ins,
    report=report,
    also_reported=DIAL,
    scope=scope,
    opening=OPENING,
)
