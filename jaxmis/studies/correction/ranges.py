"""Corrects a study over ranges of the errors, which make a grid."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from jaxmis import sweep
from jaxmis.files.targets import check_target
from jaxmis.files.text import PathLike
from jaxmis.specs.spec import Spec
from jaxmis.studies.correction.analysis import Analysis
from jaxmis.studies.remarks import remarks
from jaxmis.tables.reading import describe

if TYPE_CHECKING:
    import xarray as xr


def over_ranges(analysis: Analysis, spec: Spec, path: PathLike | None, *, force: bool) -> "xr.Dataset | Path":
    """The grid in memory or, with a `path`, in that file."""
    if path:
        check_target(path, replace=force, inputs=analysis.sources)
    # Whether a ratio exists is the same at every prevalence.
    any_prevalence = {"prevalence": 0.5} if "prevalence" in {*spec.fixed, *spec.axes, *spec.ties} else {}
    study, as_recorded = analysis.study, analysis.as_recorded.at(any_prevalence)
    observed = {name: float(as_recorded[f"{name}_corrected"][0]) for name in ("rr", "or")}
    rare = analysis.design.is_rare(any_prevalence)
    notes = remarks(study, observed, rare=rare, pooled_ar=analysis.design.pooled_ar)
    for note in [*describe(study.understood), *notes]:  # a grid has no place for them
        logging.getLogger("jaxmis").warning("%s", note)
    executor = sweep.prepare(spec)
    return sweep.write(executor, path, force=force, compress=False, progress=True) if path else sweep.dataset(executor)
