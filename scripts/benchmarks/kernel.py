"""The kernel alone: the same grid, status included, compiled beforehand and not stored"""

import functools
import itertools
import math
from pathlib import Path

from benchmarks import peers, problem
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
    seconds, _ = race(contenders, 2 if quick else 6)
    rows = ((name, 1e9 * time / math.prod(shape), time / seconds["jaxmis"]) for name, time in seconds.items())
    report(rows, f"contender (jaxmis on {executor.description})", "ns a point", "× jaxmis")
    numpy = min(time for name, time in seconds.items() if name.startswith("NumPy"))
    target("the faster NumPy over jaxmis", numpy / seconds["jaxmis"], at_least=4)
