"""A trial of another back end: a job's own rewritten program, printed as nested loops for Numba."""

import importlib.util
from collections.abc import Callable
from pathlib import Path

import numpy as np

from jaxmis.grid.job import Job
from jaxmis.program.tracing import Node, schedule

SIGNS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&", "or": "|"}
SIGNS |= {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
FORMS = {name: f"{{0}} {sign} {{1}}" for name, sign in SIGNS.items()}
FORMS |= {"neg": "-{0}", "not": "not {0}", "abs": "abs({0})", "min": "min({0}, {1})", "max": "max({0}, {1})"}
FORMS |= {"select_n": "{2} if {0} else {1}", "convert_element_type": "{0}", "is_finite": "np.isfinite({0})"}
OUTER = 2
"""The axes that a call takes one value of, as the other peers do."""


def source(job: Job) -> str:
    """Each value is computed in the loop of the last axis that it depends on."""
    axes, nodes = list(job.order), schedule(job.rewritten.values())
    names = {node: node.name or f"v{number}" for number, node in enumerate(nodes)}
    loops: list[list[str]] = [[] for _ in axes]

    def loop_of(node: Node) -> list[str]:
        return loops[max([OUTER - 1, *map(axes.index, node.inputs)])]

    for node in nodes:
        if node.value is not None:
            loop_of(node).append(f"{names[node]} = {node.value.item()!r}")
        elif node.primitive:
            loop_of(node).append(
                f"{names[node]} = " + FORMS[node.primitive.name].format(*map(names.get, node.operands))
            )
    for name, node in job.rewritten.items():
        place = ", ".join(f"at_{axis}" for axis in axes[OUTER:] if axis in node.inputs)
        loop_of(node).append(f"out_{name}[{place}] = {names[node]}")

    arguments = [*axes[:OUTER], *(f"all_{axis}" for axis in axes[OUTER:]), *(f"out_{name}" for name in job.rewritten)]
    lines = ["import numba", "import numpy as np", "from math import inf, nan"]
    lines += ["@numba.njit(parallel=True, error_model='numpy')", f"def fill({', '.join(arguments)}):"]
    lines += [f" {line}" for line in loops[OUTER - 1]]
    for depth, axis in enumerate(axes[OUTER:], start=1):
        walk = "numba.prange" if depth == 1 else "range"
        lines.append(" " * depth + f"for at_{axis} in {walk}(len(all_{axis})):")
        body = [f"{axis} = all_{axis}[at_{axis}]", *loops[axes.index(axis)]]
        lines += [" " * (depth + 1) + line for line in body]
    return "\n".join(lines)


def with_printed_loops(job: Job, folder: Path) -> Callable[[float, float], dict[str, np.ndarray]]:
    path = folder / "printed_loops.py"
    path.write_text(source(job))
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    inner = list(job.spec.axes.values())[OUTER:]
    arrays = {name: np.empty(variable.shape[OUTER:], variable.dtype) for name, variable in job.variables.items()}

    def block(rr: float, p_e: float) -> dict[str, np.ndarray]:
        module.fill(rr, p_e, *inner, *arrays.values())
        return arrays

    return block
