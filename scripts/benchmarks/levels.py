"""A summary of the model with five levels and dependent errors, beside a Numba loop that was simplified by hand"""

import functools
import math
from pathlib import Path

import numpy as np

import jaxmis
from benchmarks.timing import python, report, target

LEVELS = 5
OUTPUTS = ("ar_bias", "rr_bias", "trend_bias")
RANGES = {
    "rr": (1.2, 6, 20),
    "p_d0": (0.001, 0.1, 20),
    "up": (0, 0.3, 16),
    "down": (0, 0.4, 16),
    "se_d": (0.6, 1, 21),
    "sp_d": (0.9, 1, 21),
    "dependence": (-0.5, 0.5, 21),
}
PEAK = "from benchmarks.levels import axes, summarized; summarized(axes(quick={}))"


def axes(quick: bool) -> dict[str, np.ndarray]:
    return {name: np.linspace(low, high, 3 if quick else count) for name, (low, high, count) in RANGES.items()}


def summarized(grid: dict[str, np.ndarray]) -> np.ndarray:
    spec = {"model": "exposure_levels", "levels": LEVELS, "outputs": OUTPUTS, "summarize_over": list(grid)[2:]}
    found = jaxmis.evaluate(spec | {"parameters": grid})
    columns = [found[f"{output}_{statistic}"] for output in OUTPUTS for statistic in ("min", "max", "mean")]
    return np.stack(columns, axis=-1).reshape(-1, len(columns))


def measure(folder: Path, quick: bool) -> None:
    # Numba is imported late, so that it is no part of the peak memory.
    from benchmarks import level_loop
    from benchmarks.arrays import compare

    grid = axes(quick)
    points = math.prod(map(len, grid.values()))
    ours, theirs = functools.partial(summarized, grid), functools.partial(level_loop.summary, LEVELS, grid)
    row = compare(ours, theirs, points, quick)
    report(
        [(points, *row)],
        "points (the values agree)",
        "ns a point",
        "the loop's",
        "× the loop",
        "first call, × the loop",
    )
    target("five levels, against the loop", row[2], at_most=1)
    target("peak MB", python("-c", PEAK.format(quick)), at_most=500)
