"""The errors that a fit gives, by name and with intervals; and tests of what may be assumed of them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import chdtrc

from jaxmis.errors import InputError
from jaxmis.inference.estimate import Estimate
from jaxmis.inference.intervals import Interval, wilson_interval
from jaxmis.notes import Note
from jaxmis.program.in_numpy.calls import in_numpy
from jaxmis.reports import show
from jaxmis.tables.survey import quantile_unless_weighted
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.recording import Recording
from jaxmis.validation.cautions import Cautions
from jaxmis.validation.design import COVARIANCES, EVERY_ERROR, Errors
from jaxmis.validation.likelihood import Fit, maximum
from jaxmis.validation.reading import Sample

DIGITS = 7
"""An estimate on the boundary is found to more digits than these, so rounding puts it there."""
DOUBTFUL = 0.05
FEW = 20


def errors_of(sample: Sample, assumed: frozenset[str]) -> tuple[Errors, list[Note]]:
    """All that a sample can show under the assumptions, and notes. One that cannot show that much is refused."""
    notes, validated = [], sample.validated
    if len(sample.recorded) == 1 and "nondifferential" not in assumed:
        [absent] = {"exposure", "disease"} - set(sample.recorded)
        notes.append(Cautions.ONE_VARIABLE(absent=absent))
        assumed |= {"nondifferential"}
    errors, counts = Errors(validated, assumed), sample.counts.sum(0)
    if gap := next(errors.gaps(counts), None):
        fewest = replace(errors, assumed=frozenset({"nondifferential", "independent"}))
        advice = f"Validate some, or give `--assume {','.join(_restrictions(sample))}`."
        if any(fewest.gaps(counts)):
            advice = "Validate some of them."
        raise InputError(f"these errors cannot be estimated: no validated people are {gap}. {advice}")
    return errors, notes


def _restrictions(sample: Sample) -> list[str]:
    if len(sample.validated) == 2:
        return ["nondifferential", "independent"]
    return ["nondifferential"]


def _shares(errors: Array, covariances: Array) -> Array:
    """Each row of `covariances` as shares of its cell's bounds."""
    recording = Recording.of(dict(zip(EVERY_ERROR, errors, strict=True)))
    return jnp.stack([recording.bounds(cell).share(row) for cell, row in zip(CELLS, covariances, strict=True)])


def named_errors(fit: Fit, level: float, *, is_weighted: bool = False) -> dict[str, Any]:
    """Each under its parameter's name, and its interval under that name with `_ci`."""
    z = quantile_unless_weighted(level, is_weighted)
    values = fit.estimate[: len(fit.errors.names)]
    on_boundary = np.abs(values - values.round()) < 10.0**-DIGITS
    values = np.where(on_boundary, values.round() + 0.0, values)
    found: dict[str, Any] = {}
    for position, name in enumerate(fit.errors.names):
        value, moves = values[position], fit.covariance_root[position]
        if name in COVARIANCES:
            interval = Interval(*np.clip(Estimate(value, moves @ moves).interval(z), -0.25, 0.25))
        else:
            interval = wilson_interval(value, _effective_size(value, moves, fit.denominators[position]), z)
        found |= interval.entries(name)

    if fit.errors.is_dependent:
        # A share's own slopes vanish on its bound. So its limits are the covariance's, over the estimated bounds.
        weights, offset = fit.errors.to_every_error
        covariances = np.array([Interval.under(found, name) for name in COVARIANCES])
        shares = np.clip(in_numpy(_shares, weights @ values + offset, covariances), -1, 1)
        for name, (share, *limits) in zip(COVARIANCES, shares.round(DIGITS).tolist(), strict=True):
            found |= {f"{name}_frac": share, f"{name}_frac_ci": limits}
    return found


def _effective_size(share: float, moves: np.ndarray, denominator: float) -> float:
    """That of a simple sample which would give this variance. The last of the `moves` is to where it was taken.

    If people were added to take it, the sample counts as no larger than those who really bear on the share.
    """
    smoothed = share + moves[-1]
    size = float(smoothed * (1 - smoothed) / (moves[:-1] @ moves[:-1]))
    if moves[-1]:
        return min(size, denominator)
    return size


def restriction_tests(sample: Sample) -> dict[str, dict[str, float]]:
    """A likelihood-ratio test of each restriction against none, if the sample can show all the errors."""
    free = Errors(sample.validated, frozenset())
    if sample.is_weighted or len(sample.recorded) == 1 or any(free.gaps(sample.counts.sum(0))):
        return {}
    best, tests = maximum(free, sample.counts, with_covariance=False).log_likelihood, {}
    for word in _restrictions(sample):
        restricted = replace(free, assumed=frozenset({word}))
        reached = maximum(restricted, sample.counts, with_covariance=False).log_likelihood
        statistic = max(round(2 * (best - reached), 8), 0.0)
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


def cautions(fit: Fit, sample: Sample, tests: Mapping[str, Mapping[str, float]]) -> Iterator[Note]:
    if accuracies := no_better_than_chance(fit):
        yield Cautions.NO_BETTER_THAN_CHANCE(accuracies=accuracies)
    for word in sorted(fit.errors.assumed & set(tests)):
        if tests[word]["p"] < DOUBTFUL:
            yield Cautions.DOUBTFUL_ASSUMPTION(assumption=word, p=show(tests[word]["p"], 2))
    if fit.on_boundary:
        yield Cautions.UNSEEN_ERROR()
    table = fit.errors.validated_table(sample.counts.sum(0))
    margins = np.concatenate([table.sum(0), table.sum(1)])
    fewest = margins[margins > 0].min(initial=np.inf)
    if fewest < FEW:
        yield Cautions.FEW_VALIDATED(fewest=fewest, enough=FEW)
