import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import oracle
import pandas as pd
import pytest

import jaxmis
from jaxmis.studies.reading import read_study
from jaxmis.studies.study import COUNTS
from jaxmis.theory.recording import ACCURACIES

COHORT = [(2, 4, 18, 76), (4, 2, 46, 48), (6, 7, 24, 63)]
MATRIX = np.array([[0.8, 0.1, 0.0], [0.2, 0.7, 0.3], [0.0, 0.2, 0.7]])
VERDICTS = {
    "full": "fully_adjusted",
    "crude": "crude",
    "part": "partly_adjusted",
    "over": "over_adjusted",
    "worse": "worse_than_crude",
}
PUBLISHED = {
    ("example:cohort", "rr"): """
        0|1|2 0.240000 full 2.000000 full     012 0.220000 crude 1.846154 crude    01|2 0.230769 part 1.928571 part
        02|1 0.253333 over 2.133333 over      0|12 0.200000 worse 1.727273 worse""",
    ("example:mesothelioma --design case-control --ordered", "or"): """
        0|1|2|3 0.125658 full 1.400299 full   0123 0.141452 crude 1.487359 crude   012|3 0.140847 part 1.521648 worse
        0|123 0.093423 over 1.269883 over     01|23 0.137805 part 1.473820 part    01|2|3 0.140036 part 1.498799 worse
        0|12|3 0.124540 over 1.397842 over    0|1|23 0.123427 over 1.377686 over""",
}


@pytest.mark.parametrize(("words", "ratio"), PUBLISHED)
def test_the_published_merges(shell, words, ratio):
    merges = shell.json("strata", *words.split())["merges"]
    found = {
        "|".join(map("".join, m["strata"])): [
            f"{m['ar']:.6f}",
            m["ar_verdict"],
            f"{m[ratio]:.6f}",
            m[f"{ratio}_verdict"],
        ]
        for m in merges
    }
    cells = [VERDICTS.get(word, word) for word in PUBLISHED[words, ratio].split()]
    assert found == {cells[i]: cells[i + 1 : i + 5] for i in range(0, len(cells), 5)}
    assert "worse than crude" in shell("strata", *words.split()).stdout


def test_the_covariate_row_of_episensr(shell):
    header = "stratum,exposed_cases,unexposed_cases,exposed_noncases,unexposed_noncases\n"
    Path("t.csv").write_text(header + "0,754,4860,34471,383588\n1,565,781,3583,21958\n")
    result = shell.json("correct", "t.csv", "se_c=0.6", "sp_c=0.95")
    assert (round(result["rr_corrected"], 6), round(result["or_corrected"], 6)) == (1.000187, 1.000215)
    drawn = shell.json("correct", "t.csv", "se_c=uniform(0.599,0.601)", "sp_c=0.95", "--draws", 5000)
    assert drawn["rr_total"] == pytest.approx([1.000187, *result["rr_corrected_ci"]], abs=0.006)
    grid = jaxmis.correct("t.csv", se_c=[0.6, 1], sp_c=0.95, outputs=["rr_corrected"])
    assert grid.rr_corrected.sel(se_c=0.6) == pytest.approx(result["rr_corrected"])
    with pytest.raises(jaxmis.InputError, match="which stratum is positive"):
        jaxmis.correct(COHORT[:2], se_c=0.9)


def test_matched_pairs_get_the_interval_of_their_discordant_pairs():
    result = jaxmis.strata([(1, 0, 0, 1)] * 40 + [(0, 1, 1, 0)] * 20 + [(1, 1, 0, 0)] * 9, merges=False)
    assert result["or_adjusted_ci"] == pytest.approx(
        2 * np.exp(np.array([-1.959964, 1.959964]) * (1 / 40 + 1 / 20) ** 0.5)
    )


def test_a_stratum_that_is_the_sum_of_the_others_is_noticed():
    table = pd.DataFrame([*COHORT, np.sum(COHORT, axis=0)], columns=list(COUNTS))
    assert "stratum d is the sum" in read_study(table.assign(stratum=list("abcd"))).notes[0]
    with pytest.raises(jaxmis.InputError, match="All ages is the sum"):
        read_study(table.assign(stratum=[*"abc", "All ages"]))


def test_a_matrix_misclassifies_and_corrects(shell):
    errors, table = {"se_e": 0.9, "sp_d": 0.99}, np.array(COHORT) * 100.0
    mixed = MATRIX @ table
    effect = jaxmis.strata("example:cohort", covariate_matrix=pd.DataFrame(MATRIX))["misclassified"]
    assert effect["ar"] == pytest.approx(jaxmis.strata(mixed)["ar_adjusted"])
    seen = [oracle.record(errors, oracle.covariances(errors), row) for row in mixed]
    assert jaxmis.correct(seen, covariate_matrix=MATRIX, **errors)["ar_corrected"] == pytest.approx(0.24)
    drawn = jaxmis.correct(seen, covariate_matrix=MATRIX, se_e="uniform(0.899,0.901)", sp_d=0.99, draws=4000)
    assert drawn["ar_total"][0] == pytest.approx(0.24, abs=0.005)
    Path("m.csv").write_text("recorded;2;1;0\n1;0;0,5;0,5\n0;0;0,5;0,5\n2;1;0;0\n")
    assert shell.json("strata", "example:cohort", "--covariate-matrix", "m.csv")["misclassified"][
        "ar"
    ] == pytest.approx(3 / 13)
    assert "singular" in shell.refusal("correct", "example:cohort", "--covariate-matrix", "m.csv")
    with pytest.raises(jaxmis.InputError, match="sum to 1"):
        jaxmis.strata(table, covariate_matrix=MATRIX.T)


