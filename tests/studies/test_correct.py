import itertools
import math
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import oracle
import pandas as pd
import pytest
from scipy import stats

import jaxmis
from jaxmis.correction.estimator import SCALES, corrected_outputs, interval_of
from jaxmis.correction.priors.families import Prior
from jaxmis.correction.priors.sampling import Sampling
from jaxmis.kernels.columns import ForEachPoint
from jaxmis.studies.study import COUNTS
from jaxmis.studies.table.estimator import TableData, TableEstimator
from jaxmis.theory.correction import PARAMETERS, Design

SMOKING = (215, 1449, 668, 4296)
WORDS = [f"{name}={count}" for name, count in zip(COUNTS, SMOKING, strict=True)]
PRIORS = {"se_e": "uniform(0.7,0.95)", "sp_e": "uniform(0.9,0.99)"}
DIFFERENTIAL = {"se_e_cases": 0.75, "se_e_noncases": 0.85, "sp_e_cases": 0.9, "sp_e_noncases": 0.95}
PREDICTIVE = {"ppv_e_cases": 0.65, "ppv_e_noncases": 0.74, "npv_e_cases": 1, "npv_e_noncases": 0.98}
DEPENDENT = {"se_e": 0.8, "sp_e": 0.9, "se_d": 0.85, "sp_d": 0.95, "cov_11": 0.05, "cov_00": 0.01}


def recorded(errors, cells):
    exact = {name: Fraction(value) for name, value in errors.items()}
    return [float(count) for count in oracle.record(exact, oracle.covariances(exact), cells)]


def corrected_cells(result):
    return [result[f"{name}_corrected"] for name in COUNTS]


@pytest.mark.parametrize(
    ("table", "errors", "printed"),
    [
        (SMOKING, {"se_e": 0.78, "sp_e": 0.99}, ["0.9614392", "0.9490695", "0.7895687", "1.1407909"]),
        ((24, 16, 60, 100), DIFFERENTIAL, ["3.627845", "4.871795", "1.235506", "19.210258"]),
        ((4558, 3428, 46305, 46085), {"se_d": 0.53, "sp_d": 0.99}, ["1.344039", "1.406235"]),
        ((599, 4978, 31175, 391851), PREDICTIVE, ["0.9528156", "0.9522211"]),
    ],
)
def test_the_values_that_episensr_prints(table, errors, printed):
    result = jaxmis.correct(table, **errors)
    for value, text in zip(
        [result["rr_corrected"], result["or_corrected"], *result["or_corrected_ci"]], printed, strict=False
    ):
        assert f"{value:.{len(text.partition('.')[2])}f}" == text


def test_misclassifying_and_correcting_returns_the_table():
    rng = random.Random(6)
    for scale in [1e-3, 1, 1e9] * 20:
        errors = {name: rng.uniform(0.75, 1) for name in (*DIFFERENTIAL, "se_d_exposed", "se_d_unexposed", "sp_d")}
        errors |= {f"cov_{cell}_frac": rng.choice([-1, 1, rng.uniform(-1, 1)]) for cell in oracle.CELLS}
        cells = [rng.choice([0, rng.uniform(1, 500)]) * scale, *(rng.uniform(1, 500) * scale for _ in range(3))]
        assert corrected_cells(jaxmis.correct(recorded(errors, cells), **errors)) == pytest.approx(
            cells, rel=1e-9, abs=0
        )


def test_the_interval_of_ar_is_walters():
    a, b, c, d = table = (60, 40, 240, 660)
    result = jaxmis.correct(table, level=0.9)
    ar = result["ar_corrected"]
    spread = stats.norm.ppf(0.95) * math.sqrt((c + ar * (a + d)) / (1000 * b))
    assert result["ar_corrected_ci"] == pytest.approx([1 - (1 - ar) * math.exp(sign * spread) for sign in (1, -1)])


