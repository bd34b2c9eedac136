"""Risk, sensitivity, specificity and RR from two surveys of the same people."""

import itertools
import math
from typing import Any

import jax
import numpy as np
from scipy import special

from jaxmis.errors import InputError
from jaxmis.fits.notes import Notes
from jaxmis.fits.results import RepeatSurveyFit
from jaxmis.inference.likelihood import MaximumLikelihood, NotConverged, maximize
from jaxmis.program.host import on_host
from jaxmis.tables.columns.amounts import read_people
from jaxmis.tables.columns.levels import read_levels
from jaxmis.tables.columns.numbers import read_numbers
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.headers import Columns
from jaxmis.tables.reading import Reading
from jaxmis.tables.records import Records, read_records
from jaxmis.tables.sheets import Sheet, TableLike, read_sheet
from jaxmis.theory.companions.repeat_survey import exact_fit, log_likelihood

ESTIMATES = {"p_d0": lambda p: p[0], "se_d": lambda p: p[2], "sp_d": lambda p: p[3], "rr": lambda p: p[1] / p[0]}
PARAMETERS = ("p_d0", "the risk among the exposed", "se_d", "sp_d")
STARTS = [[*risks, se, 0.9] for risks in itertools.permutations((0.1, 0.4, 0.8), 2) for se in (0.6, 0.9)]


def fit_repeat_survey(
    table: TableLike,
    *,
    exposed: Any = None,
    columns: Columns | None = None,
    unexposed: Any = None,
    missing: Any = None,
    sheet: str | None = None,
) -> RepeatSurveyFit:
    """The risk, the accuracies of a survey and the relative risk, from two surveys of the same people.

    Args:
        table: A path, a DataFrame or a dict of columns, with `exposure`, `positives` (0, 1 or 2) and `count`.
        exposed: The level or levels of exposure that count as exposed, if not 1, yes or true; or a threshold.
        columns: The heading of each part, as for `correct`.
        unexposed: The reference levels of exposure. Levels named on neither side are left out, and reported.
        missing: More codes for a missing value.
        sheet: The name of a workbook's sheet.

    Returns:
        The dict that `--json` prints. Its `status` is ok, boundary or unidentified. It prints as the
        command's report, and has `to_frame()`.

    Notes:
        `p_d0`, `se_d`, `sp_d` and `rr` each have a `_stderr`, and `correct_arguments` hands the accuracies to
        `correct`. `p_no_effect` is a likelihood-ratio test that the groups are alike. Of the two mirror solutions, the
        one with se_d + sp_d > 1 is given. An estimate on the boundary, 0 or 1, has no standard error, and the others
        take it as known. Where many values fit equally well, as when the groups are alike, there are no estimates.

    References:
        Two populations identify the errors, as in Hui and Walter (1980), Biometrics 36, 167.

    Examples:
        >>> round(fit_repeat_survey("example:repeat-survey")["se_d"], 6)
        0.8
    """
    reading = Reading(columns, exposed=exposed, unexposed=unexposed, missing=missing, sheet=sheet)
    counts, records = _read(table, reading)
    notes = list(records.notes)
    result: dict[str, Any] = {}
    for name in ESTIMATES:
        result[name] = result[f"{name}_stderr"] = math.nan
    result |= {
        "status": "unidentified",
        "log_likelihood": math.nan,
        "correct_arguments": None,
        "notes": notes,
        "p_no_effect": _p_no_effect(counts),
        "counts": counts.tolist(),
        "missing_rows": records.missing_rows,
        "understood": records.understood,
    }
    fit = _hui_walter(counts)
    if fit is None:
        notes.append(Notes.NOT_IDENTIFIED())
        return RepeatSurveyFit(result)

    for name, function in ESTIMATES.items():
        estimate = fit.derived(function)
        result[name], result[f"{name}_stderr"] = estimate.value, float(estimate.stderr)
    status = "ok"
    if fit.on_bound.any():
        status = "boundary"
        bounded = " and ".join(itertools.compress(PARAMETERS, fit.on_bound))
        notes.append(Notes.ON_THE_BOUNDARY(parameters=bounded))
    if result["p_no_effect"] > 0.05:
        notes.append(Notes.BARELY_IDENTIFIED())
    arguments = f"se_d={result['se_d']:.6g} sp_d={result['sp_d']:.6g}"
    return RepeatSurveyFit(result, status=status, log_likelihood=fit.log_likelihood, correct_arguments=arguments)


def _expected_under_no_effect(counts: np.ndarray) -> np.ndarray:
    return np.outer(counts.sum(1), counts.sum(0)) / counts.sum()


def _p_no_effect(counts: np.ndarray) -> float:
    """The likelihood-ratio test of independence in the 2 × 3 table, on two degrees of freedom."""
    deviance = 2 * special.rel_entr(counts, _expected_under_no_effect(counts)).sum()
    return float(special.chdtrc(2, max(deviance, 0)))


def _hui_walter(counts: np.ndarray) -> MaximumLikelihood | None:
    """Maximum likelihood for two latent classes (Hui and Walter 1980), or None if the counts do not identify them."""
    if np.allclose(counts, _expected_under_no_effect(counts), rtol=1e-12, atol=0):
        return None
    with on_host():
        closed_form = np.asarray(exact_fit(jax.device_put(counts)))
    starts: Any = STARTS
    if np.all(np.abs(closed_form - 0.5) <= 0.5):
        starts = closed_form
    try:
        fit = maximize(log_likelihood, starts, counts, bounds=(0, 1))
        risk_unexposed, risk_exposed, se_d, sp_d = fit.value
        if se_d + sp_d < 1:
            # Swapping the names of the two states gives the same likelihood.
            swapped = [1 - risk_unexposed, 1 - risk_exposed, 1 - sp_d, 1 - se_d]
            fit = maximize(log_likelihood, swapped, counts, bounds=(0, 1))
    except NotConverged:
        return None
    return fit


def _read(table: TableLike, reading: Reading) -> tuple[np.ndarray, Records]:
    """The people, by exposure and number of positive surveys."""
    sheet = read_sheet(table, [["exposure", "positives"]], ["count"], reading)
    variables = {"exposure": read_levels(sheet, "exposure"), "positives": _read_positives(sheet)}
    records = read_records(sheet, variables, read_people(sheet, ["exposure"], "positives"))
    [counts] = records.tabulate(["exposure", "positives"])
    if not counts.any(axis=1).all():
        raise InputError(f"{sheet.source} needs both exposed and unexposed people. Check its levels and counts.")
    return counts, records


def _read_positives(sheet: Sheet) -> Variable:
    [positives] = read_numbers(sheet, ["positives"], counts=False)
    wrong = ~np.isin(np.nan_to_num(positives), (0, 1, 2))
    if wrong.any():
        index = int(np.argmax(wrong))
        raise sheet.refuse(index, "positives", f"{positives[index]:g} is not 0, 1 or 2 positive surveys. Correct it.")
    return Variable(positives, levels=("0", "1", "2"))
