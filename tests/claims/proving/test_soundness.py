"""A false `proved` is the worst fault there can be. These functions are built to provoke one."""

import functools
import random

import jax
import jax.numpy as jnp
import pytest

import jaxmis
from jaxmis.claims.problem import Problem
from jaxmis.claims.proving.proof import prove
from jaxmis.claims.reading.entries import read_claims
from jaxmis.claims.verdict import WORK
from jaxmis.exact.budget import Budget

UNIT = {"x": [0, 1], "y": [0, 1]}


def claim(kind, strict=False, **more):
    slope = {"in": "x"} if kind in ("increasing", "decreasing", "constant", "linear") else {}
    return {"output": "value", "is": kind, "strict": strict, "domain": UNIT} | slope | more


def prover_alone(function, entry):
    with jax.enable_x64():
        outcome = prove(Problem.of(read_claims(entry, function)[0], {}), Budget(WORK))
    return "proved" if outcome.certificate else "refuted" if outcome.witness else "open"


@pytest.mark.parametrize(
    ("function", "entry"),
    [
        (lambda x, y: jnp.where(x < 0.4, x, x - 1), claim("increasing")),
        (lambda x, y: x - (x > y), claim("increasing")),
        (lambda x, y: x - jnp.sign(x * x - 0.5), claim("increasing")),
        (lambda x, y: jnp.where(jnp.abs(x - y) + x - y > 0, x - 1, x), claim("increasing")),
        (lambda x, y: jnp.where(x > 0.5, -1 / (x - 0.5), 0), claim("increasing")),
        (lambda x, y: 1 / (x * x - 0.5), claim("decreasing")),
        (lambda x, y: (x - y) / (x - y), claim("positive")),
        (lambda x, y: 1 / (x - y) ** 2, claim("positive")),
        (lambda x, y: (x * x - 0.5) ** 2, claim("positive", strict=True)),
        (lambda x, y: jnp.maximum(x - y, 0) ** 3, claim("increasing", strict=True)),
        (lambda x, y: jnp.abs(x - y), claim("linear")),
        (lambda x, y: jnp.sqrt((x - y) ** 2), claim("increasing")),
        (lambda x, y: jnp.sqrt(x - y), claim("positive")),
        (lambda x, y: x - jnp.floor(2 * x), claim("increasing")),
        (lambda x, y: x - (2 * x).astype(int), claim("increasing")),
        (lambda x, y: x - 2 * jax.lax.stop_gradient(x), claim("increasing")),
        (lambda x, y: jnp.where(x > 0.5, 1.0, 0.0), claim("constant")),
    ],
)
def test_jumps_poles_and_touching_zeros_are_never_proved(function, entry):
    assert prover_alone(function, entry) != "proved"


@pytest.mark.parametrize(
    ("function", "entry"),
    [
        (lambda x, y: jnp.where(x < y, x * x, 2 * x * y - y * y), claim("increasing", strict=True)),
        (lambda x, y: jnp.maximum(x, y) - jnp.abs(x - y) / 3, claim("positive", strict=True)),
        (lambda x, y: jnp.where(y > 0.5, x, x - 1), claim("increasing", strict=True)),
        (lambda x, y: (x - y) ** 3, claim("increasing", strict=True)),
        (lambda x, y: x * 1e23 * 1e-23 - x + jnp.sum(x * jnp.zeros(0)), claim("zero")),
        (lambda x, y: (x - 0.3) ** 2 + 1e-12, claim("positive", strict=True)),
        (lambda x, y: (x - y) ** 2 + 1e-9 * y, claim("positive", strict=True)),
        (lambda x, y: x + y - 2 * jnp.sqrt(x * y), claim("positive")),
        (lambda x, y: (jnp.array([[x, 1.0], [0.0, y]]) @ jnp.stack([x, y])).sum() ** 2.0, claim("increasing")),
        (lambda x, y: {"value": x - y, "status": x < y}, claim("positive")),
    ],
)
def test_true_claims_on_a_users_function_are_proved(function, entry):
    assert prover_alone(function, entry) == "proved"


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(n, marks=pytest.mark.long) for n in range(4, 30))])
def test_random_rational_functions_of_known_sign(seed):
    rng = random.Random(seed)
    terms = [[(rng.randint(1, 9), *rng.choices(range(3), k=4)) for _ in range(3)] for _ in range(2)]
    a, b, sign = rng.randint(1, 9) / 10, rng.randint(1, 9) / 10, rng.choice([1, -1])

    def definite(x, y):
        top, bottom = (sum(c * x**i * (1 - x) ** j * y**k * (1 - y) ** m for c, i, j, k, m in t) for t in terms)
        return sign * top / bottom

    right, wrong = ("positive", "negative")[::sign]
    cases = [
        (lambda x, y: definite(x, y), claim(right, strict=True), "proved"),
        (lambda x, y: definite(x, y), claim(wrong), "refuted"),
        (lambda x, y: definite(x, y) * (x - a * y) ** 2, claim(right), "proved"),
        (lambda x, y: definite(x, y) * ((x - a) ** 2 + (y - b) ** 2 - 1e-12), claim(right), "refuted"),
    ]
    assert [prover_alone(function, entry) for function, entry, _ in cases] == [verdict for *_, verdict in cases]
    assert prover_alone(cases[2][0], claim(right, strict=True)) != "proved"


@pytest.mark.long
@pytest.mark.parametrize(
    ("function", "kind", "verdict"),
    [
        (lambda x, y: jnp.arctan(x * y), "increasing", "supported"),
        (lambda x, y: jnp.minimum(jnp.exp(-x), 1.0), "increasing", "refuted"),
        (lambda x, y: jnp.clip(x, 0, jnp.inf), "negative", "refuted"),
        (lambda x, y: jnp.exp(x) + 1 / (1 / (x - x)), "negative", "undecided"),
        (lambda x, y: functools.reduce(lambda p, _: p + x * p * (1 - p), range(30), y), "positive", "supported"),
        (lambda x, y: jnp.log(x) - 3 * x, "increasing", "refuted"),
        (lambda x, y: jnp.exp(jnp.log(x)) - x, "zero", "proved"),
        (lambda x, y: jnp.sqrt(jnp.exp(x) - 5), "positive", "undecided"),
        (lambda x, y: jnp.log1p((x - 0.4321) ** 2 + (y - 0.123) ** 2) - 1e-10, "positive", "refuted"),
        (lambda x, y: jax.scipy.special.i0e(x), "increasing", "undecided"),
    ],
)
def test_functions_that_are_not_rational(function, kind, verdict):
    assert jaxmis.check(claim(kind), model=function)[0]["verdict"] == verdict
