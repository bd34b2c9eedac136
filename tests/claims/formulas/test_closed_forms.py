"""`formula`, against the dissertation's theorems and the 4×4 matrix."""

import math
import random
import re
from fractions import Fraction
from pathlib import Path

import jax.numpy as jnp
import oracle
import pytest
from matplotlib.mathtext import MathTextParser

import jaxmis


def value_by(branches, point):
    """Exactly one branch applies."""
    names = point | {"sqrt": math.sqrt, "exp": math.exp, "log": math.log}
    [branch] = [each for each in branches if all(eval(condition, {}, names) for condition in each["where"])]
    MathTextParser("path").parse(f"${branch['latex']}$")
    return eval(branch["formula"], {}, names)


@pytest.mark.parametrize(
    ("output", "situation", "cell"),
    [
        ("crit_ar_frac", "III", "01"),
        ("ar_upper", "II", "10"),
        pytest.param("crit_or", "I", "11", marks=pytest.mark.long),
        pytest.param("rr_bias", None, "11", marks=pytest.mark.long),
    ],
)
def test_a_formula_gives_the_values_of_the_matrix_method(output, situation, cell):
    branches, rng = jaxmis.formula(output, situation=situation), random.Random(0)
    free = {"I": "se_e se_d", "II": "sp_e se_d", "III": "se_e sp_d", None: "se_e sp_e se_d sp_d"}[situation].split()
    for _ in range(12):
        point = {name: Fraction(rng.randint(20 if situation else 55, 99), 100) for name in free}
        point |= {
            "rr": Fraction(rng.choice([3, 7, 15, 40]), 10),
            "p_e": Fraction(rng.randint(1, 9), 10),
            "p_d0": Fraction(1, 9),
        }
        assert float(value_by(branches, point)) == pytest.approx(float(oracle.outputs(point, cell)[output]), rel=1e-12)


def test_a_formula_is_short_and_factored(shell):
    [branch] = shell.json("formula", "d_crit_ar_d_p_e", "--situation", "III")
    assert branch["formula"] == "(1 - sp_d)*(rr - 1)*(rr + se_e - 1)/((1 - p_d0*rr)*(1 + p_e*(rr - 1))**2)"
    assert shell("formula", "crit_ar_frac", "--situation", "I", "--latex").stdout.startswith("\\begin{cases}")
    assert "no value at any point" in shell.refusal("formula", "ar_bias", "rr=1")


@pytest.mark.parametrize(
    "function",
    [
        lambda x: jnp.clip(x, 0, 1) + jnp.where(x < 1, 1.0, 0.0),
        lambda x: jnp.exp(-((x - 30) ** 2) / 2) + 1 / (1 + jnp.exp(1000 - x)),
        lambda x: 1e-6 * x + 1.2345678912345678e-7,
    ],
)
def test_branches_do_not_overlap_and_nothing_overflows(function):
    branches = jaxmis.formula("value", model=function)
    assert all("e-0" not in branch["latex"] for branch in branches)
    for x in (300.0, 1000.0) if "exp" in branches[0]["formula"] else (-1.0, 0.0, 0.5, 1.0, 2.0):
        assert value_by(branches, {"x": x}) == pytest.approx(jaxmis.evaluate_point(model=function, x=x)["value"])


def test_a_formula_does_not_claim_points_without_a_value():
    assert jaxmis.formula("value", model=lambda x: jnp.sqrt(x) + 1)[0]["where"] == ["x >= 0"]


def entropy(x):
    q = jnp.array([x, 1 - x, 0])
    return {"value": -jnp.sum(jnp.where(q > 0, q * jnp.log(q), 0))}


@pytest.mark.parametrize(
    "function",
    [
        entropy,
        lambda x: jnp.nan_to_num(jnp.sqrt(x - 0.5)) + 1,
        lambda x: jnp.nan_to_num((x - 0.5) / (x - 0.5)),
        lambda x: jnp.fmax(jnp.log(x - 0.5), -3.0),
        lambda x: jnp.where(jnp.isnan(jnp.sqrt(x - 0.5)), 2.0, x),
        lambda x: jnp.where(jnp.isfinite(1 / (x - 0.5)), x, 2.0),
        lambda x: jnp.where(jnp.sqrt(x - 0.5) > 0.1, x, 2.0),
        lambda x: jnp.sqrt(jnp.array([x, x - 0.5]))[0],
    ],
)
def test_a_model_that_recovers_from_nan_has_its_whole_formula_or_a_refusal(function):
    try:
        branches = jaxmis.formula("value", model=function, x=(0, 1))
    except jaxmis.InputError as refusal:
        refusal_text = str(refusal)
    else:
        for x in (0.25, 0.5, 0.75):
            assert value_by(branches, {"x": x}) == pytest.approx(jaxmis.evaluate_point(model=function, x=x)["value"])
        return
    assert re.match("no closed form.*NaN", refusal_text)


def test_the_formula_of_a_users_function(shell):
    source = "jnp.where(x_1 < 0.3, -(x_1**2) / 3, jnp.pi * jnp.exp(-x_1 / y) + jnp.log(x_1 + 0.25) / (7 * y))"
    Path("mine.py").write_text(f"import jax.numpy as jnp\ndef value(x_1, y):\n    return {source}\n")
    branches = shell.json("formula", "value", "x_1=0:1", "y=1:2", "--model", "mine.py:value")
    assert value_by(branches, {"x_1": 0.2, "y": 1.5}) == pytest.approx(-0.04 / 3)
    assert value_by(branches, {"x_1": 0.6, "y": 1.5}) == pytest.approx(math.pi * math.exp(-0.4) + math.log(0.85) / 10.5)
    with pytest.raises(jaxmis.InputError, match=r"no closed form.*sin"):
        jaxmis.formula("value", model=lambda x: jnp.sin(x))
