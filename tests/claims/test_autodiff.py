"""Claims that name a derivative."""

import jax.numpy as jnp
import pytest

import jaxmis


def series(is_special):
    """1 + r + r², by a quotient that needs a special case at r = 1. Its slope is 1 + 2r."""

    def model(r):
        special = is_special(r)
        return {"total": jnp.where(special, 3.0, (r**3 - 1) / jnp.where(special, 1.0, r - 1))}

    return model


SERIES = series(lambda r: r == 1)


@pytest.mark.parametrize("model", [SERIES, series(lambda r: (r <= 1) & (r >= 1)), series(lambda r: abs(r - 1) <= 0)])
def test_a_special_case_at_one_point_refutes_no_true_slope(model):
    [result] = jaxmis.check({"holds": "d_total_d_r > 0", "domain": {"r": [0, 2]}}, model=model)
    assert result.verdict == "undecided"
    assert result.reason == "autodiff gives 0 for d_total_d_r at r = 1, but 3 right beside that point"


@pytest.mark.parametrize(
    "claim",
    [
        {"holds": "d_total_d_r != 3", "domain": {"r": [0, 2]}},
        {"holds": "d_total_d_r == 0", "domain": {"r": 1}},
        {"holds": "r != 1", "where": "d_total_d_r > 0", "domain": {"r": [0, 2]}},
    ],
)
def test_nor_does_it_prove_a_false_one(claim):
    assert jaxmis.check(claim, model=SERIES)[0].verdict == "undecided"


def test_nor_does_it_mislead_signs_or_formulas():
    table = jaxmis.signs(["total", "d_total_d_r"], model=SERIES, r=(0, 2))
    assert (table["total"]["r"]["sign"], table["d_total_d_r"]["r"]["sign"]) == ("increasing", "unknown")
    with pytest.raises(jaxmis.InputError, match="autodiff gives 0"):
        jaxmis.formula("d_total_d_r", model=SERIES, r=(0, 2))
    assert jaxmis.formula("d_total_d_r", model=SERIES, r=(1, 2))[0]["formula"] == "2*r + 1"


def test_slopes_elsewhere_and_at_kinks_are_still_settled():
    assert jaxmis.check({"holds": "d_total_d_r > 2", "domain": {"r": [0, 2]}}, model=SERIES)[0].verdict == "refuted"
    assert jaxmis.check({"holds": "d_value_d_x >= 0"}, model=lambda x: jnp.maximum(x, 0))[0].verdict == "proved"
    assert jaxmis.check({"holds": "d_value_d_x > 0"}, model=lambda x: jnp.abs(x) * x)[0].witness == {"x": 0}


def test_a_slope_in_one_groups_accuracy_frees_both_groups():
    domain = {"se_e": 1, "sp_e": 1, "sp_d": 1}
    [result] = jaxmis.check({"holds": "d_rr_measured_d_se_d_exposed > 0", "domain": domain})
    assert result.verdict == "proved"
    assert "0 < se_d_exposed < 1, 0 < se_d_unexposed < 1" in result.domain
