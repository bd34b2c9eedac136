import functools
import math
import random
from fractions import Fraction

import jax
import numpy as np
import oracle
import pytest

import jaxmis
from jaxmis.kernels.compiling import compiled
from jaxmis.models.misclassification import DIRECTIONS, MODEL
from jaxmis.theory.recording import ACCURACIES, by_group
from jaxmis.theory.situations import SITUATIONS

BASE = {"rr": 2.0, "p_e": 0.3, "p_d0": 0.01}
NUMERIC = [
    name for name, about in MODEL.outputs.items() if not (about.codes or about.on_request or name == "discordant")
]


def random_point(rng, form):
    rr = rng.choice([1 + 1e-9, 1 - 1e-7, rng.uniform(0.05, 1), rng.uniform(1, 3), rng.uniform(3, 50)])
    point = {
        "rr": rr,
        "p_e": rng.choice([1e-4, 0.999, rng.uniform(0.01, 0.99), rng.uniform(0.01, 0.99)]),
        "p_d0": rng.choice([1e-7, rng.uniform(0.01, 0.99) / max(rr, 1)]),
    }
    for name in ACCURACIES:
        for part in by_group(name) if form == "differential" else [name]:
            point[part] = rng.choice([1.0, 0.999, rng.uniform(0.55, 1), rng.uniform(0.55, 1)])
        if form == "equal groups":
            point |= dict.fromkeys(by_group(name), point.pop(name))
    for cell in oracle.CELLS:
        point[f"cov_{cell}_frac"] = rng.choice([-1.0, 1.0, 0.0, 0.0, rng.uniform(-1, 1)])
    if form == "overall risk":
        point["p_d"] = point.pop("p_d0") * (1 + (rr - 1) * point["p_e"])
    return point


def exactly(point):
    return {name: Fraction(value) for name, value in point.items()}


def compute(points, cell, dtype=np.float64):
    columns = {name: np.array([point[name] for point in points], dtype) for name in points[0]}
    with jax.enable_x64():
        found = compiled(jax.vmap(functools.partial(jaxmis.misclassification, cell=cell)))(**columns)
    return {name: np.asarray(value) for name, value in found.items()}


def at(**point):
    with jax.enable_x64():
        return {name: value.item() for name, value in jaxmis.misclassification(**BASE | point).items()}


@pytest.mark.parametrize(
    ("form", "cell"),
    [
        ("plain", "11"),
        pytest.param("plain", "10", marks=pytest.mark.long),
        pytest.param("overall risk", "00", marks=pytest.mark.long),
        pytest.param("differential", "01", marks=pytest.mark.long),
        pytest.param("equal groups", "10", marks=pytest.mark.long),
    ],
)
def test_agrees_with_the_exact_matrix(form, cell):
    rng = random.Random(form + cell)
    points = [random_point(rng, form) for _ in range(150)]
    found, expected = compute(points, cell), [oracle.outputs(exactly(point), cell) for point in points]
    assert not found["status"].any()
    for name in NUMERIC:
        np.testing.assert_allclose(found[name], [float(e[name]) for e in expected], rtol=1e-9, atol=0, err_msg=name)
    for name in ("ar_direction", "rr_direction"):
        assert [DIRECTIONS[code] for code in found[name]] == [e[name] for e in expected]
    assert found["discordant"].tolist() == [e["discordant"] for e in expected]


@pytest.mark.long
def test_float32_stays_float32_and_near_the_truth():
    rng = random.Random(32)
    points = [BASE | {name: rng.uniform(0.6, 0.99) for name in ACCURACIES} for _ in range(50)]
    found = compute(points, "11", np.float32)
    for name in ("ar_measured", "rr_bias", "crit_null_frac"):
        assert found[name].dtype == np.float32
        np.testing.assert_allclose(found[name], [float(oracle.outputs(exactly(p))[name]) for p in points], rtol=2e-5)


