"""Spellings that may be different levels are never merged, and those that are merged are reported."""

import numpy as np
import pandas as pd
import pytest

import jaxmis
from jaxmis.studies.attribution.patterns import read_patterns
from jaxmis.studies.reading import read_study
from jaxmis.studies.strata_matrix import read_strata_matrix
from jaxmis.studies.study import COUNTS
from jaxmis.tables.reading import Reading

NO_EFFECT = [(60, 15, 140, 35), (8, 8, 72, 72), (2, 12, 48, 288)]
"""Within each stratum the RR is 1. Merged, it is 2.75."""
CODES = [
    ["TT", "Tt", "tt"],
    ["410", "410.0", "410.00"],
    ["AABB", "Aabb", "aabb"],
    ["xKq7", "Xkq7", "xkQ7"],
    ["36", "36.0", "36.00"],
]


def by_stratum(labels):
    return pd.DataFrame(NO_EFFECT, columns=COUNTS).assign(stratum=labels)


def by_level(levels):
    return pd.DataFrame({"exposure": levels, "cases": [1, 20, 300], "noncases": [4, 50, 600]})


def cells(table, **options):
    return read_study(table, Reading(**options)).counts.sum(1).tolist()


@pytest.mark.parametrize("labels", CODES)
def test_codes_are_different_strata(labels, tmp_path):
    by_stratum(labels).to_csv(tmp_path / "t.csv", index=False)
    study = read_study(tmp_path / "t.csv")
    assert (study.strata, study.counts.T.tolist()) == (labels, list(map(list, NO_EFFECT)))
    assert f"were taken as different strata: {' and '.join(labels)}." in study.notes[0]


def test_in_attribute_too():
    rows = [(g, e, n[1 - e], n[3 - e]) for g, n in zip(CODES[0], NO_EFFECT, strict=True) for e in (1, 0)]
    table = pd.DataFrame(rows, columns=["gene", "smokes", "cases", "noncases"])
    assert read_patterns(table, ["smokes"], Reading(adjust="gene")).strata == ["gene=TT", "gene=Tt", "gene=tt"]
    for exposed, unexposed in (("Gene:Tt,gene:tt", "TT"), ({"gene": ["Tt", "tt"]}, None)):
        patterns = read_patterns(table, ["gene"], Reading(exposed=exposed, unexposed=unexposed))
        assert patterns.counts.tolist() == [[175, 480, 75, 30]]


@pytest.mark.parametrize("labels", CODES[:2])
def test_and_in_the_matrix_of_a_covariate(labels):
    matrix = pd.DataFrame([[0.8, 0.1, 0], [0.2, 0.7, 0.1], [0, 0.2, 0.9]], labels, labels)
    shuffled = matrix.iloc[[2, 0, 1], [1, 2, 0]]
    np.testing.assert_array_equal(read_strata_matrix(shuffled, labels, invertible=True), matrix)


@pytest.mark.parametrize("levels", CODES)
def test_codes_are_named_as_they_are_spelled(levels):
    first, second, third = levels
    assert cells(by_level(levels), exposed=third, unexposed=first) == [300, 1, 600, 4]
    assert cells(by_level(levels), exposed=f"{second},{third}") == [320, 1, 650, 4]
    with pytest.raises(jaxmis.InputError, match=f"{' and '.join(levels)}, which may be one level or several"):
        cells(pd.concat([by_level(levels), by_level("other")]), exposed=third)


def test_so_are_value_labels_and_missing_codes(tmp_path):
    by_level([1, 2, 3]).to_stata(tmp_path / "t.dta", value_labels={"exposure": dict(enumerate(CODES[0], start=1))})
    assert cells(tmp_path / "t.dta", exposed="tt", unexposed="TT") == [300, 1, 600, 4]
    assert cells(by_level(CODES[0]), exposed="tt", missing="Tt") == [300, 1, 600, 4]
    assert cells(by_level(["999", "999.0", "5"]), exposed=">1", missing=999) == [300, 0, 600, 0]


@pytest.mark.parametrize("pair", [("North", "NORTH"), ("m", "M"), ("2", "2.0"), ("20 to 29", "20 To 29")])
def test_words_and_plain_numbers_are_merged_with_a_note(pair):
    study = read_study(by_stratum([*pair, "other"]))
    assert study.counts.T.tolist() == [[68, 23, 212, 107], [2, 12, 48, 288]]
    assert study.notes == [f"In stratum, spellings of one level were merged: {pair[0]} and {pair[1]}."]


def test_yes_is_yes():
    study = read_study(by_level(["yes", "Yes", "no"]))
    assert study.counts.ravel().tolist() == [21, 300, 54, 600]
    assert study.notes == ["In exposure, spellings of one level were merged: yes and Yes."]


def test_headings_that_differ_in_case_can_be_named():
    table = {"exposure": [1, 0], "n": [3, 1], "N": [10, 20]}
    assert cells(table, columns={"cases": "n", "total": "N"}) == [3, 1, 7, 19]
    with pytest.raises(jaxmis.InputError, match="two columns named n"):
        cells(table, columns={"cases": "n", "total": "n"})
