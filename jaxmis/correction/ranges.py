"""Corrects a study over ranges of the bias parameters, which make a grid."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from jaxmis import sweep
from jaxmis.correction.analysis import Analysis
from jaxmis.correction.tabulated import tabulated
from jaxmis.files.targets import check_target
from jaxmis.files.text import PathLike
from jaxmis.notes import Note
from jaxmis.specs.spec import Spec

if TYPE_CHECKING:
    import xarray as xr


def over_ranges(
    analysis: Analysis, spec: Spec, path: PathLike | None, *, force: bool, notes: Iterable[Note]
) -> "xr.Dataset | Path":
    """The grid in memory or, with a `path`, in that file."""
    if path:
        check_target(path, replace=force, inputs=analysis.sources)
    given = {}
    if "prevalence" in {*spec.fixed, *spec.axes, *spec.ties}:
        given["prevalence"] = 0.5  # whether a ratio exists is the same at every prevalence
    for remark in [*analysis.remarks(given), *notes]:
        logging.getLogger("jaxmis").warning("%s", remark)

    if analysis.is_costly:
        spec = replace(spec, model=tabulated(analysis, spec))
    executor = sweep.prepare(spec)
    if path:
        return sweep.write(executor, path, force=force, compress=False, progress=True)
    return sweep.dataset(executor)
