"""The linear risk model h0 + beta·dose, and its correction for a given dose error."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.errors import InputError, choose, listed
from jaxmis.fits.notes import Notes
from jaxmis.fits.results import DoseResponseFit
from jaxmis.inference.likelihood import maximize
from jaxmis.models.ecological_error import MODEL
from jaxmis.notes import Note
from jaxmis.program.host import on_host
from jaxmis.tables.columns.amounts import read_events
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.headers import Columns
from jaxmis.tables.reading import Reading
from jaxmis.tables.records import Records, read_records
from jaxmis.tables.sheets import TableLike, read_sheet
from jaxmis.theory.companions.dose import mean_error, sampling_variance, true_given_recorded
from jaxmis.theory.rates import poisson_log_likelihood
from jaxmis.values import number

ERRORS = ("classical-grouped", "classical-individual", "berkson", "ecological")


def fit_dose_response(
    table: TableLike,
    *,
    error: str | None = None,
    gsd: float | None = None,
    n: float | None = None,
    columns: Columns | None = None,
    missing: Any = None,
    sheet: str | None = None,
) -> DoseResponseFit:
    """Fit the hazard h0 + beta × dose and, for a given error in the doses, correct it.

    Args:
        table: A path, a DataFrame or a dict of columns, with `dose`, `cases` and `person_time`.
        error: "classical-grouped", "classical-individual", "berkson" or "ecological".
        gsd: The geometric SD of the error. For ecological error, that of the doses within a settlement.
        n: For ecological error, how many residents were measured in each settlement.
        columns: The heading of each part, as for `correct`.
        missing: More codes for a missing dose.
        sheet: The name of a workbook's sheet.

    Returns:
        The dict that `--json` prints, with `h0`, `beta` and their standard errors. It prints as the
        command's report, and has `to_frame()`.

    Notes:
        Hazards are kept positive, and standard errors are from the observed information. `h0_corrected` and
        `beta_corrected` come from a second fit, on the expected true doses. With s = ln GSD, those are the record over
        exp(s²/2) for means of large groups (classical-grouped), and the record times that for Berkson error. For
        individual and ecological error they are shrunk toward the centre of the records, taking true doses as
        lognormal.

    References:
        Kaiser (2004), Klassischer Fehler, Berkson-Fehler und Ökologischer Messfehler.

    Examples:
        >>> fit = fit_dose_response("example:dose-response", error="berkson", gsd=2)
        >>> round(fit["beta"] / fit["beta_corrected"], 3)
        1.272
    """
    if error is not None:
        error = choose(error, ERRORS, "error")
    variance = _error_variance(error, gsd, n)
    records = _read(table, Reading(columns, missing=missing, sheet=sheet))
    notes = list(records.notes)
    followed = records.amounts["person_time"] > 0
    if not followed.all():
        idle = records.row_numbers[~followed].tolist()
        notes.append(Notes.ROWS_NOT_FOLLOWED(idle=len(idle), total=records.understood["rows"], rows=listed(idle, 8)))
    dose = records.values["dose"][followed]
    cases, time = records.amounts["cases"][followed], records.amounts["person_time"][followed]
    result = {"rows": len(dose), "cases": float(cases.sum()), "person_time": float(time.sum())}
    result |= _linear_hazard(dose, cases, time, "", notes)
    if error:
        with on_host():
            calibrated = _expected_dose(error, variance, dose, time)
        result |= _linear_hazard(np.asarray(calibrated), cases, time, "_corrected", notes)
    return DoseResponseFit(result, understood=records.understood, notes=list(dict.fromkeys(notes)))


def _read(table: TableLike, reading: Reading) -> Records:
    sheet = read_sheet(table, [["dose", "cases", "person_time"]], (), reading)
    events, [dose] = read_events(sheet, "dose")
    records = read_records(sheet, {"dose": Variable(dose)}, events)
    doses = records.values["dose"][records.amounts["person_time"] > 0]
    if not records.amounts["cases"].any() or np.ptp(doses) == 0:
        raise InputError(f"{sheet.source} needs some cases and at least two different doses for a slope.")
    return records


def _error_variance(error: str | None, gsd: float | None, n: float | None) -> float:
    """The variance of the logarithm of the error factor."""
    if (error is None) != (gsd is None) or (error == "ecological") != (n is not None):
        raise InputError("`--error` and `--gsd` go together, and ecological error alone needs `--n` too.")
    if gsd is None:
        gsd = 1
    if n is None:
        n = 1
    gsd, n = number("gsd", gsd), number("n", n)
    MODEL.parameters["within_gsd"].check("gsd", gsd, gsd)
    MODEL.parameters["n"].check("n", n, n)
    with on_host():
        return float(sampling_variance(jnp.asarray(gsd), jnp.asarray(n)))


def _expected_dose(error: str, error_variance: float, dose: np.ndarray, time: np.ndarray) -> Array:
    """Regression calibration for lognormal doses and errors (Kaiser 2004).

    The risk is linear in the dose, so fitting on the expected true dose removes the bias.
    """
    variance = jnp.asarray(error_variance)
    if error == "berkson":
        return dose * mean_error(variance)
    if error == "classical-grouped" or not error_variance:
        return dose * mean_error(-variance)
    recorded = jnp.asarray(dose)
    if error == "ecological":
        recorded = recorded * mean_error(variance)
    logs, weights = np.log(np.asarray(recorded)[dose > 0]), time[dose > 0]
    log_mean = np.average(logs, weights=weights)
    log_variance = np.average((logs - log_mean) ** 2, weights=weights)
    if log_variance <= error_variance:
        raise InputError(
            f"this error cannot have produced the data: the recorded doses have a geometric SD of only "
            f"{np.exp(np.sqrt(log_variance)):.3g}, which the error alone would exceed. Assume a smaller gsd."
        )
    return true_given_recorded(recorded, log_mean, log_variance - variance, variance)


def _log_likelihood(ends: Array, position: Array, cases: Array, expected: Array) -> Array:
    """`ends` are the relative hazards at dose 0 and at the highest dose, so keeping them positive keeps all so."""
    return poisson_log_likelihood(cases, expected * (ends[0] * (1 - position) + ends[1] * position))


def _linear_hazard(
    dose: np.ndarray, cases: np.ndarray, time: np.ndarray, suffix: str, notes: list[Note]
) -> dict[str, float]:
    """Poisson maximum likelihood for h0 + beta·dose, with standard errors from the observed information."""
    rate, highest = cases.sum() / time.sum(), dose.max()
    fit = maximize(_log_likelihood, [1.0, 1.0], dose / highest, cases, rate * time, bounds=(0, np.inf))
    if fit.on_bound.any():
        where = "dose 0" if fit.on_bound[0] else "the highest dose"
        notes.append(Notes.ZERO_HAZARD(where=where))
    h0 = fit.derived(lambda ends: rate * ends[0])
    beta = fit.derived(lambda ends: rate * (ends[1] - ends[0]) / highest)
    return {
        f"h0{suffix}": h0.value,
        f"h0{suffix}_stderr": float(h0.stderr),
        f"beta{suffix}": beta.value,
        f"beta{suffix}_stderr": float(beta.stderr),
    }
