"""People or counts: a table that could be either is refused, and all that is left out is reported."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxmis
from jaxmis.studies.reading import read_study
from jaxmis.studies.remarks import remarks
from jaxmis.tables.reading import Reading

pytestmark = pytest.mark.usefixtures("options_as_flags")

CELLS = pd.DataFrame({"exposure": [1, 0, 1, 0], "disease": [1, 1, 0, 0], "pop": [30, 10, 70, 90]})
BY_SEX = pd.concat([CELLS.assign(sex="f"), CELLS.assign(sex="m")], ignore_index=True)[["sex", *CELLS]]
SIZES = BY_SEX.rename(columns={"pop": "size"})


def crossed(seed, mean=20, **levels):
    levels |= {"exposure": (1, 0), "disease": (1, 0)}
    table = pd.DataFrame(itertools.product(*levels.values()), columns=list(levels))
    return table.assign(size=np.random.default_rng(seed).poisson(mean, len(table)))


def people(seed, rows):
    rng = np.random.default_rng(seed)
    flags = {name: rng.integers(2, size=rows) for name in ("exposure", "disease", "sex", "smoker")}
    numbers = {"age": (20, 80), "weight": (50, 110), "glucose": (70, 200), "parity": (0, 4)}
    return pd.DataFrame(
        {"id": range(rows)} | flags | {name: rng.integers(*ends, rows) for name, ends in numbers.items()}
    )


def test_counts_under_another_name_are_refused_until_named(shell):
    BY_SEX.to_csv("t.csv", index=False)
    assert "If pop does, give --count pop" in shell.refusal("correct", "t.csv")
    assert shell.json("correct", "t.csv", "--count", "POP")["rr_observed"] == pytest.approx(3)
    assert read_study("t.csv", Reading(columns={"count": "none"})).counts.ravel().tolist() == [2, 2, 2, 2]
    assert "no column 'popp'" in shell.refusal("correct", "t.csv", "--count", "popp")
    assert "different columns" in shell.refusal("correct", "t.csv", "--count", "disease")
    with pytest.raises(jaxmis.InputError, match="Did you mean 'count'"):
        jaxmis.correct("t.csv", columns={"cont": "pop"})


MAIN = crossed(0, sex="fm", surrogate=(0, 1, 2)).query("exposure == 1").drop(columns="exposure")


@pytest.mark.parametrize(
    ("words", "column", "key", "expected"),
    [
        ("strata strata.csv", "pop", "rr_adjusted", 3),
        ("attribute strata.csv --exposures exposure --draws 0", "pop", "people", 400),
        pytest.param("fit repeat-survey survey.csv", "size", "counts", np.full((2, 3), 50), marks=pytest.mark.long),
        pytest.param(
            "fit calibration main.csv --validation example:validation",
            "size",
            "cases",
            MAIN["size"] @ MAIN.disease,
            marks=pytest.mark.long,
        ),
    ],
)
def test_every_command_that_reads_people_takes_the_count(shell, words, column, key, expected):
    BY_SEX.rename(columns={"sex": "stratum"}).to_csv("strata.csv", index=False)
    survey = crossed(0, sex="fm", positives=(0, 1, 2)).query("disease == 1").drop(columns="disease")
    survey.assign(size=25).to_csv("survey.csv", index=False)
    MAIN.to_csv("main.csv", index=False)
    assert f"--count {column}" in shell.refusal(*words.split())
    assert shell.json(*words.split(), "--count", column)[key] == pytest.approx(expected)


@pytest.mark.long
def test_the_validation_table_has_a_count_of_its_own(shell):
    checked = pd.DataFrame({"surrogate": [0, 0, 1, 1], "exposure": [0, 1, 0, 1], "pop": [40, 10, 10, 40]})
    checked.to_csv("pop.csv", index=False)
    checked.rename(columns={"pop": "count"}).to_csv("count.csv", index=False)
    words = ["fit", "calibration", "example:calibration", "--validation"]
    assert "--validation-count pop" in shell.refusal(*words, "pop.csv")
    assert shell.json(*words, "pop.csv", "--validation-count", "pop")["validated"] == 100
    assert shell.json(*words, "count.csv", "--count", "none")["validated"] == 100


@pytest.mark.parametrize(
    "table",
    [
        SIZES,
        SIZES.drop(columns="sex"),
        SIZES.drop([1, 6]),
        SIZES.drop([1, 2, 5, 6]),
        SIZES.assign(id=range(8)),
        SIZES.assign(sex=[1] * 4 + [2] * 4).rename(columns={"sex": "group"}),
        SIZES.assign(size=[30, "<5", 70, 90] * 2),
        SIZES.assign(percent=SIZES["size"] / 4, again=SIZES["size"]),
        pd.concat([SIZES, SIZES.head(1).assign(size=4)]),
        crossed(1, sex="fm", age=range(20, 80, 10)),
        crossed(2, 1, sex="fm", age=range(20, 80, 10)).query("size > 0"),
        crossed(3, 0.5, sex="fm", age=range(20, 80), area=range(9)).query("size > 0").eval("region = area // 3"),
    ],
)
def test_the_shape_of_a_table_of_counts_gives_it_away(table):
    with pytest.raises(jaxmis.InputError, match=r"people or counts: .*size"):
        read_study(table)


def test_counts_under_no_heading_or_with_merged_levels(tmp_path):
    (tmp_path / "t.csv").write_text(SIZES.to_csv(index=False, sep=";").replace("size", ""))
    with pytest.raises(jaxmis.InputError, match=r"unnamed \(column 4\)"):
        read_study(tmp_path / "t.csv")
    levels = pd.DataFrame({"exposure": list("aabbcc"), "disease": [1, 0] * 3, "size": [9, 20, 7, 30, 4, 50]})
    with pytest.raises(jaxmis.InputError, match="--count size"):
        read_study(levels, Reading(exposed="a,b"))


@pytest.mark.parametrize("rows", [10, 14, 20, 40, 500])
def test_a_line_list_may_have_other_numbers(rows):
    for seed in range(8):
        study = read_study(people(seed, rows))
        assert study.counts.sum() == rows
        assert "Each row was taken as one person" in study.notes[1]


def test_matched_pairs_are_people():
    pairs = (
        people(0, 200).assign(stratum=np.arange(200) // 2, disease=[1, 0] * 100).drop(columns=["id", "age", "weight"])
    )
    assert read_study(pairs).counts.sum() == read_study(pairs.rename(columns={"stratum": "pair"})).counts.sum() == 200


def test_survey_weights_are_not_taken_for_body_weights():
    table = people(0, 50).assign(weight=np.linspace(0.5, 2.5, 50))
    with pytest.raises(jaxmis.InputError, match="--count weight"):
        read_study(table)
    assert read_study(table, Reading(columns={"count": "weight"})).counts.sum() == pytest.approx(75)
    assert read_study(table, Reading(columns={"count": None})).counts.sum() == 50


def test_counts_given_twice():
    both = BY_SEX.assign(count=2)
    assert read_study(both).counts.sum() == 16
    study = read_study(both, Reading(columns={"count": "pop"}))
    assert (study.counts.sum(), study.notes) == (400, ["Columns that were not used: sex, count."])
    assert (
        "from row 5 on, the table repeats"
        in read_study(BY_SEX[list(CELLS)], Reading(columns={"count": "pop"})).notes[0]
    )
    wide = {"exposed_cases": 30, "unexposed_cases": 10, "exposed_noncases": 70, "unexposed_noncases": 90}
    assert read_study(wide | {"count": 200}).counts.sum() == 200
    with pytest.raises(jaxmis.InputError, match="counts already"):
        read_study(wide | {"count": 3})


@pytest.mark.parametrize("label", ["Both sexes", "Total of f and m"])
def test_a_margin_in_an_unused_column_is_refused(label):
    table = pd.concat([BY_SEX, CELLS.assign(sex=label, pop=2 * CELLS["pop"])]).rename(columns={"pop": "count"})
    table = table[["exposure", "disease", "count", "sex"]]
    with pytest.raises(jaxmis.InputError, match=f"sex {label} is the sum of the others"):
        read_study(table)
    with pytest.raises(jaxmis.InputError, match=f"sex {label} is the sum of the others"):
        jaxmis.attribute(table.assign(site="a"), "exposure", adjust="site,sex")
    with pytest.raises(jaxmis.InputError, match=f"sex {label} is the sum of the others"):
        jaxmis.fit_rates(table.rename(columns={"count": "cases"}).eval("person_time = 9 * cases"))


def test_strata_that_add_nothing_are_named():
    rows = [("old", 1, 9, 100), ("old", 0, 3, 100), ("young.", 1, 5, 80), ("young", 0, 2, 70), ("", 0, 4, 60)]
    rates = jaxmis.fit_rates(pd.DataFrame(rows, columns=["stratum", "exposure", "cases", "person_time"]))
    assert (rates["rate_ratio_mh"], rates["missing_rows"]) == (pytest.approx(3), 1)
    assert "holding 4 cases and 60 units of person-time, were left out" in rates["notes"][0]
    assert rates["notes"][2].startswith("Warning: 2 of 3 strata, holding 7 cases and 150 units")
    assert rates["notes"][2].endswith("'young.', 'young'.")
    study = read_study([(30, 10, 70, 90), (0, 4, 0, 6), (0, 0, 5, 6)])
    one_sided, caseless = remarks(study, {"rr": 3, "or": 3.9, "ar": 0.5}, rare_disease=False)
    assert one_sided.startswith("Warning: 1 of 3 strata, holding 10 people") and one_sided.endswith("row 2.")
    assert "11 people, have no cases" in caseless


def test_rows_without_person_time_are_reported():
    fit = jaxmis.fit_dose_response({"dose": [0, 1, 2, 3], "cases": [2, 4, 0, 8], "person_time": [100, 100, 0, 100]})
    assert fit["notes"] == ["1 of 4 rows have no person-time and no cases, and were left out: rows 3."]


def test_a_grid_reports_what_its_table_left_out(shell, caplog):
    Path("t.csv").write_text(CELLS.to_csv(index=False) + "NA,1,25\n")
    shell("correct", "t.csv", "--count", "pop", "se_e=0.9,1.0", "outputs=rr_corrected", "-o", "grid.h5")
    assert "holding 25 people, were left out" in caplog.text
