"""Incidence rates, their difference and their ratio, crude and over strata."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import optimize, special

from jaxmis.errors import InputError, listed
from jaxmis.files.columns import complete_rows, read_labels, read_levels, read_numbers
from jaxmis.files.sheets import Sheet, TableLike, read_sheet
from jaxmis.files.totals import look_for_margins, look_for_totals
from jaxmis.fits.likelihood import maximize
from jaxmis.fits.results import GROUPS, RatesFit
from jaxmis.program.host import on_host
from jaxmis.theory.rates import mantel_haenszel, poisson_log_likelihood, ratio_log_likelihood
from jaxmis.values import confidence, normal_quantile

MAX_STRATA = 1000


def fit_rates(table: TableLike, *, level: float = 0.95, exposed: Any = None) -> RatesFit:
    """Incidence rates, their difference and their ratio, crude and over strata.

    Args:
        table: A path, a DataFrame or a dict of columns, with `exposure`, `cases`, `person_time` and optionally
            `stratum`. Rates are per unit of that time.
        level: The level of every interval.
        exposed: The level or levels of exposure that count as exposed, if not 1, yes or true.

    Returns:
        The dict that `--json` prints, with likelihood and Wald intervals. It prints as the
        command's report, and has `to_frame()`.

    References:
        The pooled ratio is that of Mantel and Haenszel (1959), applied to person-time.

    Examples:
        >>> round(fit_rates("example:heart-disease")["rate_ratio_mh"], 5)
        2.40391
    """
    z = normal_quantile(confidence(level))
    cases, time, strata, missing_rows, notes = _read(table, exposed)
    y, t = cases.sum(1), time.sum(1)
    result: dict[str, Any] = {"level": level}
    with on_host(), np.errstate(all="ignore"):
        rates = y / t
        for group, count, span, rate in zip(GROUPS, y, t, rates, strict=True):
            expected = _likelihood_limits(jax.jit(lambda mean, y=count: poisson_log_likelihood(y, mean)), count, z)
            result |= {
                f"cases_{group}": count,
                f"person_time_{group}": span,
                f"rate_{group}": rate,
                f"rate_{group}_ci": np.divide(expected, span or math.nan),
                f"rate_{group}_ci_wald": _wald(rate, rate / np.sqrt(count), z),
                f"rate_{group}_ci_log_wald": _log_wald(rate, np.sqrt(1 / count), z),
            }
        difference, error = rates[0] - rates[1], np.sqrt((y / t**2).sum()) if y.any() else math.nan
        result |= {
            "rate_difference": difference,
            "rate_difference_stderr": error,
            "rate_difference_ci": _wald(difference, error, z),
        }
        pooled, informative = mantel_haenszel(*jax.device_put((cases, time))), cases.sum(0) > 0
        coefficients = []
        if 0 < pooled[0] < math.inf:
            labels = [label for label, used in zip(strata, informative, strict=True) if used]
            coefficients = _regression(cases[:, informative], time[:, informative], labels)
        elif not time.all(0).any():
            notes.append("No stratum has person-time in both groups, so there is no pooled ratio.")
        else:
            notes.append(
                "Separation: where both groups were followed, one has no cases, so there is no finite ML ratio."
            )
        slope = coefficients[1] if coefficients else {"estimate": math.nan, "stderr": math.nan}
        ratios = {
            "": (rates[0] / rates[1], np.sqrt((1 / y).sum())),
            "_mh": pooled,
            "_ml": (np.exp(slope["estimate"]), slope["stderr"]),
        }
        for suffix, (ratio, error) in ratios.items():
            name, limits = f"rate_ratio{suffix}", _log_wald(float(ratio), float(error), z)
            result |= {name: ratio, f"{name}_log_stderr": error, f"{name}_ci": limits}
        profile = jax.jit(lambda ratio: ratio_log_likelihood(ratio, y, t))
        result["rate_ratio_ci_profile"] = _likelihood_limits(profile, result["rate_ratio"], z)
        by_stratum = {
            f"{n}_{g}": x
            for n, xs in (("cases", cases), ("person_time", time))
            for g, x in zip(GROUPS, xs, strict=True)
        }
        by_stratum["rate_ratio"] = cases[0] / time[0] / (cases[1] / time[1])
    rows = [{"stratum": label} | {key: float(x[k]) for key, x in by_stratum.items()} for k, label in enumerate(strata)]
    plain = {key: np.asarray(value, float).tolist() for key, value in result.items()}
    return RatesFit(plain, coefficients=coefficients, strata=rows, missing_rows=missing_rows, notes=notes)


def _wald(estimate: float, error: float, z: float) -> np.ndarray:
    return estimate + z * error * np.array([-1, 1]) if math.isfinite(error) else np.full(2, np.nan)


def _log_wald(estimate: float, log_error: float, z: float) -> np.ndarray:
    return estimate * np.exp(_wald(0, log_error, z))


def _likelihood_limits(log_likelihood: Callable[[float], Array], estimate: float, z: float) -> list[float]:
    """Where the log-likelihood has fallen by z²/2. A side on which it never does stays open."""
    if math.isnan(estimate):
        return [math.nan] * 2

    def excess(logarithm: float) -> float:
        return float(log_likelihood(math.exp(logarithm))) + z**2 / 2

    peak = float(np.clip(np.log(estimate), -200, 200))
    ends = ((-250, 0.0), (250, math.inf))
    return [
        math.exp(optimize.brentq(excess, peak, end, maxiter=2000)) if excess(end) < 0 else limit for end, limit in ends
    ]


def _log_linear(coefficients: Array, cases: Array, time: Array) -> Array:
    strata = coefficients[0] + jnp.append(0, coefficients[2:])
    return poisson_log_likelihood(cases, time * jnp.exp(jnp.stack([strata + coefficients[1], strata])))


def _regression(cases: np.ndarray, time: np.ndarray, strata: list[str]) -> list[dict[str, Any]]:
    """Poisson regression on exposure and stratum. Strata with no cases add nothing, and must be left out."""
    rates = np.log(cases.sum(0) / time.sum(0))
    fit = maximize(_log_linear, [rates[0], 0, *(rates[1:] - rates[0])], cases, time)
    terms = ["intercept", "exposure", *(f"stratum {label}" for label in strata[1:])]
    return [
        {"term": term, "estimate": b, "stderr": se, "z": b / se, "p": float(2 * special.ndtr(-abs(b / se)))}
        for term, b, se in zip(terms, fit.estimate.tolist(), fit.stderr.tolist(), strict=True)
    ]


def read_events(sheet: Sheet, *others: str) -> np.ndarray:
    """Cases, person-time and any other columns that cannot be negative."""
    columns = read_numbers(
        sheet, ["cases", "person_time", *others], counts=True, measured=["person_time", *others], shared=others
    )
    if (timeless := (columns[0] > 0) & (columns[1] == 0)).any():
        raise sheet.refuse(int(np.argmax(timeless)), "person_time", "it is 0, but the row has cases. Correct it.")
    if not columns[1].any():
        raise InputError(f"{sheet.source} has no person-time. Check the column person_time.")
    return columns


def _read(table: TableLike, exposed: Any) -> tuple[np.ndarray, np.ndarray, list[str], int, list[str]]:
    sheet = read_sheet(table, [["exposure", "cases", "person_time"]], optional=["stratum"])
    events, columns = read_events(sheet), {"exposure": read_levels(sheet, "exposure", exposed, "--exposed")}
    columns["stratum"], strata = (
        read_labels(sheet, "stratum") if "stratum" in sheet.columns else (0 * events[0], ["all"])
    )
    if len(strata) > MAX_STRATA:
        raise InputError(f"{sheet.source} has {len(strata):,} strata, and the limit is {MAX_STRATA:,}. Group them.")
    keep, notes = complete_rows(sheet, columns, {"cases": events[0], "units of person-time": events[1]})
    places = ((1 - columns["exposure"]) * len(strata) + columns["stratum"])[keep].astype(int)
    cases, time = (np.bincount(places, x[keep], 2 * len(strata)).reshape(2, -1) for x in events)
    notes += look_for_margins(sheet, (events * keep).T) + look_for_totals(sheet, strata, np.vstack([cases, time]).T)
    notes += _idle_strata(strata, cases, time)
    followed = time.sum(0) > 0
    labels = [label for label, used in zip(strata, followed, strict=True) if used]
    return cases[:, followed], time[:, followed], labels, int((~keep).sum()), notes


def _idle_strata(strata: list[str], cases: np.ndarray, time: np.ndarray) -> list[str]:
    """Notes on the strata that the pooled ratios give no weight."""
    if len(strata) == 1:
        return []
    groups = (time > 0).sum(0)
    notes = []
    for idle, opening, cause in (
        (groups == 1, "Warning: ", "only exposed or only unexposed person-time"),
        ((groups == 2) & (cases.sum(0) == 0), "", "no cases"),
        (groups == 0, "", "no person-time"),
    ):
        if idle.any():
            notes.append(
                f"{opening}{idle.sum():,} of {len(strata):,} strata, holding {cases[:, idle].sum():,.10g} cases and "
                f"{time[:, idle].sum():,.10g} units of person-time, have {cause}, and add nothing to the pooled "
                f"ratios: {listed(repr(strata[k]) for k in np.flatnonzero(idle))}."
            )
    return notes
