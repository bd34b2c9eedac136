"""Incidence rates, their difference and their ratio, crude and over strata."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import optimize, special

from jaxmis.errors import InputError, listed
from jaxmis.files.columns import read_numbers
from jaxmis.files.groups import read_strata
from jaxmis.files.headers import Columns
from jaxmis.files.levels import read_levels
from jaxmis.files.reading import Reading
from jaxmis.files.selection import Selection, select_rows
from jaxmis.files.sheets import Sheet, TableLike, read_sheet
from jaxmis.files.totals import look_for_margins, look_for_totals
from jaxmis.fits.likelihood import maximize
from jaxmis.fits.results import GROUPS, RatesFit
from jaxmis.program.host import on_host
from jaxmis.theory.rates import mantel_haenszel, poisson_log_likelihood, ratio_log_likelihood
from jaxmis.values import confidence, normal_quantile

MAX_STRATA = 1000


def fit_rates(
    table: TableLike,
    *,
    level: float = 0.95,
    exposed: Any = None,
    columns: Columns | None = None,
    adjust: str | Sequence[str] = (),
    unexposed: Any = None,
    missing: Any = None,
    sheet: str | None = None,
) -> RatesFit:
    """Incidence rates, their difference and their ratio, crude and over strata.

    Args:
        table: A path, a DataFrame or a dict of columns, with `exposure`, `cases`, `person_time` and optionally
            `stratum`. Rates are per unit of that time.
        level: The level of every interval.
        exposed: The level or levels of exposure that count as exposed, if not 1, yes or true; or a threshold.
        columns: The heading of each part, as for `correct`.
        adjust: Columns whose combinations are the strata.
        unexposed: The reference levels of exposure. Levels named on neither side are left out, and reported.
        missing: More codes for a missing value.
        sheet: The name of a workbook's sheet.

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
    reading = Reading(columns, adjust, exposed, unexposed, missing=missing, sheet=sheet)
    cases, time, strata, selection = _read(table, reading)
    notes = selection.notes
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
    return RatesFit(
        plain,
        coefficients=coefficients,
        strata=rows,
        missing_rows=selection.missing_rows,
        understood=selection.understood,
        notes=notes,
    )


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


def _read(table: TableLike, reading: Reading) -> tuple[np.ndarray, np.ndarray, list[str], Selection]:
    sheet = read_sheet(table, [["exposure", "cases", "person_time"]], ["stratum"], reading)
    events, exposure, strata = read_events(sheet), read_levels(sheet, "exposure"), read_strata(sheet, MAX_STRATA)
    selection = select_rows(
        sheet, {"exposure": exposure, **strata.columns}, {"cases": events[0], "person_time": events[1]}
    )
    keep, size = selection.keep, len(strata.labels)
    places = ((1 - exposure.values) * size + strata.index)[keep].astype(int)
    cases, time = (np.bincount(places, x[keep], 2 * size).reshape(2, -1) for x in events)
    selection.notes.extend(look_for_margins(sheet, (events * keep).T, strata.margins))
    selection.notes.extend(look_for_totals(sheet, strata.labels, np.vstack([cases, time]).T))
    selection.notes.extend(_idle_strata(strata.labels, cases, time))
    followed = time.sum(0) > 0
    labels = [label for label, used in zip(strata.labels, followed, strict=True) if used]
    return cases[:, followed], time[:, followed], labels, selection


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
