"""Incidence rates, their difference and their ratio, crude and over strata."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import special

from jaxmis.errors import listed
from jaxmis.fits.notes import Notes
from jaxmis.fits.results import GROUPS, RatesFit
from jaxmis.inference.estimate import Estimate
from jaxmis.inference.intervals import likelihood_ratio_interval
from jaxmis.inference.likelihood import maximize
from jaxmis.inference.scales import LOG
from jaxmis.notes import Note
from jaxmis.program.host import on_host
from jaxmis.tables.columns.amounts import read_events
from jaxmis.tables.columns.levels import read_levels
from jaxmis.tables.columns.strata import read_strata
from jaxmis.tables.headers import Columns
from jaxmis.tables.reading import Reading
from jaxmis.tables.records import Records, read_records
from jaxmis.tables.sheets import TableLike, read_sheet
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

    Notes:
        `rate_exposed` and `rate_unexposed` each have `_ci` (likelihood), `_ci_log_wald` and `_ci_wald`.
        `rate_difference` has `_stderr` and `_ci` (Wald). The crude `rate_ratio` has `_log_stderr`, `_ci` (log-Wald) and
        `_ci_profile`. The pooled `rate_ratio_mh` and `rate_ratio_ml` have `_log_stderr` and `_ci`. `coefficients` are
        those of the Poisson regression, without the strata that have no cases, and `strata` has each stratum's ratio.
        With no cases in a group, the likelihood and profile intervals still hold; the Wald forms and the ML ratio are
        None.

    References:
        The pooled ratio is that of Mantel and Haenszel (1959), applied to person-time.

    Examples:
        >>> round(fit_rates("example:heart-disease")["rate_ratio_mh"], 5)
        2.40391
    """
    z = normal_quantile(confidence(level))
    reading = Reading(columns, adjust, exposed, unexposed, missing=missing, sheet=sheet)
    records = _read(table, reading)
    cases, time = _by_group(records, "cases"), _by_group(records, "person_time")
    notes = [*records.notes, *_idle_strata(records.strata, cases, time)]
    followed = time.sum(0) > 0
    cases, time, strata = cases[:, followed], time[:, followed], list(itertools.compress(records.strata, followed))
    total_cases, total_time = cases.sum(1), time.sum(1)
    result: dict[str, Any] = {"level": level}
    with on_host(), np.errstate(all="ignore"):
        for group, count, person_time in zip(GROUPS, total_cases, total_time, strict=True):
            result |= _rate(group, count, person_time, z)
        result |= _rate_difference(total_cases, total_time, z)

        crude = result["rate_exposed"] / result["rate_unexposed"]
        result |= _ratio("rate_ratio", crude, np.sqrt((1 / total_cases).sum()), z)
        pooled, log_stderr = mantel_haenszel(*jax.device_put((cases, time)))
        result |= _ratio("rate_ratio_mh", pooled, log_stderr, z)

        if 0 < pooled < math.inf:
            coefficients = _poisson_regression(cases, time, strata)
            exposure = coefficients[1]
            result |= _ratio("rate_ratio_ml", np.exp(exposure["estimate"]), exposure["stderr"], z)
        else:
            coefficients = []
            result |= _ratio("rate_ratio_ml", math.nan, math.nan, z)
            notes.append(_why_no_pooled_ratio(time))

        profile = jax.jit(lambda ratio: ratio_log_likelihood(ratio, total_cases, total_time))
        result["rate_ratio_ci_profile"] = likelihood_ratio_interval(profile, crude, z)[1:]
        rows = _stratum_rows(cases, time, strata)
    return RatesFit(
        {key: np.asarray(value, float).tolist() for key, value in result.items()},
        coefficients=coefficients,
        strata=rows,
        missing_rows=records.missing_rows,
        understood=records.understood,
        notes=notes,
    )


def _rate(group: str, cases: Any, time: Any, z: float) -> dict[str, Any]:
    """Cases over person-time, with the limits of the Poisson likelihood, Wald's, and Wald's on the log scale."""
    rate = cases / time
    expected_cases = likelihood_ratio_interval(jax.jit(lambda mean: poisson_log_likelihood(cases, mean)), cases, z)
    limits = np.full(2, np.nan)
    if time:
        limits = np.divide([expected_cases.low, expected_cases.high], time)
    return {
        f"cases_{group}": cases,
        f"person_time_{group}": time,
        f"rate_{group}": rate,
        f"rate_{group}_ci": limits,
        f"rate_{group}_ci_wald": Estimate(rate, rate**2 / cases).interval(z).limits,
        f"rate_{group}_ci_log_wald": Estimate(rate, 1 / cases, LOG).interval(z).limits,
    }