@pytest.mark.parametrize("situation", SITUATIONS)
def test_the_special_cases_of_each_situation(situation):
    rr, p_e, p_d0, d, e = 3.0, 0.3, 0.02, 0.85, 0.7
    t, ar = rr - 1, p_e * (rr - 1) / (1 + p_e * (rr - 1))
    b_e, b_d = (e - 1) / (e * (1 - p_e) + 1 - e), (d - 1) / (d * p_d0 * (1 + t * p_e) + 1 - d)
    third = t * p_d0 / (1 - rr * p_d0) * (1 - p_e) * d * e
    accuracies, crit_ar, crit_null = {
        "I": ({"se_d": d, "se_e": e}, t / rr * d * (1 - e), -t / rr * (1 - p_e) * d * e),
        "II": ({"se_d": d, "sp_e": e}, 0, t * p_e * d * e),
        "III": ({"sp_d": d, "se_e": e}, (1 - 1 / ((1 + b_e) * (1 + b_d))) * third, third),
        "IV": ({"sp_d": d, "sp_e": e}, ar / (1 - p_d0) * (1 - d) * e, -t * p_e * p_d0 / (1 - p_d0) * d * e),
    }[situation]
    found = at(rr=rr, p_e=p_e, p_d0=p_d0, situation=situation, **accuracies)
    assert (found["crit_ar"], found["crit_null"]) == pytest.approx((crit_ar, crit_null), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("change", "status", "still_known"),
    [
        ({"rr": 200, "se_e": 0.2, "sp_e": 0.3}, 1, {"cov"}),
        ({"rr": 0.1, "p_d0": 1.5}, 1, {"cov"}),
        ({"se_e": 0.7, "sp_e": 0.3, "cov": 0.9}, 2, {"cov", "true"}),
        ({"se_d_exposed": 0.1, "sp_d_exposed": 0.9}, 2, {"cov", "true"}),
        ({"se_e": 0.9, "se_d": 0.9, "cov": 0.0901}, 3, {"cov", "true", "crit", "lower", "upper"}),
        ({"se_e": 0.9, "se_d": 0.9, "cov_frac": -1.001}, 3, {"cov", "true", "crit", "lower", "upper"}),
        ({"se_e": 0.9, "se_d": 0.9, "cov_00": 0.01}, 3, {"cov", "true", "lower", "upper"}),
        ({"p_e": 0}, 4, {"cov"}),
        ({"p_e": 1, "se_e": 0.9}, 4, {"cov"}),
        ({"p_d0": 0, "sp_d": 0.9}, 4, {"cov"}),
        ({"p_d0": 1, "rr": 1}, 4, {"cov"}),
    ],
)
def test_a_status_blanks_only_what_depends_on_its_cause(change, status, still_known):
    found = at(**change)
    assert found["status"] == status
    assert {n for n in NUMERIC if not math.isnan(found[n])} == {n for n in NUMERIC if still_known & set(n.split("_"))}
    assert DIRECTIONS[found["ar_direction"]] == "undefined"
    assert not found["discordant"]


def test_decimals_on_a_bound_are_on_it():
    accuracies = [Fraction(thousandths, 1000) for thousandths in range(501, 1000)]
    se, cov = np.array([(se, bound) for se in accuracies for bound in (se * (1 - se), -((1 - se) ** 2))], float).T
    with jax.enable_x64():
        status = jax.jit(lambda se, cov: jaxmis.misclassification(**BASE, se_e=se, se_d=se, cov=cov)["status"])(se, cov)
    assert not np.any(status)
    assert at(rr=1 / 0.07, p_d0=0.07)["or_true"] == math.inf


def test_a_recorded_cell_of_zero_gives_zero_or_infinity():
    found = at(se_e=0.7, sp_e=0.9, se_d=0.1, sp_d=0.93, cov_11=-0.07, cov_10=0.01, cov_01=0.049, cov_00=-0.007)
    assert found["status"] == 0
    assert found["rr_measured"] == found["rr_lower"] == 0
    assert at(se_e=0.9, sp_e=0.6, se_d=0.3)["rr_upper"] == math.inf
    assert at(se_e=0.6, sp_e=0.6, se_d=0.3)["rr_lower"] == 0


