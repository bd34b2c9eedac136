"""The labelled structure of a result: attributes, dimension scales and empty datasets."""

import json
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import jax
import jaxlib
import numpy as np

from jaxmis.files.hdf5 import shielded
from jaxmis.grid.job import Job, Position, Variable
from jaxmis.store.format import FORMAT, FORMAT_VERSION
from jaxmis.version import __version__


def root_attributes(job: Job, device: str) -> dict[str, Any]:
    spec = job.spec
    given = [*spec.axes, *spec.fixed, *spec.ties]
    return {
        "title": spec.title or spec.model.name,
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "model": spec.model.name,
        **spec.settings,
        **({"study": spec.model.data} if spec.model.data else {}),
        "spec": spec.text,
        "symbols": json.dumps({name: spec.model.parameters[name].symbol for name in given}),
        "points": np.int64(job.points),
        "dtype": job.dtype.name,
        "device": device,
        "jaxmis_version": __version__,
        "jax_version": jax.__version__,
        "jaxlib_version": jaxlib.__version__,
        "numpy_version": np.__version__,
        "h5py_version": h5py.__version__,
        "hdf5_version": h5py.version.hdf5_version,
        "python_version": platform.python_version(),
    }


def audit_attributes(end: Position) -> dict[str, Any]:
    return {"audited_points": np.int64(end.audited), "plain_kernel": np.int64(end.is_plain)}


def axis_attributes(job: Job, name: str) -> dict[str, Any]:
    return {"long_name": job.spec.model.parameters[name].long_name}


def variable_attributes(variable: Variable) -> dict[str, Any]:
    about = variable.about
    attributes: dict[str, Any] = {"long_name": about.long_name, "symbol": about.symbol or None}
    attributes |= {key: float(value) for key in ("neutral", "reach") if (value := getattr(about, key)) is not None}
    codes = about.codes
    if variable.dtype == bool:
        codes = ("false", "true")
    if codes:
        attributes |= {"flag_values": np.arange(len(codes), dtype=np.uint8), "flag_meanings": " ".join(codes)}
    return {key: value for key, value in attributes.items() if value is not None}


def note_audit(path: Path, end: Position) -> None:
    """The attributes are changed where they lie, so a kill cannot damage the finished file."""
    with shielded(path, is_new=False) as shield, h5py.File(shield, "r+") as file:
        for name, value in audit_attributes(end).items():
            file.attrs.modify(name, value)


def lay_out(file: h5py.File, job: Job, device: str, chunks: Mapping[str, tuple[int, ...]]) -> None:
    """Create everything but the values. Variables without `chunks` get their place in the file at once."""
    file.attrs.update(root_attributes(job, device) | audit_attributes(job.start))
    for name, values in job.axes.items():
        scale = file.create_dataset(name, data=values, track_order=True)
        scale.make_scale(name)
        scale.attrs.update(axis_attributes(job, name))
    for name, variable in job.variables.items():
        if chunks.get(name):
            storage = {"chunks": chunks[name], "shuffle": True, "compression": "gzip", "compression_opts": 1}
        else:
            early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            storage = {"dcpl": early, "fill_time": "never"}
        dtype = np.uint8 if variable.dtype == bool else variable.dtype
        if variable.shape:
            dataset = file.create_dataset(name, variable.shape, dtype, track_order=True, **storage)
        else:
            dataset = file.create_dataset(name, data=np.zeros((), dtype), track_order=True)
        dataset.attrs.update(variable_attributes(variable))
        if variable.dtype == bool:
            dataset.attrs["dtype"] = "bool"  # xarray's mark for a true/false array
        for dimension, axis in zip(dataset.dims, variable.sizes, strict=True):
            dimension.attach_scale(file[axis])
