"""The design matrix: an intercept, numbers, categories and natural cubic splines."""

from typing import NamedTuple

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.studies.records.options import RecordOptions
from jaxmis.studies.records.reading import People

MAX_COLUMNS = 100
SPLINE_KNOTS = (0, 1 / 3, 2 / 3, 1)
"""As quantiles. These are the knots of R's ns(x, df = 3)."""
COLLINEAR = 1e-9
"""The share of a column's variance that the earlier columns must leave unexplained."""


class DesignMatrix(NamedTuple):
    columns: np.ndarray
    """By column and record. The first is the intercept, and the others are uncorrelated, with mean 0 and variance 1."""
    to_own_columns: np.ndarray
    """Turns coefficients of those into coefficients of the covariates' own standardised columns."""
    owners: list[str]
    """The covariate behind each of its own columns."""
    forms: dict[str, str]
    """By covariate: linear, categories or spline."""


def design_matrix(people: People, options: RecordOptions, weights: np.ndarray) -> DesignMatrix:
    """The estimates do not depend on how the columns are scaled and mixed, but a search is steadier with these."""
    records, is_used = people.records, weights > 0
    blocks, owners, forms = [], [], {}
    for part, heading in people.covariates.items():
        values = records.values[part]
        if np.ptp(values[is_used]) == 0:
            raise InputError(f"{heading} is the same for everybody, so it cannot be adjusted for. Leave it out.")
        if part in records.levels and options.is_spline(heading):
            raise InputError(f"{heading} holds categories, so it can have no `--spline`. Remove that.")
        if part in records.levels:
            forms[heading], block = "categories", np.unique(values[is_used])[1:, None] == values
        elif options.is_spline(heading):
            forms[heading], block = "spline", _natural_spline(heading, values, records.amounts["people"] * is_used)
        else:
            forms[heading], block = "linear", values[None]
        blocks.append(block)
        owners += [heading] * len(block)
    if len(owners) > MAX_COLUMNS:
        raise InputError(f"the covariates make {len(owners)} terms, and the limit is {MAX_COLUMNS}. Merge categories.")

    exposure = np.arange(1, len(people.levels))[:, None] == records.values["exposure"]
    columns = np.concatenate([np.ones((1, len(weights))), *blocks, exposure], dtype=float)
    shares = weights / weights.sum()
    for column in columns[1:]:
        column -= column @ shares
        column /= np.sqrt(column**2 @ shares)
    correlations = np.array([columns[1:] @ (column * shares) for column in columns[1:]])
    _check_not_collinear(correlations, [*owners, *["the exposure"] * len(exposure)])

    size = len(owners)
    whitening = np.linalg.inv(np.linalg.cholesky(correlations[:size, :size]))
    columns[1 : size + 1] = whitening @ columns[1 : size + 1]
    return DesignMatrix(columns[: size + 1], whitening.T, owners, forms)


def _natural_spline(heading: str, values: np.ndarray, people: np.ndarray) -> np.ndarray:
    from scipy.interpolate import CubicSpline

    order = np.argsort(values)
    reached = np.cumsum(people[order])
    # The usual quantiles of the people, each of whom has a rank of their own from 0 on.
    ranks = np.multiply(SPLINE_KNOTS, max(reached[-1] - 1, 0))
    below, above = (np.searchsorted(reached[:-1], edge(ranks), "right") for edge in (np.floor, np.ceil))
    knots = values[order[below]] + (values[order[above]] - values[order[below]]) * (ranks % 1)
    if len(np.unique(knots)) < len(knots):
        raise InputError(
            f"too many people share a value of {heading} for a spline. Take it as `--categorical`, or as it is."
        )
    return np.asarray(CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")(values).T)


def _check_not_collinear(correlations: np.ndarray, owners: list[str]) -> None:
    for last in range(1, len(owners)):
        slopes = np.linalg.solve(correlations[:last, :last], correlations[:last, last])
        if 1 - slopes @ correlations[:last, last] < COLLINEAR:
            others = dict.fromkeys(owner for owner, slope in zip(owners, slopes, strict=False) if abs(slope) > 1e-4)
            others.pop(owners[last], None)
            raise InputError(
                f"{owners[last]} is collinear with {listed(others, 30)}: it follows from that exactly, so their "
                "effects cannot be told apart. Leave one out, or merge categories."
            )
