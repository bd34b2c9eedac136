"""The model `planning`, against SciPy, statsmodels and the likelihood of a validated study."""

import math

import numpy as np
import pytest
from scipy.stats import norm

import jaxmis
from jaxmis.slices.computed import computed_slice

STUDY = {"p_e": 0.3, "p_d0": 0.1, "n": 3000}
QUESTIONNAIRE = {"se_e": 0.8, "se_d": 0.8, "sp_e": 0.95, "sp_d": 0.95}


def plan(**changes):
    return jaxmis.evaluate_point(model="planning", **STUDY | QUESTIONNAIRE | {"dependence": 0} | changes)


def words(point):
    return " ".join(str(point).split())


@pytest.fixture
def simulation(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "scripts")
    import planned_studies

    return planned_studies


def test_the_worked_examples():
    effect, no_effect = plan(rr=1.5, n_validated=600), plan(rr=1, dependence=0.2)
    names = ("power", "power_without_errors", "rr_coverage", "power_validated")
    assert [effect[name] for name in names] == pytest.approx([0.558181, 0.967621, 0.478078, 0.524014], abs=1e-6)
    assert effect.n_needed == pytest.approx(5403.59, abs=0.01)
    assert [no_effect[name] for name in names[:3]] == pytest.approx([0.794775, 0.05, 0.188695], abs=1e-6)
    assert math.isnan(no_effect.n_needed)
    assert math.isnan(no_effect.power_validated)


@pytest.mark.parametrize(("rr", "dependence", "alpha"), [(0.6, 0.1, 0.05), (2, -0.2, 5e-8), (1.3, 0.3, 0.01)])
def test_power_and_size_are_those_of_statsmodels_for_the_recorded_table(simulation, rr, dependence, alpha):
    from statsmodels.stats import proportion

    a, b, c, d = simulation.joint_chances(rr, 0.3, 0.1, 0.8, 0.95, dependence).sum(1)
    table = {"diff": a / (a + c) - b / (b + d), "prop2": b / (b + d), "ratio": (b + d) / (a + c), "alpha": alpha}
    point = plan(rr=rr, dependence=dependence, alpha=alpha, target_power=0.9)
    assert point.power == pytest.approx(proportion.power_proportions_2indep(nobs1=3000 * (a + c), **table).power)
    exposed = proportion.samplesize_proportions_2indep_onetail(power=0.9, **table)
    assert point.n_needed == pytest.approx(exposed / (a + c))


@pytest.mark.parametrize(("rr", "dependence", "validated"), [(0.6, 0.4, 300), (1.5, -0.3, 900), (1.2, 0.1, 3000)])
def test_the_validated_power_follows_from_the_fisher_information(simulation, rr, dependence, validated):
    """The 16 chances are the parameters. The validated show all of them, and the others only their records."""
    joint = simulation.joint_chances(rr, 0.3, 0.1, 0.8, 0.95, dependence)
    of_records = np.kron(np.diag(1 / joint.sum(1)), np.ones((4, 4)))
    information = validated * np.diag(1 / joint.ravel()) + (3000 - validated) * of_records
    gradient = np.tile(simulation.log_rr(joint.sum(0))[1], 4)
    shift = math.log(rr) / math.sqrt(gradient @ np.linalg.solve(information, gradient))
    expected = norm.sf(norm.isf(0.025) - shift) + norm.sf(norm.isf(0.025) + shift)
    assert plan(rr=rr, dependence=dependence, n_validated=validated).power_validated == pytest.approx(expected)


def test_perfect_records_need_no_validation():
    perfect = dict.fromkeys(QUESTIONNAIRE, 1)
    few, everybody = (plan(rr=1.3, n_validated=count, **perfect) for count in (1, 3000))
    assert few.power_validated == pytest.approx(everybody.power_validated)
    assert (few.power, few.rr_coverage) == pytest.approx((few.power_without_errors, 0.95))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"rr": 1.5}, "A power of 80% needs 5,404 people, against 1,586"),
        ({"rr": 1, "dependence": 0.2}, "79% of the time, at a level of 5%. The errors alone make an RR of 1.33"),
        ({"rr": 1}, "no false alarms of their own"),
        ({"rr": 0.9, "dependence": 0.3}, "No size suffices: the errors reverse the effect"),
        ({"rr": 1.2, "dependence": 0.3}, "That is no gain"),
        ({"rr": 1.5, "n": 100}, "All of this is rough"),
        ({"rr": 1.5, "n_validated": 200}, "only 8.7 validated people"),
        ({"rr": 1.5, "n_validated": 3001}, "n_validated must be at most n"),
        ({"rr": 11}, "A risk would be above 1"),
    ],
)
def test_the_report(changes, said):
    assert said in words(plan(**changes))


def test_an_impossible_study_has_no_numbers():
    point = plan(rr=2, se_e=0.04, n_validated=500)
    assert point.pop("status") == "no_better_than_chance"
    assert np.isnan(list(point.values())).all()


def test_it_takes_the_default_models_ways_to_give_errors():
    given = {"rr": 2, "p_e": 0.3, "p_d": 0.1, "situation": "IV", "accuracy_e": 0.9, "accuracy_d": 0.8, "cov_frac": 0.3}
    planned = jaxmis.evaluate_point(model="planning", n=1000, **given)
    assert planned.rr_measured == jaxmis.evaluate_point(**given).rr_measured
    with pytest.raises(jaxmis.InputError, match="contradict"):
        plan(rr=2, cov=0.01)


@pytest.mark.long
def test_the_explorer_opens_on_power_by_size_and_dependence(shell, page, tmp_path):
    shell("explore", "--model", "planning", "-o", tmp_path / "plan.html")
    page.goto((tmp_path / "plan.html").as_uri())
    expected = plan(rr=1.5, n_validated=300)
    for name in ("power", "power_validated", "n_needed"):
        assert float(page.get_attribute(f"[data-output={name}]", "data-value")) == pytest.approx(expected[name])


@pytest.mark.parametrize(("output", "is_stated"), [("power", False), ("n_needed", True)])
def test_a_figure_states_the_target_power_only_where_it_plays_a_part(output, is_stated):
    spec = {"model": "planning", "parameters": {"p_e": 0.3, "p_d0": 0.1, "n": 1000}}
    piece = computed_slice(spec, [output], [], ["rr"], {"rr": {"start": 1.2, "stop": 2}})
    assert ("target_power" in piece.fixed) == is_stated
    assert piece.fixed["alpha"] == 0.05
