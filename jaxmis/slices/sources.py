"""A slice from whatever the user names: a stored result, which is read, or a spec, which is computed."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from jaxmis.errors import InputError
from jaxmis.files.text import PathLike
from jaxmis.slices.slice import Slice

if TYPE_CHECKING:
    import xarray as xr

Source: TypeAlias = "xr.Dataset | PathLike | Mapping[str, Any] | Callable[..., Any] | None"
MAX_CELLS = 10_000_000


def is_spec(source: Source) -> bool:
    """A dict, a function, nothing at all, a TOML file, or a bare name that is no file."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        is_result = os.path.isfile(path) or os.path.isdir(f"{path}.partial")  # noqa: PTH112, PTH113 (Path may raise)
        return path.suffix.lower() == ".toml" or not (path.suffix or is_result)
    if source is not None and not isinstance(source, Mapping) and not callable(source):
        raise InputError("give a spec, the path of a result file, or the dataset from jaxmis.evaluate or jaxmis.load.")
    return not hasattr(source, "data_vars")


def output_names(output: str | Sequence[str]) -> list[str]:
    if isinstance(output, str):
        return output.split(",")
    names = list(output)
    if not names:
        raise InputError("name at least one output.")
    return names


def figure_slice(
    source: Any, outputs: Sequence[str], facets: Sequence[str], fine: Sequence[str], at: Mapping[str, Any]
) -> Slice:
    """Over the `facets`, which have a few values each, and then the `fine` axes, which span a panel."""
    if is_spec(source):
        from jaxmis.slices.computed import computed_slice

        return _with_scope(computed_slice(source, outputs, facets, fine, at))
    from jaxmis.slices.stored import stored_slice

    return _with_scope(stored_slice(source, outputs, [*facets, *fine], at, most=MAX_CELLS))


def table_slice(source: Any, outputs: Sequence[str], shown: Sequence[str], at: Mapping[str, Any], most: int) -> Slice:
    """Over every axis that the outputs depend on, with those `shown` last."""
    if is_spec(source):
        from jaxmis.slices.computed import computed_table

        return _with_scope(computed_table(source, outputs, shown, at, most))
    from jaxmis.slices.stored import stored_slice

    return _with_scope(stored_slice(source, outputs, shown, at, most=most, rest=True))


def _with_scope(piece: Slice) -> Slice:
    """With the settings that went without saying, and what its outputs do not rule out."""
    names = [*piece.arrays, *piece.axes, *piece.fixed]
    if "situation" in (*piece.settings, *piece.axes) or not any(name.startswith(("crit_", "cov")) for name in names):
        return piece
    from jaxmis.models import MODELS, find_model  # it loads JAX, which a stored result needs for nothing else

    if piece.model not in MODELS:
        return piece
    model = find_model(piece.model)
    if not model.scope:
        return piece
    parameters = {**piece.fixed, **dict.fromkeys([*piece.axes, *piece.summarized])}
    words = {name: described.partition(":")[0] for name, described in piece.settings.items()}
    scope, settings = model.scope(piece.arrays, parameters, words), dict(piece.settings)
    for name, word in scope.settings.items():
        if name not in piece.axes:
            settings[name] = f"{word}: {model.settings[name].choices[word]}"
    if scope.advice and not scope.settings.keys() & piece.axes.keys():  # one who compares them knows
        logging.getLogger("jaxmis").warning("%s", scope.advice)
    return replace(piece, settings=settings, caveat=scope.caveat)
