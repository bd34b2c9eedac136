"""Why a correction may have no result."""

from typing import NamedTuple

NARROW = "Narrow the priors."
RULED_OUT = (
    "Either the priors reach errors that these data rule out, and should be narrowed, or a count is too small for this "
    "method."
)


class Failure(NamedTuple):
    cause: str
    """As a refusal says it."""
    in_brief: str
    """What a draw was discarded for."""
    advice: str = NARROW
    """If many draws were."""


FAILURES = {
    "no_better_than_chance": Failure(
        "a classification is no better than chance, so no correction exists: sensitivity plus specificity, like PPV "
        "plus NPV, must be above 1.",
        "a classification no better than chance",
    ),
    "covariance_out_of_range": Failure(
        "a covariance is out of the range that the accuracies allow.",
        "a covariance beyond the bound that the accuracies set",
        "Give dependence, or a share of the bound such as cov_frac, since those follow the accuracies.",
    ),
    "singular_matrix": Failure(
        "the misclassification matrix is singular at this covariance, so no correction exists.",
        "a singular misclassification matrix",
    ),
    "negative_cell": Failure(
        "these errors cannot have produced the data: they give a negative cell.", "a negative cell", RULED_OUT
    ),
    "errors_past_one": Failure(
        "the chances of a wrong record add up to more than 1 at some level.", "errors that add up past 1"
    ),
    "not_converged": Failure(
        "the regression did not converge at these errors, so it has no estimate.", "a fit that did not converge"
    ),
    "empty_cell": Failure("a cell is 0 or nearly so.", "an empty cell", RULED_OUT),
}
