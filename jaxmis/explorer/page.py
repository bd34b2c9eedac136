"""Writes the explorer as one page, or as a part of the atlas's."""

import os
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.colors import to_hex

from jaxmis.explorer.javascript import Script
from jaxmis.explorer.model_view import Start, model_view, read
from jaxmis.explorer.study_view import study_view
from jaxmis.figures import colours
from jaxmis.figures.maps import levels
from jaxmis.files.atomic import write_text
from jaxmis.files.targets import check_target
from jaxmis.files.text import PathLike
from jaxmis.program.host import on_host
from jaxmis.specs.parsing import SpecLike, spec_file
from jaxmis.version import __version__


def explore(spec: SpecLike | None = None, path: PathLike = "explorer.html", **parameters: Any) -> Path:
    """Write a page in which a model can be explored, offline and with no Python.

    Args:
        spec: A dict, the path of a TOML file or the name of a shipped grid. Its values are where the page starts, and
            its axes give the sliders' ranges. By default, the default model with some typical errors.
        path: The HTML file. One that exists is replaced.
        **parameters: Changes to the spec, as for `evaluate`. `model` may be your own JAX function.

    Returns:
        The file's path.

    Notes:
        The keys of the page's address are its parameters, its settings, and `view`, `output`, `x`, `y`, `x_range` and
        `y_range`, as in `#view=study&published=OR 1.6&p_e_recorded=0.25&p_d_recorded=0.15`. One that is left out has
        its default. For a script, each result is in an element with `data-output="NAME"`, whose `data-value` has all
        its digits. In a saved CSV file, the first row is the point and the rest is the map.

        For your own model, give each parameter a range, or the page guesses one. Integers wrap around and divide by
        zero as in JAX, and matrices are solved with partial pivoting. The page keeps numbers below 2.2e-308, which JAX
        on a CPU rounds to 0.

    References:
        Vogel (2002), Analyse von Missklassifikationseffekten auf das attributable Risiko.

    Examples:
        >>> explore(path="mine.html", rr=1.5, se_e=0.8, se_d=0.9).name
        'mine.html'
    """
    start = read(spec, parameters)
    model, source = start.spec.model, None
    if isinstance(spec, str | os.PathLike):
        source = spec_file(spec)
    target = check_target(path, suffixes=(".html", ".htm"), inputs=[source, model.file])
    title = start.spec.title or model.opening.title or model.name
    write_text(target, render("page.html", title=title, explorer=_contents(start)))
    return target


def default_contents() -> dict[str, Any]:
    return _contents(read(None, {}))


def render(template: str, *folders: Path, **content: Any) -> str:
    """A template of ours or from these `folders`. One that includes explorer.html needs its contents as `explorer`."""
    loader = jinja2.FileSystemLoader([*folders, Path(__file__).with_name("web")])
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    templates.policies["json.dumps_kwargs"] = {"sort_keys": False, "separators": (",", ":"), "allow_nan": False}
    return templates.get_template(template).render(version=__version__, **content)


def _contents(start: Start) -> dict[str, Any]:
    script = Script()
    with on_host():
        views = {"model": model_view(script, start)}
        if start.spec.model.opening.corrects_a_study:
            views["study"] = study_view(script)
    for view in views.values():
        for about in view["outputs"].values():
            about["colours"] = colours.category_colours(about["codes"])
    return {"steps": list(script.steps), "inputs": list(script.inputs), "views": views, "look": _look()}


def _look() -> dict[str, Any]:
    """What the page needs to colour a map as `jaxmis plot` does."""
    return {
        "diverging": [to_hex(colour) for colour in colours.diverging(np.linspace(-1, 1, 201))],
        "sequential": [to_hex(colour) for colour in colours.sequential(np.linspace(0, 1, 101))],
        "weakest": colours.WEAKEST / colours.STRONGEST,
        "infeasible": colours.INFEASIBLE,
        "hatch": {"beyond": colours.OUT_OF_REACH["edgecolor"], "none": colours.NO_VALUE["edgecolor"]},
        "ratios": levels.RATIOS,
        "mostLevels": levels.MOST_LEVELS,
        "crowded": levels.CROWDED,
        "rounding": levels.ROUNDING,
    }
