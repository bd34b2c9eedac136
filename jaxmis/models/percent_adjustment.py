"""How much of the confounding of AR a misclassified binary covariate removes (Vogel 2002, chapter 6)."""

from jax import Array
from jax.typing import ArrayLike

from jaxmis.program.guards import first_failure, floats, mask
from jaxmis.program.model import Model, Output, probability, status_output
from jaxmis.theory.correction import COVARIATE
from jaxmis.theory.recording import Classifier
from jaxmis.theory.strata import share_removed

OUTPUT = Output("percent of the confounding of AR that is removed", "% adjustment")


def percent_adjustment(*, c: ArrayLike, se_c: ArrayLike = 1, sp_c: ArrayLike = 1) -> dict[str, Array]:
    prevalence, *accuracies = floats(c=c, se_c=se_c, sp_c=sp_c).values()
    covariate = Classifier(*accuracies)
    status = first_failure(covariate.youden > 0, (prevalence > 0) & (prevalence < 1))
    return {"percent_adjustment": mask(100 * share_removed(prevalence, covariate), status == 0), "status": status}


MODEL = Model(
    "percent_adjustment",
    percent_adjustment,
    {"c": probability("prevalence of the covariate among the unexposed", r"$P(C\,|\,E=0)$")} | COVARIATE,
    {"percent_adjustment": OUTPUT, "status": status_output("no_better_than_chance", "degenerate")},
    free=lambda *_: dict.fromkeys(("c", *COVARIATE), (0, 1)),
)
