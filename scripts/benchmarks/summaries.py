"""Other summaries, beside the same ones in an earlier release, start-up aside"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks import problem
from benchmarks.earlier import RELEASE, ROOT, unpack_release
from benchmarks.timing import report, target

RANGES = problem.RANGES | {"cov_frac": (-1, 1)}
SIXTEEN = {"p_d0": 16, "se_e": 16, "sp_e": 16, "se_d": 16, "sp_d": 16}
JOBS = {
    "shares of codes": ("ar_direction rr_direction discordant", {"rr": 2, "p_e": 8, **SIXTEEN, "cov": 16}),
    "critical covariances, no covariance axis": (
        "crit_ar_frac crit_rr_frac crit_null",
        {"rr": 8, "p_e": 16, **SIXTEEN},
    ),
    "odd lengths, in another order": (
        "ar_bias rr_bias ar_direction",
        {"cov_frac": 21, "sp_d": 11, "se_d": 13, "rr": 3, "se_e": 19, "p_d0": 5, "sp_e": 17, "p_e": 13},
    ),
}
TIMED = """
import json, sys, time, numpy
from jaxmis.sweep import fill, parse_spec, prepare
executor = prepare(parse_spec(json.load(sys.stdin)))
numpy.savez(sys.argv[1], **fill(executor))
start = time.perf_counter()
fill(executor)
print(1e9 * (time.perf_counter() - start) / executor.job.points)
"""


def nanoseconds(tree: Path, spec: dict, result: Path) -> float:
    command, environment = [sys.executable, "-c", TIMED, result], os.environ | {"PYTHONPATH": str(tree)}
    return float(subprocess.check_output(command, input=json.dumps(spec), text=True, cwd=tree, env=environment))


def measure(folder: Path, quick: bool) -> None:
    if not unpack_release(folder):
        return
    rows = []
    for name, (outputs, sizes) in list(JOBS.items())[-1 if quick else 0 :]:
        axes = {axis: np.linspace(*RANGES[axis], 3 if quick else size).tolist() for axis, size in sizes.items()}
        spec = {"outputs": outputs.split(), "parameters": axes, "summarize_over": sorted(set(axes) - {"rr", "p_e"})}
        rounds = [
            (nanoseconds(ROOT, spec, folder / "now.npz"), nanoseconds(folder, spec, folder / "then.npz"))
            for _ in range(1 if quick else 3)
        ]
        with np.load(folder / "now.npz") as found, np.load(folder / "then.npz") as expected:
            for key in expected:
                np.testing.assert_allclose(found[key], expected[key], rtol=1e-9, err_msg=key)
        now, then = np.min(rounds, axis=0)
        rows.append((name, now, then, now / then))
    report(rows, "summary (the values agree)", "ns a point", f"at {RELEASE}", "ratio")
    target("the largest ratio", max(row[-1] for row in rows), at_most=1)
