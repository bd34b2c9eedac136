"""From a published estimate and the user's options to its analysis. What does not fit together is refused."""

from collections.abc import Mapping
from typing import Any

from jaxmis.correction.analysis import Analysis
from jaxmis.correction.assumptions import Assumptions
from jaxmis.errors import InputError
from jaxmis.notes import Note
from jaxmis.studies.published.notes import Notes
from jaxmis.studies.published.parsing import Published
from jaxmis.studies.published.ratio import RatioAnalysis
from jaxmis.studies.published.rebuilt import RebuiltTableAnalysis, rebuilt_counts
from jaxmis.studies.study import Study
from jaxmis.studies.table.options import TableOptions
from jaxmis.theory.biases import LATER_BIASES, SELECTION
from jaxmis.theory.correction import COVARIATE, MARGINS
from jaxmis.values import number

GIVE_MARGINS = (
    "Give p_e_recorded and p_d_recorded: the shares of the study's people recorded as exposed, and as diseased."
)


def published_analysis(
    published: Published, margins: Mapping[str, Any], is_common: bool, options: TableOptions, assumed: Assumptions
) -> Analysis:
    margins = _checked(margins)
    if options.case_control and published.measure != "OR":
        raise InputError(f"a case-control study gives an OR, and no {published.measure}. If it is one, write OR.")
    if is_common and published.measure == "RR":
        raise InputError("`--common` approximates the RR from an OR or an HR, but this is an RR already. Remove it.")
    if is_common and margins:
        raise InputError("`--common` is not needed beside p_d_recorded, which gives the RR itself. Remove it.")
    if assumed.prevalence_column or assumed.given.keys() & COVARIATE.keys():
        raise InputError("a published estimate has no strata, so no se_c, sp_c or column of prevalences. Remove that.")

    about = _description(published, margins, is_common)
    if not margins:
        _check_without_margins(published, assumed)
        notes = _notes_on_ratio(published, is_common, assumed)
        return RatioAnalysis(published=about, design=options.design, level=options.level, notes=tuple(notes))

    counts = rebuilt_counts(published, margins["p_e_recorded"], margins["p_d_recorded"])
    # With no interval, the counts say nothing of random error, just as weighted ones do not.
    study = Study(counts, ["all"], _notes_on_table(published, counts.sum()), is_weighted=published.limits is None)
    return RebuiltTableAnalysis(
        published=about, study=study, design_name=options.design, cell=options.cell, level=options.level
    )


def _checked(margins: Mapping[str, Any]) -> dict[str, float]:
    if len(margins) == 1:
        raise InputError(f"one margin does not fix a table. {GIVE_MARGINS}")
    checked = {name: number(name, value) for name, value in margins.items()}
    for name, value in checked.items():
        MARGINS[name].check(name, value, value)
    return checked


def _check_without_margins(published: Published, assumed: Assumptions) -> None:
    for name in assumed.given:
        if name not in LATER_BIASES or (name in SELECTION and published.measure != "OR"):
            raise InputError(f"a published {published.measure} alone cannot be corrected for {name}. {GIVE_MARGINS}")


def _description(published: Published, margins: Mapping[str, float], is_common: bool) -> dict[str, Any]:
    about = published._asdict() | {"common": is_common}
    if published.limits:
        about["limits"] = list(published.limits)
    return about | {name: margins.get(name) for name in MARGINS}


def _notes_on_ratio(published: Published, is_common: bool, assumed: Assumptions) -> list[Note]:
    notes = []
    if assumed.given:
        notes.append(Notes.RATIO_ALONE(measure=published.measure))
    if is_common:
        notes.append(Notes.COMMON(measure=published.measure))
    elif published.measure == "HR":
        notes.append(Notes.HAZARD_RATIO())
    if published.limits is None:
        notes.append(Notes.NO_INTERVAL())
    return notes


def _notes_on_table(published: Published, people: float) -> list[Note]:
    notes = [Notes.REBUILT(measure=published.measure)]
    if published.limits is None:
        notes += [Notes.PER_THOUSAND(), Notes.NO_INTERVAL()]
    else:
        notes.append(Notes.SIZE(people=people, measure=published.key.upper()))
    if published.measure == "HR":
        notes.append(Notes.HAZARD_RATIO())
    return notes