def _rate_difference(cases: np.ndarray, time: np.ndarray, z: float) -> dict[str, Any]:
    """The exposed less the unexposed, with Wald limits from the two Poisson variances."""
    exposed, unexposed = cases / time
    difference = exposed - unexposed
    stderr = math.nan
    if cases.any():
        stderr = np.sqrt((cases / time**2).sum())
    return {
        "rate_difference": difference,
        "rate_difference_stderr": stderr,
        "rate_difference_ci": Estimate.with_stderr(difference, stderr).interval(z).limits,
    }


def _ratio(name: str, ratio: Any, log_stderr: Any, z: float) -> dict[str, Any]:
    limits = Estimate.with_stderr(float(ratio), float(log_stderr), LOG).interval(z).limits
    return {name: ratio, f"{name}_log_stderr": log_stderr, f"{name}_ci": limits}


def _why_no_pooled_ratio(time: np.ndarray) -> Note:
    if not time.all(0).any():
        return Notes.NO_SHARED_STRATUM()
    return Notes.SEPARATION()


def _stratum_rows(cases: np.ndarray, time: np.ndarray, strata: list[str]) -> list[dict[str, Any]]:
    rates = cases / time
    rows = []
    for k, label in enumerate(strata):
        row = {
            "stratum": label,
            "cases_exposed": float(cases[0, k]),
            "cases_unexposed": float(cases[1, k]),
            "person_time_exposed": float(time[0, k]),
            "person_time_unexposed": float(time[1, k]),
            "rate_ratio": float(rates[0, k] / rates[1, k]),
        }
        rows.append(row)
    return rows


def _log_linear(coefficients: Array, cases: Array, time: Array) -> Array:
    strata = coefficients[0] + jnp.append(0, coefficients[2:])
    return poisson_log_likelihood(cases, time * jnp.exp(jnp.stack([strata + coefficients[1], strata])))


def _poisson_regression(cases: np.ndarray, time: np.ndarray, strata: list[str]) -> list[dict[str, Any]]:
    """Maximum likelihood for a log-linear model in exposure and stratum, with a Wald test of each coefficient."""
    # A stratum with no cases adds nothing, and its coefficient has no finite estimate.
    has_cases = cases.sum(0) > 0
    cases, time, strata = cases[:, has_cases], time[:, has_cases], list(itertools.compress(strata, has_cases))
    log_rates = np.log(cases.sum(0) / time.sum(0))
    start = [log_rates[0], 0, *(log_rates[1:] - log_rates[0])]
    fit = maximize(_log_linear, start, cases, time)
    terms = ["intercept", "exposure", *(f"stratum {label}" for label in strata[1:])]
    coefficients = []
    for term, estimate, stderr in zip(terms, fit.value.tolist(), fit.stderr.tolist(), strict=True):
        z = estimate / stderr
        p = float(2 * special.ndtr(-abs(z)))
        coefficients.append({"term": term, "estimate": estimate, "stderr": stderr, "z": z, "p": p})
    return coefficients


def _read(table: TableLike, reading: Reading) -> Records:
    sheet = read_sheet(table, [["exposure", "cases", "person_time"]], ["stratum"], reading)
    events, _ = read_events(sheet)
    exposure, strata = read_levels(sheet, "exposure"), read_strata(sheet, MAX_STRATA)
    return read_records(sheet, {"exposure": exposure, **strata.variables}, events, strata)


def _by_group(records: Records, unit: str) -> np.ndarray:
    """Among the exposed and among the unexposed, by stratum."""
    unexposed, exposed = records.tabulate(["exposure"], unit).T
    return np.array([exposed, unexposed])


def _idle_strata(strata: Sequence[str], cases: np.ndarray, time: np.ndarray) -> list[Note]:
    """Notes on the strata that the pooled ratios give no weight."""
    if len(strata) == 1:
        return []
    groups = (time > 0).sum(0)
    notes = []
    for code, idle in (
        (Notes.ONE_SIDED_STRATA, groups == 1),
        (Notes.STRATA_WITHOUT_CASES, (groups == 2) & (cases.sum(0) == 0)),
        (Notes.STRATA_NOT_FOLLOWED, groups == 0),
    ):
        if idle.any():
            which = (
                f"{idle.sum():,} of {len(strata):,} strata, holding {cases[:, idle].sum():,.10g} cases and "
                f"{time[:, idle].sum():,.10g} units of person-time"
            )
            notes.append(code(strata=which, labels=listed(map(repr, itertools.compress(strata, idle)))))
    return notes
