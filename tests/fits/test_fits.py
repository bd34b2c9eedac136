"""The companion methods, against independently recomputed values and statsmodels."""

import math
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import jaxmis
from jaxmis.inference.likelihood import maximize
from jaxmis.models.calibration import calibration as calibration_limits
from jaxmis.theory.companions import calibration

EXAMPLES = Path(jaxmis.__file__).parent / "files/examples"


def near(expected):
    return pytest.approx(expected, rel=1e-5, abs=1e-6)


def example(name):
    return pd.read_csv(EXAMPLES / f"{name}.csv", comment="#")


def rates(cases, time):
    return jaxmis.fit_rates({"exposure": [1, 0], "cases": cases, "person_time": time}, level=0.9)


def test_the_heart_disease_data(shell):
    found = shell.json("fit", "rates", "example:heart-disease", "--level", 0.9)
    per_thousand = {
        "rate_exposed": 15.0740,
        "rate_exposed_ci_log_wald": [11.0466, 20.5697],
        "rate_unexposed": 6.13962,
        "rate_unexposed_ci_log_wald": [4.11989, 9.14950],
        "rate_difference": 8.93440,
        "rate_difference_stderr": 3.21443,
    }
    ratios = {"": 2.45520, "_log_stderr": 0.307470, "_ci": [1.48063, 4.07126], "_ci_profile": [1.49212, 4.12552]}
    ratios |= {"_mh": 2.40391, "_mh_log_stderr": 0.310952, "_ml": 2.38610}
    for key, value in per_thousand.items():
        assert np.multiply(found[key], 1000) == near(value), key
    for suffix, value in ratios.items():
        assert found[f"rate_ratio{suffix}"] == near(value), suffix
    assert [row["rate_ratio"] for row in found["strata"]] == near([0.974511, 3.47687, 2.33045])
    terms = pd.DataFrame(found["coefficients"])
    assert terms.estimate.tolist() == near([-5.41767, 0.869659, 0.129010, 0.692048])
    assert terms.stderr.tolist() == near([0.442057, 0.308044, 0.475373, 0.461426])
    assert terms.z.tolist() == near([-12.2556, 2.82316, 0.271386, 1.49980])
    assert terms.p.tolist()[1:] == pytest.approx([0.00475522, 0.786094, 0.133665], abs=1e-5)
    table = example("heart-disease")
    design = sm.add_constant(table[["exposure"]].join(pd.get_dummies(table.stratum, drop_first=True, dtype=float)))
    peer = sm.GLM(table.cases, design, sm.families.Poisson(), exposure=table.person_time).fit(tol=1e-12)
    np.testing.assert_allclose(terms[["estimate", "stderr"]].T, [peer.params, peer.bse], rtol=1e-6)


@pytest.mark.long
def test_single_rates():
    found = rates([7, 70], [5, 3.95594])
    assert found["rate_exposed_ci"] == near([0.699852, 2.45935])
    assert found["rate_exposed_ci_wald"] == near([0.529625, 2.27037])
    assert found["rate_exposed_ci_log_wald"] == near([0.751846, 2.60692])
    assert [found["rate_unexposed"], *found["rate_unexposed_ci"]] == near([17.6949, 14.4403, 21.4053])
    found = rates([65, 139], [2.32712, 2.80141])
    assert found["rate_exposed_ci"] + found["rate_unexposed_ci"] == near([22.6137, 34.0240, 43.0136, 56.8659])
    alone = jaxmis.fit_rates({"exposure": 1, "cases": 274, "person_time": 9.08447}, level=0.9)
    assert [alone["rate_exposed"], *alone["rate_exposed_ci"]] == near([30.1614, 27.2627, 33.2586])
    pairs = {"exposure": [1] * 5 + [0] * 5, "stratum": [*range(5)] * 2, "person_time": [1] * 10}
    pairs["cases"] = [65.9, 95.1, 129.5, 140.1, 227.9, 38.7, 53.8, 71.7, 81.1, 136.9]
    assert [row["rate_ratio"] for row in jaxmis.fit_rates(pairs)["strata"]] == near(
        [1.70284, 1.76766, 1.80614, 1.72750, 1.66472]
    )


