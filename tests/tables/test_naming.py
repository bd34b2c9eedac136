"""The user names columns, levels and missing codes. What is wrong or absent is refused with the way to mend it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from read_tables import CELLS, cells, coded, refusal

import jaxmis
from jaxmis.studies.attribution.patterns import read_patterns
from jaxmis.studies.reading import read_study
from jaxmis.studies.strata_matrix import read_strata_matrix
from jaxmis.tables.formats import rows
from jaxmis.tables.reading import Reading, describe
from jaxmis.validation.reading import read_external

pytestmark = pytest.mark.usefixtures("options_as_flags")

SMOKING = pd.DataFrame({"exposure": ["never", "former", "current"], "cases": [10, 15, 30], "total": 100})


def test_levels_on_neither_side_are_left_out_and_reported():
    assert "--unexposed LEVELS too, with those of never, former" in refusal(SMOKING, exposed="current")
    assert cells(SMOKING, exposed="current", unexposed="never,former") == [30, 25, 70, 175]
    study = read_study(SMOKING, Reading(exposed="current", unexposed="never"))
    assert (study.counts.ravel().tolist(), study.missing_rows) == (CELLS, 0)
    assert describe(study.understood) == [
        "Read the table. In exposure, exposed is current; unexposed is never. Used: 200 people. "
        "Left out: 100 people where exposure is former (named on neither side)."
    ]


def test_the_advice_on_an_unknown_level_gives_the_right_table():
    table = coded("yes", "no", "Unknown")
    assert "give --missing Unknown. To leave it out, give --exposed yes --unexposed no" in refusal(table)
    assert "give --missing Unknown" in refusal(table, exposed="yes")
    assert "give --missing Unknown" in refusal(coded(9, 2, "Unknown"), exposed=">5")
    assert cells(table, exposed="yes", unexposed="no") == CELLS
    study = read_study(table, Reading(missing="unknown,30"))
    assert study.counts.ravel().tolist() == CELLS
    assert study.understood["left_out"] == [{"reason": "exposure is missing", "rows": 2, "amounts": {"people": 25}}]


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (coded(1, 2, 2), {}, "The levels are: 1, 2. Name the two sides with --exposed"),
        (SMOKING, {"exposed": "curent"}, "Its levels are: never, former, current"),
        (SMOKING, {"exposed": ">=1"}, "a threshold cannot place 'never'"),
        (coded(1, 0, 2), {"exposed": ">=1", "unexposed": "0,1"}, "1 is both exposed and unexposed"),
        (SMOKING.assign(total=20), {"unexposed": "never,former"}, "row 3, column total: the total is less"),
        (SMOKING, {"columns": {"exposure": "smok"}}, "Its columns are: exposure, cases, total. Name the right ones"),
        (SMOKING, {"adjust": "age"}, "with --adjust COL"),
        (SMOKING, {"columns": {"disease": "cases", "total": "total"}}, "no kind of table fits"),
        (SMOKING.assign(exposure=[[1], [0], [1]]), {}, "unknown level '[1]'"),
        (SMOKING, {"sheet": "Data"}, "no workbook"),
    ],
)
def test_refusals_say_what_to_give(table, options, cause):
    assert cause in refusal(table, **options)


def test_numbers_padded_with_zeros():
    assert cells(coded("1.000000", "0.000000", "9.000000"), missing=9) == CELLS
    assert cells(coded("2.500", "0.500", "99.900"), exposed=">1", missing="99.9") == CELLS


def test_strata_are_combinations():
    table = pd.concat([coded(1, 0, 1).head(4).assign(sex=sex, age=age) for sex, age in ("f1", "f2", "m1", "m9")])
    study = read_study(table, Reading(adjust="sex,age", missing=9))
    assert study.strata == ["sex=f age=1", "sex=f age=2", "sex=m age=1"]
    assert (study.counts.T.tolist(), study.missing_rows) == ([CELLS] * 3, 4)


def test_strata_that_may_be_those_of_a_surveys_sampling():
    people = pd.DataFrame({"STRATUM": np.arange(120) // 4, "exposure": [1, 0] * 60, "disease": [1, 1, 0, 0] * 30})
    advice = "If STRATUM holds the strata of a survey's sampling, give --column stratum=none."
    assert read_study(people).notes == [f"30 strata were adjusted for because of the heading STRATUM. {advice}"]
    assert read_study(people.head(8)).notes == read_study(people, Reading(adjust="stratum")).notes == []
    [_, warning] = read_study(people.head(8).assign(PSU=1), Reading({"count": None})).notes
    assert warning.startswith("Warning: the column psu suggests a survey. 2 strata") and warning.endswith(advice)
    assert read_study(people, Reading({"stratum": None, "count": None})).strata == ["all"]
    for table, options in (
        (people, {"se_e": 0.8}),
        (people, {"design": "case-control", "prevalence": 0.1}),
        (people.assign(true_exposure=people.exposure), {"validation": "internal"}),
    ):
        with pytest.raises(jaxmis.InputError, match=f"matched sets.*{advice}"):
            jaxmis.correct(table, **options)


def test_a_misspelt_heading_does_not_fall_back_to_the_usual_one():
    checked = {"exposure": [0, 0, 1, 1], "true_exposure": [1, 0, 1, 0], "count": [40, 5, 10, 45]}
    reading = Reading({"exposure": "smoking"})
    assert read_external(checked, reading).understood["columns"]["exposure"] == "exposure"
    with pytest.raises(jaxmis.InputError, match=r"Is 'smokng' meant to be smoking.*--column validation_exposure="):
        read_external(checked | {"smokng": [1, 1, 0, 0]}, reading)


def test_a_stray_point_makes_no_stratum_unsaid():
    [note] = read_study(coded(1, 0, 1).assign(stratum=["north"] * 5 + ["North."])).notes
    assert note.is_warning and "different strata: 'north' and 'North.'" in note


def test_the_headings_of_a_matrix_are_strata_in_any_spelling():
    matrix = {"recorded": [1, 0], "0.0": [0.1, 0.9], 1.0: [0.8, 0.2]}
    assert read_strata_matrix(matrix, ["0", "1"], invertible=True).tolist() == [[0.9, 0.2], [0.1, 0.8]]
    codes = {"recorded": ["250", "250.0"], "250.0": [0.2, 0.8], "250": [0.9, 0.1]}
    assert read_strata_matrix(codes, ["250", "250.0"], invertible=True).tolist() == [[0.9, 0.2], [0.1, 0.8]]


def test_no_option_is_offered_for_a_table_that_has_none(tmp_path):
    with pytest.raises(jaxmis.InputError, match=r"recorded, a, c\. Head them recorded, a, b\.$"):
        read_strata_matrix({"recorded": ["a"], "a": [1], "c": [1]}, ["a", "b"], invertible=False)
    checked = pd.DataFrame({"exposure": [1, 0], "true_exposure": [1, 0]})
    with pd.ExcelWriter(tmp_path / "v.xlsx") as book:
        checked.to_excel(book, sheet_name="Draft", index=False)
        checked.to_excel(book, sheet_name="Final", index=False)
    with pytest.raises(jaxmis.InputError, match="Save the one to use in a file of its own"):
        read_external(tmp_path / "v.xlsx", Reading())


def test_value_labels_and_declared_missing_codes(tmp_path):
    sav, dta = str(tmp_path / "t.sav"), tmp_path / "t.dta"
    labels = {"exposure": {1: "yes", 2: "no", 9: "refused"}, "disease": {0: "control", 1: "case"}}
    pyreadstat.write_sav(coded(1, 2, 9), sav, variable_value_labels=labels, missing_ranges={"exposure": [9]})
    assert cells(sav) == cells(sav, exposed=1, diseased="case") == cells(sav, unexposed="No") == CELLS
    coded(1, 2, 9).to_stata(dta, value_labels=labels)
    assert "give --missing refused" in refusal(dta) and "give --missing refused" in refusal(dta, unexposed=">=2")
    assert cells(dta, missing="refused") == cells(dta, missing=9) == CELLS
    coded(1, 0, np.nan).to_stata(dta, value_labels={"disease": {0: "case", 1: "control"}})
    assert "The levels are: control (1), case (0)" in refusal(dta)
    assert cells(dta, diseased="case") == [70, 90, 30, 10]
    coded(0.7, 0.6, np.nan).astype("float32").to_stata(dta)
    assert cells(dta, exposed=">=0.7") == CELLS
    dta.write_bytes(dta.read_bytes()[:200])
    assert "not a readable Stata file" in refusal(dta)


def test_any_sheet(tmp_path):
    path = tmp_path / "t.xlsx"
    with pd.ExcelWriter(path) as book:
        coded(0, 1, None).to_excel(book, sheet_name="Draft", index=False)
        coded(1, 0, None).to_excel(book, sheet_name="Final", index=False)
    assert "Draft, Final. Choose one with --sheet" in refusal(path)
    assert "Did you mean 'Final'" in refusal(path, sheet="finl")
    assert cells(path, sheet="final") == CELLS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("exposure  disease  count\n1 1 30\n0   10\n", "row 3 has 2 values for 3 columns"),
        ("id,exposure,disease,count\n1,1,1,1,5\n2,0,1,0,5\n", "row 2 has 5 values under 4 headings"),
        ('exposure,disease,note\n1,1,"a\n0,1,b\n1,0,c\n', "row 2 has a quote left open"),
        ("A long title of many more words\nsmoke,ill\n1,0\n", "Its columns are: smoke, ill."),
    ],
)
def test_text_whose_cells_may_have_moved(tmp_path, text, cause):
    (tmp_path / "t.txt").write_text(text)
    assert cause in refusal(tmp_path / "t.txt")


def test_limits(monkeypatch):
    pairs = pd.DataFrame({"stratum": np.arange(30_000) // 2, "exposure": 1, "disease": [1, 0] * 15_000})
    assert len(read_study(pairs).strata) == 15_000
    monkeypatch.setattr(rows, "MAX_ROWS", 100)
    assert "limit of 100 rows" in refusal(pairs)


def test_several_exposures_share_one_flag():
    table = {
        "age": [30, 60, 45, 70],
        "beer": [0, 3, 9, 1],
        "smokes": [1, 0, 0, 1],
        "cases": [1, 2, 3, 4],
        "total": 4 * [9],
    }
    for exposed in ("age:>=50,>2", {"age": ">=50", "beer": [3, 9]}):
        unexposed = {"beer": "0,1"} if isinstance(exposed, dict) else None
        patterns = read_patterns(table, ["age", "beer", "smokes"], Reading(exposed=exposed, unexposed=unexposed))
        assert patterns.counts[0, 8:].tolist() == [0, 0, 3, 2, 1, 4, 0, 0]
    with pytest.raises(jaxmis.InputError, match="no level 'o'"):
        read_patterns(table, ["smokes"], Reading(exposed="O"))


FLAGS = "use,ill,n,years,twice,x\nb,1,30,100,2,2\na,1,10,100,1,1\nb,0,70,100,0,3\na,0,90,100,0,0\nz,1,5,9,1,99\n"


@pytest.mark.long
def test_every_fit_takes_the_flags_and_says_what_it_understood(shell):
    Path("t.csv").write_text(FLAGS)
    levels = "--exposed b --missing z"
    people, events = {"people": 200}, {"cases": 200, "person_time": 400}
    rates = "--column cases=n --column person_time=years"
    for words, used in (
        (f"fit repeat-survey t.csv --exposure use --column positives=twice --count n {levels}", people),
        (f"fit rates t.csv --exposure use {rates} {levels}", events),
        (f"fit dose-response t.csv --column dose=x {rates} --missing 99", events),
    ):
        assert shell.json(*words.split())["understood"]["used"] == used


def test_so_does_every_command_on_a_study(shell):
    Path("t.csv").write_text(FLAGS)
    words = "attribute t.csv --exposures use --disease ill --count n --draws 0 --exposed b --missing z"
    assert shell.json(*words.split())["understood"]["used"] == {"people": 200}
    assert "Left out: 5 people" in str(
        jaxmis.attribute("t.csv", "use", columns={"disease": "ill", "count": "n"}, exposed="b", missing="z", draws=0)
    ).replace("\n", " ")
    assert "named twice" in shell.refusal("strata", "t.csv", "--count", "n", "--column", "count=x")
    assert "NAME=HEADER" in shell.refusal("strata", "t.csv", "--column", "n")
