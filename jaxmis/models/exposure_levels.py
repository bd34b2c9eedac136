"""An exposure with 2 to 10 levels and a disease, both recorded with error. Level 0 is the reference."""

import functools
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxmis.errors import InputError
from jaxmis.models.misclassification import AWAY_FROM_NULL, DIRECTIONS, REVERSED, TOWARD_NULL, UNBIASED, UNDEFINED
from jaxmis.program.guards import difference, epsilon, first_failure, floats, mask, snap
from jaxmis.program.model import (
    Model,
    OnDemand,
    Opening,
    Output,
    Setting,
    Settings,
    positive,
    primed,
    probability,
    refuse_together,
    status_output,
)
from jaxmis.theory.level_distortion import LevelDistortion, Line
from jaxmis.theory.levels import (
    MOST_LEVELS,
    STEPS,
    LevelRecording,
    check_level_errors,
    entry_names,
    exposure_matrix,
    level_parameters,
)
from jaxmis.theory.recording import ERROR_PARAMETERS

Formulas = dict[str, Callable[[], Array]]
COUNTS = {str(count): f"exposure from 0 to {count - 1}" for count in range(2, MOST_LEVELS + 1)}
SETTINGS = {"levels": Setting("Levels", COUNTS, default="3")}
PROBLEMS = {
    "shares_above_one": "The shares p_e_1 and so on sum past 1. Each that is not given is 1/levels.",
    "risk_above_one": "A risk would be above 1: p_d0 times each relative risk must be at most 1.",
    "degenerate": "A level holds nobody, or everybody or nobody is diseased. Level 0 has what the other shares leave.",
    "errors_above_one": "At some level, the chances of a wrong record sum past 1.",
    "no_better_than_chance": "The chances of a right record must sum to more than 1, over the levels and for disease.",
    "empty_level": "Nobody would be recorded at some level, so its risk could not be measured.",
}
"""The codes of the status, in order."""
CRITICAL = {
    "ar": ("AR′ = AR", "to inflate AR", "AR"),
    "rr": ("RR′ = RR at the top level", "to inflate the top level's RR", "RR"),
    "null": ("AR′ = 0", "to reverse AR", "null"),
    "trend": ("trend′ = trend", "to inflate the trend", "trend"),
    "flat": ("trend′ = 0", "to flatten the trend", "flat"),
}
"""For each critical dependence: what holds there, its heading, and its subscript."""
TO_ZERO = {"ar": "null", "trend": "flat"}
OPENING = Opening(
    title="How errors bias an exposure with several levels",
    output="trend_bias",
    axes=("dependence", "validity", "down"),
    values={"rr": 3, "p_d0": 0.05},
    first_look={"up": 0.1, "down": 0.2, "se_d": 0.8, "sp_d": 0.95, "dependence": 0.25},
    wording={"problems": PROBLEMS},
)


def exposure_levels(*, p_d0: ArrayLike, levels: str = "3", **parameters: ArrayLike) -> OnDemand:
    """Every output at one point."""
    count = int(levels)
    equal_shares = dict.fromkeys(_by_level("p_e", count), 1 / count)
    values = floats(p_d0=p_d0, **(equal_shares | parameters))
    exposed = jnp.array([values[name] for name in equal_shares])
    shares = jnp.array([snap(1 - exposed.sum(), count * epsilon(exposed)), *exposed])
    recording = LevelRecording.of(values, exposure_matrix(values, shares))
    study = LevelDistortion(shares, _ratios(values, count), values["p_d0"], recording)

    is_filled = jnp.all(shares > 0) & (study.p_d0 > 0) & jnp.any(study.healthy > 0)
    of_population = shares[0] >= 0, jnp.all(study.healthy >= 0), is_filled
    of_errors = recording.is_possible, recording.beats_chance, jnp.all(study.recorded_shares > 0)
    population_ok = of_population[0] & of_population[1] & is_filled
    ok = population_ok & of_errors[0] & of_errors[1] & of_errors[2]

    formulas = {
        "ar_true": lambda: mask(study.true_ar, population_ok),
        "trend_true": lambda: mask(study.true_trend, population_ok),
        **_effect("ar", study, ok, lambda: study.ar, study.true_ar),
        **_effect("trend", study, ok, lambda: study.trend, study.true_trend),
        **_ratio("rr", study, ok, count - 1),
        "crit_rr_dependence": lambda: mask(study.beyond_ratio(count - 1, study.ratios[-1]).root, ok),
        "status": lambda: first_failure(*of_population, *of_errors),
    }
    for level in range(1, count):
        formulas |= _ratio(f"rr_{level}", study, ok, level)
    return OnDemand(formulas)