@pytest.mark.parametrize(("level", "drop"), [(0.9, 1.35277), (0.95, 1.92073), (0.99, 3.31745)])
def test_zero_counts(level, drop):
    found = jaxmis.fit_rates({"exposure": [1, 0], "cases": [0, 9], "person_time": [2, 4]}, level=level)
    assert found["rate_exposed_ci"] == near([0, drop / 2])
    assert found["rate_ratio_ci_profile"] == near([0, 2 * math.expm1(drop / 9)])
    assert np.isnan([*found["rate_exposed_ci_wald"], *found["rate_ratio_ci"], found["rate_ratio_ml"]]).all()
    assert "Separation" in found["notes"][0]


def survey(unexposed, exposed):
    return jaxmis.fit_repeat_survey(
        {"exposure": [0] * 3 + [1] * 3, "positives": [2, 1, 0] * 2, "count": [*unexposed, *exposed]}
    )


def test_the_repeat_survey(shell):
    found = shell.json("fit", "repeat-survey", "example:repeat-survey")
    assert [found[name] for name in ("p_d0", "se_d", "sp_d", "rr", "log_likelihood")] == near(
        [0.2, 0.8, 0.9, 2, -1912.152269]
    )
    assert [found[f"{name}_stderr"] for name in ("p_d0", "se_d", "sp_d", "rr")] == near(
        [0.0361005, 0.0460231, 0.0198119, 0.219079]
    )
    one_survey = ["exposed_cases=380", "unexposed_cases=240", "exposed_noncases=620", "unexposed_noncases=760"]
    corrected = shell.json("correct", *one_survey, *found["correct_arguments"].split())
    assert (corrected["rr_observed"], corrected["rr_corrected"]) == near((1.58333, 2))
    assert jaxmis.evaluate_point(rr=5, p_e=0.5, p_d0=0.1, se_d=0.7, sp_d=0.9)["rr_measured"] == near(2.5)


def test_weak_boundary_and_unidentified_surveys():
    weak = survey((136, 208, 656), (148.6, 210.8, 640.6))
    assert (weak["status"], round(weak["se_d_stderr"], 3), "barely" in weak["notes"][-1]) == ("ok", 0.488, True)
    same = survey((136, 208, 656), (272, 416, 1312))
    assert (same["status"], math.isnan(same["se_d"]), same["p_no_effect"]) == ("unidentified", True, near(1))
    edge = survey((130, 50, 820), (250, 140, 610))
    assert (edge["status"], edge["sp_d"], math.isnan(edge["sp_d_stderr"])) == ("boundary", 1, True)
    assert edge["se_d"] == near(2 * 380 / (2 * 380 + 190))


COHORT = {"h0": 1e-5, "beta": 2e-4, "mean_dose": 0.173, "dose_gsd": 4.35}


def test_the_limits_under_dose_error():
    grid = jaxmis.evaluate({"model": "dose_error", "parameters": COHORT | {"error_gsd": [1.5, 2.25, 3]}})
    assert grid.beta_factor_grouped.values == near([0.921087, 0.719784, 0.546908])
    assert grid.beta_factor_berkson.values == near([1.08567, 1.38931, 1.82846])
    assert grid.beta_factor_individual.values == near([0.873157, 0.575221, 0.357506])
    assert grid.h0_factor_individual.values == near([1.18005, 1.69491, 2.19825])
    grid = jaxmis.evaluate("ecological-error", within_gsd=2.5, n=[1, 5, 10, 1e9])
    assert grid.h0_factor.values == near([1.60427, 1.21552, 1.11983, 1])
    assert grid.beta_factor.values == near([0.552031, 0.840229, 0.911166, 1])
    assert grid.ratio_factor.values == near([0.344101, 0.691252, 0.813666, 1])


def test_the_derivative_of_a_solved_limit():
    outputs = ["beta_factor_individual", "d_beta_factor_individual_d_error_gsd"]
    values, slopes = map(
        jaxmis.evaluate("dose-error", dose_gsd=4, error_gsd=[1.999, 2, 2.001], outputs=outputs).get, outputs
    )
    assert float(slopes[1]) == near(float(values[2] - values[0]) / 0.002)


