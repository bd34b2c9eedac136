"""Bias of the attributable and relative risk when exposure and disease are recorded with error.

Names load on first use, so that importing jaxmis is instant and changes no setting of JAX or matplotlib.
"""

import importlib
from typing import TYPE_CHECKING, Any

from jaxmis.version import __version__ as __version__

if TYPE_CHECKING:
    from jaxmis.atlases.build import atlas as atlas
    from jaxmis.claims.verdict import check as check
    from jaxmis.errors import InputError as InputError
    from jaxmis.errors import RunError as RunError
    from jaxmis.figures.heatmaps import heatmap as heatmap
    from jaxmis.figures.lines import curves as curves
    from jaxmis.figures.tables import table as table
    from jaxmis.fits.calibration import fit_calibration as fit_calibration
    from jaxmis.fits.dose_response import fit_dose_response as fit_dose_response
    from jaxmis.fits.dose_simulation import simulate_dose_error as simulate_dose_error
    from jaxmis.fits.rates import fit_rates as fit_rates
    from jaxmis.fits.repeat_survey import fit_repeat_survey as fit_repeat_survey
    from jaxmis.models.misclassification import misclassification as misclassification
    from jaxmis.store.reader import info as info
    from jaxmis.store.reader import load as load
    from jaxmis.studies.attribution.attribute import attribute as attribute
    from jaxmis.studies.correct import correct as correct
    from jaxmis.studies.strata.merging import strata as strata
    from jaxmis.sweep import dry_run as dry_run
    from jaxmis.sweep import evaluate as evaluate
    from jaxmis.sweep import evaluate_point as evaluate_point
    from jaxmis.sweep import run as run

_HOMES = {
    "atlases.build": ("atlas",),
    "claims.verdict": ("check",),
    "errors": ("InputError", "RunError"),
    "figures.heatmaps": ("heatmap",),
    "figures.lines": ("curves",),
    "figures.tables": ("table",),
    "fits.calibration": ("fit_calibration",),
    "fits.dose_response": ("fit_dose_response",),
    "fits.dose_simulation": ("simulate_dose_error",),
    "fits.rates": ("fit_rates",),
    "fits.repeat_survey": ("fit_repeat_survey",),
    "models.misclassification": ("misclassification",),
    "store.reader": ("info", "load"),
    "studies.attribution.attribute": ("attribute",),
    "studies.correct": ("correct",),
    "studies.strata.merging": ("strata",),
    "sweep": ("dry_run", "evaluate", "evaluate_point", "run"),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"jaxmis.{module}"), name)
    raise AttributeError(f"module 'jaxmis' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
