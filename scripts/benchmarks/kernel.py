"""The kernel alone: the same grid, status included, compiled beforehand and not stored"""

import functools
import itertools
import math
import time
from pathlib import Path

import numpy as np

from benchmarks import peers, printed, problem
from benchmarks.timing import race, report, target
from jaxmis.specs.parsing import parse_spec
from jaxmis.sweep import prepare


def measure(folder: Path, quick: bool) -> None:
    shape = problem.QUICK if quick else problem.STORED
    grid = problem.axes(shape)
    executor = prepare(parse_spec({"outputs": problem.OUTPUTS, "parameters": grid}))

    def sweep(*blocks: peers.Block) -> None:
        for rr, p_e, block in itertools.product(grid["rr"], grid["p_e"], blocks):
            block(rr, p_e)

    contenders = {"jaxmis": lambda: executor.run(range(executor.job.plan.count), lambda *_: None)}
    contenders |= {name: functools.partial(sweep, make(grid)) for name, make in peers.KERNELS.items()}
    cached = (peers.with_numpy(grid | {"p_d0": grid["p_d0"][i : i + 1]}) for i in range(shape[2]))
    contenders["NumPy, in cache-sized blocks"] = functools.partial(sweep, *cached)
    loops, corner = printed.with_printed_loops(executor.job, folder), (grid["rr"][-1], grid["p_e"][-1])
    start = time.perf_counter()
    found = loops(*corner)
    compiling = time.perf_counter() - start
    for name, values in peers.with_numpy(grid)(*corner).items():
        np.testing.assert_allclose(found[name].ravel(), values.ravel(), rtol=1e-8, atol=1e-12, err_msg=name)
    contenders["jaxmis's program, printed as Numba loops"] = functools.partial(sweep, loops)
    seconds, _ = race(contenders, 2 if quick else 6)
    rows = ((name, 1e9 * best / math.prod(shape), best / seconds["jaxmis"]) for name, best in seconds.items())
    report(rows, f"contender (jaxmis on {executor.description})", "ns a point", "× jaxmis")
    print(f"The printed loops took {compiling:.1f} s to compile. jaxmis's kernel runs in {seconds['jaxmis']:.2f} s.")
    numpy = min(best for name, best in seconds.items() if name.startswith("NumPy"))
    target("the faster NumPy over jaxmis", numpy / seconds["jaxmis"], at_least=4)
    target("jaxmis over Numba", seconds["jaxmis"] / seconds["Numba"], at_most=1.2)
