"""Each word of a claim has one meaning: at edges, across gaps and jumps, and with constants that were rounded."""

from fractions import Fraction
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import solver
from jax.scipy.stats import norm

import jaxmis
from jaxmis.claims.proving import proof


def settle(function, kind, ends=(0, 1), **more):
    variable = {"in": "x"} if solver.KINDS[kind][0] > 1 else {}
    claim = {"output": "value", "is": kind, "domain": {"x": list(ends)}} | variable | more
    return jaxmis.check(claim, model=function)[0]


def test_a_feasible_edge_belongs_to_the_domain():
    claim = {"situation": "I", "output": "ar_upper", "minus": "ar_measured", "is": "positive"}
    claim["domain"] = {"rr": 5, "p_e": 0.5, "p_d0": 0.01, "se_e": 0.8, "se_d": 0.8, "cov": [0, 0.2]}
    strict, weak = jaxmis.check([claim | {"strict": True}, claim])
    assert (strict["verdict"], strict["witness"], strict["witness_values"]) == ("refuted", {"cov": 0.16}, [0])
    assert weak["verdict"] == "proved"


def test_at_a_risk_of_one_an_empty_cell_refutes_or_is_named():
    claim = {"situation": "III", "is": "decreasing", "strict": True}
    flat, critical = jaxmis.check(
        [claim | {"output": "ar_measured", "in": "cov"}, claim | {"output": "crit_ar", "in": "rr"}]
    )
    assert Fraction(str(flat["witness"]["rr"])) * Fraction(str(flat["witness"]["p_d0"])) == 1
    assert (critical["verdict"], critical["domain"].endswith("rr * p_d0 < 1")) == ("proved", True)


def test_a_tie_may_reach_the_end_of_its_parameter():
    claim = {"output": "ar_bias", "is": "negative", "strict": True, "domain": {"sp_d": 1, "se_e": "2 * p_e"}}
    assert jaxmis.check(claim)[0]["witness"]["p_e"] == 0.5


def test_monotone_means_across_a_gap():
    def corrected(x, q=0.3, sp=0.8):
        return {"value": (q + sp - 1) / (x + sp - 1), "status": x + sp == 1}

    result = settle(corrected, "decreasing", strict=True)
    low, high = sorted(point["x"] for point in result["witness_points"])
    assert low < 0.2 < high
    assert settle(corrected, "decreasing", (0.2, 1), strict=True)["verdict"] == "proved"


@pytest.mark.parametrize(
    ("function", "kind", "strict"),
    [
        (lambda x: {"value": x * x, "status": jnp.abs(x - 0.5) < 0.1}, "increasing", True),
        (lambda x: x + (x > 0.5), "increasing", True),
        (lambda x: jnp.floor(4 * x), "increasing", False),
        (lambda x: (x - 0.5) ** 3, "increasing", True),
        (lambda x: jnp.where(x == 0.5, 1 - x, x), "increasing", True),
        (lambda x: jnp.abs(x - 0.5), "convex", False),
        (lambda x: (x - 0.5) ** 4, "convex", True),
        (lambda x: np.pi * x, "increasing", True),
        (lambda x: jnp.interp(x, jnp.array([0, 0.5, 1]), jnp.array([0, 1, 1.5])), "increasing", False),
        (lambda x: jax.lax.scan(lambda s, t: (s * t, s), x, jnp.array([2.0, -1.0]))[1][1], "increasing", True),
        (lambda x: jax.lax.fori_loop(0, 3, lambda _, total: total * x, 1.0), "increasing", True),
    ],
)
def test_values_decide_where_slopes_cannot(function, kind, strict):
    assert settle(function, kind, strict=strict)["verdict"] == "proved"


JUMPS = {
    "pole": lambda x: -1 / (x - 0.4),
    "cond": lambda x: jax.lax.cond(x < 0.4, lambda: x, lambda: x - 0.001),
    "select": lambda x: jnp.select([x < 0.2, x < 0.4], [x, x], x - 0.001),
    "piecewise": lambda x: jnp.piecewise(x, [x < 0.4], [lambda x: x, lambda x: x - 0.001]),
    "integer": lambda x: x - 0.001 * (2.5 * x).astype(int),
    "round": lambda x: x - 0.001 * jnp.round(1.25 * x),
    "remainder": lambda x: 1000 * x + x % 0.4,
    "lookup": lambda x: x + jnp.array([0, -0.001])[jnp.digitize(x, jnp.array([0.4]))],
    "gap": lambda x: {"value": x - 0.11 * (x > 0.4), "status": jnp.abs(x - 0.4) < 0.05},
}


@pytest.mark.parametrize("inside", [lambda x: x, lambda x: jnp.log(jnp.exp(x))], ids=["rational", "not rational"])
@pytest.mark.parametrize("jump", JUMPS)
def test_a_downward_jump_is_refuted_by_two_points(jump, inside):
    result = settle(lambda x: JUMPS[jump](inside(x)), "increasing", (0, 0.75))
    (low, before), (high, after) = sorted(
        zip((p["x"] for p in result["witness_points"]), result["witness_values"], strict=True)
    )
    assert low <= 0.4 <= high
    assert before > after


