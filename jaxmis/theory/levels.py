"""How a study records an exposure with several levels, and a disease beside it. Level 0 is the reference."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.errors import InputError
from jaxmis.program.guards import epsilon, snap
from jaxmis.program.model import Parameter, accuracy
from jaxmis.theory.quadrature import discordance, normal_quantile
from jaxmis.theory.recording import Classifier

MOST_LEVELS = 10
"""A level is one digit in a parameter's name."""
STEPS = ("up", "down")


def entry_names(levels: int) -> dict[str, tuple[int, int]]:
    """The parameter for each wrong record, with its true and its recorded level."""
    return {f"e_{true}_as_{seen}": (true, seen) for true, seen in itertools.permutations(range(levels), 2)}


def _error_rate(long_name: str, symbol: str) -> Parameter:
    return Parameter(long_name, symbol, 0, 1, default=0, kind="error rate", errors_in=("exposure",), neutral=0)


def level_parameters(levels: int) -> dict[str, Parameter]:
    """The three forms of the exposure's errors: steps to a neighbour, a validity coefficient, and a full matrix."""
    parameters = {
        "up": _error_rate("chance of a record one level too high", "up"),
        "down": _error_rate("chance of a record one level too low", "down"),
        "validity": accuracy("validity coefficient", r"$\rho$", "exposure", kind="validity"),
    }
    for name, (true, seen) in entry_names(levels).items():
        parameters[name] = _error_rate(f"chance that level {true} is recorded as {seen}", f"$A_{{{true}{seen}}}$")
    return parameters


def check_level_errors(values: Collection[str]) -> None:
    """Refuse parameters of more than one form."""
    first_of_each = []
    for form in (entry_names(MOST_LEVELS), STEPS, ("validity",)):
        first_of_each += [name for name in form if name in values][:1]
    if len(first_of_each) > 1:
        raise InputError(
            f"{first_of_each[0]} and {first_of_each[1]} contradict each other: both set the exposure's errors. "
            "Give up and down, or validity, or entries such as e_1_as_0."
        )


def exposure_matrix(values: Mapping[str, Array], shares: Array) -> Array:
    """A[j, l] = P(recorded at l | truly at j). Only `validity` reads the levels' true `shares`, which sum to 1.

    The diagonal is what the errors leave, so it is negative where they sum past 1.
    """
    levels = len(shares)
    if "validity" in values:
        wrong = _wrong_by_validity(values["validity"], shares)
    else:
        rows = [[jnp.zeros((), shares.dtype)] * levels for _ in range(levels)]
        for name, (true, seen) in entry_names(levels).items():
            step = {1: "up", -1: "down"}.get(seen - true, name)
            rows[true][seen] = values.get(name, values.get(step, rows[true][seen]))
        wrong = jnp.array(rows)
    right = snap(1 - wrong.sum(1), levels * epsilon(wrong))
    return jnp.where(np.eye(levels, dtype=bool), right[:, None], wrong)


def _wrong_by_validity(validity: Array, shares: Array) -> Array:
    """Off the diagonal, when a true and a measured normal score have this correlation and are cut alike."""
    levels = len(shares)
    cuts = normal_quantile(jnp.cumsum(shares[:-1]))
    low, high = np.triu_indices(levels - 1)
    # beyond[j, l] = P(truly below j, recorded at l or above), for j ≤ l
    beyond = jnp.zeros((levels + 1, levels + 1), shares.dtype)
    beyond = beyond.at[low + 1, high + 1].set(discordance(cuts[low], cuts[high], validity))
    rectangles = -jnp.diff(jnp.diff(beyond, axis=0), axis=1)
    too_high = jnp.triu(jnp.maximum(rectangles, 0), 1)
    return (too_high + too_high.T) / shares[:, None]


def paired(chance: Array, margins: Array, *, with_high: bool) -> Array:
    """The Fréchet bound that puts an event of this chance on the highest levels, or else on the lowest.

    `margins` has the levels' chances along its last axis. The result is P(event, level), in the same shape.
    """
    if with_high:
        return paired(chance, margins[..., ::-1], with_high=False)[..., ::-1]
    so_far = jnp.minimum(jnp.cumsum(margins[..., :-1], axis=-1), chance)
    edge = jnp.zeros_like(margins[..., :1])
    return jnp.concatenate([so_far, edge + chance], axis=-1) - jnp.concatenate([edge, so_far], axis=-1)


def weights_of_bounds(dependence: Array) -> tuple[Array, Array]:
    """Those of the upper and of the lower Fréchet bound, in their mixture with independence. One of them is 0."""
    return jnp.where(dependence >= 0, dependence, 0), jnp.where(dependence >= 0, 0, -dependence)


def towards_bound(dependence: Array, independent: Array, upper: Array, lower: Array) -> Array:
    of_upper, of_lower = weights_of_bounds(dependence)
    return (1 - of_upper - of_lower) * independent + of_upper * upper + of_lower * lower


def joined(chance: Array, margins: Array, dependence: Array | None, *, is_high: bool) -> Array:
    """P(event, level) at a dependence. Above 0 an event that `is_high` goes with high levels, and another with low."""
    independent = chance * margins
    if dependence is None:
        return independent
    upper, lower = paired(chance, margins, with_high=is_high), paired(chance, margins, with_high=not is_high)
    return towards_bound(dependence, independent, upper, lower)


def trend(shares: Array, risks: Array) -> Array:
    """The least-squares slope of risk on level, weighted by the levels' shares. For two levels it is RD."""
    scores = jnp.arange(len(shares), dtype=shares.dtype)
    deviations = scores - shares @ scores / shares.sum()
    weights = shares * deviations
    return (weights / (weights @ deviations))[1:] @ (risks[1:] - risks[0])


@dataclass(frozen=True)
class LevelRecording:
    """Non-differential errors in the levels and in disease, joined by `dependence` within each true cell."""

    exposure: Array
    """A[true level, recorded level]."""
    disease: Classifier
    dependence: Array | None = None

    @classmethod
    def of(cls, values: Mapping[str, Array], exposure_matrix: Array) -> Self:
        """`se_d` and `sp_d` default to 1, and `dependence` to 0."""
        one = jnp.ones((), exposure_matrix.dtype)
        disease = Classifier(values.get("se_d", one), values.get("sp_d", one))
        return cls(exposure_matrix, disease, values.get("dependence"))

    @cached_property
    def matrix(self) -> Array:
        """P[recorded disease, recorded level, true disease, true level], where disease is 1 for cases."""

        def block(recorded: str, true: str) -> Array:
            return joined(self.disease.chance(recorded, true), self.exposure, self.dependence, is_high=recorded == "1")

        return jnp.array([[block(recorded, true) for true in "01"] for recorded in "01"]).transpose(0, 3, 1, 2)

    @cached_property
    def beats_chance(self) -> Array:
        """By Youden's index, which for levels is the matrix's trace less 1. That does not make it invertible."""
        youden = snap(jnp.diagonal(self.exposure).sum() - 1, len(self.exposure) * epsilon(self.exposure))
        return (youden > 0) & (self.disease.youden > 0)

    @cached_property
    def is_possible(self) -> Array:
        """Whether no level's errors sum past 1."""
        return jnp.all(jnp.diagonal(self.exposure) >= 0)
