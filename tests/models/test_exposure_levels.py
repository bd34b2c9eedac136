"""The model of several levels, against its definition in exact fractions."""

import itertools
import math
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import xarray
from scipy import optimize, stats

import jaxmis

EXAMPLE = {"p_e_1": 0.3, "p_e_2": 0.2, "rr_1": 1.5, "rr_2": 3, "p_d0": 0.05, "up": 0.1, "down": 0.2}
EXAMPLE |= {"se_d": 0.8, "sp_d": 0.95, "dependence": 0.25}


def at(**parameters):
    return jaxmis.evaluate_point(model="exposure_levels", **parameters)


def summing_to_one(weights):
    return [Fraction(weight, sum(weights)) for weight in weights]


class Study:
    """Random fractions. A record is drawn by sharing out each true cell's chance of a diagnosis, level by level."""

    def __init__(self, levels, seed):
        rng, self.levels = random.Random(seed), range(levels)
        self.shares = summing_to_one([rng.randint(1, 9) for _ in self.levels])
        self.risks = [Fraction(risk, 100) for risk in rng.sample(range(1, 60), levels)]
        self.matrix = [summing_to_one([rng.randint(0, 5) + 9 * (j == k) for k in self.levels]) for j in self.levels]
        self.se, self.sp = (Fraction(rng.randint(60, 100), 100) for _ in range(2))
        self.seen = [sum(self.shares[j] * self.matrix[j][k] for j in self.levels) for k in self.levels]

    @property
    def parameters(self):
        values = {"p_d0": self.risks[0], "se_d": self.se, "sp_d": self.sp}
        for j in self.levels[1:]:
            values |= {f"p_e_{j}": self.shares[j], f"rr_{j}": self.risks[j] / self.risks[0]}
        for j, k in itertools.permutations(self.levels, 2):
            values[f"e_{j}_as_{k}"] = self.matrix[j][k]
        return {"levels": len(self.levels)} | {name: float(value) for name, value in values.items()}

    def cells(self):
        """The size of each true cell, its chance of a diagnosis, and those of the recorded levels."""
        for share, risk, row in zip(self.shares, self.risks, self.matrix, strict=True):
            yield share * risk, self.se, row
            yield share * (1 - risk), 1 - self.sp, row

    def measured(self, dependence, order=None):
        cases = [0] * len(self.levels)
        for size, chance, row in self.cells():
            left = chance
            for k in order or sorted(self.levels, reverse=dependence > 0):
                taken = min(left, row[k])
                left -= taken
                cases[k] += size * (abs(dependence) * taken + (1 - abs(dependence)) * chance * row[k])
        return measures(self.seen, [each / people for each, people in zip(cases, self.seen, strict=True)])


def measures(shares, risks):
    def mean(values):
        return sum(share * value for share, value in zip(shares, values, strict=True))

    levels = range(len(shares))
    covariance = mean(j * risks[j] for j in levels) - mean(levels) * mean(risks)
    found = {"ar": 1 - risks[0] / mean(risks), "trend": covariance / (mean(j * j for j in levels) - mean(levels) ** 2)}
    for name, risk in {**{f"rr_{j}": risks[j] for j in levels[1:]}, "rr": risks[-1]}.items():
        found[name] = risk / risks[0] if risks[0] else math.inf
    return found


def direction(true, measured, null):
    kept = (measured - null) / (true - null)
    if kept < 0:
        return "reversed"
    return {-1: "toward_null", 0: "unbiased", 1: "away_from_null"}[(kept > 1) - (kept < 1)]


SIZES = [(3, 3), (5, 2), *(pytest.param(levels, 25, marks=pytest.mark.long) for levels in (2, 3, 4, 7, 10))]


