"""A summary: min, max and mean of both biases by rr and p_e, with infeasible points masked"""

import math
import time
from pathlib import Path

import numpy as np

import jaxmis
from benchmarks import loops, problem
from benchmarks.timing import python, race, report, target
from jaxmis.specs.parsing import parse_spec
from jaxmis.sweep import fill, prepare

KEYS = {"outputs": ["ar_bias", "rr_bias"], "summarize_over": list(problem.RANGES)[2:]}
COLUMNS = [f"{name}_{statistic}" for name in KEYS["outputs"] for statistic in ("min", "max", "mean")] + ["ok_count"]


def measure(folder: Path, quick: bool) -> None:
    shape = problem.QUICK if quick else (16,) * 8
    spec = problem.write_spec(folder / "spec.toml", shape, **KEYS)
    executor, (rr, p_e, *inner) = prepare(parse_spec(spec)), problem.axes(shape).values()
    contenders = {
        "jaxmis": lambda: np.stack(list(map(fill(executor).get, COLUMNS)), axis=-1),
        "Numba, loops in the order of the axes": lambda: loops.summarize_plainly(rr, p_e, tuple(inner)),
        "Numba, rearranged by hand to vectorise": lambda: loops.summarize(rr, p_e, tuple(inner)),
    }
    seconds, results = race(contenders, 2 if quick else 5)
    for result in results.values():
        np.testing.assert_allclose(result, results["jaxmis"], rtol=1e-9)
    points = math.prod(shape)
    print(f"{points:,} points, {results['jaxmis'][..., -1].sum() / points:.0%} of them ok. The values agree.\n")
    rows = ((name, 1e9 * best / points, best / seconds["jaxmis"]) for name, best in seconds.items())
    report(rows, f"contender (jaxmis on {executor.description})", "ns a point", "× jaxmis")
    fastest = min(best for name, best in seconds.items() if name != "jaxmis")
    target("jaxmis over the faster Numba", seconds["jaxmis"] / fastest, at_most=0.6)

    rows = []
    for outer in [(2, 2)] if quick else [(2, 3), (6, 10), (16, 16), (20, 30)]:
        problem.write_spec(spec, (*outer, *shape[2:]), **KEYS)
        start = time.perf_counter()
        peak = python("-m", "jaxmis", "run", spec, "-o", folder / "out.h5", "--force")
        rows.append((f"{jaxmis.info(folder / 'out.h5')['points']:.1e}", time.perf_counter() - start, round(peak)))
    print()
    report(rows, "points (whole command)", "seconds", "peak MB")
    target("peak MB", max(row[2] for row in rows), at_most=500)
