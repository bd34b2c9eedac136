"""`signs`, against the dissertation's theorems and the 4×4 matrix."""

from fractions import Fraction

import jax.numpy as jnp
import oracle
import pytest

import jaxmis


def test_signs_rediscovers_theorem_5_3(shell):
    table = shell.json("signs", "crit_ar", "crit_ar_frac", "--situation", "III")
    assert [table["crit_ar"][name]["sign"] for name in ("rr", "p_e", "p_d0")] == [
        "decreasing",
        "increasing",
        "decreasing",
    ]
    entry = table["crit_ar_frac"]["se_e"]
    assert entry["sign"] == "mixed"
    for verb, way in (("rises", 1), ("falls", -1)):
        point = {name: Fraction(str(value)) for name, value in entry[f"{verb}_at"].items()}
        low, high = (oracle.outputs(point | {"se_e": Fraction(str(x))}, "01") for x in entry[f"{verb}_between"])
        assert way * (high["crit_ar_frac"] - low["crit_ar_frac"]) > 0


def test_signs_takes_ranges_values_ties_and_what_is_held(shell):
    assert shell.json("signs", "ar_bias")["ar_bias"]["p_e"]["sign"] == "mixed"
    row = shell.json("signs", "ar_bias", "--holding", "p_d", "rr=1:inf", "se_d=1", "sp_e=se_e")["ar_bias"]
    assert (row["p_e"]["sign"], row["rr"]["sign"]) == ("decreasing", "constant")
    assert set(row) == {"rr", "p_e", "p_d", "se_e", "sp_d"}
    assert "no count" in shell.refusal("signs", "ar_bias", "rr=1:5:20")
    assert "not a number" in shell.refusal("signs", "ar_direction")


@pytest.mark.parametrize(
    ("function", "entry"),
    [
        (lambda x: jnp.exp(x), {"sign": "increasing", "strict": True}),
        (lambda x: -jnp.floor(3 * x), {"sign": "decreasing", "strict": False}),
        (lambda x: jnp.clip(x, 0.4123451, 0.4123452), {"sign": "increasing", "strict": False}),
        (lambda x: (x + 1) ** 2 - x * (x + 2), {"sign": "constant"}),
        (lambda x: (x - 0.27) ** 3 / 3 - 2e-13 * x, {"sign": "mixed"}),
        (lambda x: x - 0.001 * (x > 0.4), {"sign": "mixed"}),
        (lambda x: jnp.sin(x), {"sign": "unknown", "scan": "only rises"}),
    ],
)
def test_signs_of_a_users_function(function, entry):
    assert jaxmis.signs("value", model=function, x=(0, 1))["value"]["x"].items() >= entry.items()