@pytest.mark.parametrize("design", ["cohort", "case-control"])
def test_strata_without_cases_are_harmless_and_those_without_a_reference_are_named(design):
    plain = jaxmis.correct(COHORT, se_e=0.95, design=design)
    padded = jaxmis.correct([*COHORT, (0, 0, 0, 7), (0, 0, 3, 9), (0, 0, 0, 0)], se_e=0.95, design=design)
    for key in ("ar_corrected", "or_corrected", "ar_corrected_ci"):
        assert padded[key] == pytest.approx(plain[key])
    assert jaxmis.strata([*COHORT, (0, 0, 5, 0)], design=design)["ar_adjusted"] == pytest.approx(plain["ar_observed"])
    lacking = jaxmis.strata([*COHORT, (1, 0, 5, 0)], design=design)
    assert np.isnan(lacking["ar_adjusted"])
    assert any("cases but no reference group" in note and "row 4" in note for note in lacking["notes"])


def test_too_many_merges_are_left_out():
    many = jaxmis.strata(COHORT * 4)
    assert ("merges" in many, many["rr_adjusted"]) == (False, pytest.approx(2))
    assert "limit is 9" in many["notes"][-1]
    assert len(jaxmis.strata(COHORT * 4, ordered=True)["merges"]) == 2**11


def adjusted_ar(tables):
    return 1 - sum(b / (b + d) * (a + b + c + d) for a, b, c, d in tables) / sum(a + b for a, b, _, _ in tables)


@pytest.mark.parametrize("seed", range(3))
def test_the_stratified_model_against_the_full_matrix_and_the_closed_forms(seed):
    rng = random.Random(seed)
    truth = {name: Fraction(rng.uniform(0.05, 0.3)) for name in ("p_c", "p_e_c1", "p_e_c0", "p_d0_c1", "p_d0_c0")}
    truth |= {"rr": Fraction(rng.uniform(1.2, 3)), "rr_c1": Fraction(rng.uniform(1.2, 3))}
    errors = {name: Fraction(rng.uniform(0.7, 0.99)) for name in (*ACCURACIES, "se_c", "sp_c")}
    parameters = {name: float(x) for name, x in truth.items()} | {name: [float(x), 1] for name, x in errors.items()}
    grid = jaxmis.evaluate({"model": "stratified", "parameters": parameters})

    def found(output, *erring):
        return float(grid[output].isel({name: int(name not in erring) for name in errors}, missing_dims="ignore"))

    strata = [
        {"rr": truth[rr], "p_e": truth[f"p_e_c{k}"], "p_d0": truth[f"p_d0_c{k}"]} for k, rr in ((1, "rr_c1"), (0, "rr"))
    ]
    tables = np.array([oracle.population(s) for s in strata]) * [[truth["p_c"]], [1 - truth["p_c"]]]
    mixing = np.array([[errors["se_c"], 1 - errors["sp_c"]], [1 - errors["se_c"], errors["sp_c"]]])
    seen = mixing @ np.array([oracle.record(errors, oracle.covariances(errors), table) for table in tables])
    true, crude = adjusted_ar(tables), adjusted_ar([tables.sum(0)])
    assert found("ar_bias", *errors) == pytest.approx(adjusted_ar(seen) / true - 1, rel=1e-9)
    removed = (adjusted_ar(mixing @ tables) - crude) / (true - crude)
    assert found("percent_adjustment", "se_c", "sp_c") == pytest.approx(100 * removed, rel=1e-9)

    (se_e, sp_e, se_d, sp_d), p_d = map(errors.get, ACCURACIES), tables[:, :2].sum()
    assert found("ar_bias", "se_d", "sp_d") == pytest.approx((sp_d - 1) / ((se_d + sp_d - 1) * p_d + 1 - sp_d))
    b_e = [(se_e - 1) / ((se_e + sp_e - 1) * (1 - s["p_e"]) + 1 - se_e) for s in strata]
    terms = (t[:2].sum() / p_d * adjusted_ar([t]) / true * b for t, b in zip(tables, b_e, strict=True))
    assert found("ar_bias", "se_e", "sp_e") == pytest.approx(sum(terms))


def test_percent_adjustment(shell):
    assert shell.json("eval", "--model", "percent_adjustment", "c=0.5", "se_c=0.9", "sp_c=0.9")[
        "percent_adjustment"
    ] == pytest.approx(64)
    grid = jaxmis.evaluate("stratified", p_e_c1=[0.2, 0.6], se_e=1, se_c=0.9)
    assert grid.percent_adjustment.isnull().values.tolist() == [True, False]


def test_with_no_effect_a_relative_bias_is_undefined_or_infinite_and_never_rounding_noise():
    population = {
        "rr": 1,
        "p_c": 0.3,
        "p_e_c1": np.arange(30, 90) / 100,
        "p_e_c0": 0.2,
        "p_d0_c1": 0.1,
        "p_d0_c0": 0.01,
    }
    grid = jaxmis.evaluate({"model": "stratified", "parameters": population}, se_e=0.8, se_c=[1, 0.9])
    assert (grid.ar_true == 0).all()
    assert grid.ar_bias.sel(se_c=1).isnull().all()
    assert (grid.ar_bias.sel(se_c=0.9) == np.inf).all()
