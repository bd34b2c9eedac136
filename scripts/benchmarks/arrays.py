"""Models written with small arrays, beside loops and formulas that were worked out by hand"""

import functools
import math
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import jaxmis
from benchmarks import array_loops
from benchmarks.array_models import LENGTHS, RANGES, levels
from benchmarks.timing import python, race, report, target

IN_MEMORY = (10, 10, 10, 10, 10, 20, 20)
PEAK = """
import sys
from benchmarks.arrays import LENGTHS, levels, summarized
summarized(levels, [int(sys.argv[1]) * LENGTHS[levels][0], *LENGTHS[levels][1:]])
"""
AGAIN = """
import sys, time, jax, xarray, jaxmis.sweep
from benchmarks.array_models import RANGES, levels
own = {"model": levels, "parameters": {name: list(ends) for name, ends in RANGES[levels].items()}}
for value in range(3, 9):
    start = time.perf_counter()
    jaxmis.evaluate(own if sys.argv[1] == "levels" else "first", rr=[2, value])
    print(time.perf_counter() - start)
"""


def axes(model: Callable[..., Any], lengths: Sequence[int]) -> dict[str, np.ndarray]:
    return {name: np.linspace(*ends, n) for (name, ends), n in zip(RANGES[model].items(), lengths, strict=True)}


def summarized(model: Callable[..., Any], lengths: Sequence[int]) -> np.ndarray:
    grid = axes(model, lengths)
    found = jaxmis.evaluate({"model": model, "parameters": grid, "summarize_over": list(grid)[2:]})
    columns = [values for name, values in found.items() if str(name).endswith(("_min", "_max", "_mean"))]
    return np.stack(columns, axis=-1).reshape(-1, 6)


def levels_in_numpy(grid: dict[str, np.ndarray]) -> list[np.ndarray]:
    """Simplified so that the inner axes enter last. Slice by slice and in place, which is NumPy's quickest."""
    rrs, p_tops, *inner = grid.values()
    p_d0, up, down, se_d, sp_d = np.ix_(*inner)
    ar_bias, rr_bias = np.empty((2, *map(len, grid.values())))
    youden, false = se_d + sp_d - 1, 1 - sp_d
    for (i, rr), (j, p_top) in ((one, other) for one in enumerate(rrs) for other in enumerate(p_tops)):
        p_low, middle_risk, top_risk = (1 - p_top) / 2, p_d0 * (1 + rr) / 2, p_d0 * rr
        risk = p_low * (p_d0 + middle_risk) + p_top * top_risk
        moved_up, stayed = p_low * up, p_top * (1 - down)
        seen = youden * ((p_d0 * (1 - up) + middle_risk * down) / (1 - up + down))
        seen += false
        per_ar = 1 / (1 - p_d0 / risk)
        np.multiply(seen, -per_ar / (false + youden * risk), out=ar_bias[i, j])
        ar_bias[i, j] += per_ar - 1
        np.multiply(youden, (moved_up * middle_risk + stayed * top_risk) / (moved_up + stayed) / rr, out=rr_bias[i, j])
        rr_bias[i, j] += false / rr
        rr_bias[i, j] /= seen
        rr_bias[i, j] -= 1
    return [ar_bias, rr_bias]


def compare(ours: Callable[[], Any], theirs: Callable[[], Any], points: int, quick: bool) -> list[float]:
    """Nanoseconds a point of each, their ratio, and that ratio for our first call, which compiles."""
    first, _ = race({"ours": ours}, 1)
    seconds, results = race({"ours": ours, "theirs": theirs}, 1 if quick else 4)
    for found, expected in zip(results["ours"], results["theirs"], strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)
    best, peer = seconds.values()
    return [1e9 * best / points, 1e9 * peer / points, best / peer, first["ours"] / peer]


def measure_again() -> None:
    """In a new process, whose imports are not timed."""
    rows = []
    for name in ("first", "levels"):
        printed = subprocess.check_output([sys.executable, "-c", AGAIN, name], cwd=Path(__file__).parents[1])
        first, *later = map(float, printed.split())
        rows.append((name, first, min(later), min(later) / first))
    report(rows, "a small evaluate", "first call, s", "again, with other values", "ratio")
    target("again, against the first call", max(row[-1] for row in rows), at_most=0.15)


def measure(folder: Path, quick: bool) -> None:
    rows = []
    for model, lengths in LENGTHS.items():
        lengths = [3] * len(lengths) if quick else lengths
        loop = functools.partial(getattr(array_loops, model.__name__), *axes(model, lengths).values())
        found = compare(functools.partial(summarized, model, lengths), loop, math.prod(lengths), quick)
        rows.append((f"{model.__name__}, summarised", "a Numba loop", *found))

    grid = axes(levels, [3] * 7 if quick else IN_MEMORY)

    def in_memory() -> list[np.ndarray]:
        found = jaxmis.evaluate({"model": levels, "parameters": grid})
        return [found.ar_bias.to_numpy(), found.rr_bias.to_numpy()]

    points = math.prod(map(len, grid.values()))
    rows.append(("levels, in memory", "NumPy", *compare(in_memory, lambda: levels_in_numpy(grid), points, quick)))
    report(rows, "job (the values agree)", "peer", "ns a point", "the peer's", "× the peer", "first call, × the peer")
    target("the slowest summary, against its loop", max(row[4] for row in rows[:-1]), at_most=1)
    target("in memory, against NumPy", rows[-1][4], at_most=0.8)
    if not quick:
        print()
        measure_again()
        for times in (1, 10):
            target(f"peak MB of levels, at {times} times the size", python("-c", PEAK, times), at_most=500)