@pytest.mark.parametrize(("levels", "studies"), SIZES)
def test_every_output_agrees_with_fractions(levels, studies):
    outputs = list(jaxmis.models.find_model("exposure_levels").under({"levels": str(levels)}).outputs)
    for seed in range(studies):
        study, dependence = Study(levels, seed), Fraction((-1) ** seed * (1 + seed % 9), 10)
        found = at(**study.parameters, dependence=float(dependence), outputs=outputs)
        true, measured = measures(study.shares, study.risks), study.measured(dependence)
        expected = {"ar_true": true["ar"], "trend_true": true["trend"]}
        for name in true:
            expected |= {f"{name}_measured": measured[name], f"{name}_bias": measured[name] / true[name] - 1}
            assert found[f"{name}_direction"] == direction(true[name], measured[name], name.startswith("rr"))
        for name in ("ar", "trend", "rr"):
            expected |= {f"{name}_lower": study.measured(-1)[name], f"{name}_upper": study.measured(1)[name]}
        for j in study.levels[1:]:
            order = [j, *(k for k in study.levels[1:] if k != j), 0]
            expected[f"rr_{j}_upper"] = study.measured(1, order)[f"rr_{j}"]
            expected[f"rr_{j}_lower"] = study.measured(1, order[::-1])[f"rr_{j}"]
        for name, value in expected.items():
            assert found[name] == pytest.approx(float(value), rel=1e-11), name

        targets = {name: (name, true[name]) for name in ("ar", "rr", "trend")}
        for kind, (name, target) in (targets | {"null": ("ar", 0), "flat": ("trend", 0)}).items():
            critical = found[f"crit_{kind}_dependence"]
            if math.isfinite(critical):
                assert float(study.measured(Fraction(critical))[name]) == pytest.approx(float(target), abs=1e-10)
            else:
                assert study.measured(int(math.copysign(1, critical)))[name] == study.measured(0)[name]


def test_no_dependence_of_any_form_passes_the_bounds():
    study = Study(3, seed=7)
    found = at(**study.parameters, outputs="ar_lower,ar_upper,trend_lower,trend_upper,rr_1_lower,rr_1_upper")
    seen, levels = np.array(study.seen, float), np.arange(3)

    def most(weights):
        """Of a weighted sum of the recorded risks, by a linear program in each true cell."""
        total = 0
        for size, chance, row in study.cells():
            limits = [(0, float(each)) for each in row]
            total -= size * optimize.linprog(-weights / seen, A_eq=[[1] * 3], b_eq=[float(chance)], bounds=limits).fun
        return total

    deviations, (lowest, middle, _) = levels - seen @ levels, np.eye(3)
    slope, overall = seen * deviations / (seen @ deviations**2), most(seen)
    assert [found.trend_lower, found.trend_upper] == pytest.approx([-most(-slope), most(slope)])
    assert [found.ar_lower, found.ar_upper] == pytest.approx([1 - most(lowest) / overall, 1 + most(-lowest) / overall])
    assert most(middle - found.rr_1_upper * lowest) == pytest.approx(0, abs=1e-12)
    assert most(found.rr_1_lower * lowest - middle) == pytest.approx(0, abs=1e-12)


def test_known_values():
    found = at(**EXAMPLE)
    expected = {"ar_measured": 0.2984246, "ar_lower": -0.1266009, "trend_measured": 0.0501328}
    expected |= {"rr_1_measured": 1.5551292, "crit_rr_dependence": 0.4301982, "crit_flat_dependence": -0.6544218}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-7)
    assert at(rr_1=2, rr_2=6, p_d0=0.01, e_2_as_1=0.4, outputs="rr_1_measured").rr_1_measured == pytest.approx(22 / 7)


def test_quintiles_by_validity_agree_with_scipy():
    cuts = stats.norm.ppf([1e-300, 0.2, 0.4, 0.6, 0.8, 1 - 1e-16])
    below = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf(np.dstack(np.meshgrid(cuts, cuts)))
    joint = np.diff(np.diff(below, axis=0), axis=1)
    expected = measures([0.2] * 5, 0.05 * 2 ** (np.arange(5) / 4) @ joint / 0.2)
    found = at(levels=5, rr=2, p_d0=0.05, validity=0.6, outputs=[f"{name}_measured" for name in expected])
    assert list(found.values())[:-1] == pytest.approx(list(expected.values()), rel=1e-10)