def test_a_flat_stretch_is_not_strict_whatever_its_height():
    assert settle(lambda x: jnp.exp(jnp.minimum(x, 0.5)), "increasing", strict=True)["verdict"] == "refuted"
    assert settle(lambda x: jnp.exp((x - 0.5) ** 3), "increasing", strict=True)["verdict"] == "proved"


@pytest.mark.parametrize("change", [{"where": "se + sp > 1"}, {"holding": "se"}, {"domain": {"x": [0, 1], "sp": "se"}}])
def test_naming_a_default_does_not_free_it(change):
    def value(x, se=0.9, sp=0.95):
        return se * x / (se * x + (1 - sp) * (1 - x))

    result = settle(value, "increasing", **change)
    assert (result["verdict"], result["fixed"]["se"]) == ("proved", 0.9)


def test_naming_a_perfect_accuracy_does_not_free_it():
    [result] = jaxmis.check({"situation": "I", "output": "crit_ar", "is": "positive", "where": "se_e + sp_e > 1"})
    assert (result["verdict"], result["fixed"]) == ("proved", {"sp_e": 1})


@pytest.mark.parametrize(
    "zero",
    [
        lambda x: 10 ** jnp.log10(x) - x,
        lambda x: jax.grad(norm.cdf)(x) - norm.pdf(x),
        lambda x: x * (1 / 365.25) - x / 365.25,
        lambda x: (1 - 0.9) * x - 0.1 * x,
        lambda x: (1 - 0.999999) * x - 0.000001 * x,
        lambda x: (0.1 + 0.2 - 0.3) * x,
        lambda x: np.float32(0.1) * x - 0.1 * x,
    ],
)
def test_a_rounded_constant_neither_proves_nor_refutes(zero):
    assert settle(zero, "zero", (1, 5))["verdict"] == "supported"
    for kind in ("positive", "negative"):
        result = settle(zero, kind, (1, 10), strict=True)
        assert (result["verdict"], "was rounded" in result["reason"]) == ("undecided", True)


def test_a_report_says_what_was_asked(shell):
    Path("mine.py").write_text("def value(x):\n    return 1 / (x - 0.5)\n")
    Path("claims.toml").write_text(
        '[[claim]]\noutput = "value"\nis = "nonincreasing"\nin = "x"\ndomain = { x = [0, 0.9999999] }\n'
    )
    printed = shell("check", "claims.toml", "--model", "mine.py:value", status=1).stdout
    assert "value is nonincreasing in x" in printed
    assert "0 < x < 0.9999999" in printed
    assert printed.count("the value is") == 2
    with pytest.raises(jaxmis.InputError, match="allows equality"):
        jaxmis.check({"output": "ar_true", "is": "nonnegative", "strict": True})


def test_a_derivative_that_follows_stop_gradient_says_so(caplog):
    def value(x):
        return x - 2 * jax.lax.stop_gradient(x)

    assert jaxmis.evaluate_point(model=value, x=1, outputs=["d_value_d_x"])["d_value_d_x"] == 1
    assert "uses stop_gradient" in caplog.text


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
    assert settle(function, kind)["verdict"] == verdict


def test_a_parameter_cannot_be_both_held_and_tied_to_the_variable():
    with pytest.raises(jaxmis.InputError, match="cannot be held"):
        jaxmis.check(
            {"output": "ar_bias", "is": "decreasing", "in": "p_e", "holding": "p_d", "domain": {"p_d": "p_e/2"}}
        )


def test_z3_agrees_on_random_models():
    judged = [solver.judge(solver.random_case(seed)) for seed in range(80)]
    assert [(seed, fault) for seed, (_, fault) in enumerate(judged) if fault] == []
    verdicts = [verdict for verdict, _ in judged]
    assert not any(verdict.startswith("refused") for verdict in verdicts)
    assert min(verdicts.count("proved, and true"), verdicts.count("refuted")) > 10


def test_z3_agrees_on_random_statements():
    judged = [solver.judge(solver.random_statement(seed)) for seed in range(40)]
    assert [(seed, fault) for seed, (_, fault) in enumerate(judged) if fault] == []
    assert min([verdict for verdict, _ in judged].count(word) for word in ("proved, and true", "refuted")) > 5


def test_z3_catches_a_prover_that_overlooks_gaps(monkeypatch):
    monkeypatch.setattr(proof, "is_plainly_unbroken", lambda *_: True)
    edge = ("!=", "x", Fraction(1, 2))
    case = solver.Case(("/", "y", ("-", *edge[1:])), edge, None, None, "decreasing", True, {"x": (0, 1), "y": (0, 1)})
    assert solver.judge(case) == ("proved", "Z3 finds a counterexample")
