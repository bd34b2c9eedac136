"""Proofs through exp, log and powers."""

import jax.numpy as jnp
import pytest
from jax.scipy.special import expit, logit

import jaxmis

UNIT, POSITIVE = {"x": [0, 1], "y": [0, 1]}, {"x": [0, float("inf")], "y": [0, float("inf")]}


def verdict(holds, domain=UNIT):
    return jaxmis.check({"holds": holds, "domain": domain}, model=lambda x, y: x * y)[0].verdict


@pytest.mark.parametrize(
    ("holds", "domain"),
    [
        ("x / (1 + x) < log(1 + x) < x", POSITIVE),
        ("exp(x) > 1 + x + x**2 / 2", POSITIVE),
        ("log(x * y) == log(x) + log(y)", POSITIVE),
        ("exp(x + y) == exp(x) * exp(y)", POSITIVE),
        ("exp(x / 2)**2 == exp(x)", POSITIVE),
        ("logit(expit(x - y)) == x - y", POSITIVE),
        ("(1 + x)**y < 1 + x * y", UNIT),
        ("x**y > x", UNIT),
        ("x**1.5 < x < x**0.5 < x**(1/3)", UNIT),
        ("exp(x) * log(2 + y) < 2.9864", UNIT),
    ],
)
def test_inequalities_of_the_textbooks(holds, domain):
    assert verdict(holds, domain) == "proved"


@pytest.mark.parametrize(
    "holds",
    [
        "exp(x) * log(2 + y) < 2.9863",
        "log(1 + x) < x - x**2 / 2 + x**3 / 3.0001",
        "exp(x) >= 2 + 2 * (x - log(2)) + 1e-12",
        "x * log(x) > -0.3678794411",
    ],
)
def test_a_near_miss_is_refuted(holds):
    assert verdict(holds) == "refuted"


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: jnp.where(x > 0.5, jnp.log(x - 0.5), -1.0),
        lambda x, y: jnp.where(x > 0.5, -jnp.exp(1e-6 / (x - 0.5)), -1.0),
        lambda x, y: jnp.where(x > 0.5, (x - 0.5) ** (0 * y), 2.0),
        lambda x, y: jnp.where(jnp.exp(x) < 2, x, x - 1e-12),
        lambda x, y: logit(2 * x),
    ],
)
def test_a_jump_at_a_singularity_is_never_proved(function):
    claim = {"output": "value", "is": "increasing", "in": "x", "domain": UNIT}
    assert jaxmis.check(claim, model=function)[0].verdict in ("refuted", "undecided")


def test_a_hard_claim_ends_in_a_weaker_verdict(monkeypatch):
    monkeypatch.setattr("jaxmis.claims.verdict.WORK", 5000)
    claim = {"holds": "value <= 0", "domain": UNIT}
    [result] = jaxmis.check(claim, model=lambda x, y: logit(expit(x) ** y) - logit(expit(x * y)) - 9 / y)
    assert (result.verdict, result.reason) == ("supported", "the limit of work was reached")
