"""The audit: the time that the main thread spends in it or waits for it, within jobs that include their compiling"""

import contextlib
import functools
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import jax

import jaxmis
from benchmarks import problem, summary
from benchmarks.timing import report, target
from jaxmis.grid import programs
from jaxmis.grid.audit import Audit
from jaxmis.grid.summaries.audit import SummaryAudit
from jaxmis.kernels.audit import Reference

SHARE, SECONDS = 0.03, 0.15
PARTS = [(Audit, "__init__"), (Audit, "check"), (SummaryAudit, "check")]
PARTS += [(Reference, "__init__"), (Reference, "check")]


class Stopwatch:
    """Adds up the time that this thread spends in some methods, which may call each other."""

    def __init__(self) -> None:
        self.seconds, self.depth = 0.0, 0

    def timed(self, method: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            if threading.current_thread() is not threading.main_thread():
                return method(*arguments)
            start, self.depth = time.perf_counter(), self.depth + 1
            result = method(*arguments)
            self.depth -= 1
            if not self.depth:
                self.seconds += time.perf_counter() - start
            return result

        return run

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        with contextlib.ExitStack() as patches:
            for owner, name in PARTS:
                patches.enter_context(mock.patch.object(owner, name, self.timed(getattr(owner, name))))
            yield


def measure(folder: Path, quick: bool) -> None:
    stored = {"outputs": problem.OUTPUTS, "parameters": problem.axes(problem.QUICK if quick else problem.STORED)}
    summarized = summary.KEYS | {"parameters": problem.axes(problem.QUICK if quick else (16,) * 8)}
    store = functools.partial(jaxmis.run, stored, folder / "out.h5", force=True)
    jobs = {"the stored grid": store, "the summary": functools.partial(jaxmis.evaluate, summarized)}
    if not quick:
        jobs["the stored grid, in float32"] = functools.partial(store, dtype="float32")
        jobs |= {name: functools.partial(jaxmis.evaluate, name) for name in ("first", "general-case", "calibration")}
        priors = {"se_e": "uniform(0.8,1)", "se_d": "uniform(0.8,1)"}
        jobs["a million draws"] = functools.partial(jaxmis.correct, "example:cohort", draws=10**6, **priors)
    rows = []
    for name, job in jobs.items():
        jax.clear_caches()
        programs.BY_FUNCTION.values.clear()
        programs.BY_DIGEST.values.clear()
        watch, start = Stopwatch(), time.perf_counter()
        with watch.running():
            job()
        seconds = time.perf_counter() - start
        rows.append((name, seconds, watch.seconds, watch.seconds / max(SHARE * seconds, SECONDS)))
    report(rows, "job", "seconds", "in the audit", f"× the larger of {SHARE:.0%} and {SECONDS} s")
    target("the largest", max(row[-1] for row in rows), at_most=1)
