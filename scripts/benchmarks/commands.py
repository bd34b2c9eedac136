"""Whole commands, beside a bare start-up"""

import itertools
import math
import os
from pathlib import Path

import numpy as np

from benchmarks.earlier import RELEASE, ROOT, unpack_release
from benchmarks.timing import python, race, report, target

CLAIM = '[[claim]]\nsituation = "III"\noutput = "crit_ar"\nis = "increasing"\nin = "p_e"\n'
MAP = "crit_rr_frac -x p_e -y se_e se_e=0.5:1 rr=2 p_d0=0.01 se_d=0.8 --situation I"
COUNTS = "exposed_cases=215 unexposed_cases=1449 exposed_noncases=668 unexposed_noncases=4296"
PRIORS = "se_e=trapezoidal(0.7,0.75,0.85,0.95) sp_e=trapezoidal(0.95,0.97,0.99,1)"
FLOOR = "import jax"


def write_exposures(path: Path, names: list[str]) -> None:
    rng, lines = np.random.default_rng(0), [",".join([*names, "disease", "count"])]
    for *pattern, disease in itertools.product("01", repeat=len(names) + 1):
        lines.append(",".join([*pattern, disease, str(rng.integers(5, 20) if disease == "1" else 200)]))
    path.write_text("\n".join(lines))


def measure_second_runs(folder: Path, quick: bool) -> None:
    """Each run has other values than the last, and finds its kernels in the cache."""
    values = (f"{0.7 + step / 1000:.3f}" for step in itertools.count())
    commands = {
        "eval": lambda: ("eval", "rr=2", "p_e=0.5", "p_d0=0.01", f"se_e={next(values)}", "se_d=0.8", "cov_frac=0.5"),
        "run first": lambda: ("run", "first", f"rr=1.5,2,5,1{next(values)}", "-o", folder / "first.h5", "--force"),
        "correct": lambda: ("correct", *COUNTS.split(), f"se_e={next(values)}", "sp_e=0.99"),
    }
    contenders = {FLOOR: lambda: python("-c", FLOOR)}
    contenders |= {name: lambda words=words: python("-m", "jaxmis", *words()) for name, words in commands.items()}
    seconds, _ = race(contenders, 1 if quick else 6)
    report(((name, time, time / seconds[FLOOR]) for name, time in seconds.items()), "again", "seconds", f"× {FLOOR}")
    target("the slowest of them, against a bare start-up", max(seconds.values()) / seconds[FLOOR], at_most=1.4)
    print()


def measure_draws(folder: Path, quick: bool) -> None:
    """Both releases have their kernels in the cache."""
    if quick or not unpack_release(folder):
        return
    words = ("-m", "jaxmis", "correct", *COUNTS.split(), *PRIORS.split(), "--draws", 100_000)
    least = {ROOT: math.inf, folder: math.inf}
    for tree in [*least] * 6:
        before = os.times()
        python(*words, tree=tree)
        after = os.times()
        seconds = after.children_user + after.children_system - before.children_user - before.children_system
        least[tree] = min(least[tree], seconds)
    now, then = least.values()
    print(f"correct with 100,000 draws: {now:.2f} s of CPU time, and {then:.2f} s at {RELEASE}")
    target("their ratio", now / then, at_most=0.65)
    print()


def measure(folder: Path, quick: bool) -> None:
    os.environ["JAXMIS_CACHE"] = str(folder / "cache")
    measure_second_runs(folder, quick)
    measure_draws(folder, quick)
    os.environ["JAXMIS_CACHE"] = "off"
    names = [f"x{i}" for i in range(12)]
    write_exposures(folder / "twelve.csv", names)
    (folder / "claim.toml").write_text(CLAIM)
    commands = {
        "one map, as PDF": ("plot", *MAP.split(), "-o", folder / "map.pdf"),
        "one claim": ("check", folder / "claim.toml"),
        "twelve exposures, 1,000 replicates": ("attribute", folder / "twelve.csv", "--exposures", ",".join(names)),
    }
    if not quick:
        commands["the catalogue"] = ("check",)
    contenders = {FLOOR: lambda: python("-c", FLOOR)}
    contenders |= {name: lambda words=words: python("-m", "jaxmis", *words) for name, words in commands.items()}
    seconds, _ = race(contenders, 1 if quick else 2)
    report(((name, time, time / seconds[FLOOR]) for name, time in seconds.items()), "command", "seconds", f"× {FLOOR}")
    target("one map, against a bare start-up", seconds["one map, as PDF"] / seconds[FLOOR], at_most=3)
    target("one claim, seconds after start-up", seconds["one claim"] - seconds[FLOOR], at_most=2)
    if not quick:
        target("the catalogue, seconds", seconds["the catalogue"], at_most=60)
