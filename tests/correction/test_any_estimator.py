"""A point, ranges, priors and tipping points need nothing of an estimator but its interface."""

import math
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
import pytest

import jaxmis
from jaxmis.correction.analysis import Analysis
from jaxmis.correction.assumptions import Assumptions
from jaxmis.correction.estimator import Corrected, Estimator
from jaxmis.correction.priors.sampling import Sampling
from jaxmis.correction.request import Request
from jaxmis.inference.estimate import Estimate
from jaxmis.program.model import Parameter

PARAMETERS = {"inflation": Parameter("share of the ratio that is bias", "b", -1, 1, default=0)}
RATIO, STDERR, Z = 2.0, 0.1, 1.959963984540054


@dataclass(frozen=True)
class Deflating(Estimator):
    parameters = PARAMETERS
    failures = ("negative_cell",)
    is_case_control = False

    def correct(self, data, values, measures):
        ratio = data["ratio"] * (1 - values.get("inflation", 0))
        found = {"rr": ratio, "or": ratio, "ar": 1 - 1 / ratio, "rd": ratio - 1}
        estimates = {name: Estimate(found[name], data["stderr"] ** 2, self.scales[name]) for name in measures}
        return Corrected(estimates, jnp.where(ratio > 0.5, 0, 1).astype(jnp.uint8))


class Published(Analysis):
    estimator = Deflating()
    rows = 1

    @property
    def data(self):
        return {"ratio": RATIO, "stderr": STDERR}

    @property
    def description(self):
        return {"design": "cohort", "level": self.level}


def corrected(inflation, tipping_point=None, **options):
    assumed = Assumptions.of({"inflation": inflation}, tipping_point, PARAMETERS)
    return Request(assumed, Sampling(assumed.priors), **options).answer(Published(level=0.95))


def test_a_point_and_its_tipping_points(tmp_path):
    result = corrected(0.25, "inflation", paper=tmp_path / "methods.md")
    assert (result.rr_observed, result.rr_corrected) == (2, 1.5)
    assert result.rr_corrected_ci == pytest.approx([1.5 * math.exp(-Z * STDERR), 1.5 * math.exp(Z * STDERR)])
    assert result.tipping_point == pytest.approx(0.5)
    assert result.tipping_point_ci == pytest.approx(1 - math.exp(Z * STDERR) / RATIO)
    assert "null at inflation = 0.5" in str(result)
    assert "null at inflation = 0.5" in (tmp_path / "methods.md").read_text()
    assert result.to_frame().loc["ar", "corrected"] == pytest.approx(1 / 3)


def test_a_refusal_names_what_the_data_allow():
    with pytest.raises(jaxmis.InputError, match=r"inflation from -1 to 0\.75"):
        corrected(0.9)


def test_ranges():
    grid = corrected([0, 0.5, 0.9])
    np.testing.assert_allclose(grid.rr_corrected, [2, 1, np.nan])


def test_priors():
    result = corrected("uniform(0,1)")
    assert result.discarded_for["negative_cell"] == pytest.approx(0.25, abs=0.005)
    assert result.rr_systematic == pytest.approx([1.25, 0.5375, 1.9625], abs=0.01)
    assert result.rr_total[2] > result.rr_systematic[2]