@pytest.mark.parametrize("case_control", [False, True])
def test_intervals_cover_the_truth(case_control):
    truth, rng = [0.06, 0.07, 0.24, 0.63], np.random.default_rng(95)
    seen, values = np.array(recorded(DEPENDENT, truth)), dict(DEPENDENT)
    counts = rng.multinomial(6000, seen, 20_000)
    if case_control:
        values["prevalence"] = seen[:2].sum()
        counts = np.hstack([rng.multinomial(n, p / p.sum(), 20_000) for n, p in ((1500, seen[:2]), (2500, seen[2:]))])
    cells = dict(zip(oracle.CELLS, counts.T[..., None].astype(float), strict=True))
    for_each_study = ForEachPoint(
        corrected_outputs, points=20_000, chunk=20_000, estimator=TableEstimator(Design(case_control, "11"))
    )
    columns = {name: np.full(1, value, float) for name, value in values.items()}
    found = for_each_study(TableData(cells), columns, np.full(1, 1.959964))
    for name in SCALES:
        _, low, high = interval_of(found, name)
        assert 0.94 < np.mean((low < oracle.measures(truth)[name]) & (oracle.measures(truth)[name] < high)) < 0.96


def test_a_case_control_study(shell):
    truth = [600, 700, 24_000, 63_000]
    a, b, c, d = recorded(DEPENDENT, truth)
    result = jaxmis.correct((a, b, c / 20, d / 20), design="case-control", prevalence=(a + b) / sum(truth), **DEPENDENT)
    assert [result[f"{n}_corrected"] for n in ("rr", "or", "ar")] == pytest.approx(
        list(map(oracle.measures(truth).get, ("rr", "or", "ar")))
    )
    result = shell.json("correct", *WORDS, "--design", "case-control", "se_e=0.78", "sp_e=0.99")
    assert (result["rr_corrected"], result["or_corrected_ci"]) == (None, pytest.approx([0.7895687, 1.1407909]))
    assert result["ar_observed"] == pytest.approx(1 - (1449 / 1664) / (4296 / 4964))


def test_zero_cells_give_zero_or_infinity():
    assert jaxmis.correct((0, 10, 50, 90))["rr_corrected"] == 0
    result = jaxmis.correct((10, 0, 50, 90))
    assert (result["or_corrected"], result["ar_corrected"]) == (math.inf, 1)
    assert np.isnan(result["or_corrected_ci"]).all()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("se_e=0.78 sp_e=0.8", f"allow sp_e from {1449 / 1664:.4f} to 1"),
        ("se_e=0.5 sp_e=0.5", "no better than chance"),
        ("se_e=0.6 sp_e=0.6 se_d=0.6 sp_d=0.6 cov=-0.04", "singular"),
        ("se_e=0.9 se_d=0.9 cov=0.2", "out of the range"),
        ("se_d=0.9 --design case-control", "--prevalence"),
        ("--design case-control --tipping-point cov", "--prevalence"),
        ("--prevalence 0.1", "case-control"),
        ("se_e=0.9 ppv_e_cases=0.9", "cannot be combined"),
        ("se_e=triangular(0.7,0.95,0.8)", "triangular(min,mode,max)"),
        ("se_e=normal(0.7,0.95,0.8,0.05)", "normal(mean,sd,min,max)"),
        ("se_e=uniform(70,95)", "at most 1"),
        ("se_e=unifrom(0.7,0.9)", "Did you mean 'uniform'"),
        ("sp_e=uniform(0.6,0.7)", "every draw was discarded"),
        ("se_e=uniform(0.7,0.9) --correlation 0.5", "both groups"),
        ("se_e=uniform(0.7,0.9) --draws 0", "whole number"),
        ("se_e=0.7:0.9:3", "-o OUT.h5"),
        ("se_e=0.9 --level 95", "between 0 and 1"),
        ("se_c=0.9", "two strata"),
        ("se_e=0.9 --cell 00", "which cell cov, cov_frac or cov_corr is in"),
        ("se_e=0.9 se_d=0.9 cov_11=0.01 --cell 00", "which cell cov, cov_frac or cov_corr is in"),
        ("se_e=0.9 --positive old", "se_c and sp_c call positive"),
        ("se_e=0.9 --draws -5", "whole number"),
        ("se_e=0.9 --seed -1", "whole number"),
        ("se_e=0.9 --correlation 0.5", "needs priors"),
        ("se_e=0.9 --total-error delta", "needs a prior"),
        ("se_e=uniform(0.7,0.9) --total-error episenser", "Did you mean 'episensr'"),
        ("se_e=uniform(0.7,0.9) se_d=0.9 --total-error episensr", "errors in one variable"),
        ("se_e=lognormal(-0.2,0.05)", "reaches from 0 to inf"),
        ("rr_u=lognormal(900,1) p_u_exposed=0.4 p_u_unexposed=0.2", "on the log scale"),
    ],
)
def test_refusals_name_the_cause(shell, words, cause):
    assert cause in shell.refusal("correct", *WORDS, *words.split())


