# The public names. Editors read this file, and so does lazy_loader.

from .atlases.build import atlas as atlas
from .claims.formulas.deriving import formula as formula
from .claims.slopes import signs as signs
from .claims.verdict import check as check
from .errors import InputError as InputError
from .errors import RunError as RunError
from .explorer.page import explore as explore
from .figures.curves import curves as curves
from .figures.heatmaps import heatmap as heatmap
from .fits.accuracy import fit_accuracy as fit_accuracy
from .fits.calibration import fit_calibration as fit_calibration
from .fits.dose_response import fit_dose_response as fit_dose_response
from .fits.dose_simulation import simulate_dose_error as simulate_dose_error
from .fits.rates import fit_rates as fit_rates
from .fits.repeat_survey import fit_repeat_survey as fit_repeat_survey
from .models.misclassification import misclassification as misclassification
from .points.evaluate import evaluate_point as evaluate_point
from .slices.tables import table as table
from .store.reader import info as info
from .store.reader import load as load
from .studies.attribution.attribute import attribute as attribute
from .studies.correct import correct as correct
from .studies.strata.merging import strata as strata
from .sweep import dry_run as dry_run
from .sweep import evaluate as evaluate
from .sweep import run as run
from .verification.verify import verify as verify

__version__: str
