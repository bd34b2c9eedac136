"""The error of float32, relative to float64, over every numeric output"""

from pathlib import Path

import numpy as np

import jaxmis
from benchmarks import problem
from benchmarks.timing import report


def measure(folder: Path, quick: bool) -> None:
    usual = problem.axes(problem.QUICK if quick else (4,) * 8)
    usual["cov_frac"] = np.linspace(-0.9, 0.9, len(usual.pop("cov")))
    cases = {
        "usual values": {},
        "risks of 1e-7": {"p_d0": [1e-7, 3e-7]},
        "accuracies of 0.999": dict.fromkeys(("se_e", "sp_e", "se_d", "sp_d"), (0.998, 0.999)),
        "rr = 1.001": {"rr": 1.001},
    }
    rows = []
    for name, change in list(cases.items())[: 1 if quick else None]:
        wide, narrow = (jaxmis.evaluate({"parameters": usual | change}, dtype=t) for t in ("float64", "float32"))
        numeric = [output for output in wide if wide[output].dtype.kind == "f"]
        errors = np.concatenate([abs(narrow[output] / wide[output] - 1).to_numpy().ravel() for output in numeric])
        rows.append((name, *np.quantile(errors[np.isfinite(errors)], [0.5, 0.99, 1])))
    report(rows, "case", "median", "99th percentile", "largest")
