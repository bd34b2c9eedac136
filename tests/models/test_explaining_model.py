"""The model `explaining`, against the search of `correct` and the default model run forward."""

import math

import pytest

import jaxmis

ERRORS = {"se_e": 0.8, "sp_e": 0.95, "se_d": 0.7, "sp_d": 0.9}
MARGINS = {"p_e_recorded": 0.25, "p_d_recorded": 0.15}


def explained(**given):
    return jaxmis.evaluate_point(model="explaining", **ERRORS | MARGINS | given)


@pytest.mark.parametrize(("measure", "ratio"), [("or", 1.6), ("rr", 0.85)])
def test_it_is_explained_at_of_a_published_estimate(measure, ratio):
    expected = jaxmis.correct(published=f"{measure.upper()} {ratio}", **ERRORS, **MARGINS).explained_at
    assert explained(**{f"{measure}_observed": ratio}).explained_at == pytest.approx(expected, abs=1e-7)


def test_that_dependence_makes_the_ratio_out_of_no_effect():
    dependence = explained(rr_observed=2).explained_at
    made = jaxmis.evaluate_point(rr=1, p_e=0.2 / 0.75, p_d0=0.05 / 0.6, dependence=dependence, **ERRORS)
    assert made.rr_measured == pytest.approx(2)


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"p_d_recorded": 0.1}, "margin_out_of_reach"),
        ({"p_e_recorded": 0.85}, "margin_out_of_reach"),
        ({"p_d_recorded": 0.65}, "risk_above_one"),
        ({"se_e": 0.05}, "no_better_than_chance"),
    ],
)
def test_what_no_study_can_report_has_no_number(changes, status):
    point = explained(rr_observed=2, **changes)
    assert point.status == status
    assert math.isnan(point.explained_at)


def test_one_ratio_is_enough():
    with pytest.raises(jaxmis.InputError, match="contradict"):
        explained(rr_observed=2, or_observed=2)
