"""The draws of a probabilistic bias analysis, as CSV or as a result file with the one axis `draw`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxmis.files.atomic import replacing
from jaxmis.files.hdf5 import shielded
from jaxmis.store.format import FORMAT, FORMAT_VERSION
from jaxmis.version import __version__


def write_draws(
    target: Path, draws: Mapping[str, np.ndarray], settings: Mapping[str, Any], study: str, audited: int
) -> None:
    import h5netcdf
    import xarray as xr

    flags = {"flag_values": np.arange(2, dtype=np.uint8), "flag_meanings": "ok discarded"}
    variables: dict[str, Any] = {
        name: ("draw", x, {"long_name": name}) for name, x in draws.items() if name != "discarded"
    }
    variables["status"] = ("draw", draws["discarded"].astype(np.uint8), {"long_name": "status of the draw"} | flags)
    count = len(draws["discarded"])
    data = xr.Dataset(variables, {"draw": np.arange(1.0, count + 1)})
    data.attrs = {
        "title": "Draws of a probabilistic bias analysis",
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "model": "correction",
        "spec": json.dumps({"model": "correction", **settings}),
        "study": study,
        "points": count,
        "audited_points": audited,
        "jaxmis_version": __version__,
        "numpy_version": np.__version__,
    }
    with replacing(target) as scratch:
        if target.suffix.lower() == ".csv":
            data.to_dataframe().to_csv(scratch, index=False, na_rep="NaN")
        else:
            with shielded(scratch) as shield, h5netcdf.File(shield, "w") as file:
                data.dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"))
