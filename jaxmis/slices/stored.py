"""A slice of a stored result. Nothing else is read."""

import contextlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from jaxmis.errors import InputError, choose, listed, spellings
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys
from jaxmis.program.model import Output
from jaxmis.slices.slice import Axis, Slice, check_distinct, check_size, is_logarithmic, listed_values, refuse_loose
from jaxmis.specs.axes import axis_values, note_pair, sorted_values
from jaxmis.specs.spec import stored_settings
from jaxmis.store.reader import DAMAGE, damaged, load

Source = xr.Dataset | PathLike


def _spec(data: xr.Dataset) -> dict[str, Any]:
    return json.loads(data.attrs.get("spec", "{}"))


@contextlib.contextmanager
def _opened(source: Source) -> Iterator[xr.Dataset]:
    if isinstance(source, xr.Dataset):
        yield source
    else:
        with load(source) as data:
            yield data


def stored_slice(
    source: Source,
    outputs: Sequence[str],
    shown: Sequence[str],
    at: Mapping[str, Any],
    *,
    most: int,
    rest: bool = False,
) -> Slice:
    """The outputs over the axes `shown`. Other axes must be fixed in `at`, unless the `rest` is wanted too."""
    with _opened(source) as data:
        names = [choose(name, map(str, data.data_vars), "stored output") for name in outputs]
        constants = _constants(data)
        dimensions = [str(name) for name in data.coords if name in data.dims]
        kept = [_shown_axis(name, dimensions, constants) for name in shown]
        check_distinct(kept)
        for scalar, value in data.coords.items():
            if not value.ndim:  # the user has selected it
                constants[str(scalar)] = float(value)
        _refuse_settings(at, [*dimensions, *constants])
        at = known_keys(at, [*dimensions, *constants], "axis")
        picks = {name: np.argsort(data[name].to_numpy()) for name in dimensions}
        for name, entry in at.items():
            if name in dimensions:
                picks[name] = _positions(name, data[name].to_numpy(), entry)
            elif entry != constants[name]:
                raise InputError(
                    f"{name} is {constants[name]} throughout this result. Run the grid again to change it."
                )

        used = set().union(*(data[name].dims for name in names))
        loose, single = [], {}
        for name in dimensions:
            if name in kept:
                continue
            if name in used and len(picks[name]) > 1:
                loose.append(name)
            elif name in used or name in at:
                single[name] = int(picks[name][0])
        if not rest:
            refuse_loose({name: data[name].to_numpy() for name in loose})
        kept = [*loose, *kept]
        check_size(math.prod(len(picks[name]) for name in kept), most, kept)
        try:
            return _read(data, names, {name: picks[name] for name in kept}, single, constants)
        except DAMAGE as error:
            raise damaged(source, error) from None


def _constants(data: xr.Dataset) -> dict[str, Any]:
    """The value of each fixed parameter, and the leader of each tied one."""
    parameters = _spec(data).get("parameters", {})
    return {name: entry for name, entry in parameters.items() if isinstance(entry, str | int | float)}


def _shown_axis(name: str, dimensions: Sequence[str], constants: Mapping[str, Any]) -> str:
    if name not in constants:
        return choose(name, dimensions, "axis")
    axes = listed(dimensions) or "none"
    if isinstance(constants[name], str):
        raise InputError(f"{name} is tied to {constants[name]} in this result. Its axes are: {axes}.")
    raise InputError(f"{name} is fixed at {constants[name]} in this result. Its axes are: {axes}.")


def _refuse_settings(at: Mapping[str, Any], parameters: Sequence[str]) -> None:
    for key in at:
        if spellings(key, parameters):
            continue
        from jaxmis.models import is_setting  # it loads JAX, which only a refusal needs

        name = str(key).lower()
        if name == "model" or is_setting(name):
            raise InputError(f"the {name} of a stored result is settled. Leave out the file, to compute anew.")


def _read(
    data: xr.Dataset, names: list[str], kept: dict[str, np.ndarray], single: dict[str, int], constants: dict[str, Any]
) -> Slice:
    axes = {name: data[name].isel({name: positions}) for name, positions in kept.items()}

    def read(name: str) -> xr.DataArray:
        # HDF5 reads a stretch quickly and scattered positions slowly, so those are picked in memory.
        stretches = {axis: slice(positions.min(), positions.max() + 1) for axis, positions in kept.items()}
        array = data[name].isel(single | stretches, drop=True, missing_dims="ignore").compute()
        offsets = {axis: positions - positions.min() for axis, positions in kept.items()}
        array = array.isel(offsets, missing_dims="ignore")
        lacking = {axis: axes[axis].to_numpy() for axis in kept if axis not in array.dims}
        return array.expand_dims(lacking).transpose(*kept)

    infeasible = None
    if "status" in data and set(data["status"].dims) <= {*kept, *single}:
        infeasible = read("status").to_numpy() != 0
    spec, symbols = _spec(data), json.loads(data.attrs.get("symbols", "{}"))
    entries = spec.get("parameters", {})
    title = data.attrs.get("title", "")
    if title == data.attrs.get("model"):  # the spec had none
        title = ""
    return Slice(
        arrays={name: _typed(read(name)) for name in names},
        about={name: _about(name, data[name].attrs) for name in names},
        axes={name: _axis(name, axis, symbols, entries.get(name)) for name, axis in axes.items()},
        infeasible=infeasible,
        fixed={name: data[name].item(position) for name, position in single.items()} | constants,
        symbols=symbols,
        settings=stored_settings(spec),
        title=title,
        model=data.attrs.get("model", ""),
        summarized={name: entries[name] for name in spec.get("summarize_over", ())},
    )


def _typed(array: xr.DataArray) -> np.ndarray:
    values = array.to_numpy()
    if "flag_meanings" in array.attrs and values.dtype.kind == "i":
        return values.astype(np.uint8)
    return values


def _about(name: str, attributes: Mapping[str, Any]) -> Output:
    landmarks = {key: float(attributes[key]) for key in ("neutral", "reach") if key in attributes}
    codes = tuple(attributes.get("flag_meanings", "").split())
    long_name, symbol = attributes.get("long_name", name), attributes.get("symbol", "")
    return Output(long_name, symbol, landmarks.get("neutral"), landmarks.get("reach"), codes)


def _axis(name: str, coordinate: xr.DataArray, symbols: Mapping[str, str], entry: Any) -> Axis:
    values = coordinate.to_numpy()
    about = coordinate.attrs.get("long_name", name)
    return Axis(values, about, symbols.get(name) or name, is_logarithmic(values, entry))


def _positions(name: str, values: np.ndarray, entry: Any) -> np.ndarray:
    if isinstance(entry, Mapping) and not {"num", "step"} & set(entry):
        low, high = axis_values(name, {**entry, "num": 2})
        inside = np.flatnonzero((values >= min(low, high)) & (values <= max(low, high)))
        if not inside.size:
            raise InputError(f"{name} has no value from {low:g} to {high:g}. Its values are {listed_values(values)}.")
        return inside[np.argsort(values[inside])]
    wanted = sorted_values(name, entry)
    note_pair(name, entry)
    order = np.argsort(values)
    ordered = values[order]
    nearest = np.searchsorted((ordered[1:] + ordered[:-1]) / 2, wanted)
    for value, found in zip(wanted, ordered[nearest], strict=True):
        if not math.isclose(value, found, rel_tol=1e-9):
            raise InputError(
                f"{name}={value:.10g} is not on its axis. The nearest is {found:.10g}, of {listed_values(values)}."
            )
    return order[np.unique(nearest)]
