"""Every layout gives the same typed records, and every reader the same checks."""

import numpy as np
import pandas as pd
import pytest

import jaxmis
from jaxmis.studies.reading import read_study
from jaxmis.tables.columns.amounts import OUTCOMES, read_people_by_disease
from jaxmis.tables.columns.levels import read_disease
from jaxmis.tables.columns.numbers import read_numbers
from jaxmis.tables.columns.strata import read_categories
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.notes import Notes
from jaxmis.tables.reading import Reading
from jaxmis.tables.records import read_records
from jaxmis.tables.sheets import read_sheet
from jaxmis.validation.reading import read_external

PEOPLE = {
    "smoking": ["never", "never", "former", "current", "current", "former"],
    "age": [30, 30, 45.5, 60, 60, "NA"],
    "disease": [1, 0, 0, 1, 0, 1],
    "count": [1, 9, 7, 4, 6, 3],
}
GROUPS = {
    "smoking": ["never", "former", "current", "former"],
    "age": [30, 45.5, 60, "NA"],
    "cases": [1, 0, 4, 3],
    "total": [10, 7, 10, 3],
}


@pytest.mark.parametrize("table", [PEOPLE, GROUPS])
def test_categories_and_measurements_in_any_layout(table):
    sheet = read_sheet(table, [["smoking", "age", *outcome] for outcome in OUTCOMES], ["count"])
    [age] = read_numbers(sheet, ["age"], counts=False)
    variables = {"smoking": read_categories(sheet, "smoking", 10), "age": Variable(age), **read_disease(sheet)}
    records = read_records(sheet, variables, read_people_by_disease(sheet, ["smoking"]))
    assert records.levels["smoking"] == ["never", "former", "current"]
    assert records.tabulate(["smoking", "disease"]).tolist() == [[[9, 1], [7, 0], [6, 4]]]
    cases = records.amounts["people"] * records.values["disease"]
    assert cases @ records.values["age"] == 30 + 4 * 60
    assert records.understood["left_out"] == [{"reason": "age is missing", "rows": 1, "amounts": {"people": 3}}]
    assert [note.code for note in records.notes] == [Notes.MISSING_VALUES]


def by_sex(rows, **counts):
    """The rows for women, for men with three times the counts, and for their sum."""
    parts = []
    for sex, times in (("women", 1), ("men", 3), ("both sexes", 4)):
        parts.append(pd.DataFrame(rows | {name: times * np.array(n) for name, n in counts.items()}).assign(sex=sex))
    return pd.concat(parts)


@pytest.mark.parametrize(
    ("read", "table"),
    [
        (read_study, by_sex({"exposure": [1, 0]}, cases=[3, 1], total=[9, 8])),
        (lambda table: jaxmis.attribute(table, "a"), by_sex({"a": [1, 0]}, cases=[3, 1], total=[9, 8])),
        (jaxmis.fit_rates, by_sex({"exposure": [1, 0]}, cases=[3, 1], person_time=[9, 8])),
        (jaxmis.fit_dose_response, by_sex({"dose": [1, 0]}, cases=[3, 1], person_time=[9, 8])),
        (jaxmis.fit_repeat_survey, by_sex({"exposure": [1, 0], "positives": [2, 0]}, count=[3, 8])),
        (jaxmis.fit_accuracy, by_sex({"exposure": [1, 0], "true_exposure": [1, 0]}, count=[3, 8])),
        (
            lambda table: jaxmis.fit_calibration(table, "example:validation"),
            by_sex({"surrogate": [1.5, 2], "disease": [1, 0]}, count=[3, 8]),
        ),
    ],
)
def test_every_reader_refuses_a_total_in_an_unused_column(read, table):
    with pytest.raises(jaxmis.InputError, match="sex both sexes is the sum of the others"):
        read(table)


def test_a_stratum_that_holds_half_the_people_is_no_total():
    assert read_study([[1, 2, 3, 4], [2, 2, 3, 3], [8, 4, 4, 4]]).notes == []
    [note] = read_study([[1, 2, 3, 4], [2, 2, 3, 3], [3, 4, 6, 7]]).notes
    assert note.code is Notes.POSSIBLE_TOTAL


def test_a_second_table_is_given_its_own_options(shell):
    checked = {"exposure": [1, 1, 0, 0], "true_exposure": [1, 0, 1, 0], "n": [40, 5, 10, 45]}
    with pytest.raises(jaxmis.InputError, match=r"give columns=\{'validation_count': 'n'\}"):
        read_external(checked, Reading())
    pd.DataFrame(checked).to_csv("v.csv", index=False)
    assert "give --column validation_count=n" in shell.refusal("correct", "example:cohort", "--validation", "v.csv")
    words = ["fit", "calibration", "example:calibration", "--validation"]
    assert "--column validation_surrogate=COL" in shell.refusal(*words, "v.csv")
    assert "Leave out --validation-sheet A" in shell.refusal(*words, "example:validation", "--validation-sheet", "A")
