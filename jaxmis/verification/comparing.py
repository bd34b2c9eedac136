"""Compares a sample of each kind of result with NumPy: a whole grid, a summary, or the draws of a study."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxmis.errors import InputError
from jaxmis.grid.job import Job
from jaxmis.grid.plan import Plan, Region
from jaxmis.grid.programs import program_of
from jaxmis.grid.summaries.expected import Cells, outside
from jaxmis.grid.summaries.job import SummaryJob
from jaxmis.kernels.audit import Reference
from jaxmis.program.in_numpy.running import OverColumns, rows_of
from jaxmis.specs.parsing import parse_spec

if TYPE_CHECKING:
    import xarray as xr

USUAL_POINTS, FEWEST_POINTS, USUAL_OPERATIONS = 2**17, 8, 2**28
USUAL_CELL_OPERATIONS = 2**32
SLABS, LARGEST_SLAB = 32, 2**17
"""A sample is some slabs, each contiguous in the file, since a compressed file is slow to read point by point."""


@dataclass
class Findings:
    points: int = 0
    differing: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, count: int, example: str) -> None:
        self.differing[name] += count
        self.examples.setdefault(name, example)

    def compare(self, program: OverColumns, columns: Mapping[str, np.ndarray], stored: Mapping[str, Any]) -> None:
        """Rounding is looked into only where values differ at first sight, as that takes far longer."""
        count = len(stored[next(iter(program.outputs))])
        self.points += count
        suspects = Reference(program, columns, count).suspects(stored)
        if not suspects:
            return
        rows = np.unique(np.concatenate(list(suspects.values())))
        doubted = OverColumns({name: program.outputs[name] for name in suspects})
        reference = Reference(doubted, rows_of(columns, rows), len(rows))
        for name, points in reference.differing({name: stored[name][rows] for name in suspects}).items():
            self.add(name, len(points), reference.describe(name, stored[name][rows[points[0]]], points[0]))


def _usual_points(program: OverColumns) -> int:
    return int(np.clip(USUAL_OPERATIONS // program.program.cost, FEWEST_POINTS, USUAL_POINTS))


def _slabs(sizes: Mapping[str, int], points: int, weight: int = 1) -> Iterator[Region]:
    """Random parts of a grid, with about so many `points` in all. Each of its entries stands for `weight` of them."""
    if points >= weight * math.prod(sizes.values()):
        plan = Plan.of(sizes, LARGEST_SLAB // weight)
        count = plan.count
    else:
        plan = Plan.of(sizes, min(points // SLABS, LARGEST_SLAB) // weight)
        count = np.clip(points // (weight * plan.block_points), 1, plan.count)
    for index in np.sort(np.random.default_rng(0).choice(plan.count, count, replace=False)).tolist():
        region = plan.region(index)
        yield {axis: region[axis] for axis in sizes}


def _read(data: "xr.Dataset", name: str, region: Region) -> np.ndarray:
    """A variable over all the axes of a region."""
    variable = data[name].variable
    variable = variable.isel({axis: region.get(str(axis), 0) for axis in variable.dims}).load()
    return variable.set_dims({axis: part.stop - part.start for axis, part in region.items()}).to_numpy()


def _compare_axes(data: "xr.Dataset", job: Job) -> Findings:
    findings = Findings()
    for name, values in job.axes.items():
        if changed := np.count_nonzero(data[name].to_numpy() != values):
            findings.add(name, int(changed), f"the axis {name} has other values than the stored spec gives")
    return findings


def compare_grid(data: "xr.Dataset", job: Job, points: int | None) -> Findings:
    findings = _compare_axes(data, job)
    for region in _slabs({axis: len(x) for axis, x in job.axes.items()}, points or _usual_points(job.in_numpy)):
        places = np.meshgrid(*(job.axes[axis][part] for axis, part in region.items()), indexing="ij")
        columns = {axis: values.ravel() for axis, values in zip(region, places, strict=True)}
        findings.compare(
            job.in_numpy, columns | job.fixed, {name: _read(data, name, region).ravel() for name in job.nodes}
        )
    return findings


def compare_summary(data: "xr.Dataset", job: SummaryJob, points: int | None) -> Findings:
    """Only a whole cell can confirm a statistic. Single points can still contradict one."""
    findings, kept = _compare_axes(data, job), {axis: job.order[axis] for axis in job.kept}
    reduced = {axis: job.spec.axes[axis] for axis in job.order if axis not in kept}
    cell_points = math.prod(map(len, reduced.values()))
    if cell_points > (points or USUAL_CELL_OPERATIONS // job.in_numpy.program.cost):
        _compare_single_points(data, job, points or _usual_points(job.in_numpy), findings)
        if findings.differing:
            return findings
        raise InputError(
            f"{findings.points:,} single points fit the summary, but that does not confirm it. One whole cell has "
            f"{cell_points:,} points: give --points {cell_points}, or compute the file again, which audits it."
        )
    for region in _slabs(kept, points or 16 * _usual_points(job.in_numpy), cell_points):
        cells = Cells(job, {axis: job.spec.axes[axis][part] for axis, part in region.items()} | reduced)
        stored = {name: _read(data, name, region) for name in job.variables}
        stored["ok_count"] = stored["ok_count"] / job.unused_points
        findings.points += cells.points
        for name, descriptions in cells.differing(stored).items():
            findings.add(name, len(descriptions), descriptions[0])
    return findings


def _compare_single_points(data: "xr.Dataset", job: SummaryJob, points: int, findings: Findings) -> None:
    random, count = np.random.default_rng(0), int(np.clip(points // SLABS, 1, LARGEST_SLAB))
    for _ in range(SLABS):
        places = {axis: int(random.integers(job.order[axis])) for axis in job.kept}
        region = {axis: slice(place, place + 1) for axis, place in places.items()}
        columns = {axis: random.choice(job.spec.axes[axis][region.get(axis, slice(None))], count) for axis in job.order}
        cell = {name: np.full(count, _read(data, name, region).item()) for name in job.variables}
        findings.points += count
        for name, descriptions in outside(job, job.reference(columns, count), slice(0, count), cell).items():
            findings.add(name, len(descriptions), descriptions[0])


def compare_draws(data: "xr.Dataset", spec: Mapping[str, Any], points: int | None) -> Findings:
    """The systematic results follow from the stored draws. Those for total error have random numbers of their own."""
    outputs = {str(name): str(name).replace("_systematic", "_corrected") for name in data if "_systematic" in str(name)}
    parameters = spec["parameters"] | {name: [float(data[name][0])] for name in spec["priors"]}
    study = parse_spec({"model": spec["model"], "outputs": list(outputs.values()), "parameters": parameters})
    nodes, findings = program_of(study, np.dtype(float)).nodes, Findings()
    program = OverColumns({name: nodes[output] for name, output in outputs.items()})
    for region in _slabs({"draw": data.sizes["draw"]}, points or _usual_points(program)):
        is_kept = _read(data, "status", region) == 0
        stored = {name: _read(data, name, region)[is_kept] for name in (*outputs, *spec["priors"])}
        columns = {name: np.full(1, value) for name, value in study.fixed.items()}
        if is_kept.any():
            findings.compare(program, columns | {name: stored[name] for name in spec["priors"]}, stored)
    return findings
