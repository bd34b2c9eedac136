"""A slice of a stored result. Nothing else is read."""

import contextlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from jaxmis.errors import InputError, choose, listed
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys
from jaxmis.program.model import Output
from jaxmis.slices.slice import Axis, Slice, check_distinct, check_size, is_logarithmic, listed_values, refuse_loose
from jaxmis.specs.axes import axis_values
from jaxmis.store.reader import DAMAGE, damaged, load
from jaxmis.values import number

Source = xr.Dataset | PathLike


def _parameters(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return json.loads(attributes.get("spec", "{}")).get("parameters", {})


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
        constants = {n: v for n, v in _parameters(data.attrs).items() if isinstance(v, str | int | float)}
        dimensions = [str(name) for name in data.coords if name in data.dims]
        for name in shown:
            if name in constants:
                how = "tied to" if isinstance(constants[name], str) else "fixed at"
                raise InputError(
                    f"{name} is {how} {constants[name]} in this result. Its axes are: {listed(dimensions) or 'none'}."
                )
        kept = [choose(name, dimensions, "axis") for name in shown]
        check_distinct(kept)
        constants |= {str(name): float(value) for name, value in data.coords.items() if not value.ndim}
        picks = {name: np.argsort(data[name].to_numpy()) for name in dimensions}
        if settings := [key for key in ("situation", "cell", "model") if key in at]:
            raise InputError(f"the {settings[0]} of a stored result is settled. Leave out the file, to compute anew.")
        at = known_keys(at, [*dimensions, *constants], "axis")
        for name, entry in at.items():
            if name in dimensions:
                picks[name] = _positions(name, data[name].to_numpy(), entry)
            elif entry != constants[name]:
                raise InputError(
                    f"{name} is {constants[name]} throughout this result. Run the grid again to change it."
                )

        used = [name for name in dimensions if name not in kept and any(name in data[output].dims for output in names)]
        loose = [name for name in used if len(picks[name]) > 1]
        if not rest:
            refuse_loose({name: data[name].to_numpy() for name in loose})
        kept = [*loose, *kept]
        check_size(math.prod(len(picks[name]) for name in kept), most, kept)
        single = {name: int(picks[name][0]) for name in dimensions if name not in kept and (name in used or name in at)}
        try:
            return _read(data, names, {name: picks[name] for name in kept}, single, constants)
        except DAMAGE as error:
            raise damaged(source, error) from None


def _read(
    data: xr.Dataset, names: list[str], kept: dict[str, np.ndarray], single: dict[str, int], constants: dict[str, Any]
) -> Slice:
    axes = {name: data[name].isel({name: positions}) for name, positions in kept.items()}

    def read(name: str) -> xr.DataArray:
        # HDF5 reads a stretch quickly and scattered positions slowly, so those are picked in memory.
        stretches = {axis: slice(positions.min(), positions.max() + 1) for axis, positions in kept.items()}
        array = data[name].isel(single | stretches, drop=True, missing_dims="ignore").compute()
        array = array.isel({axis: p - p.min() for axis, p in kept.items()}, missing_dims="ignore")
        return array.expand_dims({a: axes[a].to_numpy() for a in kept if a not in array.dims}).transpose(*kept)

    decided = "status" in data and set(data["status"].dims) <= {*kept, *single}
    fixed = {name: data[name].item(position) for name, position in single.items()} | constants
    infeasible = read("status").to_numpy() != 0 if decided else None
    spec, symbols = json.loads(data.attrs.get("spec", "{}")), json.loads(data.attrs.get("symbols", "{}"))
    title = data.attrs.get("title", "")
    return Slice(
        arrays={name: _typed(read(name)) for name in names},
        about={name: _about(name, data[name].attrs) for name in names},
        axes={name: _axis(name, axis, symbols, _parameters(data.attrs).get(name)) for name, axis in axes.items()},
        infeasible=infeasible,
        fixed=fixed,
        symbols=symbols,
        settings={key: data.attrs[key] for key in ("situation", "cell") if key in data.attrs},
        title="" if title == data.attrs.get("model") else title,
        summarized={name: spec["parameters"][name] for name in spec.get("summarize_over", ())},
    )


def _typed(array: xr.DataArray) -> np.ndarray:
    values = array.to_numpy()
    return values.astype(np.uint8) if "flag_meanings" in array.attrs and values.dtype.kind == "i" else values


def _about(name: str, attributes: Mapping[str, Any]) -> Output:
    neutral, reach = (float(attributes[key]) if key in attributes else None for key in ("neutral", "reach"))
    codes = tuple(attributes.get("flag_meanings", "").split())
    return Output(attributes.get("long_name", name), attributes.get("symbol", ""), neutral, reach, codes)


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
    wanted = (
        axis_values(name, entry) if isinstance(entry, Mapping) or np.ndim(entry) else np.array([number(name, entry)])
    )
    order = np.argsort(values)
    ordered = values[order]
    nearest = np.searchsorted((ordered[1:] + ordered[:-1]) / 2, np.sort(wanted))
    for value, found in zip(np.sort(wanted), ordered[nearest], strict=True):
        if not math.isclose(value, found, rel_tol=1e-9):
            raise InputError(
                f"{name}={value:.10g} is not on its axis. The nearest is {found:.10g}, of {listed_values(values)}."
            )
    return order[np.unique(nearest)]
