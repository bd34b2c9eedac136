"""The part of a result that a figure or a table shows. Nothing else is read."""

import contextlib
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from jaxmis.errors import InputError, choose, listed
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys
from jaxmis.specs.axes import axis_values
from jaxmis.store.reader import DAMAGE, damaged, load
from jaxmis.values import number

Source = xr.Dataset | PathLike


@dataclass(frozen=True)
class Slice:
    """Arrays over `axes`, in that order and sorted along each."""

    arrays: Mapping[str, xr.DataArray]
    axes: Mapping[str, xr.DataArray]
    infeasible: np.ndarray | None
    """Where the status is not ok, if the slice alone tells."""
    fixed: Mapping[str, Any]
    attributes: Mapping[str, Any]

    def symbol(self, name: str) -> str:
        return json.loads(self.attributes.get("symbols", "{}")).get(name) or name

    def is_logarithmic(self, axis: str) -> bool:
        """Whether the values are spaced more evenly in their logarithms, over a wide range or by the spec's wish."""
        values, entry = self.axes[axis].to_numpy(), _parameters(self.attributes).get(axis)
        if isinstance(entry, dict):
            return str(entry.get("scale")).lower() == "log"
        if len(values) < 3 or values[0] <= 0 or values[-1] < 30 * values[0]:
            return False
        linear, logarithmic = (steps.std() / steps.mean() for steps in (np.diff(values), np.diff(np.log(values))))
        return bool(logarithmic < linear)

    def held(self, *, symbols: bool) -> list[str]:
        """The settings and the fixed values, to be stated beside the slice."""
        label = self.symbol if symbols else str
        words = [f"{key} {self.attributes[key]}" for key in ("situation", "cell") if key in self.attributes]
        words += [
            f"{label(name)} = {label(value) if isinstance(value, str) else format(value, '.10g')}"
            for name, value in self.fixed.items()
        ]
        over = json.loads(self.attributes.get("spec", "{}")).get("summarize_over")
        return words + ([f"over all {', '.join(map(label, over))}"] if over else [])


def _parameters(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return json.loads(attributes.get("spec", "{}")).get("parameters", {})


@contextlib.contextmanager
def _opened(source: Source) -> Iterator[xr.Dataset]:
    if isinstance(source, xr.Dataset):
        yield source
    elif isinstance(source, str | os.PathLike):
        with load(source) as data:
            yield data
    else:
        raise InputError("give the path of a result file, or the dataset from jaxmis.evaluate or jaxmis.load.")


def take_slice(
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
        names = [choose(name, map(str, data.data_vars), "output") for name in outputs]
        constants = {n: v for n, v in _parameters(data.attrs).items() if isinstance(v, str | int | float)}
        dimensions = [str(name) for name in data.coords if name in data.dims]
        for name in shown:
            if name in constants:
                how = "tied to" if isinstance(constants[name], str) else "fixed at"
                raise InputError(
                    f"{name} is {how} {constants[name]} in this result. Its axes are: {listed(dimensions) or 'none'}."
                )
        kept = [choose(name, dimensions, "axis") for name in shown]
        if len(set(kept)) < len(kept):
            raise InputError(f"{listed(kept)} names an axis twice. Give each place its own axis.")
        constants |= {str(name): float(value) for name, value in data.coords.items() if not value.ndim}
        picks = {name: np.argsort(data[name].to_numpy()) for name in dimensions}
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
        if loose and not rest:
            choices = "; ".join(f"{name}: {_choices(data[name].to_numpy())}" for name in loose)
            example = " ".join(f"{name}={data[name].item(len(picks[name]) // 2):.10g}" for name in loose)
            raise InputError(
                f"{listed(loose)} must be plotted or fixed at one value, as with {example}. The values are {choices}."
            )
        kept = [*loose, *kept]
        size = math.prod(len(picks[name]) for name in kept)
        if size > most:
            raise InputError(
                f"the slice has {size:,} points, and the limit is {most:,}. Fix or thin some of {listed(kept)}."
            )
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
    return Slice({name: read(name) for name in names}, axes, infeasible, fixed, data.attrs)


def _choices(values: np.ndarray) -> str:
    return listed(f"{value:.10g}" for value in values)


def _positions(name: str, values: np.ndarray, entry: Any) -> np.ndarray:
    wanted = (
        axis_values(name, entry) if isinstance(entry, Mapping) or np.ndim(entry) else np.array([number(name, entry)])
    )
    order = np.argsort(values)
    ordered = values[order]
    nearest = np.searchsorted((ordered[1:] + ordered[:-1]) / 2, np.sort(wanted))
    for value, found in zip(np.sort(wanted), ordered[nearest], strict=True):
        if not math.isclose(value, found, rel_tol=1e-9):
            raise InputError(
                f"{name}={value:.10g} is not on its axis. The nearest is {found:.10g}, of {_choices(values)}."
            )
    return order[np.unique(nearest)]