@pytest.mark.parametrize("measure", ["ar", "rr"])
def test_the_critical_covariance_is_unbiased_within_rounding(measure):
    errors = {"se_e": 0.81, "se_d": 0.77}
    critical = at(**errors)[f"crit_{measure}"]
    ways = [DIRECTIONS[at(**errors, cov=critical * f)[f"{measure}_direction"]] for f in (1 - 1e-9, 1, 1 + 1e-9)]
    assert ways == ["toward_null", "unbiased", "away_from_null"]


def test_no_effect_and_zero_bounds():
    found = at(rr=1, se_e=0.8, se_d=0.8, cov=0.01)
    assert (found["ar_bias"], found["crit_null"], DIRECTIONS[found["rr_direction"]]) == (
        math.inf,
        0,
        "undefined",
    )
    assert math.isnan(at(rr=1, se_e=0.8)["ar_bias"])
    found = at(se_d=0.8, cov_frac=1)
    assert (found["ar_bias"], found["crit_null_frac"]) == (0, -math.inf)
    assert math.isnan(found["crit_ar_frac"])


@pytest.mark.parametrize(
    "errors",
    [
        pytest.param({}, marks=pytest.mark.long),
        pytest.param({"se_e": 0.8, "se_d": 0.9, "cov_frac": 0.5}, marks=pytest.mark.long),
        {"sp_d": 0.9, "cov_frac": 0.0},
    ],
)
@pytest.mark.parametrize("differential", [False, pytest.param(True, marks=pytest.mark.long)])
def test_reverse_gradients_are_right_where_an_accuracy_is_one(errors, differential):
    point = BASE | dict.fromkeys(ACCURACIES, 1.0) | errors
    if differential:
        point |= dict.fromkeys(by_group("sp_e"), point.pop("sp_e"))
    names = [name for name in NUMERIC if not name.endswith("_frac")]

    def selected(values):
        found = jaxmis.misclassification(**values)
        return jax.numpy.stack([found[name] for name in names])

    with jax.enable_x64():
        slopes = compiled(jax.jacrev(selected))(point)
    here, step = oracle.outputs(exactly(point)), Fraction(1, 10**30)
    for parameter in set(point) - {"cov_frac"}:
        below = oracle.outputs(exactly(point) | {parameter: Fraction(point[parameter]) - step})
        expected = [float((here[name] - below[name]) / step) for name in names]
        np.testing.assert_allclose(slopes[parameter], expected, rtol=1e-8, atol=1e-10, err_msg=parameter)


@pytest.mark.long
def test_the_gradient_at_an_infeasible_point_is_nan_not_zero():
    slope = jax.grad(lambda cov: jaxmis.misclassification(**BASE, se_e=0.9, se_d=0.9, cov=cov)["ar_bias"])
    assert slope(0.05) > 0
    assert math.isnan(slope(0.2))


def test_rounding_noise_does_not_pose_as_a_result():
    assert DIRECTIONS[at(rr=0.1, p_d0=1, se_e_cases=0.8)["ar_direction"]] == "unbiased"
    assert not jaxmis.misclassification(rr=10, p_e=0.9, p_d0=0.1, se_e_noncases=0.99)["discordant"]
    assert math.isnan(at(rr=1.25, p_e=0.1, p_d0=0.8, sp_e=0.9, sp_d=0.7, cov_00_frac=1)["or_bias"])
    assert at(rr=0.1, p_e=0.01, p_d0=1, se_e=0.9, cell="10")["crit_or"] == pytest.approx(1 / 1100, rel=1e-12)
    found = at(rr=1, p_e=0.7, p_d0=0.2, se_e_noncases=0.6)
    assert found["prevented_measured"] < 0
    assert found["prevented_bias"] == found["preventable_bias"] == -math.inf
