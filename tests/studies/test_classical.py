"""Sparse and matched strata, and the classical intervals and tests, against statsmodels, SciPy and closed forms."""

import math

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.contingency_tables import StratifiedTable, Table2x2

import jaxmis

STRATA = np.random.default_rng(0).integers(5, 60, (6, 4))


def pairs(both, case_only, control_only, neither):
    kinds = [(1, 0, 1, 0), (1, 0, 0, 1), (0, 1, 1, 0), (0, 1, 0, 1)]
    return np.repeat(kinds, (both, case_only, control_only, neither), axis=0)


def test_the_named_intervals_and_tests_agree_with_statsmodels():
    tables = [[[a, c], [b, d]] for a, b, c, d in STRATA]
    found, expected = jaxmis.strata(STRATA, level=0.9, merges=False), StratifiedTable(tables)
    assert found["or_robins_breslow_greenland_ci"] == pytest.approx(expected.oddsratio_pooled_confint(0.1))
    test = expected.test_equal_odds(adjust=True)
    assert [found["homogeneity"]["or"][key] for key in ("chi2", "p")] == pytest.approx([test.statistic, test.pvalue])
    singles = list(map(Table2x2, tables))
    for ours, theirs in zip(found["by_stratum"], singles, strict=True):
        assert [ours["rr"], *ours["rr_ci"]] == pytest.approx([theirs.riskratio, *theirs.riskratio_confint(0.1)])
        assert [ours["or"], *ours["or_ci"]] == pytest.approx([theirs.oddsratio, *theirs.oddsratio_confint(0.1)])
    wald = sum(((t.log_riskratio - math.log(expected.riskratio_pooled)) / t.log_riskratio_se) ** 2 for t in singles)
    assert found["homogeneity"]["rr"]["chi2"] == pytest.approx(wald)
    assert "Robins-Breslow-Greenland" in str(found)


def test_greenland_robins_and_the_risk_difference_of_a_published_example():
    """Tolbutamide and death in the University Group Diabetes Program, by age, as in Rothman's textbooks."""
    found = jaxmis.correct([(8, 5, 98, 115), (22, 16, 76, 69)], level=0.9)
    assert [found["rr_observed"], *found["rr_greenland_robins_ci"]] == pytest.approx([1.33, 0.87, 2.03], abs=0.005)
    assert found["rd_observed"] == pytest.approx(0.035, abs=0.0005)
    single = jaxmis.correct((30, 10, 70, 90), se_d=0.5)
    reach = stats.norm.isf(0.025) * math.sqrt(0.3 * 0.7 / 100 + 0.1 * 0.9 / 100)
    assert single["rd_corrected_ci"] == pytest.approx([2 * (0.2 - reach), 2 * (0.2 + reach)])


@pytest.mark.parametrize("counts", [(8, 0, 12, 20), (0, 8, 20, 12), (800, 30, 0, 4000)])
def test_an_empty_cell_gets_the_exact_interval(counts):
    found = jaxmis.correct(counts)
    exact = stats.contingency.odds_ratio(np.reshape(counts, (2, 2))).confidence_interval()
    assert found["or_exact_ci"] == pytest.approx(list(exact), rel=1e-6)
    assert any("since a cell is empty" in note for note in found["notes"])
    assert "exact conditional" in str(found)


def test_pairs_that_all_point_one_way_get_the_exact_binomial_limit():
    found = jaxmis.correct(pairs(5, 9, 0, 7), design="case-control")
    share = stats.binomtest(9, 9).proportion_ci().low
    assert found["or_exact_ci"] == pytest.approx([share / (1 - share), math.inf])


def test_a_stratum_with_no_reference_group_costs_only_the_attributable_risk(shell):
    found = jaxmis.correct([(30, 10, 70, 90), (1, 0, 0, 0), (0, 0, 0, 0)])
    assert (found["rr_corrected"], math.isnan(found["ar_corrected"])) == (pytest.approx(3), True)
    assert found["ar_mh"] == pytest.approx(31 / 41 * 2 / 3)
    assert np.isfinite(found["rr_corrected_ci"]).all()
    assert "The adjusted AR does not exist" in str(found)


@pytest.mark.long
def test_matched_pairs_are_corrected_as_the_table_of_pairs_is():
    counts = (12_000, 30_000, 18_000, 40_000)
    found = jaxmis.correct(pairs(*counts), design="case-control", se_e=0.8, sp_e=0.9, tipping_point="sp_e")
    undo = np.linalg.inv([[0.8, 0.1], [0.2, 0.9]])
    true = undo @ np.reshape(counts, (2, 2)) @ undo.T
    assert (found["or_observed"], found["or_corrected"]) == pytest.approx((30 / 18, true[0, 1] / true[1, 0]))
    reach = stats.norm.isf(0.025) * math.sqrt(1 / 30_000 + 1 / 18_000)
    assert found["or_robins_breslow_greenland_ci"] == pytest.approx(30 / 18 * np.exp([-reach, reach]))
    assert found["or_observed_ci"] == pytest.approx(found["or_robins_breslow_greenland_ci"])
    assert len(found["corrected_cells"]) == 100_000
    assert "independent between the members of a set" in " ".join(str(found).split())
    assert len(str(found)) < 4000


@pytest.mark.parametrize(
    "errors",
    [
        {"design": "case-control", "ppv_e_cases": 0.9},
        {"design": "case-control", "se_d": 0.9, "prevalence": 0.1},
        {"se_e": 0.9},
        {"se_d": 0.9, "tipping_point": "cov"},
    ],
)
def test_a_correction_that_matched_sets_cannot_bear_is_refused(errors):
    with pytest.raises(jaxmis.InputError, match="would give a wrong answer"):
        jaxmis.correct(pairs(10, 20, 10, 30), **errors)


def test_eval_gives_what_the_parameters_determine(shell):
    found = shell.json("eval", "rr=1.08", "p_e=0.14", "se_e=0.8")
    assert found["ar_true"] == pytest.approx(0.0112 / 1.0112)
    assert found["ar_bias"] == pytest.approx(-0.2 / (0.8 * 0.86 + 0.2))
    assert (found["or_true"], found["needs"]["or_true"]) == (None, ["p_d0"])
    assert "would need p_d0" in " ".join(shell("eval", "rr=1.08", "p_e=0.14").stdout.split())
    assert jaxmis.evaluate_point(rr=2, p_e=0.3, sp_d=0.9)["ar_bias"] is None
    assert "rr is missing" in shell.refusal("eval")
