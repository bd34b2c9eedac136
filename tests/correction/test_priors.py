"""The distributions of priors, against scipy.stats."""

import numpy as np
import pytest
from scipy import special, stats

from jaxmis.correction.priors.families import Prior
from jaxmis.theory.correction import PARAMETERS

PEERS = {
    "uniform(0.7,0.95)": stats.uniform(0.7, 0.25),
    "triangular(0.5,0.6,1)": stats.triang(0.2, 0.5, 0.5),
    "triangular(0.5,0.5,1)": stats.triang(0, 0.5, 0.5),
    "triangular(0.5,1,1)": stats.triang(1, 0.5, 0.5),
    "trapezoidal(0.5,0.6,0.85,1)": stats.trapezoid(0.2, 0.7, 0.5, 0.5),
    "trapezoidal(0.5,0.5,0.6,1)": stats.trapezoid(0, 0.2, 0.5, 0.5),
    "trapezoidal(0.5,0.5,1,1)": stats.trapezoid(0, 1, 0.5, 0.5),
    "beta(50,14)": stats.beta(50, 14),
    "beta(0.5,0.3)": stats.beta(0.5, 0.3),
    "normal(0.8,0.1,0.5,1)": stats.truncnorm(-3, 2, 0.8, 0.1),
    "normal(0.8,0.01,0,0.8)": stats.truncnorm(-80, 0, 0.8, 0.01),
    "normal(0.5,10,0.5,1)": stats.truncnorm(0, 0.05, 0.5, 10),
    "logitnormal(1.5,0.4)": stats.norm(1.5, 0.4),
    "lognormal(0.7,0.3)": stats.lognorm(0.3, scale=np.exp(0.7)),
}


@pytest.mark.parametrize(("text", "peer"), PEERS.items())
def test_quantiles_and_seeded_draws_are_those_of_scipy(text, peer):
    ours = Prior.parse("rr_u", text, PARAMETERS["rr_u"]).distribution
    link = special.expit if text.startswith("logit") else np.asarray
    shares = np.array([1e-5, *np.linspace(0, 1, 101), 1 - 1e-5])
    scores = np.linspace(-4, 4, 17)
    our_rng, their_rng = np.random.default_rng(1), np.random.default_rng(1)
    for found, expected in (
        ([ours.low, ours.high], peer.support()),
        (ours.quantile(shares), peer.ppf(shares)),
        (ours.at_normal_score(scores), peer.ppf(special.ndtr(scores))),
        (ours.draw(2000, our_rng), peer.rvs(2000, random_state=their_rng)),
    ):
        np.testing.assert_allclose(found, link(expected), rtol=1e-12)
    assert our_rng.random() == their_rng.random()


def test_a_very_wide_normal_prior_is_uniform():
    wide = Prior.parse("se_e", "normal(0.8,1e20,0.5,1)", PARAMETERS["se_e"]).distribution
    np.testing.assert_allclose(wide.quantile(np.array([0.1, 0.5])), [0.55, 0.75], rtol=1e-12)
