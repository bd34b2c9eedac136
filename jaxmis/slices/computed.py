"""A slice straight from a model, as fine as print needs."""

import itertools
import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxmis.errors import InputError
from jaxmis.grid.scatter import Scatter
from jaxmis.slices.request import Request
from jaxmis.slices.slice import Axis, Slice, as_numbers, check_distinct, check_panels, check_size, refuse_loose
from jaxmis.specs.parsing import SpecLike
from jaxmis.specs.spec import Spec

if TYPE_CHECKING:
    import xarray as xr

MOST_NODES = {1: 1000, 2: 300}
"""Along each axis of curves, and of a map. Contours are then refined between the nodes."""
FEWEST_NODES = 32
OPERATIONS = 2e9
"""For one panel. A costly model gets fewer nodes."""
SUMMARY_POINTS = 4e8
MOST_SUMMARY_POINTS = 10**11
TABLE_COUNT = 11
INSET = 1e-6
"""A range often ends where a model degenerates, as at a prevalence of 0. So the nodes stop this share short."""


def computed_table(
    source: SpecLike | None, outputs: Sequence[str], shown: Sequence[str], at: Mapping[str, Any], most: int
) -> Slice:
    """Over every axis that the outputs depend on, with those `shown` last. A setting among those gets all its words."""
    from jaxmis.slices.stored import stored_slice

    request = Request(source, outputs, at)
    request.count(list(request.entries), TABLE_COUNT)
    shown = [request.axis_name(name) for name in shown]
    check_distinct(shown)
    words = {name: request.words(name) for name in shown if name in request.model.settings}
    datasets = []
    for combination in itertools.product(*words.values()):
        spec = request.spec(dict(zip(words, combination, strict=True)), {})
        datasets.append(_dataset(spec, outputs, most // math.prod(map(len, words.values()))))
    numeric = [name for name in shown if name not in words]
    parts = [stored_slice(data, outputs, numeric, {}, most=most, rest=True) for data in datasets]
    if not words:
        return parts[0]

    # Under another word, the outputs may depend on other axes.
    rest = [name for name in spec.axes if name not in numeric and any(name in part.axes for part in parts)]
    parts = [stored_slice(data, outputs, [*rest, *numeric], {}, most=most) for data in datasets]
    known = {**parts[0].axes, **{name: _facet(request, name) for name in words}}
    joined = _joined(parts, {name: known[name] for name in (*rest, *shown)})
    return replace(joined, settings={name: word for name, word in joined.settings.items() if name not in words})


def _dataset(spec: Spec, outputs: Sequence[str], most: int) -> "xr.Dataset":
    from jaxmis import sweep

    executor = sweep.prepare(spec, device="cpu")
    used: dict[str, int] = {}
    for name, variable in executor.job.variables.items():
        if name != "status" or name in outputs:
            used |= variable.sizes
    check_size(math.prod(used.values()), most, list(used))
    return sweep.dataset(executor, progress=True)


def computed_slice(
    source: SpecLike | None, outputs: Sequence[str], facets: Sequence[str], fine: Sequence[str], at: Mapping[str, Any]
) -> Slice:
    request = Request(source, outputs, at)
    facets = [request.axis_name(name) for name in facets]
    fine = [request.axis_name(name) for name in fine]
    check_distinct([*facets, *fine])
    axes = {name: _facet(request, name) for name in facets}
    axes |= {name: _span(request, name) for name in fine}
    request.count([name for name in request.entries if name not in axes], 2)

    # A setting is no input of the program, so each combination of words has a spec of its own.
    words = {name: request.words(name) for name in facets if name in request.model.settings}
    numeric = {name: axis for name, axis in axes.items() if name not in words}
    values = {name: axis.values for name, axis in numeric.items()}
    specs = []
    for combination in itertools.product(*words.values()):
        specs.append(request.spec(dict(zip(words, combination, strict=True)), values))
    if request.summarized:
        parts = [_summary(request, spec, outputs, numeric, fine) for spec in specs]
    else:
        parts = _surfaces(specs, outputs, numeric, fine)
    held = {name: request.described(name, word) for name, word in specs[0].settings.items() if name not in words}
    return replace(_joined(parts, {**axes, **parts[0].axes}), settings=held, computed=True)


def _facet(request: Request, name: str) -> Axis:
    if name in request.model.settings:
        headings = [request.described(name, word) for word in request.words(name)]
        return Axis(np.array(headings), name, name)
    parameter, values = request.model.parameters[name], request.values(name)
    check_panels(name, values)
    return Axis(values, parameter.long_name, parameter.symbol or name)


def _span(request: Request, name: str) -> Axis:
    if name in request.model.settings:
        raise InputError(f"{name} is no number, so it cannot span a panel. Give it to `--row`, `--col` or `--by`.")
    low, high, logarithmic = request.extent(name)
    parameter = request.model.parameters[name]
    for end in (low, high):
        if end not in parameter.excluded:
            parameter.check(name, end, end)
    reference = None
    if parameter.neutral is not None and low < parameter.neutral < high:
        reference = parameter.neutral
    axis = Axis(np.empty(0), parameter.long_name, parameter.symbol or name, logarithmic, (low, high), reference)
    return replace(axis, values=_nodes(axis, 2, 0), joins_errors=len(parameter.errors_in) > 1)


def _nodes(axis: Axis, count: int, seed: int) -> np.ndarray:
    """Closer toward the ends, where contours crowd, and never at a round number, where a code may hold for one line."""
    even = np.linspace(0, 1, count)
    even[1:-1] += (math.sqrt(2 + seed) - 1) / (7 * count)
    shares = np.clip((even + np.sin(even * np.pi / 2) ** 2) / 2, INSET, 1 - INSET)
    low, high = axis.ends or (0, 1)
    if axis.logarithmic:
        return low * (high / low) ** shares
    return low + (high - low) * shares


def _node_count(points: float, rank: int) -> int:
    return int(np.clip(points ** (1 / rank), FEWEST_NODES, MOST_NODES[rank]))


def _with_nodes(axes: Mapping[str, Axis], fine: Sequence[str], count: int) -> dict[str, Axis]:
    refined = dict(axes)
    for seed, name in enumerate(fine):
        refined[name] = replace(axes[name], values=_nodes(axes[name], count, seed))
    return refined


def _surfaces(
    specs: Sequence[Spec], outputs: Sequence[str], axes: Mapping[str, Axis], fine: Sequence[str]
) -> list[Slice]:
    """One for each spec, all on the nodes that the costliest can afford."""
    scatters = [Scatter(spec) for spec in specs]
    count = _node_count(OPERATIONS / max(scatter.cost for scatter in scatters), len(fine))
    if count == FEWEST_NODES:
        logging.getLogger("jaxmis").warning("this output is costly to compute, so the figure may take a minute.")
    axes = _with_nodes(axes, fine, count)
    return [_surface(spec, scatter, outputs, axes) for spec, scatter in zip(specs, scatters, strict=True)]


def _surface(spec: Spec, scatter: Scatter, outputs: Sequence[str], axes: Mapping[str, Axis]) -> Slice:
    names = list(spec.outputs)
    if "status" not in map(str.lower, outputs):
        names.remove("status")
    used = frozenset().union(*(scatter.nodes[name].inputs for name in names))
    others = {name: values for name, values in spec.axes.items() if name not in axes}
    loose = {name: values for name, values in others.items() if len(values) > 1}
    single = {name: float(values[0]) for name, values in others.items() if len(values) == 1}
    refuse_loose({name: values for name, values in loose.items() if name in used})

    def infeasible(found: Mapping[str, np.ndarray]) -> np.ndarray | None:
        if set(loose) & scatter.nodes["status"].inputs:
            return None
        return found["status"] != 0

    def exact(output: str, place: tuple[int, ...], y: np.ndarray, x: np.ndarray) -> np.ndarray:
        leading = [axis.values[index] for axis, index in zip(axes.values(), place, strict=False)]
        found = scatter(dict(zip(axes, [*leading, y, x], strict=True)))
        return as_numbers(output, found[output], infeasible(found))

    mesh = np.ix_(*(axis.values for axis in axes.values()))
    found = scatter(dict(zip(axes, mesh, strict=True)))
    about = {name: spec.outputs[name] for name in names}
    for name in names:
        if found[name].dtype == bool:
            about[name] = replace(about[name], codes=("false", "true"))
    return Slice(
        arrays={name: found[name] for name in names},
        about=about,
        axes=axes,
        infeasible=infeasible(found),
        fixed={**single, **spec.fixed, **spec.ties, **_assumed(spec)},
        symbols={name: parameter.symbol for name, parameter in spec.model.parameters.items()},
        settings={},
        title=spec.title,
        model=spec.model.name,
        exact=exact,
    )


def _assumed(spec: Spec) -> dict[str, float]:
    """The defaults that a reader could not guess. No error, and no dependence, go without saying."""
    given = {*spec.axes, *spec.fixed, *spec.ties}
    assumed = {}
    for name, parameter in spec.model.parameters.items():
        plays_a_part = not parameter.only_for or any(output in spec.outputs for output in parameter.only_for)
        if parameter.default and plays_a_part and not parameter.kind and name not in given:
            assumed[name] = parameter.default
    return assumed


def _summary(
    request: Request, spec: Spec, outputs: Sequence[str], axes: Mapping[str, Axis], fine: Sequence[str]
) -> Slice:
    """Each node is a whole summary, so there are fewer of them, and contours are interpolated between them."""
    from jaxmis import sweep
    from jaxmis.slices.stored import stored_slice

    job = sweep.prepare(spec, device="cpu").job
    used: set[str] = set()
    for name in set(outputs) & set(job.variables):
        used.update(job.variables[name].sizes)
    others = {name: values for name, values in job.axes.items() if name not in axes}
    refuse_loose({name: values for name, values in others.items() if name in used and len(values) > 1})
    reduced = math.prod(len(spec.axes[name]) for name in spec.summarize_over)
    axes = _with_nodes(axes, fine, _node_count(SUMMARY_POINTS / reduced, len(fine)))
    nodes = math.prod(len(axis.values) for axis in axes.values())
    check_size(reduced * nodes, MOST_SUMMARY_POINTS, spec.summarize_over)
    values = {name: axis.values for name, axis in axes.items()}
    values |= {name: unused[:1] for name, unused in others.items()}
    data = sweep.dataset(sweep.prepare(request.spec(spec.settings, values), device="cpu"), progress=True)
    return replace(stored_slice(data, outputs, list(axes), {}, most=MOST_SUMMARY_POINTS), axes=axes)


def _joined(parts: Sequence[Slice], axes: Mapping[str, Axis]) -> Slice:
    """One slice from those of each combination of the settings that have panels."""
    first, names = parts[0], list(axes)
    words = [name for name in axes if name not in first.axes]
    if not words:
        return replace(first, axes=axes)
    counts = [len(axes[name].values) for name in words]

    def stacked(arrays: Sequence[Any]) -> np.ndarray:
        whole = np.reshape(arrays, [*counts, *arrays[0].shape])
        return np.moveaxis(whole, range(len(words)), [names.index(name) for name in words])

    def exact(output: str, place: tuple[int, ...], y: np.ndarray, x: np.ndarray) -> np.ndarray:
        positions = dict(zip(names, place, strict=False))
        part = parts[int(np.ravel_multi_index([positions.pop(name) for name in words], counts))]
        assert part.exact
        return part.exact(output, tuple(positions.values()), y, x)

    arrays = {}
    for name in first.arrays:
        arrays[name] = stacked([part.arrays[name] for part in parts])
    infeasible = None
    if all(part.infeasible is not None for part in parts):
        infeasible = stacked([part.infeasible for part in parts])
    joined = replace(first, arrays=arrays, axes=axes, infeasible=infeasible)
    if first.exact is None:
        return joined
    return replace(joined, exact=exact)
