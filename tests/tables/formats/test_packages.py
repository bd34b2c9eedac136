"""What a file of Stata, SPSS, SAS or R says beside its values: labels, missing codes, weights and deleted rows."""

import gzip
import struct
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from file_writers import r_file, r_frame, r_object, r_pairs, write_sas7bdat
from read_tables import CELLS, cells, coded, refusal

import jaxmis
from jaxmis.fits import calibration, dose_response
from jaxmis.studies.attribution.patterns import read_patterns
from jaxmis.studies.reading import read_study
from jaxmis.tables.reading import Reading, describe

WITH_THE_OTHERS = [30, 30, 70, 95]
ROWS = [(1, 1, 30), (0, 1, 10), (1, 0, 70), (0, 0, 90)]
HEADINGS = ["exposure", "disease", "count"]
pytestmark = pytest.mark.usefixtures("options_as_flags", "shell")


def test_rows_that_sas_deleted_are_not_counted():
    write_sas7bdat(Path("t.sas7bdat"), HEADINGS, [ROWS[0], (1, 1, 500), *ROWS[1:], (0, 0, 7)], deleted=[1, 5])
    assert cells("t.sas7bdat") == CELLS


def test_sas_text_is_in_its_declared_encoding():
    write_sas7bdat(Path("t.sas7bdat"), ["курит", *HEADINGS[1:]], ROWS, encoding="cp1251")
    assert cells("t.sas7bdat", columns={"exposure": "курит"}) == CELLS


def test_a_damaged_catalog_is_named():
    write_sas7bdat(Path("t.sas7bdat"), HEADINGS, ROWS)
    Path("formats.sas7bcat").write_bytes(bytes(2000))
    assert refusal("t.sas7bdat").startswith("formats.sas7bcat is not a readable SAS catalog")
    with zipfile.ZipFile("t.zip", "w") as archive:
        archive.write("t.sas7bdat", "study/t.sas7bdat")
        archive.write("formats.sas7bcat", "study/t.sas7bcat")
    assert "study/t.sas7bcat is not a readable SAS catalog" in refusal("t.zip")


def test_sas_transport_with_zeros_blank_last_rows_and_latin_1():
    table = coded(1, 0, 1).head(4).assign(stratum="Xlter", remark=["a" * 16, "", "", ""])
    pyreadstat.write_xport(table, "t.xpt", file_format_version=5)
    Path("t.xpt").write_bytes(Path("t.xpt").read_bytes().replace(b"Xlter", "Älter".encode("latin-1")))
    study = read_study("t.xpt")
    assert (study.counts.ravel().tolist(), study.strata) == (CELLS, ["Älter"])


def weighted_sav(table, record, **options):
    pyreadstat.write_sav(table, "t.sav", **options)
    data = bytearray(Path("t.sav").read_bytes())
    struct.pack_into("=i", data, 76, record)
    Path("t.sav").write_bytes(data)


def test_the_weight_of_spss_is_never_passed_over():
    people = pd.DataFrame({"id": ["a" * 20, *"bcd"], "exposure": [1, 0] * 2, "disease": [1, 1, 0, 0], "w": CELLS})
    # The 20 letters take three records, and a label and missing codes make a record longer.
    weighted_sav(people.assign(age=40), 6, column_labels={"id": "Who"}, missing_ranges={"exposure": [8, 9]})
    assert "is weighted by w (WEIGHT BY in SPSS)" in refusal("t.sav") and "give --count w." in refusal("t.sav")
    assert cells("t.sav", columns={"count": "w"}) == CELLS
    assert cells("t.sav", columns={"count": None}) == [1, 1, 1, 1]
    weighted_sav(people.rename(columns={"w": "count"}), 6)
    assert cells("t.sav") == CELLS
    weighted_sav(pd.DataFrame({"exposure": [1, 0], "cases": [3, 1], "total": [9, 9], "w": [2, 5]}), 4)
    assert "Warning: SPSS weights this file by w," in read_study("t.sav").notes[0]


