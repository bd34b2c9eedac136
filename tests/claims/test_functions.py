"""Proofs through exp, log, powers and matrices."""

import jax
import jax.numpy as jnp
import pytest
import sampler
from jax.scipy.special import expit, logit

import jaxmis
from jaxmis.claims.evidence import Evidence
from jaxmis.exact.regions import facts

UNIT, POSITIVE = {"x": [0, 1], "y": [0, 1]}, {"x": [0, float("inf")], "y": [0, float("inf")]}


def verdict(holds, domain=UNIT, model=lambda x, y: x * y):
    return jaxmis.check({"holds": holds, "domain": domain}, model=model)[0].verdict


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
    assert jaxmis.check(claim, model=function, time_limit=2)[0].verdict in ("refuted", "undecided")


def test_operations_that_versions_of_jax_trace_differently():
    def model(x, y):
        _, second, third, _ = jnp.tile(jnp.array([x, y]), 2)
        return {"binary": jnp.log2(second / third), "slope": jax.grad(jnp.tanh)(x) + jnp.tanh(x) ** 2}

    assert verdict("binary * log(2) == log(y) - log(x) and slope == 1", model=model) == "proved"


def test_a_matrix_correction_undoes_the_errors():
    def model(x, y):
        errors = jnp.array([[1 - x / 3, y / 3, 0], [x / 3, 1 - x / 3 - y / 3, y / 3], [0, x / 3, 1 - y / 3]])
        true = jnp.cumsum(jnp.array([x, y, 1]))
        solved, inverted = jnp.linalg.solve(errors, errors @ true), jnp.linalg.inv(errors) @ errors @ true
        return {"solved": solved[1], "inverted": inverted[2], "det": jnp.linalg.det(jnp.kron(jnp.eye(2), errors))}

    assert verdict("solved == x + y == inverted - 1 and 0 < det < 1", model=model) == "proved"
    assert verdict("solved < 1.999", model=model) == "refuted"


def test_a_users_own_function_named_det_is_not_taken_for_the_library_one():
    @jax.jit
    def det(matrix):
        return -matrix.sum()

    assert verdict("value > 0", model=lambda x, y: det(jnp.diag(jnp.array([x, y])))) == "refuted"


def test_a_hard_claim_ends_in_a_weaker_verdict(monkeypatch):
    monkeypatch.setattr("jaxmis.claims.verdict.WORK", 5000)
    claim = {"holds": "value <= 0", "domain": UNIT}
    [result] = jaxmis.check(claim, model=lambda x, y: logit(expit(x) ** y) - logit(expit(x * y)) - 9 / y)
    assert (result.verdict, result.reason) == ("supported", "the limit of work was reached")


def test_the_work_may_run_out_inside_a_matrix_product(monkeypatch):
    def model(x, y):
        matrix = jnp.array([[x, y, 1], [1, x, y], [y, 1, x]])
        return {"value": (matrix @ matrix @ matrix).trace()}

    verdicts = []
    for work in (2000, 4000, 8000, 10**6):
        monkeypatch.setattr("jaxmis.claims.verdict.WORK", work)
        verdicts.append(jaxmis.check({"holds": "value > 0", "domain": UNIT}, model=model)[0].verdict)
    assert (verdicts[0], verdicts[-1]) == ("supported", "proved")


def test_products_of_several_matrices_at_once():
    def model(x, y):
        matrices = jnp.array([[[x, y], [1, 2]], [[3, x], [y, 5]]])
        return {"value": jnp.einsum("bij,bkj->bik", matrices, matrices[::-1])[1, 1, 0]}

    assert verdict("value == x * y + 5 * y", model=model) == "proved"


def test_sampling_agrees_on_random_models():
    judged = [sampler.judge(sampler.random_case(seed), seed) for seed in range(12)]
    assert [(seed, fault) for seed, (_, fault) in enumerate(judged) if fault] == []
    assert min([each for each, _ in judged].count(word) for word in ("proved", "refuted")) > 1


def test_sampling_catches_a_false_fact(monkeypatch):
    monkeypatch.setattr(facts, "_rises", lambda *_: [])
    monkeypatch.setattr(jaxmis.claims.verdict, "search", lambda *_: Evidence())
    case = sampler.Case(("-", ("exp", "x"), 1.0000001), "positive", False, {"x": (0, 1), "y": (0, 1)})
    assert sampler.judge(case, 0) == ("proved", "a sampled point fails")