@pytest.mark.long
def test_two_levels_are_the_default_model_even_at_the_edges():
    shared = {"rr": [0.4, 1, 2.5, 20], "p_d0": [0.05, 0.3], "se_d": [0.8, 1], "sp_d": [0.1, 0.95, 1]}
    shared["dependence"] = [-1, -0.3, 0, 0.6, 1]
    names = [f"{name}_{kind}" for name in ("ar", "rr") for kind in ("measured", "bias", "lower", "upper", "direction")]
    names += ["ar_true", "crit_ar_dependence", "crit_rr_dependence", "crit_null_dependence"]
    parameters = shared | {"p_e_1": [0.1, 0.5], "down": [0, 0.2, 0.5], "up": [0, 0.05, 0.5]}
    found = jaxmis.evaluate({"model": "exposure_levels", "levels": 2, "parameters": parameters})
    parameters = shared | {"p_e": [0.1, 0.5], "se_e": [1, 0.8, 0.5], "sp_e": [1, 0.95, 0.5]}
    expected = jaxmis.evaluate({"parameters": parameters, "outputs": [*names, "rd_measured", "rd_bias"]})
    [found], [expected] = xarray.broadcast(found), xarray.broadcast(expected)
    found, expected = found.transpose(*shared, "p_e_1", "down", "up"), expected.transpose(*parameters)
    np.testing.assert_array_equal(found.status == 0, expected.status == 0)
    for name in [*names, "trend_measured", "trend_bias"]:
        theirs = expected[name.replace("trend", "rd")]
        np.testing.assert_allclose(found[name], theirs, rtol=1e-11, atol=1e-14, err_msg=name)


def test_no_effect_and_no_error_are_exact():
    null = at(**EXAMPLE | {"rr_1": 1, "rr_2": 1, "dependence": 0})
    assert (null.ar_measured, null.trend_measured, null.rr_measured, null.ar_direction) == (0, 0, 1, "undefined")
    exact = at(**EXAMPLE | {"up": 0, "down": 0, "se_d": 1, "sp_d": 1})
    assert (exact.ar_bias, exact.trend_bias, exact.rr_1_bias, exact.trend_direction) == (0, 0, 0, "unbiased")


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"p_e_1": 0.9}, "shares_above_one"),
        ({"p_e_1": 0.8}, "degenerate"),
        ({"rr_1": 21}, "risk_above_one"),
        ({"up": 0.6, "down": 0.5}, "errors_above_one"),
        ({"up": 0.7, "down": 0.3}, "no_better_than_chance"),
        ({"se_d": 0.05}, "no_better_than_chance"),
        ({"up": None, "down": None, "e_1_as_0": 0.7, "e_1_as_2": 0.3}, "empty_level"),
    ],
)
def test_what_is_impossible_has_a_status_and_no_number(changes, status):
    found = at(**EXAMPLE | changes)
    assert found.status == status
    assert math.isnan(found.ar_measured)
    assert f"not possible ({status})" in str(found)


def test_contradictions_are_refused(shell):
    words = ("eval", "--model", "exposure_levels", "p_d0=0.1")
    assert "rr_2 is missing" in shell.refusal(*words, "rr_1=2")
    assert "rr and rr_1 contradict" in shell.refusal(*words, "rr=2", "rr_1=2")
    assert "up and validity contradict" in shell.refusal(*words, "rr=2", "up=0.1", "validity=0.5")
    assert "The choices are" in shell.refusal(*words, "rr=2", "levels=11")


@pytest.mark.long
def test_the_explorer_offers_one_form_of_errors_and_agrees(shell, page):
    given = {"levels": 4, "p_e_1": 0.1, "rr": 2, "p_d0": 0.1, "validity": 0.6, "sp_d": 0.9, "dependence": 0.2}
    shell(
        "explore", "--model", "exposure_levels", *(f"{name}={value}" for name, value in given.items()), "-o", "p.html"
    )
    page.goto(Path("p.html").resolve().as_uri())
    assert page.locator("#value-validity").count() == 1
    assert page.locator("#value-up").count() == 0
    shown = page.get_attribute("[data-output=trend_bias]", "data-value")
    assert float(shown) == pytest.approx(at(**given).trend_bias, rel=1e-10)
