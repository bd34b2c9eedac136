"""Reads people's records, with any levels, covariates, person-time, true values and survey design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.studies.records.options import DESIGN_PARTS, RecordOptions
from jaxmis.studies.records.survey import Survey, read_survey
from jaxmis.tables.columns.amounts import OUTCOMES, Amounts, read_events, read_people_by_disease
from jaxmis.tables.columns.amounts import read_people as read_amounts
from jaxmis.tables.columns.covariates import read_covariate
from jaxmis.tables.columns.levels import read_disease, read_levels, read_ordered_levels
from jaxmis.tables.columns.numbers import read_numbers
from jaxmis.tables.columns.strata import read_strata
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.headers import ADJUST
from jaxmis.tables.reading import Reading
from jaxmis.tables.records import Records, read_records
from jaxmis.tables.sheets import Sheet, read_sheet
from jaxmis.validation.reading import IN_A_STUDY, read_true_levels

MAX_STRATA = 10_000
WITH_TIME = (["exposure", "cases", "person_time"], ["exposure", "disease", "person_time"])


@dataclass(frozen=True)
class People:
    records: Records
    covariates: Mapping[str, str]
    """The heading of each, by its name among the records' values."""
    survey: Survey | None

    @property
    def levels(self) -> Sequence[str]:
        return self.records.levels["exposure"]

    def weighted(self, unit: str) -> np.ndarray:
        if self.survey is None:
            return self.records.amounts[unit]
        return np.asarray(self.records.amounts[unit] * self.survey.weights)

    def cell_places(self) -> tuple[np.ndarray, np.ndarray]:
        """What the records add to a table by stratum, disease and level, and at which places of it, row by row.

        With person-time, the time takes the place of the non-cases.
        """
        records, levels = self.records, len(self.levels)
        among_noncases = records.stratum * 2 * levels + records.values["exposure"]
        if "person_time" in records.amounts:
            amounts = [self.weighted("person_time"), self.weighted("cases")]
            return np.array(amounts), np.array([among_noncases, among_noncases + levels])
        return self.weighted("people")[None], (among_noncases + levels * records.values["disease"])[None]

    def table(self) -> np.ndarray:
        amounts, places = self.cell_places()
        shape = len(self.records.strata), 2, len(self.levels)
        return np.bincount(places.ravel(), amounts.ravel(), np.prod(shape)).reshape(shape)


def read_people(table: Any, reading: Reading, options: RecordOptions, *, is_validated: bool) -> People:
    """`is_validated` says that some of these people have true values too."""
    if isinstance(table, list | tuple | np.ndarray):
        raise InputError(f"{options.given[0]} needs a table with columns, and not bare counts.")
    sheet = _read_sheet(table, reading, options, is_validated)
    covariates = {}
    if options.regress:
        covariates = {part: sheet.headings[part] for part in sheet.strata}
        sheet = replace(sheet, strata=[], reading=reading)

    strata = read_strata(sheet, MAX_STRATA)
    variables = {**strata.variables, **_exposure_and_disease(sheet, options)}
    for part, heading in covariates.items():
        variables[part] = read_covariate(sheet, part, as_categories=options.is_categorical(heading))
    if options.person_time is None:
        amounts = read_people_by_disease(sheet, ["exposure"])
    else:
        amounts = _cases_and_time(sheet, variables)
    records = read_records(
        sheet, variables, amounts, strata, may_be_weighted=options.person_time is None
    ).without_empty_strata()
    if records.is_weighted:
        heading = sheet.headings["count"]
        raise InputError(
            f"{heading} looks like survey weights, and not like numbers of people. Give `--weights {heading}`."
        )
    if covariates:
        records.understood["covariates"] = list(covariates.values())

    survey = None
    if options.is_survey:
        survey = read_survey(sheet, records, amounts.by_unit.get("people", np.ones(len(sheet.rows))))
    return People(records, covariates, survey)


