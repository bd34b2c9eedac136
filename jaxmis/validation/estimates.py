"""The errors that a fit gives, by name and with intervals; and tests of what may be assumed of them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import chdtrc

from jaxmis.errors import InputError
from jaxmis.program.in_numpy.calls import in_numpy
from jaxmis.reports import Table, percent, show
from jaxmis.tables.survey import quantile_unless_weighted
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.recording import ERROR_PARAMETERS, Recording
from jaxmis.validation.design import COVARIANCES, EVERY_ERROR, Errors
from jaxmis.validation.likelihood import Fit, maximum
from jaxmis.validation.reading import Sample

DIGITS = 7
"""An estimate on the boundary is found to more digits than these, so rounding puts it there."""
DOUBTFUL = 0.05
FEW = 20


def errors_of(sample: Sample, assumed: frozenset[str]) -> tuple[Errors, list[str]]:
    """All that a sample can show under the assumptions, and notes. One that cannot show that much is refused."""
    notes, validated = [], sample.validated
    if len(sample.recorded) == 1 and "nondifferential" not in assumed:
        [absent] = {"exposure", "disease"} - set(sample.recorded)
        notes.append(f"The validation data have no column {absent}, so the errors are taken as non-differential.")
        assumed |= {"nondifferential"}
    errors, counts = Errors(validated, assumed), sample.counts.sum(0)
    if gap := next(errors.gaps(counts), None):
        fewest = replace(errors, assumed=frozenset({"nondifferential", "independent"}))
        words = "nondifferential" + ",independent" * (len(validated) == 2)
        advice = "Validate some of them." if any(fewest.gaps(counts)) else f"Validate some, or give --assume {words}."
        raise InputError(f"these errors cannot be estimated: no validated people are {gap}. {advice}")
    return errors, notes


def _shares(errors: Array, covariances: Array) -> Array:
    """Each row of `covariances` as shares of its cell's bounds."""
    recording = Recording.of(dict(zip(EVERY_ERROR, errors, strict=True)))
    return jnp.stack([recording.bounds(cell).share(row) for cell, row in zip(CELLS, covariances, strict=True)])


def named_errors(fit: Fit, level: float, *, is_weighted: bool = False) -> dict[str, Any]:
    """Each under its parameter's name, and its interval under that name with `_ci`."""
    size, z, found = len(fit.errors.names), quantile_unless_weighted(level, is_weighted), dict[str, Any]()
    estimate, spread = fit.estimate[:size], fit.spread[:size]
    on_boundary = np.abs(estimate - estimate.round()) < 10.0**-DIGITS
    values = np.where(on_boundary, estimate.round() + 0.0, estimate)
    for name, value, moves, people in zip(fit.errors.names, values.tolist(), spread, fit.informants, strict=True):
        limits = _wald(value, moves, z) if name in COVARIANCES else _wilson(value, moves, z, people)
        found |= {name: value, f"{name}_ci": limits}
    if fit.errors.is_dependent:
        # A share's own slopes vanish on its bound. So its limits are the covariance's, over the estimated bounds.
        weights, offset = fit.errors.spread_out
        covariances = np.array([[found[name], *found[f"{name}_ci"]] for name in COVARIANCES])
        shares = np.clip(in_numpy(_shares, weights @ values + offset, covariances), -1, 1)
        for name, (share, *limits) in zip(COVARIANCES, shares.round(DIGITS).tolist(), strict=True):
            found |= {f"{name}_frac": share, f"{name}_frac_ci": limits}
    return found


def _wald(covariance: float, moves: np.ndarray, z: float) -> list[float]:
    return np.clip(covariance + z * np.linalg.norm(moves) * np.array([-1, 1]), -0.25, 0.25).tolist()


def _wilson(share: float, moves: np.ndarray, z: float, people: float) -> list[float]:
    """For a simple sample that would give this variance. The last of the `moves` is to where it was taken.

    If people were added to take it, the sample counts as no larger than the `people` who really bear on the share.
    """
    smoothed = share + moves[-1]
    size = smoothed * (1 - smoothed) / (moves[:-1] @ moves[:-1])
    weight = z**2 / (min(size, people) if moves[-1] else size)
    half = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return np.clip((share + weight / 2 + half * np.array([-1, 1])) / (1 + weight), 0, 1).round(14).tolist()


def restriction_tests(sample: Sample) -> dict[str, dict[str, float]]:
    """A likelihood-ratio test of each restriction against none, if the sample can show all the errors."""
    free = Errors(sample.validated, frozenset())
    if sample.is_weighted or len(sample.recorded) == 1 or any(free.gaps(sample.counts.sum(0))):
        return {}
    best, tests = maximum(free, sample.counts, with_spread=False).log_likelihood, {}
    for word in ("nondifferential", "independent")[: len(sample.validated)]:
        restricted = replace(free, assumed=frozenset({word}))
        statistic = max(
            round(2 * (best - maximum(restricted, sample.counts, with_spread=False).log_likelihood), 8), 0.0
        )
        df = len(free.names) - len(restricted.names)
        tests[word] = {"statistic": statistic, "df": df, "p": float(chdtrc(df, statistic))}
    return tests


def no_better_than_chance(fit: Fit) -> str | None:
    """The first sensitivity and specificity that add up to no more than 1, in words."""
    errors = dict(zip(fit.errors.names, fit.estimate.tolist(), strict=False))
    for se in (name for name in errors if name.startswith("se")):
        sp = se.replace("se", "sp", 1)
        if errors[se] + errors[sp] <= 1 + 1e-6:
            return f"{se} = {errors[se]:.3f}, {sp} = {errors[sp]:.3f}"
    return None


def cautions(fit: Fit, sample: Sample, tests: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    if accuracies := no_better_than_chance(fit):
        yield f"Warning: the record is no better than chance ({accuracies}). Do both columns use the same levels?"
    for word in sorted(fit.errors.assumed & set(tests)):
        if tests[word]["p"] < DOUBTFUL:
            yield f"Warning: the validation data speak against --assume {word} (p = {show(tests[word]['p'], 2)})."
    if fit.on_boundary:
        yield (
            "Some error was never seen among the validated, so its chance is estimated as 0. The intervals allow for "
            "that, by adding one person who made it. They are then rough, and tend to be too wide."
        )
    table = fit.errors.validated_table(sample.counts.sum(0))
    if 0 < (fewest := min(each[each > 0].min(initial=np.inf) for each in (table.sum(0), table.sum(1)))) < FEW:
        yield (
            f"Warning: the validated people number only {fewest:g} in one cell. With fewer than {FEW}, the intervals "
            "are rough, and may cover the truth more or less often than they say."
        )


def errors_table(found: Mapping[str, Any], level: float) -> Table:
    rows = [
        (name, found[name], found[f"{name}_ci"], ERROR_PARAMETERS[name].long_name)
        for name in found
        if f"{name}_ci" in found
    ]
    return Table(rows, ("", "estimate", f"{percent(level)} interval", ""))


def tests_in_words(tests: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    if tests:
        names = {"nondifferential": "non-differential errors", "independent": "independent errors"}
        results = (
            f"{names[word]}, χ² = {show(each['statistic'], 3)} on {each['df']} df, p = {show(each['p'], 2)}"
            for word, each in tests.items()
        )
        yield f"Likelihood-ratio tests: {'; '.join(results)}."
