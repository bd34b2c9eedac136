import numpy as np
import pytest

import jaxmis

TABLE = (150, 300, 607, 1943)


def test_shares_of_a_sum_of_known_variances():
    """The log OR is the sum of the logs of the chances of selection, which are uniform."""
    priors = {"select_exposed_cases": (0.2, 1), "select_unexposed_cases": (0.5, 1), "select_exposed_noncases": (0.9, 1)}
    variances = np.array([np.log(np.linspace(*ends, 10**6)).var() for ends in priors.values()])
    result = jaxmis.correct(TABLE, **{name: f"uniform{ends}" for name, ends in priors.items()})
    assert list(result.importance["or"].values()) == pytest.approx(variances / variances.sum(), abs=0.006)
    assert "select_exposed_cases is the most worth validating" in " ".join(str(result).split())


def test_a_correlated_prior_has_its_partners_share_too():
    priors = {"se_e_cases": "uniform(0.7,0.9)", "se_e_noncases": "uniform(0.7999,0.8001)"}
    apart = jaxmis.correct(TABLE, **priors, draws=20_000).importance["rr"]
    joined = jaxmis.correct(TABLE, **priors, draws=20_000, correlation=0.8)
    assert list(apart.values()) == pytest.approx([1, 0], abs=0.003)
    assert joined.importance["rr"]["se_e_noncases"] == pytest.approx(0.62, abs=0.03)
    assert "may sum past 100%" in " ".join(str(joined).split())


def test_a_measure_that_no_prior_moves_has_no_shares():
    result = jaxmis.correct(TABLE, se_d="uniform(0.7,0.9)", draws=2000)
    assert np.isnan(result.importance["rr"]["se_d"])
    assert result.importance["or"]["se_d"] == pytest.approx(1, abs=0.002)


@pytest.mark.long
def test_shares_agree_with_salib():
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as sampling

    bounds = {"se_e": (0.7, 0.95), "sp_e": (0.88, 0.99), "se_d": (0.7, 0.95), "sp_d": (0.93, 0.99)}
    problem = {"num_vars": 4, "names": list(bounds), "bounds": list(bounds.values())}
    se_e, sp_e, se_d, sp_d = sampling.sample(problem, 2**14, calc_second_order=False, seed=1).T
    exposure, disease = (np.moveaxis([[se, 1 - sp], [1 - se, sp]], 2, 0) for se, sp in ((se_e, sp_e), (se_d, sp_d)))
    a, b, c, d = (np.linalg.inv(disease) @ np.reshape(TABLE, (2, 2)) @ np.linalg.inv(exposure).mT).reshape(-1, 4).T
    results = {"rr": np.log(a / (a + c) * (b + d) / b), "ar": -np.log(b / (b + d) * (a + b + c + d) / (a + b))}
    found = jaxmis.correct(TABLE, **{name: f"uniform{ends}" for name, ends in bounds.items()}).importance
    for name, values in results.items():
        expected = analysis.analyze(problem, values, calc_second_order=False, num_resamples=2, seed=1)["S1"]
        assert list(found[name].values()) == pytest.approx(expected, abs=0.01)
