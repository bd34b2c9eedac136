"""The one likelihood of validation data, and its maximum.

Each stratum's true cells are Poisson, and the 4×4 matrix records them. Of each person we see the recorded cell and, for
some, all or part of the true one. Who is validated may depend on the stratum and on the recorded cell. An external
sample is one more stratum, so it may be drawn on the truth instead.
"""

import functools
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.errors import InputError
from jaxmis.kernels.compiling import compiled
from jaxmis.program.host import on_host
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.recording import Recording
from jaxmis.validation.design import COVARIANCES, EVERY_ERROR, FITS, Errors
from jaxmis.validation.reading import PATTERNS

BARRIERS = np.array([1e-3, 1e-5, 1e-7, 1e-9, 1e-11])
"""Shares of the validated people that are added to each of their cells in turn, to keep every chance above 0."""
MAX_STEPS = 200
NONE_EXPECTED = 1e-4
"""Fewer people than this in a fitted cell put it on the boundary."""
WIDEST = 2
"""The data do not bear on a chance whose standard error is this large."""
WHOLE = [PATTERNS.index(cell) for cell in CELLS]


def _matrix_and_slopes(errors: Array) -> tuple[Array, Array]:
    def matrix(values: Array) -> Array:
        recording = Recording.of(dict(zip(EVERY_ERROR, values, strict=True)))
        return jnp.array([[recording.transition(seen, true) for true in CELLS] for seen in CELLS])

    return matrix(errors), jax.jacfwd(matrix)(errors)


@dataclass(frozen=True)
class Fit:
    """`estimate` has the errors, and then the true cells of each stratum. Its covariance is `root @ root.T`."""

    errors: Errors
    estimate: np.ndarray
    covariance_root: np.ndarray
    log_likelihood: float
    matrix: np.ndarray
    on_boundary: bool
    denominators: np.ndarray
    """For each error, how many validated people may be in a true cell that it applies to."""

    @property
    def cells(self) -> np.ndarray:
        return self.estimate[len(self.errors.names) :].reshape(-1, len(CELLS))

    @property
    def cells_covariance_root(self) -> np.ndarray:
        return self.covariance_root[len(self.errors.names) :].reshape(*self.cells.shape, -1)


