"""From a spec to its result, in memory or in a file."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxmis.errors import InputError, choose
from jaxmis.files.targets import check_target
from jaxmis.files.text import PathLike
from jaxmis.grid.cluster import ClusterExecutor
from jaxmis.grid.devices import block_budget, find_devices, remote_budget
from jaxmis.grid.execution import Executor, execute, with_fallback
from jaxmis.grid.job import Job, Piece, Position
from jaxmis.grid.local import LocalExecutor
from jaxmis.grid.summaries.job import SummaryJob
from jaxmis.limits import free_memory
from jaxmis.specs.parsing import SpecLike, parse_spec
from jaxmis.specs.spec import Spec
from jaxmis.store import layout
from jaxmis.store.partial import building
from jaxmis.values import format_bytes

if TYPE_CHECKING:
    import xarray as xr


def evaluate(
    spec: SpecLike,
    /,
    *,
    dtype: Any = "float64",
    device: str | None = None,
    max_memory: int | str | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **changes: Any,
) -> "xr.Dataset":
    """Compute a grid in memory.

    Args:
        spec: A dict, the path of a TOML file, the name of a shipped grid, or your own JAX function.
        dtype: "float64" or "float32".
        device: "cpu", "gpu" or one such as "gpu:1". By default, all of the best kind present.
        max_memory: The memory for the blocks in flight, in bytes or as text such as "500MB".
        scheduler: The address of a Dask scheduler, or a `Client`, to compute on a cluster.
        progress: Whether to show a progress bar.
        **changes: Keys and parameters that replace those of the spec, as in `rr=2` or `outputs=["ar_bias"]`.

    Returns:
        An `xarray.Dataset` with a variable for each output, over the axes that it depends on.

    References:
        The default model is that of Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko.

    Examples:
        >>> grid = evaluate("first", rr=2)
        >>> round(float(grid.ar_bias.sel(p_e=0.5, se_e=0.8, cov_frac=0)), 4)
        -0.3333
    """
    return dataset(prepare(parse_spec(spec, changes), dtype, device, max_memory, scheduler), progress)


def dataset(executor: Executor, progress: bool = False) -> "xr.Dataset":
    import xarray as xr

    job, (arrays, end) = executor.job, _filled(executor, progress)
    return xr.Dataset(
        {
            name: (tuple(variable.sizes), arrays[name], layout.variable_attributes(variable))
            for name, variable in job.variables.items()
        },
        {name: (name, values, layout.axis_attributes(job, name)) for name, values in job.axes.items()},
        layout.root_attributes(job, executor.description) | layout.audit_attributes(end),
    )


def run(
    spec: SpecLike,
    path: PathLike,
    /,
    *,
    force: bool = False,
    dtype: Any = "float64",
    device: str | None = None,
    max_memory: int | str | None = None,
    scheduler: Any = None,
    compress: bool = False,
    progress: bool = False,
    **changes: Any,
) -> Path:
    """Compute a grid into an HDF5 file. An interrupted run resumes when it is called again.

    Args:
        spec: A dict, the path of a TOML file, the name of a shipped grid, or your own JAX function.
        path: The result file.
        force: Whether to replace an existing file. It stays whole until its successor is.
        dtype: "float64" or "float32".
        device: "cpu", "gpu" or one such as "gpu:1". By default, all of the best kind present.
        max_memory: The memory for the blocks in flight, in bytes or as text such as "500MB".
        scheduler: The address of a Dask scheduler, or a `Client`, to compute on a cluster.
        compress: Whether to store with gzip, which is smaller and much slower.
        progress: Whether to show a progress bar.
        **changes: Keys and parameters that replace those of the spec, as in `rr=2` or `outputs=["ar_bias"]`.

    Returns:
        The path of the file.

    Notes:
        Progress is noted once a second. After a change of device, memory or cluster, at most one block is computed
        again, and the file's `device` names only one of them. A summary that stopped within one result goes on with
        blocks no larger than before. On a cluster, a task returns at most 16 MB, and at most three a worker are in
        flight.

    References:
        The default model is that of Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko.

    Examples:
        >>> run("first", "first.h5", rr=2, force=True).name
        'first.h5'
    """
    executor = prepare(parse_spec(spec, changes), dtype, device, max_memory, scheduler)
    return write(executor, path, force=force, compress=compress, progress=progress)


def dry_run(
    spec: SpecLike,
    /,
    *,
    dtype: Any = "float64",
    device: str | None = None,
    max_memory: int | str | None = None,
    **changes: Any,
) -> dict[str, Any]:
    """The size of a run, with nothing computed.

    Args:
        spec: A dict, the path of a TOML file, or the name of a shipped grid.
        dtype: "float64" or "float32".
        device: "cpu", "gpu" or one such as "gpu:1". By default, all of the best kind present.
        max_memory: The memory for the blocks in flight, in bytes or as text such as "500MB".
        **changes: Keys and parameters that replace those of the spec, as in `rr=2` or `outputs=["ar_bias"]`.

    Returns:
        A dict of its `points`, `bytes` and `blocks`, the length of each of its `axes`, and the axes of its `outputs`.

    Examples:
        >>> dry_run("first", rr=[1.5, 2, 5])["axes"]["rr"]
        3
    """
    return measure(prepare(parse_spec(spec, changes), dtype, device, max_memory).job)


def write(executor: Executor, path: PathLike, *, force: bool, compress: bool, progress: bool) -> Path:
    target = check_target(path, replace=force, inputs=executor.job.spec.sources)

    def whole_job(executor: Executor) -> None:
        with building(target, executor.job, executor.description, compress=compress, force=force) as partial:
            execute(executor, partial.position, partial.add, progress)

    with_fallback(executor, whole_job)
    return Path(path).expanduser()


def measure(job: Job) -> dict[str, Any]:
    return {
        "points": job.points,
        "bytes": job.nbytes,
        "blocks": job.plan.count,
        "axes": {name: len(values) for name, values in job.spec.axes.items()},
        "outputs": {name: list(variable.sizes) for name, variable in job.variables.items()},
    }


def prepare(
    spec: Spec,
    dtype: Any = "float64",
    device: str | None = None,
    max_memory: int | str | None = None,
    scheduler: Any = None,
) -> Executor:
    precision = np.dtype(choose(getattr(dtype, "__name__", dtype), ("float64", "float32"), "dtype"))
    kind = SummaryJob if spec.summarize_over else Job
    if scheduler is not None:
        return ClusterExecutor(kind(spec, precision, remote_budget(device, max_memory)), scheduler, device)
    devices = find_devices(device)
    return LocalExecutor(kind(spec, precision, block_budget(devices, max_memory)), devices)


def fill(executor: Executor, progress: bool = False) -> dict[str, np.ndarray]:
    return _filled(executor, progress)[0]


def _filled(executor: Executor, progress: bool) -> tuple[dict[str, np.ndarray], Position]:
    job, free = executor.job, free_memory()
    if job.nbytes > free:
        raise InputError(
            f"the result is too large for memory: it takes {format_bytes(job.nbytes)}, and {format_bytes(free)} "
            "is free. Write it to a file with run, or reduce some axes with summarize_over."
        )
    arrays = {name: np.empty(variable.shape, variable.dtype) for name, variable in job.variables.items()}

    def keep(pieces: Iterable[Piece], _: Position) -> None:
        for piece in pieces:
            arrays[piece.name][piece.place] = piece.values

    return arrays, with_fallback(executor, lambda each: execute(each, each.job.start, keep, progress))