def test_the_probabilistic_reference_values(shell):
    words = ["correct", *WORDS, *(f"{name}={prior}" for name, prior in PRIORS.items()), "--draws", 200_000]
    words += ["--total-error", "episensr"]
    result = shell.json(*words, "-o", "draws.h5", "--plot", "draws.png")
    assert result["rr_systematic"] == pytest.approx([0.943, 0.882, 0.961], abs=0.0015)
    assert result["rr_total"] == pytest.approx([0.941, 0.727, 1.138], abs=0.004)
    assert result == shell.json(*words) != shell.json(*words, "--seed", 1)
    with jaxmis.load("draws.h5") as draws:
        assert float(draws.or_total.median()) == pytest.approx(result["or_total"][0])
    assert "200,000 points" in shell("info", "draws.h5").stdout


def test_discarded_draws_are_counted_and_warned_of(tmp_path):
    result = jaxmis.correct(SMOKING, se_e=0.9, sp_e="uniform(0.8,1)", path=tmp_path / "draws.csv")
    draws = pd.read_csv(tmp_path / "draws.csv")
    assert (
        result["discarded_share"] == draws.rr_total.isna().mean() == pytest.approx((1449 / 1664 - 0.8) / 0.2, abs=0.01)
    )
    assert "Warning" in result["notes"][0]


@pytest.mark.parametrize(
    ("table", "errors"),
    [
        (recorded(DEPENDENT, [6000, 7000, 24_000, 63_000]), DEPENDENT | {"cov_11": "uniform(0.04999,0.05001)"}),
        ((150, 400, 100, 450), {"design": "case-control", "prevalence": 0.001, "se_d": "uniform(0.8,0.801)"}),
        ((150.5, 400.5, 850.5, 3600.5), {"se_d": "uniform(0.95,0.951)", "total_error": "episensr"}),
        ((4000, 6000, 3800, 6200), {"se_e": "uniform(0.6,0.601)", "sp_e": 0.7}),
    ],
)
def test_with_a_narrow_prior_the_total_error_is_the_delta_interval(table, errors):
    result = jaxmis.correct(table, **errors)
    for name in ("rr", "or", "ar"):
        low, high = result[f"{name}_corrected_ci"]
        expected = [result[f"{name}_corrected"], low, high]
        assert result[f"{name}_total"] == pytest.approx(expected, abs=0.02 * (high - low))
    assert result["notes"] == []


def test_draws_are_discarded_under_their_own_cause(shell):
    """The bound is 0.8 × 0.1, so a fifth of this prior lies beyond it."""
    result = jaxmis.correct((150, 400, 850, 3600), se_e=0.8, se_d=0.9, cov="uniform(0,0.1)", report="paper.md")
    assert result.discarded_for["covariance_out_of_range"] == result.discarded_share == pytest.approx(0.2, abs=0.005)
    for text in (" ".join(str(result).split()), Path("paper.md").read_text(encoding="utf-8")):
        assert "discarded for a covariance beyond the bound" in text
        assert "negative" not in text


def test_options_that_can_change_no_number_are_named():
    assert "`seed` have no effect" in jaxmis.correct(SMOKING, seed=1).notes[0]
    assert "force=True has no effect" in jaxmis.correct(SMOKING, force=True).notes[0]


def test_a_total_error_that_is_too_narrow_is_warned_of():
    result = jaxmis.correct((4000, 6000, 3800, 6200), se_e="uniform(0.6,0.601)", sp_e=0.7, total_error="episensr")
    assert "report the wider interval" in result["notes"][0]


