"""The claim's own meaning in floating point: values compared along the variable, across gaps, poles and jumps."""

from collections.abc import Iterator

import numpy as np

from jaxmis.claims.problem import Problem
from jaxmis.claims.refuting.scan import CLOSEST, SUSPECTS, coordinates, evaluate, evaluation_work, point_at
from jaxmis.claims.refuting.witness import Suspect
from jaxmis.exact.budget import Budget

ROUNDS, ROUNDS_PER_LOOK = 49, 6
STEP = 1e-4
NOISE = 1e-9
"""Of the values' size. A smaller change is taken for rounding."""
COMPARED = {1: [[0, 3]], 2: [[0, 1, 3], [0, 2, 3]]}
"""For a claim of each order, which of the four points of a stretch are compared."""


class _Transects:
    """A line along the variable through each of some points. A position on it is between 0 and 1."""

    def __init__(self, problem: Problem, cube: np.ndarray) -> None:
        self.problem, self.cube, self.claim = problem, cube, problem.claim
        self.row = list(self.claim.domain.ranges).index(str(self.claim.variable))

    def moved(self, positions: np.ndarray) -> np.ndarray:
        cube = self.cube.copy()
        cube[self.row] = positions
        return cube

    def places(self, positions: np.ndarray) -> np.ndarray:
        return coordinates(self.claim.domain.ranges, self.moved(positions))[str(self.claim.variable)]

    def values(self, positions: np.ndarray) -> np.ndarray:
        """NaN outside the domain."""
        ok, values = evaluate(self.problem, self.moved(positions), self.problem.ok, self.problem.value)
        return np.where(ok & np.isfinite(values), values, np.nan)

    def suspects(self, positions: list[np.ndarray], values: list[np.ndarray]) -> Iterator[Suspect]:
        """Where the claim fails by the most, for the size of the values."""
        places = [self.places(position) for position in positions]
        spacing = np.abs(np.diff(places, axis=0)).prod(axis=0)
        with np.errstate(all="ignore"):
            margins = self.claim.margin(self.claim.comparison(places, values)) * spacing / np.abs(values).max(axis=0)
        failing = np.flatnonzero(margins < -NOISE)
        for index in failing[np.argsort(margins[failing])[:SUSPECTS]]:
            yield [point_at(self.problem, self.moved(position)[:, index]) for position in positions]


def changes_nearby(problem: Problem, cube: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points that have a close neighbour along the variable, and the value's relative change toward it."""
    transects = _Transects(problem, cube)
    here = cube[transects.row]
    before, after = transects.values(here), transects.values(here + STEP * here * (1 - here))
    with np.errstate(all="ignore"):
        changes = np.nan_to_num((after - before) / np.maximum(np.abs(before), np.abs(after)))
    kept = np.isfinite(before + after) & (np.abs(cube - 0.5).max(axis=0) < 0.5 - STEP)
    return cube[:, kept], np.where(np.abs(changes) > NOISE, changes, 0)[kept]


def compare_values(problem: Problem, cube: np.ndarray, budget: Budget) -> Iterator[Suspect]:
    """Points far apart first. Then each stretch shrinks toward whatever keeps it from being straight.

    That ends at a jump, a kink, a pole or the two shores of a gap, however small these are beside the trend.
    """
    transects, rng = _Transects(problem, cube), np.random.default_rng(2)
    low, high = np.sort([cube[transects.row], rng.uniform(CLOSEST, 1 - CLOSEST, cube.shape[1])], axis=0)
    at_low, at_high = transects.values(low), transects.values(high)
    round_work = 2 * evaluation_work(cube.shape[1], problem.ok, problem.value)
    for step in range(ROUNDS):
        inner = [low + (high - low) * share for share in (1 / 3, 2 / 3)]
        positions, values = [low, *inner, high], [at_low, *map(transects.values, inner), at_high]
        if step % ROUNDS_PER_LOOK == 0:
            for chosen in COMPARED[problem.claim.order]:
                yield from transects.suspects([positions[i] for i in chosen], [values[i] for i in chosen])
            if not budget.affords(ROUNDS_PER_LOOK * round_work):
                return
        # A jump in an outer third shows as a change that is unlike those of the other two.
        first, middle, last = np.diff(values, axis=0)
        drop_last = ~np.isnan(values[2]) & ~(np.abs(last - middle) > np.abs(first - middle))
        drop_first = ~np.isnan(values[1]) & ~drop_last
        high, at_high = np.where(drop_last, inner[1], high), np.where(drop_last, values[2], at_high)
        low, at_low = np.where(drop_first, inner[0], low), np.where(drop_first, values[1], at_low)
