import pytest

POINT = ("rr=5", "p_e=0.5", "p_d0=0.01", "se_e=0.8", "se_d=0.8")


def test_eval_explains_in_words(shell):
    text = " ".join(shell("eval", *POINT, "cov=0.12", "--situation", "I").stdout.split())
    assert "(AR) is biased toward the null. The relative risk (RR) is inflated" in text
    assert "opposite directions" in text
    assert "AR is inflated above 0.128: 80% of the way" in text
    assert "reversed below -0.256: out of reach" in text


def test_eval_json_is_flat_and_strict(shell):
    found = shell.json("eval", *POINT, "cov=0.2")
    assert (found["status"], found["ar_bias"], found["discordant"]) == (
        "covariance_out_of_range",
        None,
        False,
    )
    assert found["crit_ar"] == pytest.approx(0.128)
    assert "between -0.04 and 0.16" in " ".join(shell("eval", *POINT, "cov=0.2").stdout.split())