class _Likelihood:
    def __init__(self, errors: Errors) -> None:
        self.size, (self.weights, self.offset) = len(errors.names), errors.to_every_error
        self.covariances = np.flatnonzero(np.isin(errors.names, COVARIANCES))
        self._matrix = functools.lru_cache(4)(self._matrix_at)
        self.fits = FITS[None] & errors.possible[:, None]

    def matrix(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._matrix(tuple(point[: self.size]))

    def _matrix_at(self, errors: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
        matrix, slopes = compiled(_matrix_and_slopes)(self.weights @ errors + self.offset)
        return np.asarray(matrix), np.asarray(slopes) @ self.weights

    def value(self, point: np.ndarray, counts: np.ndarray) -> float:
        cells, matrix = point[self.size :].reshape(-1, 4), self.matrix(point)[0]
        if (cells <= 0).any() or (matrix[self.fits.any(1)] <= 0).any():
            return -np.inf
        means = np.einsum("spt,st,kt->ksp", self.fits, matrix, cells)
        return float(counts[counts > 0] @ np.log(means[counts > 0]) - cells.sum())

    def slope_and_information(self, point: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The information is Gauss and Newton's, which is exact where the model fits the counts."""
        cells, (matrix, slopes) = point[self.size :].reshape(-1, 4), self.matrix(point)
        stratum, seen, pattern = np.nonzero(counts)
        fits, people = self.fits[seen, pattern], counts[stratum, seen, pattern]
        by_cells = np.zeros((len(people), *cells.shape))
        by_cells[np.arange(len(people)), stratum] = fits * matrix[seen]
        by_errors = np.einsum("nt,nte->ne", fits * cells[stratum], slopes[seen])
        means = (fits * matrix[seen] * cells[stratum]).sum(1)
        scores = np.hstack([by_errors, by_cells.reshape(len(people), -1)]) / means[:, None]
        return people @ scores - (np.arange(len(point)) >= self.size), scores.T @ (people[:, None] * scores)

    def bound_scaling(self, point: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """That of Coleman and Li (1996). Added to the information, it stops a step at the bound that it heads for."""
        is_cell = np.arange(len(point)) >= self.size
        room = np.where(slope < 0, point, np.where(is_cell, np.inf, 1 - point))
        room[self.covariances] = np.inf
        return np.abs(slope) / room

    def moved(self, point: np.ndarray, step: np.ndarray) -> np.ndarray:
        """The covariances bend so that the matrix moves in a straight line, and can follow an edge."""
        trial = point + step
        if self.covariances.size:
            matrix, slopes = self.matrix(point)
            trial[self.covariances] -= np.diag(self.matrix(trial)[0] - matrix - slopes @ step[: self.size])
        return trial

    def climb(self, point: np.ndarray, counts: np.ndarray, enough: float = 1e-13) -> np.ndarray:
        """Until a step promises to gain less than `enough`. Damping helps where the model fits badly."""
        value, damping = self.value(point, counts), 0.0
        scale = counts[..., :-1].sum() * (np.arange(len(point)) < self.size)
        for _ in range(MAX_STEPS):
            slope, information = self.slope_and_information(point, counts)
            root = _root_of_inverse(information + np.diag(self.bound_scaling(point, slope) + damping * scale))
            step = root @ (root.T @ slope)
            gain = step @ slope
            if gain < enough:
                return point
            for share in 0.5 ** np.arange(50):
                trial = self.moved(point, share * step)
                # A gain too small to show in the value's digits is taken on trust.
                reached = self.value(trial, counts)
                if reached >= value + share * gain / 4 - 1e-14 * abs(value):
                    break
            else:
                break
            point, value = trial, reached
            if share > 0.1:
                damping /= 4
            else:
                damping = 4 * damping + 1e-3
        if gain > 1e-6:
            raise _too_little()
        return point


def _root_of_inverse(information: np.ndarray) -> np.ndarray:
    scale = np.sqrt(np.diag(information))
    sizes, directions = np.linalg.eigh(information / np.outer(scale, scale))
    return directions / np.sqrt(np.maximum(sizes, 1e-15)) / scale[:, None]


def _too_little() -> InputError:
    return InputError(
        "the validation data do not fix these errors: their likelihood has no clear peak. Validate more people, "
        "or restrict the errors with `--assume`."
    )


def maximum(errors: Errors, counts: np.ndarray, *, with_covariance: bool = True) -> Fit:
    """`counts` are by stratum, recorded cell and pattern.

    An error that nobody was seen to make is estimated as impossible, and the delta method would call that certain. So
    the covariance is taken with one more person making each such error, and includes how far that moves the estimate.
    A 95% interval then reaches about as far as the rule of three. Without `with_covariance`, that work is spared.
    """
    likelihood, validated = _Likelihood(errors), counts[..., :-1].sum()

    def with_added(people: Any) -> np.ndarray:
        added = np.zeros_like(counts)
        added[..., WHOLE] = people * errors.possible
        return counts + added

    def peak(extra: Any) -> tuple[np.ndarray, np.ndarray]:
        first_errors = np.where(np.isin(errors.names, COVARIANCES), 0, 0.8)
        point = np.concatenate([first_errors, counts.sum(2).ravel() + 0.5])
        for faint in BARRIERS * validated / len(counts):
            padded = with_added(extra + faint)
            point = likelihood.climb(point, padded, faint / 1000)
        return point, padded

    with on_host():
        point, padded = peak(0)
        matrix, cells = likelihood.matrix(point)[0], point[likelihood.size :].reshape(-1, 4)
        unseen, moved = errors.possible & (matrix < NONE_EXPECTED / validated), point
        if unseen.any() and with_covariance:
            among_validated = cells * (counts[..., :-1].sum((1, 2)) > 0)[:, None]
            moved, padded = peak(unseen * (among_validated / np.maximum(among_validated.sum(0), 1))[:, None])
        covariance_root = _root_of_inverse(likelihood.slope_and_information(moved, padded)[1])
        value = likelihood.value(point, counts)
        applies = likelihood.matrix(moved)[1].any(0)
    if with_covariance and (np.linalg.norm(covariance_root[: likelihood.size], axis=1) > WIDEST).any():
        raise _too_little()
    denominators = np.einsum("sp,spe->e", counts.sum(0)[:, :-1], likelihood.fits[:, :-1] @ applies)
    estimate = point.copy()
    estimate[likelihood.size :][cells.ravel() < NONE_EXPECTED] = 0
    return Fit(
        errors,
        estimate,
        np.column_stack([covariance_root, moved - point]),
        value,
        np.where(unseen, 0, matrix),
        bool(unseen.any()),
        denominators,
    )