@pytest.mark.filterwarnings("ignore:The Identity link")
def test_the_linear_fit_agrees_with_statsmodels(shell):
    found, table = (
        shell.json("fit", "dose-response", "example:dose-response", "--error", "berkson", "--gsd", 3),
        example("dose-response"),
    )
    design = sm.add_constant(table.dose).mul(table.person_time / 1e5, axis=0)
    model = sm.GLM(table.cases, design, sm.families.Poisson(sm.families.links.Identity()))
    estimate = model.fit(tol=1e-13).params.to_numpy()
    errors = np.sqrt(np.diag(np.linalg.inv(-model.hessian(estimate, observed=True))))
    np.testing.assert_allclose(
        [1e5 * found[key] for key in ("h0", "beta", "h0_stderr", "beta_stderr")], [*estimate, *errors], rtol=1e-5
    )
    assert found["beta"] / found["beta_corrected"] == near(1.82846)


@pytest.mark.parametrize(("error", "options"), [("classical-individual", {}), ("ecological", {"n": 1})])
@pytest.mark.long
def test_correcting_for_dose_error_recovers_the_truth(error, options):
    rng = np.random.default_rng(3)
    true = 0.1 * 3 ** rng.standard_normal(50_000)
    recorded = true * 2 ** rng.standard_normal(true.shape) / (math.exp(math.log(2) ** 2 / 2) if options else 1)
    table = {"dose": recorded, "cases": 1000 * (1e-5 + 2e-4 * true), "person_time": np.full(true.shape, 1000)}
    found = jaxmis.fit_dose_response(table, error=error, gsd=2, **options)
    assert found["beta"] < 1.6e-4
    assert (found["h0_corrected"], found["beta_corrected"]) == pytest.approx((1e-5, 2e-4), rel=0.03)


LIMITS = {
    (0.5, 0, 0.5): (0.399832, 0.499977, 0.504354, 0.509399, 0.686320),
    (0.75, 0, 0.5): (0.319758, 0.499957, 0.507918, 0.527952, math.nan),
    (0.75, 0, 1): (0.636362, 0.997996, 1.06602, 1.28220, math.nan),
    (1.25, 0, 0.5): (0.194871, 0.499926, 0.513629, math.nan, math.nan),
    (0, 0.5, 0.5): (0.499722, 0.499962, 0.505451, 0.690575, 0.691177),
    (0, 1.25, 0.5): (0.497658, 0.499385, 0.536724, math.nan, math.nan),
}


@pytest.mark.long
def test_the_large_sample_limits_of_calibration():
    with jax.enable_x64():
        limits = jax.jit(lambda c, b, beta: calibration_limits(classical_sd=c, berkson_sd=b, beta=beta))
        for setting, expected in LIMITS.items():
            found = jax.device_get(limits(*map(float, setting)))
            values = [found[f"beta_{name}"] for name in calibration.METHODS if name != "likelihood"]
            np.testing.assert_allclose(values, expected, rtol=1e-5)
            assert found["beta_likelihood"] == pytest.approx(found["beta_reeves"], rel=0.03)
        sample = calibration.Sample(jnp.ones((2, 2)), jnp.array([1.0, -1.0]), jnp.ones(2))
        assert calibration.expected_exposure(jnp.array([0.0, 1.0]), sample, jnp.zeros(2), 1.0).tolist() == near(
            [0.413242, -0.413242]
        )


