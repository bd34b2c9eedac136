"""The dependence that would make a reported ratio out of no effect: `explained_at` of a published estimate."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxmis.errors import InputError
from jaxmis.program.guards import difference, first_failure, floats, mask
from jaxmis.program.model import (
    Model,
    Opening,
    Output,
    Settings,
    positive,
    refuse_together,
    status_output,
)
from jaxmis.theory.correction import MARGINS
from jaxmis.theory.distortion import Distortion
from jaxmis.theory.fourfold import Population, exposed_cases_at, exposed_cases_at_rr
from jaxmis.theory.recording import ACCURACIES, ERROR_PARAMETERS, Classifier, Recording

RATIOS = {
    "rr_observed": positive("reported relative risk", "RR′"),
    "or_observed": positive("reported odds ratio", "OR′"),
}


def explaining(*, p_e_recorded: ArrayLike, p_d_recorded: ArrayLike, **others: ArrayLike) -> dict[str, Array]:
    """Dependence leaves the margins alone, so they fix a population with no effect. It must supply all association."""
    values = floats(exposed=p_e_recorded, diseased=p_d_recorded, **others)
    exposed, diseased, recording = values["exposed"], values["diseased"], Recording.of(values)
    if "or_observed" in values:
        both = exposed_cases_at(values["or_observed"], diseased, exposed, 1)
    else:
        both = exposed_cases_at_rr(values["rr_observed"], diseased, exposed)
    p_e, p_d = _true_share(exposed, recording.exposure["1"]), _true_share(diseased, recording.disease["1"])
    status = first_failure(
        (both < exposed) & (diseased - both < 1 - exposed),
        recording.beats_chance,
        (p_e > 0) & (p_e < 1) & (p_d > 0) & (p_d < 1),
    )
    no_effect = Distortion(Population(jnp.ones_like(p_e), p_e, p_d), recording)
    dependence = no_effect.dependence_for(difference(both, exposed * diseased))
    return {"explained_at": mask(dependence, status == 0), "status": status}


def _true_share(recorded: Array, classifier: Classifier) -> Array:
    """Rogan and Gladen's (1978) correction of a prevalence."""
    return difference(recorded, 1 - classifier.sp) / classifier.youden


def _check(values: Mapping[str, Any], settings: Settings) -> None:
    if not RATIOS.keys() & values.keys():
        raise InputError("rr_observed is missing: give the reported relative risk, or an odds ratio as or_observed.")
    refuse_together(values, RATIOS, "either one fixes the other")


def _free(mentioned: Collection[str], settings: Settings) -> dict[str, tuple[float, float]]:
    ratio = "or_observed" if "or_observed" in mentioned else "rr_observed"
    return {ratio: (1, math.inf), **dict.fromkeys([*MARGINS, *ACCURACIES], (0, 1))}


MODEL = Model(
    "explaining",
    explaining,
    RATIOS | MARGINS | {name: ERROR_PARAMETERS[name] for name in ACCURACIES},
    {
        "explained_at": Output("dependence that explains the finding", "dependence", 0, reach=1),
        "status": status_output("risk_above_one", "no_better_than_chance", "margin_out_of_reach"),
    },
    check=_check,
    free=_free,
    one_of=tuple(RATIOS),
    opening=Opening(
        title="The dependence that explains a reported ratio",
        axes=(*RATIOS, "se_e"),
        values={"rr_observed": 1.5, "p_e_recorded": 0.25, "p_d_recorded": 0.15},
        first_look={"se_e": 0.8, "sp_e": 0.95, "se_d": 0.8, "sp_d": 0.95},
        spans=dict.fromkeys(RATIOS, (1, 4, True)),
    ),
)