def _by_level(stem: str, count: int) -> list[str]:
    return [f"{stem}_{level}" for level in range(1, count)]


def _ratios(values: Mapping[str, Array], count: int) -> Array:
    one = jnp.ones_like(values["p_d0"])
    if "rr" not in values:
        return jnp.array([one, *(values[name] for name in _by_level("rr", count))])
    top = values["rr"]
    step = top ** (1 / (count - 1))
    if count == 3:
        step = jnp.sqrt(top)  # which a proof can follow
    return jnp.array([one, *(step**level for level in range(1, count - 1)), top])


def _effect(name: str, study: LevelDistortion, ok: Array, line: Callable[[], Line], true: Array) -> Formulas:
    """The outputs of AR or of the trend, which are linear in the recorded risks."""
    dependence = study.recording.dependence
    return {
        f"{name}_measured": lambda: mask(line().at(dependence), ok),
        f"{name}_bias": lambda: mask(line().less(true).at(dependence) * (1 / true), ok),
        f"{name}_lower": lambda: mask(line().start + line().down, ok),
        f"{name}_upper": lambda: mask(line().start + line().up, ok),
        f"{name}_direction": lambda: _direction(true, line().less(true), line(), dependence, ok),
        f"crit_{name}_dependence": lambda: mask(line().less(true).root, ok),
        f"crit_{TO_ZERO[name]}_dependence": lambda: mask(line().root, ok),
    }


def _ratio(name: str, study: LevelDistortion, ok: Array, level: int) -> Formulas:
    true, dependence = study.ratios[level], study.recording.dependence

    def beyond_true() -> Line:
        return study.beyond_ratio(level, true)

    return {
        f"{name}_measured": lambda: mask(study.risks[level] / study.risks[0], ok),
        f"{name}_bias": lambda: mask(beyond_true().at(dependence) / study.risks[0] * (1 / true), ok),
        f"{name}_lower": lambda: mask(study.risk_bounds[0][level] / study.risk_bounds[1][0], ok),
        f"{name}_upper": lambda: mask(study.risk_bounds[1][level] / study.risk_bounds[0][0], ok),
        f"{name}_direction": lambda: _direction(true - 1, beyond_true(), study.beyond_ratio(level, 1), dependence, ok),
    }


def _direction(effect: Array, beyond_true: Line, beyond_null: Line, dependence: Array | None, ok: Array) -> Array:
    sign = jnp.sign(effect)
    excess, remaining = (sign * difference(line.shift(dependence), -line.start) for line in (beyond_true, beyond_null))
    code = jnp.where(excess > 0, AWAY_FROM_NULL, jnp.where(excess == 0, UNBIASED, TOWARD_NULL))
    return jnp.where(ok & (sign != 0), jnp.where(remaining < 0, REVERSED, code), UNDEFINED)


def _check(values: Mapping[str, Any], settings: Settings) -> None:
    check_level_errors(values)
    ratios = _by_level("rr", int(settings["levels"]))
    for name in ratios:
        refuse_together(values, ("rr", name), "rr sets the relative risk of every level")
    for name in ratios:
        if name not in values and "rr" not in values:
            raise InputError(
                f"{name} is missing: give each level above 0 its relative risk, or only rr for the top level. "
                f"There are {settings['levels']} levels, unless you set levels."
            )