@pytest.mark.long
def test_calibration_with_a_covariate_agrees_with_statsmodels():
    rng = np.random.default_rng(8)
    age = rng.normal(50, 10, 40_000)
    exposure = 100 + age + rng.normal(0, 20, age.shape)
    people = pd.DataFrame({"age": age, "exposure": exposure, "surrogate": exposure + rng.normal(0, 20, age.shape)})
    people["disease"] = rng.random(age.shape) < jax.scipy.special.expit(0.08 * (exposure - 150) - 0.03 * (age - 50))
    main, checked = people[:30_000], people[30_000:]
    found = jaxmis.fit_calibration(main, checked, adjust="age")
    naive = sm.Logit(main.disease, sm.add_constant(main[["surrogate", "age"]])).fit(disp=False)
    line = sm.OLS(checked.exposure, sm.add_constant(checked[["surrogate", "age"]])).fit()
    (beta, slope), (beta_error, slope_error) = (
        [getattr(fit, part).surrogate for fit in (naive, line)] for part in ("params", "bse")
    )
    expected = [beta, beta_error, beta / slope, math.hypot(beta_error / slope, beta * slope_error / slope**2)]
    np.testing.assert_allclose(
        [found[f"beta_{key}"] for key in ("naive", "naive_stderr", "rosner", "rosner_stderr")], expected, rtol=1e-6
    )
    assert found["beta_rosner_stderr"] < found["beta_likelihood_stderr"] < 0.003
    assert abs(found["beta_likelihood"] - 0.08) < 3 * found["beta_likelihood_stderr"] < 0.08 - found["beta_rosner"]
    assert math.isnan(found["beta_iterative_calibrated"])
    assert "diverged in its calibrated reading" in " ".join(found["notes"])


@pytest.mark.long
def test_calibration_does_not_depend_on_units_or_on_how_a_covariate_is_spelled():
    main, checked = (pd.read_csv(EXAMPLES / f"{name}.csv", skiprows=1) for name in ("calibration", "validation"))
    main, checked = (table.assign(smokes=table.index % 2) for table in (main, checked))
    plain = jaxmis.fit_calibration(main, checked, adjust="smokes")
    main, checked = (t.assign(surrogate=1e6 - 1e4 * t.surrogate, smokes=t.smokes == 1) for t in (main, checked))
    moved = jaxmis.fit_calibration(main, checked, adjust="smokes")
    for key in ("rosner", "reeves", "likelihood", "likelihood_stderr", "iterative_calibrated"):
        assert moved[f"beta_{key}"] == pytest.approx(plain[f"beta_{key}"], rel=1e-5)


def test_person_time_may_have_three_decimals(tmp_path):
    (tmp_path / "t.csv").write_text("exposure,cases,person_time\n1,5,2.500\n0,2,4.000\n")
    assert jaxmis.fit_rates(tmp_path / "t.csv")["rate_exposed"] == 2


@pytest.mark.parametrize(
    ("method", "text", "cause"),
    [
        ("rates", "exposure,cases,person_time\n1,2,-5\n0,1,9", "row 2, column person_time: -5 is negative"),
        ("rates", "exposure,cases,person_time\n1,2,5\n0,1,0", "row 3, column person_time: it is 0"),
        ("repeat-survey", "exposure,positives,count\n1,3,5", "not 0, 1 or 2"),
        ("dose-response", "dose,cases,person_time\n1,2,5\n1,1,9", "two different doses"),
        ("dose-response --error classical-individual --gsd 3", "dose,cases,person_time\n1,2,5\n2,9,9", "smaller gsd"),
        ("dose-response --error berkson", "dose,cases,person_time\n1,2,5\n2,9,9", "go together"),
        ("calibration --validation example:validation", "surrogate,disease\n1,0\n2,0\n3,1\n4,1", "separation"),
        ("calibration --validation example:validation", "surrogate,disease\n1,0\n2,0\n2,1\n4,1", "separation"),
        ("calibration --validation example:validation", "surrogate,disease\n1,0\n1,0\n1,1\n1,1", "must vary"),
    ],
)
def test_what_cannot_be_fitted_gets_its_cause(shell, method, text, cause):
    Path("t.csv").write_text(text)
    assert cause in shell.refusal("fit", *method.split(), "t.csv")


@pytest.mark.parametrize("log_likelihood", [lambda p: -((p[0] + p[1]) ** 2), lambda p: jnp.log(1 + p @ p)])
def test_a_likelihood_with_no_peak_gives_no_number(log_likelihood):
    with pytest.raises(jaxmis.RunError, match="did not converge"):
        maximize(log_likelihood, [1.0, 2.0])
