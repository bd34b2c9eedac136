"""What each of XLA's options is worth: the time of a kernel without it, over its time with all of them"""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks import problem, summary
from benchmarks.timing import race, report
from jaxmis.grid.job import Job
from jaxmis.kernels.compiling import CPU_OPTIONS
from jaxmis.specs.parsing import parse_spec
from jaxmis.sweep import prepare

PASSES = "xla_disable_hlo_passes"
FOR_RIGHT_NUMBERS = "xla_cpu_experimental_ynn_fusion_type"


def variants() -> dict[str, dict[str, Any]]:
    found, passes = {"all options": dict(CPU_OPTIONS)}, CPU_OPTIONS[PASSES].split(",")
    for name in passes:
        found[f"with the pass {name}"] = CPU_OPTIONS | {PASSES: ",".join(each for each in passes if each != name)}
    for name in CPU_OPTIONS.keys() - {PASSES, FOR_RIGHT_NUMBERS}:
        found[f"without {name}"] = {key: value for key, value in CPU_OPTIONS.items() if key != name}
    return found


def kernel(spec: dict[str, Any], options: dict[str, Any]) -> Callable[[], None]:
    with mock.patch.dict(CPU_OPTIONS, options, clear=True), mock.patch.object(Job, "kernel_key", object()):
        executor = prepare(parse_spec(spec))
    return functools.partial(executor.run, executor.job.blocks, lambda *_: None)


def measure(folder: Path, quick: bool) -> None:
    specs = {
        "stored": {"outputs": problem.OUTPUTS, "parameters": problem.axes(problem.QUICK if quick else problem.STORED)}
    }
    if not quick:
        specs["summary"] = summary.KEYS | {"parameters": problem.axes((4, 4, *[16] * 6))}
    ratios: dict[str, list[float]] = {name: [] for name in variants()}
    for spec in specs.values():
        seconds, _ = race({name: kernel(spec, options) for name, options in variants().items()}, 1 if quick else 6)
        for name, best in seconds.items():
            ratios[name].append(best / seconds["all options"])
    report(((name, *row) for name, row in ratios.items()), "kernel", *specs)
