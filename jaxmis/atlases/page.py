"""index.html: one page that works offline, with slices of the grids embedded for its explorer."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

from jaxmis.figures.colours import INFEASIBLE, diverging
from jaxmis.theory.situations import SITUATIONS, free_accuracies

# As many values as keep the page under 15 MB, with those of the published tables among them.
EXPLORED: dict[str, Any] = {
    "rr": [1.1, 1.5, 2, 3, 5, 10],
    "p_e": np.arange(2, 99, 4) / 100,
    "p_d0": [0.001, 0.01, 0.05],
}
EXPOSURE_ACCURACIES = [*np.arange(50, 99, 2) / 100, 0.95, 0.99]
DISEASE_ACCURACIES = [0.6, 0.7, 0.8, 0.9, 0.95, 0.99]


def _explored(situation: str, data: xr.Dataset) -> dict[str, Any]:
    wanted = EXPLORED | dict(zip(free_accuracies(situation), (EXPOSURE_ACCURACIES, DISEASE_ACCURACIES), strict=True))
    picks = {axis: np.flatnonzero(np.isin(data[axis], values)) for axis, values in wanted.items()}
    outputs = {}
    for name in sorted((str(name) for name in data if str(name).startswith("crit")), key=lambda n: "frac" not in n):
        planes = [data[name].isel(rr=i).compute().isel(picks, missing_dims="ignore") for i in picks["rr"]]
        outputs[name] = {
            "meaning": data[name].attrs["long_name"],
            "reach": data[name].attrs.get("reach"),
            "float32": base64.b64encode(np.array(planes, "<f4").tobytes()).decode(),
        }
    axes = [
        {"name": axis, "meaning": data[axis].attrs["long_name"], "values": data[axis].to_numpy()[positions].tolist()}
        for axis, positions in picks.items()
    ]
    return {"meaning": SITUATIONS[situation].description, "axes": axes, "outputs": outputs}


def render_page(grids: Mapping[str, xr.Dataset], **content: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("web")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.policies["json.dumps_kwargs"] = {"sort_keys": False}
    explorer = {
        "situations": {situation: _explored(situation, data) for situation, data in grids.items()},
        "colours": [to_hex(colour) for colour in diverging(np.linspace(-1, 1, 255))],
        "infeasible": INFEASIBLE,
    }
    return templates.get_template("index.html").render(explorer=explorer, **content)
