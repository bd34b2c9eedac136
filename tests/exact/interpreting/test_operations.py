"""Proofs through JAX's operations: matrices, lookups and odd types."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxmis

UNIT = {"x": [0, 1], "y": [0, 1]}


def verdict(holds, model):
    return jaxmis.check({"holds": holds, "domain": UNIT}, model=model)[0].verdict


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


@pytest.mark.parametrize(
    ("function", "kind", "verdict"),
    [
        (lambda x: jnp.take(jnp.array([1.0, 2.0]), (3 * x).astype(int), fill_value=-1.0), "positive", "refuted"),
        (lambda x: jnp.take(jnp.array([2.0, 1.0]), (3 * x).astype(int), fill_value=0.0), "decreasing", "proved"),
        (lambda x: jnp.take(jnp.array([2.0, 1.0]), (3 * x).astype(int)), "positive", "undecided"),
        (lambda x: jnp.array([1.0, 2.0]).at[1].set(-x)[1], "negative", "proved"),
        (lambda x: jnp.array([1.0, 2.0]).at[1].apply(jnp.negative)[1] * x, "positive", "undecided"),
        (lambda x: x * jnp.array(np.r_[np.ones(257), -1], jnp.bfloat16)[257].astype(float), "positive", "undecided"),
        (lambda x: x * jnp.abs(jnp.array(3 + 4j)), "positive", "supported"),
        (lambda x: x * jax.random.uniform(jax.random.key(0)), "positive", "supported"),
        (lambda x: jnp.where(x < 0.5, -jnp.inf, x), "positive", "undecided"),
        (lambda x: jnp.log(x - 0.5), "increasing", "undecided"),
        (lambda x: jnp.exp(1000 * x), "increasing", "proved"),
        (lambda x: {"value": x, "status": jnp.abs(jnp.exp(x) - 2) > 1e-9}, "positive", "proved"),
    ],
)
def test_lookups_odd_types_and_missing_values(function, kind, verdict):
    claim = {"output": "value", "is": kind, "domain": {"x": [0, 1]}}
    if kind in ("increasing", "decreasing"):
        claim["in"] = "x"
    assert jaxmis.check(claim, model=function)[0].verdict == verdict
