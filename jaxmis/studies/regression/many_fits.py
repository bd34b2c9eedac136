"""Regressions at many values of the bias parameters.

A few fits run in NumPy, which waits for no compiler. Many run in one kernel, each from a start that earlier fits
predict, so that one or two steps end it. Some of those are then fitted again, in NumPy and from the usual start.
"""

import functools
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from tqdm import tqdm

from jaxmis.kernels.audit import MismatchError, differs, tuned_or_plain
from jaxmis.kernels.compiling import cpu_options
from jaxmis.limits import cores
from jaxmis.program.host import host_device, on_host
from jaxmis.program.in_numpy.calls import by_position, traced_call
from jaxmis.studies.regression import newton
from jaxmis.studies.regression.estimator import RegressionData, RegressionEstimator

Columns = Mapping[str, np.ndarray]
WORTH_COMPILING, FEWEST_COMPILED = 10**6, 32
"""Points times records, and points."""
VALUES_AT_ONCE = 2**15
CHUNK = 16
PILOTS = (32, 128, 512)
"""Once so many points are fitted, the starts of the others are predicted anew."""
TOLERANCE, AGREEMENT = 3e-5, 1e-4
"""The last step of a kernel's fit, and how near that leaves it to a fit of its own."""
AUDITED = 4
QUIET_AT_FIRST: dict[str, Any] = {"delay": 3, "leave": False}


