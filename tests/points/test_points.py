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


def test_one_cell_does_not_reassure_where_others_would_overturn_it(shell):
    point = ("rr=1.5", "p_e=0.3", "p_d0=0.05", "se_e=0.8", "sp_e=0.95", "se_d=0.8", "sp_d=0.95")
    text = " ".join(shell("eval", *point).stdout.split())
    dial = shell.json("eval", *point, "outputs=crit_ar_dependence")["crit_ar_dependence"]
    together, alone = text.split("Among exposed cases (cell 11) alone")
    assert f"AR is inflated above {dial:.4g}: {dial:.0%} of the way" in together
    assert "out of reach of this cell alone" in alone and "out of reach." not in alone
    assert "crit_ar_dependence" not in shell.json("eval", *point)
    listed = " ".join(shell("eval", *point, "outputs=crit_ar_frac").stdout.split())
    assert "cell 11: exposed cases" in listed and "crit_ar_dependence" in listed
