"""Verdicts on claims about the built-in model."""

import tomllib
from fractions import Fraction
from pathlib import Path

import pytest

import jaxmis
from jaxmis.claims.notes import Reason
from jaxmis.theory import recording

CATALOGUE = tomllib.loads((Path(jaxmis.__file__).parent / "claims/catalogue.toml").read_text(encoding="utf-8"))["claim"]
HARDEST = {"situation": "III", "output": "crit_ar", "is": "increasing", "in": "p_e", "strict": True}


def test_a_sign_flipped_in_the_model_fails_the_catalogue(monkeypatch):
    monkeypatch.setitem(recording.SIGN, "01", 1)
    results = jaxmis.check([claim for claim in CATALOGUE if claim["name"].startswith("III-crit")])
    assert {result["verdict"] for result in results if "null" in result["name"]} == {"refuted"}


def test_the_certificate_of_the_hardest_theorem_is_the_published_derivative():
    [branch] = jaxmis.check(HARDEST)[0]["certificate"]
    point = {"rr": Fraction(7, 3), "p_e": Fraction(2, 7), "p_d0": Fraction(1, 11), "se_e": Fraction(4, 5)}
    point["sp_d"] = Fraction(9, 13)
    product = Fraction(branch["constant"])
    for factor in branch["factors"]:
        base = eval(factor["factor"].replace("^", "**"), {}, point)
        assert factor["sign"] == "> 0"
        assert base > 0
        product *= base ** factor["power"]
    rr, p_e, p_d0, se_e, sp_d = point.values()
    t = rr - 1
    assert product == t * (t + se_e) * (1 - sp_d) / ((1 + t * p_e) ** 2 * (1 - rr * p_d0))


@pytest.mark.long
@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"output": "rr_bias", "is": "negative", "strict": True}, "proved"),
        ({"output": "rr_bias", "is": "positive", "domain": {"rr": [0, 1]}}, "proved"),
        ({"output": "or_measured", "is": "increasing", "in": "cov_00"}, "proved"),
        ({"holds": "ar_lower <= ar_measured <= ar_upper", "situation": "III", "domain": {"cov": [-1, 1]}}, "proved"),
        ({"output": "crit_or", "is": "positive", "situation": "I", "strict": True}, "proved"),
        ({"output": "rr_measured", "is": "increasing", "in": "se_e_cases"}, "proved"),
        ({"output": "ar_measured", "is": "increasing", "in": "cov_frac", "strict": True}, "proved"),
        ({"output": "ar_measured", "is": "linear", "in": "cov_frac"}, "refuted"),
        ({"output": "rr_measured", "is": "linear", "in": "cov"}, "refuted"),
        ({"output": "crit_null_frac", "is": "increasing", "in": "sp_e", "situation": "II", "strict": True}, "refuted"),
        ({"output": "d_ar_bias_d_p_d", "is": "positive"}, "proved"),
        ({"output": "d_ar_bias_d_se_e", "is": "positive"}, "proved"),
    ],
)
def test_claims_beyond_the_catalogue(verdict_of, claim, verdict):
    assert verdict_of(claim) == verdict


def test_past_its_time_limit_a_claim_is_only_supported():
    [result] = jaxmis.check(HARDEST, time_limit=0)
    assert (result["verdict"], result["certificate"]) == ("supported", None)
    assert "time limit" in result["reason"]
    assert result["reason"].code is Reason.EXHAUSTED


def test_a_negative_time_limit_is_refused_by_the_name_that_was_typed(shell):
    assert "Give --time-limit a number" in shell.refusal("check", "--time-limit", "-1")
    with pytest.raises(jaxmis.InputError, match="Give `time_limit` a number"):
        jaxmis.check(HARDEST, time_limit=-1)


def test_derivatives_as_outputs():
    parameters = {"rr": [2, 200], "p_e": [0.2, 0.6], "p_d0": 0.01, "se_e": 0.8, "sp_d": 0.9}
    grid = jaxmis.evaluate(
        {"situation": "III", "outputs": ["d_crit_ar_d_p_e", "d_ar_bias_d_se_d"], "parameters": parameters}
    )
    assert grid.d_crit_ar_d_p_e.sel(rr=2, p_e=0.2) == pytest.approx(1.8 * 0.1 / (1.2**2 * 0.98), rel=1e-12)
    assert grid.d_ar_bias_d_se_d.sel(rr=2).min() > 0
    assert grid.d_crit_ar_d_p_e.sel(rr=200).isnull().all()
    for output, cause in (("d_status_d_rr", "no derivative"), ("d_ar_bias_d_pe", "Did you mean 'p_e'")):
        with pytest.raises(jaxmis.InputError, match=cause):
            jaxmis.evaluate({"outputs": [output], "parameters": parameters})
