"""Corrects a logistic slope for error in a continuous exposure, from an external validation study."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import optimize

from jaxmis.errors import InputError, listed
from jaxmis.fits.notes import Notes
from jaxmis.fits.results import CalibrationFit
from jaxmis.inference.likelihood import MaximumLikelihood, NotConverged, maximize
from jaxmis.program.host import on_host
from jaxmis.tables.columns.amounts import read_people
from jaxmis.tables.columns.levels import has_levels, read_levels
from jaxmis.tables.columns.numbers import read_numbers
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.headers import Columns, column_key, column_names, parse_columns
from jaxmis.tables.reading import Reading
from jaxmis.tables.records import Records, read_records
from jaxmis.tables.sheets import Sheet, TableLike, read_sheet
from jaxmis.theory.companions.calibration import (
    METHODS,
    Sample,
    corrections,
    integrated_log_likelihood,
    log_likelihood,
    on_surrogate_scale,
)

MAX_ROWS = 200_000
FAILURES = {
    "reeves": Notes.NO_REEVES,
    "likelihood": Notes.NO_LIKELIHOOD,
    "iterative_literal": Notes.NO_LITERAL_ITERATION,
    "iterative_calibrated": Notes.NO_CALIBRATED_ITERATION,
}
VALIDATION_FLAGS = {
    "surrogate": "--column validation_surrogate",
    "count": "--validation-count",
    "sheet": "--validation-sheet",
}


def fit_calibration(
    table: TableLike,
    validation: TableLike,
    *,
    adjust: str | Sequence[str] = (),
    diseased: Any = None,
    columns: Columns | None = None,
    nondiseased: Any = None,
    missing: Any = None,
    sheet: str | None = None,
    validation_sheet: str | None = None,
) -> CalibrationFit:
    """A logistic slope, corrected for error in a continuous exposure. Report `beta_rosner`.

    Args:
        table: The main study, with the columns `surrogate` and `disease`.
        validation: Other people, with the columns `surrogate` and `exposure`.
        adjust: Numeric covariates without error, which both tables must have.
        diseased: The level or levels of disease that count as cases, if not 1, yes or true.
        columns: The heading of each part, as for `correct`. Its `count` serves the validation table too where it fits;
            `validation_count` and `validation_surrogate` are for that table alone.
        nondiseased: The levels of disease that count as non-cases.
        missing: More codes for a missing value.
        sheet: The name of a workbook's sheet.
        validation_sheet: The same for the validation table.

    Returns:
        The dict that `--json` prints, with the slope by each method. It prints as the
        command's report, and has `to_frame()`.

    Notes:
        `beta_naive` regresses disease on the surrogate. `beta_likelihood` integrates the logistic model over a normal
        exposure given the surrogate. Its `_stderr`, like that of `beta_rosner`, carries the uncertainty of the
        validation study. `beta_reeves` enlarges Rosner's by a probit approximation, and is None where the slope is too
        steep. `beta_iterative_literal` centres the exposure on the surrogate, and `beta_iterative_calibrated` on the
        validation line; both are inconsistent, and None where they diverge. Separation is refused.
        `validation_understood` and `validation_missing_rows` say how the second table was read.

    References:
        Rosner, Willett and Spiegelman (1989), Statistics in Medicine 8, 1051; Ferraroni et al. (2000).

    Examples:
        >>> fit = fit_calibration("example:calibration", "example:validation")
        >>> fit["beta_rosner"] > fit["beta_naive"] > 0
        True
    """
    covariates = column_names(adjust)
    shared = ["surrogate", *covariates]
    named = parse_columns(
        columns, [*shared, "disease", "count", "exposure", "validation_count", "validation_surrogate"]
    )
    reading = Reading(
        _only(named, [*shared, "disease", "count"]),
        diseased=diseased,
        nondiseased=nondiseased,
        missing=missing,
        sheet=sheet,
    )
    main, disease, people, records = _read(_open(table, "disease", covariates, reading), "disease", covariates)
    reading = Reading(missing=missing, sheet=validation_sheet, flags=VALIDATION_FLAGS)
    second = _open_validation(validation, covariates, named, reading)
    checked, exposure, weight, validated = _read(second, "exposure", covariates)
    if len(set(disease)) < 2:
        raise InputError("the main study needs both cases and controls. Check the levels of disease.")
    # In standard units, which the surrogate and the exposure share so that their difference keeps its meaning.
    centre, scale = np.append(0, main[:, 1:].mean(0)), np.append(1, main[:, 1:].std(0))
    sample = Sample((main - centre) / scale, 2 * disease - 1, people)
    checked = (checked - centre) / scale
    exposure = (exposure - centre[1]) / scale[1]
    naive = _logistic_regression(sample)

    line, sd, covariance = _least_squares(checked, exposure, weight)
    [error_mean], error_sd, _ = _least_squares(checked[:, :1], exposure - checked[:, 1], weight)
    slope, slope_stderr = line[1], math.sqrt(covariance[1, 1])
    if abs(slope) < 1e-10:
        raise InputError("in the validation data the surrogate says nothing of the exposure, so no correction exists.")
    with on_host():
        betas = jax.device_get(jax.jit(corrections)(naive.value, sample, line, sd, (error_mean, error_sd)))
        standard = np.append(*on_surrogate_scale(*jax.device_put((line, sd))))
    estimate, stderr = _full_likelihood(naive, sample, standard, covariance / slope**2)
    betas["likelihood"] = estimate / slope
    stderrs = {
        "naive": naive.stderr[1],
        "rosner": _rosner_stderr(betas["rosner"], naive.stderr[1], slope, slope_stderr),
        "likelihood": stderr / abs(slope),
    }

    result: dict[str, Any] = {f"beta_{name}": float(betas[name] / scale[1]) for name in METHODS}
    result |= {f"beta_{name}_stderr": float(stderr / scale[1]) for name, stderr in stderrs.items()}
    result |= {"slope": float(slope), "slope_stderr": slope_stderr, "residual_sd": float(sd * scale[1])}
    result |= {
        "cases": float(people @ disease),
        "controls": float(people @ (1 - disease)),
        "validated": float(weight.sum()),
        "missing_rows": records.missing_rows,
        "validation_missing_rows": validated.missing_rows,
        "understood": records.understood,
        "validation_understood": validated.understood,
    }
    notes = list(records.notes)
    notes += [note.code.worded(f"Validation data: {note}") for note in validated.notes]
    notes += [failure() for name, failure in FAILURES.items() if math.isnan(betas[name])]
    if abs(slope) < 3 * slope_stderr:
        notes.append(Notes.WEAK_VALIDATION())
    return CalibrationFit(result, notes=[*notes, Notes.ITERATIVE()])


def _rosner_stderr(beta: float, naive_stderr: float, slope: float, slope_stderr: float) -> float:
    """The delta method for the naive slope over the validation slope (Rosner, Willett and Spiegelman 1989)."""
    return math.hypot(naive_stderr, beta * slope_stderr) / abs(slope)


def _only(named: Columns, parts: Sequence[str]) -> dict[str, str | None]:
    return {part: named[part] for part in parts if part in named}


def _open(table: TableLike, target: str, covariates: list[str], reading: Reading) -> Sheet:
    sheet = read_sheet(table, [["surrogate", *covariates, target]], ["count"], reading)
    if len(sheet.rows) > MAX_ROWS:
        raise InputError(f"{sheet.source} has more than the limit of {MAX_ROWS:,} rows. Group equal rows with a count.")
    return sheet


def _open_validation(table: TableLike, covariates: list[str], named: Columns, reading: Reading) -> Sheet:
    parts = _only(named, ["surrogate", *covariates, "exposure"])
    for part in ("surrogate", "count"):
        if f"validation_{part}" in named:
            parts[part] = named[f"validation_{part}"]
    sheet = _open(table, "exposure", covariates, replace(reading, columns=parts))
    if "count" in parts or "count" not in named:
        return sheet
    # What is said of the main study must not switch off a count that only this table has.
    heading = named["count"]
    if heading is None and "count" in sheet.columns:
        return sheet
    if heading is not None and column_key(heading) not in sheet.unused:
        return sheet
    return _open(table, "exposure", covariates, replace(reading, columns=parts | {"count": heading}))


def _read(sheet: Sheet, target: str, covariates: list[str]) -> tuple[Any, Any, Any, Records]:
    """The design, the target column and the people of each record that has any; and the records."""
    names = ["surrogate", *covariates]
    binary = [name for name in covariates if has_levels(sheet, name)]
    if target == "disease":
        binary.append(target)
    numeric = [name for name in (*names, target) if name not in binary]
    numbers = read_numbers(sheet, numeric, counts=False)
    variables = {name: Variable(values) for name, values in zip(numeric, numbers, strict=True)}
    variables |= {name: read_levels(sheet, name) for name in binary}
    records = read_records(sheet, variables, read_people(sheet, ["surrogate"], target))

    people = records.amounts["people"]
    filled = people > 0
    design = np.column_stack([np.ones(len(people)), *(records.values[name] for name in names)])[filled]
    if people.sum() <= len(names) + 1 or _collinear(design[:, 1:]):
        raise InputError(f"{sheet.source}: {listed(names)} must vary, independently of each other, over more rows.")
    return design, records.values[target][filled].astype(float), people[filled], records


def _collinear(columns: np.ndarray) -> bool:
    """Whether a column is constant, or follows from the others."""
    centred = columns - columns[:1]
    scaled = centred / (np.abs(centred).max(0) + 1e-300)
    return np.linalg.matrix_rank(scaled) < columns.shape[1]


def _least_squares(design: np.ndarray, target: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """Least squares with frequency weights: the coefficients, the residual SD, and the covariance of all these."""
    inverse = np.linalg.inv(design.T * weight @ design)
    freedom = weight.sum() - design.shape[1]
    line = inverse @ (design.T * weight @ target)
    variance = weight @ (target - design @ line) ** 2 / freedom
    covariance = np.pad(inverse, (0, 1))
    covariance[-1, -1] = 1 / (2 * freedom)
    return line, math.sqrt(variance), variance * covariance


def _logistic_regression(sample: Sample) -> MaximumLikelihood:
    """Maximum likelihood on the surrogate, as if it had no error."""
    margins = np.asarray(sample.sign[:, None] * sample.design)
    try:
        fit = maximize(log_likelihood, np.zeros(margins.shape[1]), sample)
        if (margins @ fit.value).max() > 10:
            _refuse_separation(margins)
    except NotConverged:
        _refuse_separation(margins)
        raise
    return fit


def _refuse_separation(margins: np.ndarray) -> None:
    """Separation is a direction that puts nobody on the wrong side, and somebody on the right one."""
    best = optimize.linprog(-margins.sum(0), -margins, np.zeros(len(margins)), bounds=(-1, 1))
    if best.success and -best.fun > 1e-6:
        raise InputError(
            "separation: the surrogate, with any covariates, divides cases from controls perfectly, so the slope "
            "has no finite estimate. Add data, or drop a covariate."
        )


def _integrated(coefficients: Array, sample: Sample, calibration: Array) -> Array:
    return integrated_log_likelihood(coefficients, sample, calibration[:-1], calibration[-1])


def _full_likelihood(
    naive: MaximumLikelihood, sample: Sample, calibration: np.ndarray, covariance: np.ndarray
) -> tuple[float, float]:
    """Maximum likelihood with the true exposure integrated out, and the validation line taken at its estimate.

    The slope's standard error adds the uncertainty of that line, by the delta method.
    """
    try:
        fit = maximize(_integrated, naive.value, sample, calibration)
    except NotConverged:
        return math.nan, math.nan
    # Past this the risk is a step between two nodes, and a peak is an artefact of the quadrature.
    if abs(fit.value[1]) * calibration[-1] > 5:
        return math.nan, math.nan
    with on_host():
        response = fit.covariance[1] @ np.asarray(_mixed_derivative(jnp.asarray(fit.value), sample, calibration))
    return fit.value[1], math.sqrt(fit.covariance[1, 1] + response @ covariance @ response)


_mixed_derivative = jax.jit(jax.jacfwd(jax.grad(_integrated), argnums=2))
