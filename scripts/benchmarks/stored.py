"""A stored grid, as whole commands: eight axes, seven outputs and the status"""

import functools
import math
from pathlib import Path

import h5py
import numpy as np

import jaxmis
from benchmarks import peers, problem
from benchmarks.timing import python, race, report, target

FLOOR = "import jax, write, fsync"
PLAIN_WRITE = """
import jax, os, sys
block, left = memoryview(os.urandom(2**20) * 8), int(sys.argv[2])
with open(sys.argv[1], "wb", buffering=0) as file:
    while left:
        left -= file.write(block[:left])
    os.fsync(file.fileno())
"""


def measure(folder: Path, quick: bool) -> None:
    shape, out = problem.QUICK if quick else problem.STORED, folder / "out.h5"
    spec = problem.write_spec(folder / "spec.toml", shape, outputs=problem.OUTPUTS)
    size = jaxmis.dry_run(spec)["bytes"]
    contenders = {
        "jaxmis": lambda: python("-m", "jaxmis", "run", spec, "-o", out),
        FLOOR: lambda: python("-c", PLAIN_WRITE, out, size),
    }
    for peer in (*peers.KERNELS, "xyzpy"):
        contenders[peer] = functools.partial(python, "-m", "benchmarks.peers", peer, out, *shape)
    expected = {}

    def compare_and_remove(name: str) -> None:
        if name != FLOOR:
            with h5py.File(out) as file:
                for output in (*problem.OUTPUTS, "status"):
                    sample = file[output][-1, 1]
                    np.testing.assert_allclose(sample, expected.setdefault(output, sample), rtol=1e-8, atol=1e-11)
        out.unlink()

    seconds, peaks = race(contenders, 1 if quick else 5, compare_and_remove)
    print(f"{math.prod(shape):,} points, {size / 1e9:.2f} GB. The values agree.\n")
    rows = ((name, time, time / seconds["jaxmis"], round(peaks[name])) for name, time in seconds.items())
    report(rows, "contender", "seconds", "× jaxmis", "peak MB")
    target("jaxmis over a bare import and a plain write", seconds["jaxmis"] / seconds[FLOOR], at_most=1.25)
    target("peak MB", peaks["jaxmis"], at_most=600)
    problem.write_spec(spec, (10 * shape[0], *shape[1:]), outputs=problem.OUTPUTS)
    target("peak MB at ten times the size", contenders["jaxmis"](), at_most=600)
