"""Each word of a claim has one meaning: at edges, and across gaps and jumps."""

from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import solver

import jaxmis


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


@pytest.mark.parametrize(
    "inside",
    [lambda x: x, pytest.param(lambda x: jnp.log(jnp.exp(x)), marks=pytest.mark.long)],
    ids=["rational", "not rational"],
)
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


def test_a_derivative_that_follows_stop_gradient_says_so(caplog):
    def value(x):
        return x - 2 * jax.lax.stop_gradient(x)

    assert jaxmis.evaluate_point(model=value, x=1, outputs=["d_value_d_x"])["d_value_d_x"] == 1
    assert "uses stop_gradient" in caplog.text
