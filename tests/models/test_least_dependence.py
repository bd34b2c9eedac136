"""The outputs that are computed on request, and the stand-ins for a situation's accuracies."""

import random
from fractions import Fraction

import jax
import numpy as np
import oracle
import pytest

import jaxmis
from jaxmis.models.misclassification import REGIMES


@pytest.mark.parametrize(
    "accuracies",
    ["se_e sp_e se_d sp_d", "se_e_cases se_e_noncases sp_e se_d_exposed sp_d"],
)
@pytest.mark.long
def test_the_least_share_and_the_regime_agree_with_the_matrix(accuracies):
    rng = random.Random(0)
    ranges = {"rr": (20, 400), "p_e": (5, 95), "p_d0": (1, 20), "cov_frac": (-100, 100)}
    ranges |= dict.fromkeys(accuracies.split(), (70, 99))
    points = [{name: Fraction(rng.randint(*ends), 100) for name, ends in ranges.items()} for _ in range(30)]
    with jax.enable_x64():
        found = jax.jit(jaxmis.misclassification)(**{n: np.array([float(p[n]) for p in points]) for n in ranges})
    for kind in ("ar", "rr", "null"):
        expected = [float(oracle.least_share(point, kind)) for point in points]
        np.testing.assert_allclose(found[f"least_{kind}_frac"], expected, rtol=1e-9)
    names = {"": "both_toward_null", "ar": "only_ar_inflated", "rr": "only_rr_inflated", "arrr": "both_inflated"}
    for point, code in zip(points, found["regime"], strict=True):
        exact = oracle.outputs(point)
        inflated = "".join(name for name in ("ar", "rr") if exact[f"{name}_direction"] == "away_from_null")
        assert REGIMES[code] == ("reversed" if exact["ar_direction"] == "reversed" else names[inflated])


def test_a_stand_in_is_the_accuracy_that_the_situation_leaves_free():
    point = {"rr": 2, "p_e": 0.3, "p_d0": 0.01, "outputs": ["ar_bias"]}
    own = jaxmis.evaluate_point(**point, situation="III", se_e=0.8, sp_d=0.9)
    assert jaxmis.evaluate_point(**point, situation="III", accuracy_e=0.8, accuracy_d=0.9) == own
    with pytest.raises(jaxmis.InputError, match="Name one"):
        jaxmis.evaluate_point(**point, accuracy_e=0.8)
    with pytest.raises(jaxmis.InputError, match="are the same"):
        jaxmis.evaluate_point(**point, situation="I", accuracy_e=0.8, se_e=0.9)