class ManyFits:
    """Calls `function(data, values, extra, estimator)` at each point, as `ForEachPoint` does."""

    def __init__(self, function: Callable[..., Any], estimator: RegressionEstimator) -> None:
        self.function, self.estimator, self.audited = function, estimator, 0

    def __call__(self, data: RegressionData, values: Columns, extra: np.ndarray) -> dict[str, np.ndarray]:
        count = max(len(column) for column in (*values.values(), extra))
        values, extra = jax.tree.map(lambda column: np.broadcast_to(column, count), (dict(values), extra))
        if count < FEWEST_COMPILED or count * data.records.weights.size < WORTH_COMPILING:
            self.audited = count
            return self._in_numpy(data, values, extra)

        def attempt(is_tuned: bool) -> dict[str, np.ndarray]:
            found = self._by_kernel(_kernel(self.function, self.estimator, is_tuned), data, values, extra)
            self._audit(found, data, values, extra)
            return found

        return tuned_or_plain(lambda: attempt(is_tuned=True), lambda: attempt(is_tuned=False))

    def _in_numpy(self, data: RegressionData, values: Columns, extra: np.ndarray) -> dict[str, np.ndarray]:
        at_once, parts = max(VALUES_AT_ONCE // data.records.weights.size, 1), []
        for start in tqdm(range(0, len(extra), at_once), unit="fit", unit_scale=at_once, **QUIET_AT_FIRST):
            own = _rows((values, extra), slice(start, start + at_once))
            leaves, structure = jax.tree.flatten((data, *own))
            shapes = tuple(leaf.shape[1:] for leaf in leaves)
            program, results = traced_call(self.function, structure, shapes, ("estimator", self.estimator))
            parts.append(results.unflatten(program(by_position(leaves), len(own[1])).values()))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _by_kernel(
        self, kernel: Any, data: RegressionData, values: Columns, extra: np.ndarray
    ) -> dict[str, np.ndarray]:
        count = len(extra)
        with on_host():
            on_device = jax.device_put(_rows(data, 0)._replace(tolerance=np.float64(TOLERANCE)), host_device())
        starts, is_solved = np.repeat(data.start, count, axis=0), np.zeros(count, bool)
        found: dict[str, np.ndarray] = {}

        def fit(rows: np.ndarray) -> tuple[np.ndarray, Any]:
            filled = np.resize(rows, CHUNK)
            with on_host():
                results = kernel(on_device, starts[filled], *_rows((values, extra), filled))
            return rows, _rows(jax.device_get(results), slice(len(rows)))

        def keep(rows: np.ndarray, results: Any) -> None:
            outputs, starts[rows], is_solved[rows] = results
            for name, column in outputs.items():
                if name not in found:
                    found[name] = np.empty((count, *column.shape[1:]), column.dtype)
                found[name][rows] = column

        order, places = np.random.default_rng(0).permutation(count), _standardised([np.zeros(count), *values.values()])
        with ThreadPoolExecutor(cores()) as pool, tqdm(total=count, unit="fit", **QUIET_AT_FIRST) as progress:
            first, *stages = np.split(order, [CHUNK, *PILOTS])
            keep(*fit(first))  # compiles
            pilots = first
            for stage in stages:
                solved = pilots[is_solved[pilots]]
                if len(solved) > 1 and len(stage):
                    starts[stage] = _interpolated(places[solved], starts[solved], places[stage])
                chunks = [stage[start : start + CHUNK] for start in range(0, len(stage), CHUNK)]
                for rows, results in pool.map(fit, chunks):
                    keep(rows, results)
                    progress.update(len(rows))
                pilots = np.concatenate([pilots, stage])
        return found

    def _audit(self, found: Columns, data: RegressionData, values: Columns, extra: np.ndarray) -> None:
        """A fit on the very edge of a boundary may end on either side of it, so one status alone may differ."""
        rows = np.random.default_rng(1).choice(len(extra), AUDITED, replace=False)
        expected = self._in_numpy(data, *_rows((values, extra), rows))
        [status] = (name for name in expected if expected[name].dtype == np.uint8)
        is_alike = found[status][rows] == expected[status]
        if is_alike.sum() < AUDITED - 1:
            raise MismatchError(
                f"the status is {found[status][rows].tolist()}, and in NumPy {expected[status].tolist()}"
            )
        is_compared = is_alike & (expected[status] == 0)
        for name in expected:
            if expected[name].ndim > 1:
                continue
            ours, theirs = found[name][rows][is_compared], expected[name][is_compared]
            # Where a limit is far out, it is its logarithm that the tolerance of a fit holds.
            allowed = AGREEMENT * (1 + np.abs(theirs)) * (1 + np.log1p(np.abs(theirs)))
            if differs(ours, theirs, np.nan_to_num(allowed, posinf=0)).any():
                raise MismatchError(f"{name} is {ours.tolist()}, and in NumPy {theirs.tolist()}")
        self.audited = AUDITED


def _rows(columns: Any, rows: Any) -> Any:
    return jax.tree.map(lambda column: column[rows], columns)


@functools.lru_cache(maxsize=16)
def _kernel(function: Callable[..., Any], estimator: RegressionEstimator, is_tuned: bool) -> Any:
    def one_fit(data: RegressionData, start: Any, values: Any, extra: Any) -> Any:
        def attempt(state: tuple[Any, newton.Solution]) -> tuple[Any, newton.Solution]:
            tries, _ = state
            return tries + 1, estimator.solve(
                data._replace(start=jax.numpy.where(tries == 0, start, data.start)), values
            )

        def is_unsettled(state: tuple[Any, newton.Solution]) -> Any:
            """A prediction can be far off, so a fit that fails from there is made again from the usual start."""
            tries, solution = state
            return (solution.outcome != newton.CONVERGED) & (tries < 2)

        _, solution = jax.lax.while_loop(is_unsettled, attempt, (0, newton.unsolved(start)))
        outputs = function(data._replace(solution=solution), values, extra, estimator)
        return outputs, solution.coefficients, solution.outcome == newton.CONVERGED

    def chunk(data: RegressionData, *columns: Any) -> Any:
        return jax.lax.map(lambda own: one_fit(data, *own), columns)

    options = None
    if is_tuned and host_device().platform == "cpu":
        options = cpu_options(is_brief=True, on_one_core=True) | {"xla_cpu_multi_thread_eigen": False}
    return jax.jit(chunk, compiler_options=options)


def _standardised(columns: list[np.ndarray]) -> np.ndarray:
    """By point, each parameter that varies."""
    places = np.column_stack([column for column in columns if np.ptp(column) > 0] or columns[:1])
    return np.asarray((places - places.mean(0)) / np.maximum(places.std(0), 1e-300))


def _interpolated(known: np.ndarray, solutions: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A cubic radial basis with a linear trend. Tied parameters make it singular, which least squares can bear."""

    def basis(places: np.ndarray) -> np.ndarray:
        squares = (places**2).sum(1)[:, None] + (known**2).sum(1) - 2 * places @ known.T
        squares = np.maximum(squares, 0)
        return np.column_stack([squares * np.sqrt(squares), np.ones(len(places)), places])

    at_known = basis(known)
    trend = at_known[:, len(known) :]
    system = np.vstack([at_known, np.hstack([trend.T, np.zeros((trend.shape[1],) * 2)])])
    targets = np.vstack([solutions, np.zeros((trend.shape[1], solutions.shape[1]))])
    coefficients = np.linalg.lstsq(system, targets, rcond=1e-13)[0]
    return np.concatenate([basis(part) @ coefficients for part in np.split(wanted, range(1024, len(wanted), 1024))])
