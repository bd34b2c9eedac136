"""Matched sets, and other strata too small to be corrected one by one.

A corrected cell of such a stratum is often negative, but it is still unbiased. So is a product of two cells that come
from different people with errors of their own. A Mantel-Haenszel sum of such products therefore stays consistent. That
covers errors in the one variable that the design did not fix, and for pairs it is the method of Greenland (1982).
"""

from collections.abc import Collection

from jaxmis.errors import InputError
from jaxmis.notes import Note
from jaxmis.studies.notes import Notes
from jaxmis.studies.study import Study
from jaxmis.theory.biases import LATER_BIASES
from jaxmis.theory.correction import PARAMETERS


def check_matched_sets(
    study: Study, given: Collection[str], errors: list[str], case_control: bool, has_matrix: bool
) -> list[Note]:
    """Refuse a correction that such strata cannot bear. Returns a note on what one that they can bear assumes."""
    if case_control:
        variable, allowed, other_design = "exposure", "se_e and sp_e", ""
    else:
        variable, allowed = "disease", "se_d and sp_d"
        other_design = " If these are matched cases and controls, add `--design case-control`."
    wrong = [
        name for name in errors if (PARAMETERS[name].kind, PARAMETERS[name].errors_in) != ("accuracy", (variable,))
    ]
    wrong += [name for name in given if name in LATER_BIASES]
    if has_matrix:
        wrong.append("a covariate matrix")
    if wrong:
        raise InputError(
            f"most people are in strata of a few, as in matched sets, and correcting those for {wrong[0]} would give a "
            f"wrong answer. In this design only {allowed} can be corrected there. Use those, or coarser strata."
            f"{other_design}{study.advice_on_strata}"
        )
    if not errors:
        return []
    return [Notes.MATCHED_SETS(variable=variable)]