def test_a_covariance_that_cannot_vary_points_to_the_cell_that_can():
    result = jaxmis.correct(SMOKING, sp_e=0.95, sp_d=0.95, tipping_point="cov")
    assert result["tipping_point"] is None
    assert "allow one in cell 00: choose it with `cell`" in result["notes"][0]
    with pytest.raises(jaxmis.InputError, match=r"cov can only be 0.*needs errors in both"):
        jaxmis.correct(SMOKING, se_e=0.8, cov=0.01)


@pytest.mark.parametrize(
    ("text", "median"),
    [
        ("triangular(0.5,0.5,0.9)", 0.9 - 0.4 / math.sqrt(2)),
        ("trapezoidal(0.5, 0.6, 0.9, 0.9)", 0.725),
        ("beta(2,1)", math.sqrt(0.5)),
        ("normal(0.8,0.1,0.8,1)", 0.8 + 0.1 * stats.norm.ppf((0.5 + stats.norm.cdf(2)) / 2)),
        ("LogitNormal(1,0.3)", 1 / (1 + math.exp(-1))),
    ],
)
def test_priors_and_their_copula(text, median):
    priors = dict.fromkeys(("se_e_cases", "se_e_noncases", "sp_d"), Prior.parse("se_e", text, PARAMETERS["se_e"]))
    draws = Sampling(priors, 40_000, 0, 0.8).draw(40_000, np.random.default_rng(0))
    assert [np.median(values) for values in draws.values()] == pytest.approx([median] * 3, abs=0.005)
    ranks = [stats.spearmanr(*pair)[0] for pair in itertools.combinations(draws.values(), 2)]
    assert ranks == pytest.approx([6 / math.pi * math.asin(0.4), 0, 0], abs=0.02)


def test_the_studys_critical_covariance_is_the_one_that_made_its_finding(shell):
    errors = {"se_e": 0.7, "se_d": 0.7, "sp_e": 0.99}
    table = recorded(errors | {"cov": 0.123}, [1000, 1000, 9000, 9000])
    result = jaxmis.correct(table, **errors, tipping_point="cov")
    assert result["tipping_point"] == pytest.approx(0.123, rel=1e-9)
    assert jaxmis.correct(table, **errors, cov=result["tipping_point_ci"])["rr_corrected_ci"][0] == pytest.approx(1)
    assert jaxmis.correct(table, **errors, tipping_point="se_e")["tipping_point"] is None
    text = " ".join(shell("correct", *WORDS, "se_e=0.9", "--tipping-point", "se_e_cases").stdout.split())
    assert (
        f"null at se_e_cases = {0.9 * (215 / 1664) / (668 / 4964):.4g}. Its interval includes the null already" in text
    )


def test_ranges_run_through_the_engine(shell):
    shell("correct", *WORDS, "se_e=0.7:0.8:11", "sp_e=0.8,0.99", "-o", "grid.h5")
    with jaxmis.load("grid.h5") as grid:
        assert grid.or_corrected_low.sel(se_e=0.78, sp_e=0.99) == pytest.approx(0.7895687)
        assert grid.rr_corrected.sel(sp_e=0.8).isnull().all()
        assert "1449" in grid.attrs["study"]
    assert shell.json("info", "grid.h5")["status_counts"]["negative_cell"] == 11
    shell("plot", "grid.h5", "rr_corrected", "-x", "se_e", "-y", "sp_e", "-o", "grid.png")
    assert Path("grid.png").exists()
    found = jaxmis.correct(SMOKING, se_e=[0.78, 0.9], sp_e=0.99, summarize_over=["se_e"], outputs=["rr_corrected"])
    assert found.rr_corrected_min == pytest.approx(0.9614392)


def test_draws_next_to_an_empty_cell_can_be_plotted(tmp_path):
    priors = {"se_e": "uniform(0.3,0.5)", "sp_d": "uniform(0.85,0.95)"}
    result = jaxmis.correct((15, 40, 85, 360), **priors, plot=tmp_path / "draws.png")
    assert result["rr_total"][1] < 1e-3 < 1 < result["rr_systematic"][1]
    assert (tmp_path / "draws.png").stat().st_size