def test_nor_is_that_of_a_portable_file():
    pyreadstat.write_por(coded(1, 0, 1).rename(columns={"count": "w"}), "t.por")
    text = "".join(Path("t.por").read_text("latin-1").splitlines()).replace("43/", "61/W43/", 1)[:-4]
    Path("t.por").write_text("".join(text[k : k + 80] + "\n" for k in range(0, len(text), 80)), "latin-1")
    assert "give --count W." in refusal("t.por")


@pytest.mark.parametrize("declared", [[9], [{"lo": 7, "hi": 99}]])
def test_a_level_that_spss_declares_missing_can_be_named(declared):
    labels = {"exposure": {1: "yes", 2: "no", 9: "not asked"}}
    pyreadstat.write_sav(coded(1, 2, 9), "t.sav", variable_value_labels=labels, missing_ranges={"exposure": declared})
    assert cells("t.sav") == cells("t.sav", exposed="yes") == cells("t.sav", unexposed=">1") == CELLS
    assert cells("t.sav", exposed=1, unexposed="no,not asked") == cells("t.sav", unexposed="2,9") == WITH_THE_OTHERS
    patterns = read_patterns("t.sav", ["exposure"], Reading(unexposed="no,not asked"))
    assert patterns.counts.tolist() == [[95, 70, 30, 30]]


def test_declared_codes_are_missing_in_strata_counts_and_text():
    table = coded("y", "n", "y").assign(stratum=[*"aaaa", "x", "x"])
    pyreadstat.write_sav(table, "t.sav", missing_ranges={"stratum": ["x"]})
    assert cells("t.sav") == CELLS
    pyreadstat.write_sav(table, "t.sav", missing_ranges={"count": [20]})
    assert "row 5, column count: it is missing" in refusal("t.sav")


def test_a_labelled_missing_value_of_stata_can_be_named():
    labels = {"exposure": {1: "yes", 2: "no", "b": "not asked"}}
    pyreadstat.write_dta(
        coded(1, 2, "b"), "t.dta", variable_value_labels=labels, missing_user_values={"exposure": ["b"]}
    )
    assert cells("t.dta") == CELLS
    assert cells("t.dta", unexposed="no,not asked") == cells("t.dta", unexposed="2,.b") == WITH_THE_OTHERS


@pytest.mark.parametrize(("code", "label"), [(42, "Refused / Don't know"), (88, "weiß nicht"), (-1, "sans objet")])
def test_a_threshold_does_not_place_a_non_answer(code, label):
    coded(12, 0, code).to_stata("t.dta", value_labels={"exposure": {code: label, 0: "none"}})
    assert f"a threshold cannot place {label!r}, the label of {code}" in refusal("t.dta", exposed=">=1")
    assert cells("t.dta", exposed=">=1", missing=label) == cells("t.dta", exposed=">=1", missing=code) == CELLS
    assert cells("t.dta", exposed=">=1", unexposed=[0, code]) == WITH_THE_OTHERS


def test_a_threshold_shows_the_labels_that_it_passes_over():
    table = pd.DataFrame({"exposure": [0, 1, 2, 3, 5, 8, 40], "cases": 1, "total": 2})
    table.to_stata("t.dta", value_labels={"exposure": {40: "two packs"}})
    [account] = describe(read_study("t.dta", Reading(exposed=">0")).understood)
    assert "exposed is 6 values from 1 to 40, among them two packs (40);" in account


def test_nor_is_a_non_answer_a_measurement_or_a_count():
    table = pd.DataFrame({"dose": [0, 1, 2, 98], "cases": [1, 2, 3, 4], "person_time": 10})
    table.to_stata("t.dta", value_labels={"dose": {98: "Unknown"}})
    with pytest.raises(jaxmis.InputError, match=r"row 4, column dose: 98 is labelled 'Unknown'.*--missing Unknown"):
        dose_response._read("t.dta", Reading())
    assert dose_response._read("t.dta", Reading(missing="Unknown")).values["dose"].tolist() == [0, 1, 2]
    table.rename(columns={"dose": "surrogate", "cases": "exposure"}).to_stata(
        "t.dta", value_labels={"surrogate": {98: "inconnu"}}
    )
    sheet = calibration._open("t.dta", "exposure", [], Reading({"count": None}))
    assert "labelled codes were used as numbers: 98 (inconnu)" in calibration._read(sheet, "exposure", [])[3].notes[1]
    coded(1, 0, 1).to_stata("t.dta", value_labels={"count": {20: "not recorded"}})
    assert "row 5, column count: 20 is labelled 'not recorded'" in refusal("t.dta")


