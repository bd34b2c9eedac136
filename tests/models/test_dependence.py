"""The one dial, against its definition in exact fractions: a mixture of independence and a Fréchet bound."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import oracle
import pytest

import jaxmis

KINDS = ("ar", "rr", "or", "null", "prevented")


def random_point(seed):
    rng = random.Random(seed)
    point = {name: Fraction(rng.randint(60, 99), 100) for name in ("se_e", "sp_e", "se_d", "sp_d")}
    point |= {"rr": Fraction(rng.choice([3, 7, 13, 25]), 10), "p_e": Fraction(rng.randint(5, 95), 100)}
    return point | {"p_d0": Fraction(rng.randint(1, 35), 100)}


def recorded_by_mixture(point, dependence):
    table = dict.fromkeys(oracle.CELLS, 0)
    for cell, share in zip(oracle.CELLS, oracle.population(point), strict=True):
        right = oracle.accuracies(point, cell)
        diseased, exposed = (a if digit == "1" else 1 - a for a, digit in zip(right, cell, strict=True))
        bound = min(diseased, exposed) if dependence > 0 else max(diseased + exposed - 1, 0)
        both = (1 - abs(dependence)) * diseased * exposed + abs(dependence) * bound
        for seen, chance in zip(
            table, (both, diseased - both, exposed - both, 1 - diseased - exposed + both), strict=True
        ):
            table[seen] += share * chance
    return oracle.measures(list(table.values()))


def evaluated(point, outputs, **more):
    parameters = {name: float(value) for name, value in (point | more).items()}
    found = jaxmis.evaluate({"parameters": parameters, "outputs": outputs})
    return {name: float(found[name]) for name in outputs}


@pytest.mark.parametrize("seed", range(6))
def test_the_dial_is_the_mixture_and_no_covariances_of_its_size_go_further(seed):
    point, size = random_point(seed), Fraction(seed + 5, 10)
    for dependence in (size, -size):
        expected = recorded_by_mixture(point, dependence)
        found = evaluated(point, [f"{name}_measured" for name in expected], dependence=dependence)
        assert list(found.values()) == pytest.approx([float(value) for value in expected.values()], rel=1e-12)
    corners = []
    for shares in itertools.product((size, -size), repeat=4):
        covariances = oracle.covariances(
            point | {f"cov_{c}_frac": s for c, s in zip(oracle.CELLS, shares, strict=True)}
        )
        corners.append(oracle.measures(oracle.record(point, covariances, oracle.population(point)))["rd"])
    assert (min(corners), max(corners)) == tuple(recorded_by_mixture(point, s)["rd"] for s in (-size, size))


@pytest.mark.parametrize("seed", range(6))
def test_at_a_critical_dependence_its_measure_is_unbiased(seed):
    point = random_point(seed)
    truth = oracle.measures(oracle.population(point))
    critical = evaluated(point, [f"crit_{kind}_dependence" for kind in KINDS])
    for kind, dependence in zip(KINDS, critical.values(), strict=True):
        measured = recorded_by_mixture(point, Fraction(dependence))
        found, expected = (measured["rr"], 1) if kind == "null" else (measured[kind], truth[kind])
        assert float(found) == pytest.approx(float(expected), rel=1e-11)


def test_a_correlation_is_that_of_the_two_errors_in_its_cell():
    point = random_point(0)
    a, b = oracle.accuracies(point, "00")
    scale = math.sqrt(a * (1 - a) * b * (1 - b))
    assert evaluated(point, ["rr_measured"], cov_00_corr=0.1) == pytest.approx(
        evaluated(point, ["rr_measured"], cov_00=0.1 * scale), rel=1e-13
    )
    a, b = oracle.accuracies(point, "11")
    found = evaluated(point, ["crit_ar_corr", "crit_prevented"])
    exact = float(oracle.critical(point, "11")["ar"])
    assert list(found.values()) == pytest.approx([exact / math.sqrt(a * (1 - a) * b * (1 - b)), exact], rel=1e-12)


@pytest.mark.parametrize("other", ["cov", "cov_frac", "cov_corr", "cov_01", "cov_00_corr"])
def test_the_dial_combines_with_no_covariance(other):
    with pytest.raises(jaxmis.InputError, match=f"dependence and {other} contradict"):
        evaluated(random_point(0), ["rr_measured"], dependence=0.1, **{other: 0})


@pytest.mark.long
def test_two_equal_strata_are_the_default_model():
    errors = {"rr": 2, "se_e": 0.8, "sp_e": 0.9, "se_d": 0.7, "sp_d": 0.95, "dependence": [-0.5, 0.3]}
    strata = {"p_c": 0.4, "p_e_c1": 0.3, "p_e_c0": 0.3, "p_d0_c1": 0.1, "p_d0_c0": 0.1}
    found = jaxmis.evaluate({"model": "stratified", "parameters": errors | strata})
    expected = jaxmis.evaluate({"parameters": errors | {"p_e": 0.3, "p_d0": 0.1}})
    np.testing.assert_allclose(found.rr_measured, expected.rr_measured, rtol=1e-12)
