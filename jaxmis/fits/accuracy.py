"""The errors of a record, from validation data alone."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxmis.inference.reporting import interval_frame
from jaxmis.reports import Lines, Part, Result
from jaxmis.tables.headers import Columns
from jaxmis.tables.reading import Reading, describe
from jaxmis.tables.sheets import TableLike
from jaxmis.theory.fourfold import CELLS
from jaxmis.validation.design import Errors, read_assumptions
from jaxmis.validation.estimates import (
    cautions,
    errors_of,
    named_errors,
    restriction_tests,
)
from jaxmis.validation.likelihood import maximum
from jaxmis.validation.reading import ON_THEIR_OWN, Sample, read_sample
from jaxmis.validation.reporting import error_intervals, errors_table, tests_in_words
from jaxmis.values import confidence

if TYPE_CHECKING:
    import pandas as pd

TYPICAL = {"rr": 2, "p_e": 0.3, "p_d0": 0.01}
"""For the map, where the sample says nothing of the population."""


class AccuracyFit(Result):
    """Each error under its parameter's name, with its `_ci`; the `tests` of two restrictions; and a map's `command`."""

    level: float
    validated: list[str]
    people_validated: float
    assumed: list[str]
    tests: dict[str, dict[str, float]]
    command: str
    notes: list[str]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each error, with its estimate and limits."""
        rows = {name: [interval] for name, interval in error_intervals(self).items()}
        return interval_frame(rows, ["estimate"], "parameter")

    def _parts(self) -> Iterator[Part]:
        yield from describe(self["understood"])
        yield f"The errors in {' and '.join(self.validated)}, from {self.people_validated:,.10g} validated people:"
        yield errors_table(self, self.level)
        yield from tests_in_words(self.tests)
        yield "To mark them on a map, as non-differential errors (put your own rr, p_e and p_d0 if you know better):"
        yield Lines([f"  {self.command}"])
        yield from self.notes


def fit_accuracy(
    table: TableLike,
    *,
    assume: str | Sequence[str] = (),
    level: float = 0.95,
    columns: Columns | None = None,
    adjust: str | Sequence[str] = (),
    exposed: Any = None,
    unexposed: Any = None,
    diseased: Any = None,
    nondiseased: Any = None,
    missing: Any = None,
    sheet: str | int | None = None,
) -> AccuracyFit:
    """Estimate sensitivities, specificities and, if both variables were validated, the covariances of their errors.

    Args:
        table: A path or a DataFrame with `exposure` and `true_exposure`, `disease` and `true_disease`, or both. It may
            have `count`. People with a blank true value were not validated, and correct for who was.
        assume: "nondifferential", "independent" or both. By default, all that the data can show is estimated.
        level: The level of every interval.
        columns: The heading of the column that plays each part, as in `{"true_exposure": "cotinine"}`.
        adjust: Columns whose combinations are strata, if the choice of whom to validate depended on them.
        exposed: The levels that count as exposed, in the recorded and in the true column.
        unexposed: The reference levels of exposure.
        diseased: The levels that are cases.
        nondiseased: The levels that are non-cases.
        missing: More codes for a missing value.
        sheet: The name of a workbook's sheet.

    Returns:
        A dict with each error under its parameter's name, such as `se_e_cases` or `cov_11_frac`, and its `_ci`.
        `tests` has the likelihood-ratio test of each restriction, and `command` draws a map with the estimates on it.

    Notes:
        The true cells are Poisson counts, the 4×4 matrix records them, and each person shows as much of the true cell
        as was validated. Intervals come from that likelihood's information, by the delta method; an accuracy gets
        Wilson's. A share's limits are those of its covariance over the estimated bounds, so they leave out the
        uncertainty of those bounds. A record that comes out no better than chance is refused.

        An error that nobody made is estimated as impossible, and the delta method would call that certain. So the
        variance is taken with one more person who makes it, and includes how far that moves the estimate. The interval
        then reaches about as far as the rule of three.

    References:
        Tenenbein (1970), JASA 65:1350, on double sampling. The example is from Hochberg (1977), JASA 72:914.

    Examples:
        >>> round(fit_accuracy("example:road-accidents")["cov_11_frac"], 1)
        0.2
    """
    assumed, level = read_assumptions(assume), confidence(level)
    reading = Reading(columns, adjust, exposed, unexposed, diseased, nondiseased, missing, sheet)
    sample = read_sample(table, reading, ON_THEIR_OWN)
    errors, notes = errors_of(sample, assumed)
    fit, tests = maximum(errors, sample.counts), restriction_tests(sample)
    return AccuracyFit(
        named_errors(fit, level, is_weighted=sample.is_weighted),
        level=level,
        validated=list(sample.validated),
        people_validated=sample.people_validated,
        assumed=sorted(errors.assumed),
        tests=tests,
        command=_map_command(sample, errors),
        understood=dict(sample.understood),
        missing_rows=sample.missing_rows,
        notes=[*sample.notes, *notes, *cautions(fit, sample, tests)],
    )


def _map_command(sample: Sample, errors: Errors) -> str:
    """With both variables, the atlas's overview for the cell whose covariance is the clearest."""
    fit = maximum(Errors(errors.validated, errors.assumed | {"nondifferential"}), sample.counts)
    estimates = named_errors(fit, 0.95)
    covariances = [name for name in fit.errors.names if name.startswith("cov")]
    accuracies = {name: estimates[name] for name in fit.errors.names if name not in covariances}
    values = _population(fit.cells.sum(0)) | accuracies
    if len(errors.validated) != 2:
        return _plot_command("rr_bias", fit.errors.names, values)

    cell = _clearest_cell(estimates, covariances)
    values["cov_frac"] = estimates.get(f"cov_{cell}_frac", 0)
    if math.isnan(values["cov_frac"]):
        values["cov_frac"] = 0
    exposure_accuracy = {"0": "sp_e", "1": "se_e"}[cell[1]]
    return _plot_command(f"regime --cell {cell}", ["cov_frac", exposure_accuracy], values)


def _population(true_cells: np.ndarray) -> dict[str, float]:
    if not true_cells.all():
        return TYPICAL
    a, b, c, d = true_cells.tolist()
    return {"rr": a / (a + c) * (b + d) / b, "p_e": (a + c) / true_cells.sum(), "p_d0": b / (b + d)}


def _clearest_cell(estimates: dict[str, Any], covariances: list[str]) -> str:
    """The cell whose covariance is the largest, measured against the width of its interval."""
    if not covariances:
        return CELLS[0]
    sizes = [abs(estimates[name]) / np.ptp(estimates[f"{name}_ci"]) for name in covariances]
    return CELLS[int(np.argmax(sizes))]


def _plot_command(output: str, axes: Sequence[str], values: dict[str, float]) -> str:
    settings = []
    for name, value in values.items():
        if name not in axes:
            settings.append(f"{name}={value:.4g}")
        elif name == "cov_frac":
            settings.append(f"{name}=-1:1")
        else:
            lowest = min(0.5, math.floor(10 * value) / 10)
            settings.append(f"{name}={lowest:g}:1")
    mark = ",".join(f"{name}={values[name]:.4g}" for name in axes)
    return f"jaxmis plot {output} -x {axes[0]} -y {axes[1]} {' '.join(settings)} --mark {mark},label=Ours -o map.pdf"