def _free(mentioned: Collection[str], settings: Settings) -> dict[str, tuple[float, float]]:
    """The errors are `up` and `down`, unless a claim mentions a parameter of another form."""
    count = int(settings["levels"])
    ratios, errors = _by_level("rr", count), list(STEPS)
    if "rr" in mentioned:
        ratios = ["rr"]
    if "validity" in mentioned:
        errors = ["validity"]
    elif set(mentioned) & set(entry_names(count)):
        errors = list(entry_names(count))
    chances = [*_by_level("p_e", count), "p_d0", *errors, "se_d", "sp_d"]
    free = dict.fromkeys(ratios, (1.0, math.inf)) | dict.fromkeys(chances, (0.0, 1.0))
    if "dependence" in mentioned:
        free["dependence"] = (-1, 1)
    return free


def _declare(name: str, words: str, symbol: str, null: int, *, extra: Collection[str]) -> Iterator[tuple[str, Output]]:
    """The outputs of one measure. Those in `extra` are computed on request."""
    seen = primed(symbol)
    described: dict[str, tuple[str, str, int]] = {
        "measured": (f"measured {words}", seen, null),
        "bias": (f"relative bias of the {words}", f"{seen}/{symbol} − 1", 0),
        "lower": (f"lower bound of the measured {words} over all dependence", f"lower bound of {seen}", null),
        "upper": (f"upper bound of the measured {words} over all dependence", f"upper bound of {seen}", null),
    }
    for suffix, about in described.items():
        yield f"{name}_{suffix}", Output(*about, on_request=suffix in extra)
    about_direction = f"direction of the bias of the {words}"
    yield f"{name}_direction", Output(about_direction, codes=DIRECTIONS, on_request="direction" in extra)


def _outputs(count: int) -> Iterator[tuple[str, Output]]:
    for name, words, symbol in (("ar", "attributable risk", "AR"), ("trend", "trend in risk", "trend")):
        yield f"{name}_true", Output(f"true {words}", symbol, 0)
        yield from _declare(name, words, symbol, 0, extra=())
    for level in range(1, count):
        extra = ["lower", "upper"]
        if level == count - 1:  # it has the shorter names too
            extra += ["measured", "bias", "direction"]
        symbol = rf"$\mathrm{{RR}}_{level}$"
        yield from _declare(f"rr_{level}", f"relative risk of level {level}", symbol, 1, extra=extra)
    yield from _declare("rr", "relative risk of the top level", "RR", 1, extra=())
    for kind, (meaning, heading, subscript) in CRITICAL.items():
        about = f"critical dependence at which {meaning}", rf"$\mathrm{{dependence}}^*_\mathrm{{{subscript}}}$"
        yield f"crit_{kind}_dependence", Output(*about, 0, reach=1, heading=heading)
    yield "status", status_output(*PROBLEMS)


@functools.cache
def with_levels(count: int) -> Model:
    parameters = {"rr": positive("true relative risk of the top level", "RR")}
    for level, name in enumerate(_by_level("rr", count), start=1):
        parameters[name] = positive(f"true relative risk of level {level}", rf"$\mathrm{{RR}}_{level}$")
    ratios = tuple(parameters)
    for level, name in enumerate(_by_level("p_e", count), start=1):
        parameters[name] = probability(f"share of people at level {level}", f"$P(E={level})$", 1 / count)
    parameters["p_d0"] = probability("risk at level 0", r"$P(D\,|\,E=0)$")
    parameters |= level_parameters(count)
    parameters |= {name: ERROR_PARAMETERS[name] for name in ("se_d", "sp_d", "dependence")}
    return Model(
        "exposure_levels",
        exposure_levels,
        parameters,
        dict(_outputs(count)),
        settings=SETTINGS,
        check=_check,
        free=_free,
        one_of=ratios,
        variant=lambda settings: with_levels(int(settings["levels"])),
        opening=OPENING,
    )


MODEL = with_levels(3)