def _read_sheet(table: Any, reading: Reading, options: RecordOptions, is_validated: bool) -> Sheet:
    layouts: Sequence[Sequence[str]] = [["exposure", *outcome] for outcome in OUTCOMES]
    optional = ["count", *(part for part in DESIGN_PARTS if part in options.named_columns)]
    if options.person_time is not None:
        layouts = WITH_TIME
    if is_validated:
        layouts = IN_A_STUDY
    reading = replace(reading, columns={**(reading.columns or {}), **options.named_columns})
    if not options.regress:
        return read_sheet(table, layouts, [*optional, "stratum"], reading)
    if reading.adjust:
        raise InputError("a regression has no strata. Put the columns of `--adjust` in `--categorical` instead.")
    return read_sheet(table, layouts, optional, replace(reading, adjust=options.regress, flags={ADJUST: "--regress"}))


def _exposure_and_disease(sheet: Sheet, options: RecordOptions) -> dict[str, Variable]:
    if options.levels is None:
        variables = {"exposure": read_levels(sheet, "exposure")}
    elif sheet.reading.exposed is not None or sheet.reading.unexposed is not None:
        raise InputError("`--levels` takes the place of `--exposed` and `--unexposed`. Give one or the other.")
    else:
        variables = {"exposure": read_ordered_levels(sheet, "exposure", options.levels)}
    variables |= read_disease(sheet)
    if "true_disease" in sheet.columns:
        variables["true_disease"] = read_true_levels(sheet, "disease")
    if "true_exposure" in sheet.columns and options.levels is None:
        variables["true_exposure"] = read_true_levels(sheet, "exposure")
    elif "true_exposure" in sheet.columns:
        variables["true_exposure"] = _true_ordered_levels(sheet, variables["exposure"].levels)
    return variables


def _true_ordered_levels(sheet: Sheet, levels: Sequence[str]) -> Variable:
    """One more level than the record has, for those who were not validated."""
    true = read_ordered_levels(sheet, "true_exposure", levels)
    if true.unnamed is not None and true.unnamed.any():
        problem = (
            f"{listed(true.unnamed_levels)} is none of `--levels`. Correct it, or leave a blank for not validated."
        )
        raise sheet.refuse(int(np.argmax(true.unnamed)), "true_exposure", problem)
    return replace(true, values=np.nan_to_num(true.values, nan=len(levels)), levels=[*levels, "not validated"])


def read_validated_levels(table: Any, reading: Reading, levels: Sequence[str]) -> tuple[np.ndarray, Records]:
    """Other people, counted by their recorded and their true level."""
    named = reading.columns or {}
    columns = {"true_exposure": named.get("true_exposure", "true_exposure")}
    columns |= {part: named[f"validation_{part}"] for part in ("exposure", "count") if f"validation_{part}" in named}
    flags = {part: f"--column validation_{part}" for part in ("exposure", "count")} | {"sheet": ""}
    own = Reading(columns, missing=reading.missing, flags=flags)
    try:
        sheet = read_sheet(table, [["exposure", "true_exposure"]], ["count"], own)
        variables = {part: read_ordered_levels(sheet, part, levels) for part in ("exposure", "true_exposure")}
        records = read_records(sheet, variables, read_amounts(sheet, ["exposure"], "true_exposure"))
    except InputError as error:
        raise InputError(f"in the validation data: {error}") from None
    return records.tabulate(["exposure", "true_exposure"])[0], records


def _cases_and_time(sheet: Sheet, variables: Mapping[str, Variable]) -> Amounts:
    if "cases" in sheet.columns:
        amounts, _ = read_events(sheet)
        has_design = "weights" in sheet.columns or "survey_strata" in sheet.columns
        if has_design and "psu" not in sheet.columns and amounts.by_unit["cases"].max() > 1:
            raise InputError(
                f"{sheet.source} has rows of several cases, so a row is no person. Name the units with `--psu`."
            )
        return amounts
    if "count" in sheet.columns:
        raise InputError(
            f"beside {sheet.headings['count']}, it is unclear whether {sheet.headings['person_time']} is one person's "
            "time or the row's. Give each row its total of cases and of time; or, if a row is one person, give "
            "`--count none`."
        )
    [time] = read_numbers(sheet, ["person_time"], counts=True, measured=["person_time"])
    return Amounts({"cases": np.nan_to_num(variables["disease"].values), "person_time": time})
