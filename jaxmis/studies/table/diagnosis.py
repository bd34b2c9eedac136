"""Says why assumed errors do not fit a table, or do nothing to it."""

from collections.abc import Mapping

import numpy as np

from jaxmis.correction.failures import FAILURES
from jaxmis.errors import listed
from jaxmis.program.guards import floats
from jaxmis.program.host import on_host
from jaxmis.studies.study import COUNTS, Study
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.recording import Recording, covariance_names


def idle_covariances(values: Mapping[str, float], free_cell: str) -> list[str]:
    """A sentence on each given covariance that the accuracies hold at 0."""
    given: dict[str, str] = {}
    for cell in CELLS:
        given |= {name: cell for name in covariance_names(cell, free_cell) if name in values}
    if not given and "dependence" not in values:
        return []
    with on_host():
        recording = Recording.of(floats(**values), free_cell)
        possible = [cell for cell in CELLS if any(recording.bounds(cell))]
    advice = "A covariance needs errors in both exposure and disease."
    if "dependence" in values and not possible:
        return ["dependence does nothing, since it needs errors in both exposure and disease."]
    if possible:
        advice = f"These errors allow one in cell {listed(possible)}: choose it with `--cell`, or give dependence."
    return [
        f"{name} can only be 0, since an accuracy in its cell {cell} is 1. {advice}"
        for name, cell in given.items()
        if cell not in possible
    ]


def cause_of_negative_cell(study: Study, corrected: np.ndarray) -> str:
    """`corrected` is by cell and stratum, before any confounder splits it."""
    if study.is_sparse:
        return "these errors cannot have produced the data: summed over the sets, they give a negative count."
    if (corrected >= 0).all():
        return "this confounder cannot have produced the data: it gives a negative cell, as it needs a risk above 1."

    has_strata, negative = len(study.strata) > 1, []
    for cell, stratum in np.argwhere(corrected < 0):
        words = f"{list(COUNTS)[cell]} = {corrected[cell, stratum]:.6g}"
        if has_strata:
            words += f" in stratum {study.strata[stratum]}"
        negative.append(words)
    cause = f"{FAILURES['negative_cell'].cause.removesuffix('.')} ({listed(negative, 6)})."
    if has_strata:
        cause += " In a small stratum chance alone can do this, and merging strata may help."
    return cause
