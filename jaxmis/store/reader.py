"""Opens and describes result files. It needs no JAX."""

import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from jaxmis.errors import InputError
from jaxmis.files.atomic import CLOSE_IT
from jaxmis.files.text import PathLike
from jaxmis.grid.plan import Plan
from jaxmis.store.format import FORMAT, FORMAT_VERSION, HDF5_SIGNATURE, NO_LOCKS, UNFINISHED_SIGNATURE

if TYPE_CHECKING:
    import xarray as xr

DAMAGE = (OSError, KeyError, RuntimeError, ValueError)
IN_USE = ("unable to lock", "already open for write")


def load(path: PathLike) -> "xr.Dataset":
    """Open a result file lazily: values are read only when they are used.

    Args:
        path: A file that `run` or `correct` wrote.

    Returns:
        An `xarray.Dataset`. Close it, or use it in a `with` block.

    Examples:
        >>> import jaxmis
        >>> with load(jaxmis.run("first", "first.h5", rr=[2, 5], force=True)) as grid:
        ...     grid.rr.values.tolist()
        [2.0, 5.0]
    """
    import xarray as xr

    path = Path(path).expanduser()
    _check_signature(path)
    options = _opening_options(path)
    _check_format(path, options)
    try:
        return xr.open_dataset(path, engine="h5netcdf", cache=False, driver_kwds=options)
    except DAMAGE as error:
        raise damaged(path, error) from None


def damaged(path: object, error: Exception) -> InputError:
    if any(words in str(error) for words in IN_USE):
        return InputError(f"{path} is open for writing in another program. Close it there, and try again.")
    how = "truncated" if "truncated" in str(error) else "damaged or truncated"
    return InputError(f"{path} is {how}, so it cannot be read. Copy it again, or compute it again.")


def _check_signature(path: Path) -> None:
    unfinished = InputError(f"{path} is an unfinished run. Give the same command again to resume it.")
    try:
        with path.open("rb") as raw:
            signature = raw.read(len(HDF5_SIGNATURE))
    except OSError as error:
        if Path(f"{str(path).removesuffix('.partial')}.partial", "progress.json").is_file():
            raise unfinished from None
        advice = "Check the path."
        if isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113 (Path.is_file may raise)
            advice = CLOSE_IT
        raise InputError(f"cannot read {path}: {error.strerror}. {advice}") from None
    if signature == UNFINISHED_SIGNATURE:
        raise unfinished
    if signature != HDF5_SIGNATURE:
        raise InputError(f"{path} is not an HDF5 file. Give a file that jaxmis run wrote.")


def _opening_options(path: Path) -> dict[str, Any]:
    """Do without HDF5's lock only where there are none: it keeps a writer from changing what is being read."""
    try:
        h5py.File(path, "r").close()
    except DAMAGE as error:
        if getattr(error, "errno", None) not in NO_LOCKS:
            raise damaged(path, error) from None
        return {"locking": False}
    return {}


def _check_format(path: Path, options: dict[str, Any]) -> None:
    try:
        with h5py.File(path, "r", **options) as file:
            name, version = file.attrs.get("format"), np.squeeze(file.attrs.get("format_version", ""))[()]
    except DAMAGE as error:
        raise damaged(path, error) from None
    if isinstance(version, np.integer) and str(name) == FORMAT:
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has the newer format version {version}, and this jaxmis reads up to {FORMAT_VERSION}. "
                "Upgrade jaxmis."
            )
    else:
        raise InputError(f"{path} is an HDF5 file, but not a jaxmis result. Give a file that jaxmis run wrote.")


def info(path: PathLike) -> dict[str, Any]:
    """Describe a result file.

    Args:
        path: A file that `run` or `correct` wrote.

    Returns:
        A dict of its `title`, `points`, `bytes`, `axes`, `outputs`, `status_counts`, `spec` and `provenance`.

    Examples:
        >>> import jaxmis
        >>> info(jaxmis.run("first", "first.h5", rr=[2, 5], force=True))["axes"]["rr"]
        {'size': 2, 'first': 2.0, 'last': 5.0}
    """
    with load(path) as data:
        try:
            spec = json.loads(data.attrs["spec"])
            counts = _status_counts(data)
            axes = {
                str(name): {"size": axis.size, "first": float(axis[0]), "last": float(axis[-1])}
                for name, axis in data.coords.items()
            }
        except DAMAGE as error:
            raise damaged(path, error) from None
        return {
            "title": data.attrs["title"],
            "points": int(data.attrs["points"]),
            "bytes": Path(path).expanduser().stat().st_size,
            "axes": axes,
            "outputs": {
                str(name): {"axes": list(array.dims), "dtype": array.dtype.name, "long_name": array.long_name}
                for name, array in data.data_vars.items()
            },
            "status_counts": counts,
            "spec": spec,
            "provenance": {
                key: value.item() if isinstance(value, np.generic) else value
                for key, value in data.attrs.items()
                if key.endswith("_version") or key in ("device", "dtype", "audited_points", "plain_kernel")
            },
        }


def _slabs(array: "xr.DataArray") -> Iterator[np.ndarray]:
    plan = Plan.of({str(name): size for name, size in array.sizes.items()}, 2**23)
    return (array.isel(plan.region(index)).to_numpy() for index in range(plan.count))


def _status_counts(data: "xr.Dataset") -> dict[str, int]:
    """Counted over the whole grid, a slab at a time."""
    points = int(data.attrs["points"])
    if "status" not in data:
        shares = {str(name): array for name, array in data.items() if str(name).startswith("status_share_")}
        return {
            name.removeprefix("status_share_"): round(math.fsum(map(np.sum, _slabs(share))) * (points // share.size))
            for name, share in shares.items()
        }
    status = data["status"]
    meanings = status.flag_meanings.split()
    counts = [0] * len(meanings)
    for slab in _slabs(status):
        counts = [count + int(np.count_nonzero(slab == code)) for code, count in enumerate(counts)]
    return {meaning: count * (points // status.size) for meaning, count in zip(meanings, counts, strict=True)}
