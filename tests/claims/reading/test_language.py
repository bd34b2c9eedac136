"""`holds` and `where`: what can be said, and how a mistake is shown."""

import random
from fractions import Fraction

import jax.numpy as jnp
import oracle
import pytest

import jaxmis
from jaxmis.claims.reading.parsing import parse_number
from jaxmis.models import find_model


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"holds": "1 < rr_measured < rr"}, "proved"),
        ({"holds": "RR ≥ RR_measured ≥ 1 − 0^1"}, "proved"),
        ({"holds": "ar_bias == 0", "domain": {"se_e": 1, "sp_d": 1}}, "proved"),
        ({"holds": "rr_direction == toward_null"}, "proved"),
        ({"holds": "'toward_null' == rr_direction"}, "proved"),
        ({"holds": "rr_direction == ar_direction and not discordant"}, "proved"),
        ({"holds": "not discordant", "situation": "I", "domain": {"cov_frac": [0, 1]}}, "refuted"),
        ({"holds": "rr_bias < 0 or cov > 0", "situation": "I"}, "proved"),
        ({"holds": "rr_measured != rr"}, "proved"),
        ({"holds": "rr_bias > 0", "situation": "I", "where": "cov > crit_rr"}, "proved"),
        pytest.param(
            {"holds": "rr_bias >= 0", "situation": "I", "where": "cov >= crit_rr"}, "proved", marks=pytest.mark.long
        ),
        ({"holds": "rr_bias > 0", "situation": "I", "where": "cov >= crit_rr"}, "refuted"),
        pytest.param(
            {"holds": "cov > 0", "situation": "IV", "where": "rr_direction == away_from_null"},
            "proved",
            marks=pytest.mark.long,
        ),
        ({"output": "log(rr_measured / rr)", "is": "increasing", "in": "se_e"}, "proved"),
    ],
)
def test_statements(verdict_of, claim, verdict):
    assert verdict_of(claim) == verdict


def test_the_witness_of_a_chain_breaks_the_link_that_it_names():
    [result] = jaxmis.check({"situation": "I", "holds": "0 < rr_measured < rr", "where": "cov > 0"})
    point = {name: Fraction(str(value)) for name, value in result.witness.items()}
    measured = oracle.outputs(point)["rr_measured"]
    assert (result.verdict, result.quantity, measured >= point["rr"]) == ("refuted", "(rr - rr_measured)", True)
    assert result.witness_outputs == {"rr_measured": pytest.approx(float(measured))}


def test_one_open_link_leaves_a_chain_unproved():
    [result] = jaxmis.check({"holds": "0 < x <= value", "domain": {"x": [0, 1]}}, model=lambda x: jnp.tan(x))
    assert (result.verdict, result.certificate, "tan" in result.reason) == ("supported", None, True)


@pytest.mark.parametrize(
    ("text", "marked", "cause"),
    [
        ("1 < rr_mesured < rr", "rr_mesured", "Did you mean 'rr_measured'"),
        ("rr^2 ≤ rr − p_x", "p_x", "unknown name"),
        ("rr_measured = rr", "=", "Write =="),
        ("rr_direction == towards_null", "towards_null", "Did you mean 'toward_null'"),
        ("rr_direction < 2", "rr_direction", "not a number"),
        ("lg(rr) > 0", "lg", "Did you mean 'log'"),
        ("log(rr, 10) > 0", "log(rr, 10)", "one number"),
        ("abs(rr > 1", "(", "no partner"),
        ("rr + 1", "rr + 1", "no condition"),
        ("rr > 1,5", "rr > 1,5", "decimals with a point"),
        ("rr.real > 0", "rr.real", "no meaning"),
        ("(rr > 1) + 1 > 0", "rr > 1", "A number is needed"),
        ("rr < 1e999", "1e999", "too large"),
        ("rr > 1 # or p_e > 1", "#", "no meaning"),
    ],
)
def test_a_mistake_is_shown_at_its_place(text, marked, cause):
    with pytest.raises(jaxmis.InputError, match=cause) as refusal:
        jaxmis.check({"holds": text})
    _, shown, carets, *_ = str(refusal.value).splitlines()
    assert "".join(character for character, caret in zip(shown, carets, strict=False) if caret == "^") == marked


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ({"holds": "-" * 200 + "rr < 0"}, "nested more than"),
        ({"holds": "rr + " * 200 + "1 > 0"}, "over 500 characters"),
        ({"holds": True}, "in quotes"),
        ({"holds": "rr_measured"}, "no condition"),
        ({"holds": "discordant < 1"}, "not a number"),
        ({"holds": "rr > 1", "strict": True}, "remove strict"),
        ({"holds": "rr > 1", "domain": {"se_e": "ar_true"}}, "is an output, and a parameter is needed"),
    ],
)
def test_other_refusals(claim, cause):
    with pytest.raises(jaxmis.InputError, match=cause):
        jaxmis.check(claim)


def test_an_expression_is_printed_as_it_is_read():
    rng, model = random.Random(0), find_model(None)

    def typed(depth):
        if not depth:
            return rng.choice(["rr", "2", "0.5"])
        return rng.choice([f"(-{typed(depth - 1)})", f"({typed(depth - 1)} {rng.choice('+-*/^')} {typed(depth - 1)})"])

    for expression in (parse_number(typed(4), model) for _ in range(200)):
        assert parse_number(expression.text, model) == expression
