"""Says why assumed biases do not fit a study, and which values would."""

from collections.abc import Mapping

from jaxmis.correction.analysis import Analysis, Outputs
from jaxmis.correction.searches.tipping import allowed_range
from jaxmis.theory.biases import SELECTION


def explain_refusal(analysis: Analysis, values: Mapping[str, float], outputs: Outputs) -> str:
    cause = analysis.cause_of_failure(values, outputs)
    suspects = [name for name in values if name != "prevalence"]
    if "rr_u" not in values:  # selection alone can make no cell negative
        suspects = [name for name in suspects if name not in SELECTION]

    for held, others in (("the others held", values), ("no other error", analysis.estimator.errorless(values))):
        allowed = []
        for name in suspects:
            if ends := allowed_range(analysis, others, name):
                allowed.append(f"{name} from {ends[0] + 0.0:.4g} to {ends[1]:.4g}")
        if allowed:
            return f"{cause} With {held}, the data allow {'; or '.join(allowed)}."
    if any(analysis.estimator.parameters[name].errors_in for name in values):
        return f"{cause} Assume smaller errors."
    return cause