def r_study(exposure, *more, row_names=(None, -6)):
    disease, count = r_object([True, True, False, False, True, False]), r_object([*CELLS, 20, 5])
    return r_frame([("exposure", exposure), ("disease", disease), ("count", count), *more], row_names)


def labelled(yes, no, other, **attributes):
    labels = r_object([yes, no], names=["yes", "no"])
    return r_object([yes, no, yes, no, other, other], labels=labels, class_=["haven_labelled"], **attributes)


R_COLUMNS = {
    "factor": r_object([1, 2, 1, 2, None, None], levels=["1", "0"], class_=["ordered", "factor"]),
    "NA as a level": r_object([2, 1, 2, 1, 3, 3], levels=["no", "yes", None], class_=["factor"]),
    "logical": r_object([True, False, True, False, None, None]),
    "integer": r_object([1, 0, 1, 0, None, None]),
    "double": r_object([1.0, 0.0, 1.0, 0.0, None, None]),
    "text": r_object(["Y", "N", "Y", "N", None, None]),
    "integer64": r_object([5e-324, 0.0, 5e-324, 0.0, -0.0, -0.0], class_=["integer64"]),
    "labels against the codes": labelled(0.0, 1.0, None),
    "labels of text": labelled("a", "b", None),
    "missing codes": labelled(1.0, 2.0, 9.0, na_values=[8.0, 9.0]),
    "a missing range": labelled(1.0, 2.0, 9.0, na_range=[7.0, np.inf]),
}


@pytest.mark.parametrize("kind", R_COLUMNS)
def test_the_columns_of_r(kind):
    matrix = ("scores", r_object([0.5] * 12, dim=[6, 2]))
    Path("t.rds").write_bytes(gzip.compress(r_file(r_study(R_COLUMNS[kind], matrix))))
    study = read_study("t.rds")
    assert (study.counts.ravel().tolist(), study.missing_rows) == (CELLS, 2)


def test_the_objects_of_a_workspace():
    final, draft = r_study(R_COLUMNS["missing codes"]), r_study(r_object([0, 1, 0, 1, None, None]))
    others = {"seed": [1], "sites": r_frame([("site", r_object(["a"]))], [None, -1])}
    Path("t.rda").write_bytes(r_file(r_pairs(others | {"final": final}), workspace=True))
    assert (cells("t.rda"), read_study("t.rda").understood["sheet"]) == (CELLS, "final")
    assert cells("t.rda", unexposed="no,9") == WITH_THE_OTHERS
    Path("t.rda").write_bytes(r_file(r_pairs({"draft": draft, "final": final}), workspace=True))
    assert "several have the columns that are needed: draft, final. Choose one with --sheet" in refusal("t.rda")
    assert cells("t.rda", sheet="final") == CELLS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (r_object(CELLS, dim=[2, 2], class_=["table"]), "holds no data frame"),
        (r_study(R_COLUMNS["text"], ("count", r_object([1] * 6))), "two columns named count"),
        (r_study(R_COLUMNS["text"], row_names=[*"abcde", "Total"]), "row 6 is a total"),
        (r_study(R_COLUMNS["text"], row_names=[None, -(10**9)]), "limit of 10,000,000 rows"),
        (r_study(R_COLUMNS["text"])[:-40], "not a readable R file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_r_can_hold_that_is_no_study(content, cause):
    Path("t.rds").write_bytes(r_file(content))
    assert cause in refusal("t.rds")


def test_labels_come_from_the_catalog(monkeypatch):
    write_sas7bdat(Path("t.sas7bdat"), HEADINGS, ROWS, formats={"exposure": "YESNO"})
    Path("t.sas7bcat").touch()
    catalog = SimpleNamespace(value_labels={"YESNO.": {0.0: "yes", 1.0: "no"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda file: (None, catalog))
    assert cells("t.sas7bdat") == [10, 30, 90, 70]
