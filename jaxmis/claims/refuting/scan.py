"""The claim in floating point: over a dense grid, toward the faces of the domain, and around the worst points."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from jaxmis.claims.problem import Problem
from jaxmis.exact.budget import Budget
from jaxmis.program.in_numpy.running import ManyAtOnce, OverColumns
from jaxmis.program.tracing import Node, schedule

POINTS, FEWEST_POINTS = 2**15, 2**8
BISECTIONS = 12
ZOOMS = 8
SUSPECTS = 6
CLOSEST = 1e-7
STEP_WORK, NUMBERS_PER_WORK = 20, 400


@dataclass(frozen=True)
class Scan:
    """Points are columns in the unit cube, which `coordinates` maps onto the ranges. All are in the domain."""

    problem: Problem
    cube: np.ndarray
    values: np.ndarray

    @property
    def margins(self) -> np.ndarray:
        """How well the claim holds at each point: negative where it fails."""
        return self.problem.claim.margin(self.values)

    def point(self, index: int) -> dict[str, float]:
        return point_at(self.problem, self.cube[:, index])

    @property
    def off_centre(self) -> np.ndarray:
        """How far each point is from the middle of the cube."""
        return np.abs(self.cube - 0.5).max(axis=0, initial=0)

    def suspects(self) -> Iterator[list[dict[str, float]]]:
        """Points that seem to fail: the most central of the clear failures, which make good examples, and the worst."""
        margins = self.margins
        fails = margins < 0
        if 0 not in self.problem.claim.signs:
            fails |= margins == 0
        failing = np.flatnonzero(fails)
        if not failing.size:
            return
        by_margin = failing[np.argsort(margins[failing], kind="stable")]
        by_centre = failing[np.argsort(self.off_centre[failing])]
        median = margins[by_margin[len(failing) // 2]]
        clear = by_centre[margins[by_centre] <= median]
        for index in dict.fromkeys([*clear[:2], *by_centre[:SUSPECTS], *by_margin[:SUSPECTS]]):
            yield [self.point(index)]

    def zoom(self, budget: Budget) -> "Scan":
        """Search ever smaller neighbourhoods of the worst points, while the budget lasts."""
        rng, best, count = np.random.default_rng(1), self, affordable_points(self.problem)
        work = evaluation_work(count, self.problem.ok, self.problem.quantity)
        for level in range(1, ZOOMS + 1):
            if not budget.affords(work):
                break
            centres = best.cube[:, rng.choice(np.argsort(best.margins)[:32], count)]
            scattered = centres + rng.normal(0, 6.0**-level, centres.shape)
            near = scan(self.problem, np.clip(scattered, CLOSEST, 1 - CLOSEST))
            best = Scan(self.problem, np.hstack([best.cube, near.cube]), np.concatenate([best.values, near.values]))
        return best


def _stretched(u: np.ndarray, low: float, high: float) -> np.ndarray:
    """From (0, 1) onto a range."""
    if math.isfinite(low) and math.isfinite(high):
        return low + (high - low) * u
    if math.isfinite(low):
        return low + u / (1 - u)
    if math.isfinite(high):
        return high - (1 - u) / u
    return u / (1 - u) - (1 - u) / u


def coordinates(ranges: Mapping[str, tuple[float, float]], cube: np.ndarray) -> dict[str, np.ndarray]:
    return {name: _stretched(u, *ends) for u, (name, ends) in zip(cube, ranges.items(), strict=True)}


def point_at(problem: Problem, column: np.ndarray) -> dict[str, float]:
    """The parameters at one point of the cube."""
    return {name: float(value) for name, value in coordinates(problem.claim.domain.ranges, column).items()}


def evaluate(problem: Problem, cube: np.ndarray, *outputs: Node) -> list[np.ndarray]:
    columns = coordinates(problem.claim.domain.ranges, cube)
    return list(OverColumns(dict(enumerate(outputs)))(columns, cube.shape[1], ManyAtOnce()).values())


def evaluation_work(count: int, *outputs: Node) -> int:
    """What `evaluate` costs at so many points."""
    return sum(STEP_WORK + count * math.prod(node.shape) // NUMBERS_PER_WORK for node in schedule(outputs))


def affordable_points(problem: Problem) -> int:
    """A model with long arrays inside, such as quadrature nodes, gets fewer points."""
    widest = max(math.prod(node.shape) for node in schedule([problem.value]))
    return max(FEWEST_POINTS, POINTS >> (widest // 16).bit_length())


def fill_cube(problem: Problem, points: int) -> np.ndarray:
    """A grid, and random points crowded toward the faces. Those outside are pulled to the feasible set's edge."""
    rank, rng = len(problem.claim.domain.ranges), np.random.default_rng(0)
    if rank == 0:
        return np.empty((0, 1))
    side = int((points // 2) ** (1 / rank) + 1e-9)
    # A little off centre, since round numbers tend to lie on edges, where a witness is least telling.
    grid = (np.indices((side,) * rank).reshape(rank, -1) + rng.uniform(0.45, 0.55, (rank, 1))) / side
    uniform = rng.uniform(CLOSEST, 1 - CLOSEST, (rank, points - grid.shape[1]))
    distance = CLOSEST ** rng.uniform(0.05, 1, uniform.shape)
    crowded = np.where(rng.random(uniform.shape) < 0.4, np.where(uniform < 0.5, distance, 1 - distance), uniform)
    cube = np.hstack([grid, crowded])
    [ok] = evaluate(problem, cube, problem.ok_in_scalars)
    if ok.all() or not ok.any():
        return cube
    is_pulled = ~ok
    inside = start = cube[:, rng.choice(np.flatnonzero(ok), points)[is_pulled]]
    outside = cube[:, is_pulled]
    for _ in range(BISECTIONS):
        middle = (inside + outside) / 2
        [ok] = evaluate(problem, middle, problem.ok_in_scalars)
        inside, outside = np.where(ok, middle, inside), np.where(ok, outside, middle)
    # Halving from a grid can land on the edge itself, where rounding decides what is ok. The prover takes the edges.
    cube[:, is_pulled] = inside + (start - inside) * CLOSEST
    return cube


def any_feasible(problem: Problem, cube: np.ndarray) -> bool:
    return bool(evaluate(problem, cube, problem.ok_in_scalars)[0].any())


def without_value(problem: Problem, cube: np.ndarray) -> Scan:
    """The points of the domain where the value is NaN, or an infinity that the claim does not plainly allow."""
    ok, values = evaluate(problem, cube, problem.ok, problem.value)
    with np.errstate(invalid="ignore"):
        allowed = np.isfinite(values) | ((problem.claim.order == 0) & (problem.claim.margin(values) > 0))
    return Scan(problem, cube[:, ok & ~allowed], values[ok & ~allowed])


def scan(problem: Problem, cube: np.ndarray) -> Scan:
    """Infeasible points, and those with no finite value, are never evidence."""
    # A derivative is traced on its own, so it shares no step and no input with the domain's program.
    [ok] = evaluate(problem, cube, problem.ok_in_scalars)
    [values] = evaluate(problem, cube, problem.quantity)
    keep = ok & np.isfinite(values)
    return Scan(problem, cube[:, keep], values[keep])
