import math

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxmis.inference.estimate import Estimate
from jaxmis.inference.intervals import likelihood_ratio_interval, wilson_interval
from jaxmis.inference.scales import LOG, LOG_OF_COMPLEMENT

Z = stats.norm.ppf(0.975)


def test_wald_limits_on_each_scale():
    assert Estimate(2.0, 0.25).interval(Z).limits == pytest.approx(stats.norm.interval(0.95, 2, 0.5))
    ratio = stats.lognorm.interval(0.95, 0.5, scale=2)
    assert Estimate(2.0, 0.25, LOG).interval(Z).limits == pytest.approx(ratio)
    assert Estimate(0.5, 0.25, LOG_OF_COMPLEMENT).interval(Z).limits == pytest.approx([1 - 1 / x for x in ratio])


@pytest.mark.parametrize("ratio", [0.0, math.inf, math.nan])
def test_a_ratio_with_no_logarithm_has_no_limits(ratio):
    assert np.isnan(Estimate(ratio, math.inf, LOG).interval(Z).limits).all()


def test_the_delta_method_of_a_ratio():
    estimate = Estimate(np.array([6.0, 3.0]), np.array([[0.36, 0.09], [0.09, 0.18]]))
    ratio = estimate.derived(lambda x: jnp.divide(*x), LOG)
    assert (ratio.value, ratio.variance) == pytest.approx((2, 0.36 / 36 + 0.18 / 9 - 2 * 0.09 / 18), rel=1e-14)
    assert estimate.stderr == pytest.approx([0.6, math.sqrt(0.18)])


@pytest.mark.parametrize("successes", [0, 7, 20])
def test_wilson_agrees_with_scipy(successes):
    expected = stats.binomtest(successes, 20).proportion_ci(method="wilson")
    assert wilson_interval(successes / 20, 20, Z).limits == pytest.approx(list(expected), abs=1e-12)


def test_likelihood_ratio_limits_of_no_events():
    assert likelihood_ratio_interval(lambda mean: -mean, 1e-300, Z)[1:] == pytest.approx((0, Z**2 / 2))
