from pathlib import Path

import pytest

import jaxmis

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


def test_dry_run_run_and_info_agree(shell):
    words = ("run", "first", "rr=1.5,2", "p_e=0.01:0.99:99", "cov_frac=0", "-o", "out.h5")
    plan = shell.json(*words, "--dry-run")
    assert (plan["points"], plan["bytes"], plan["blocks"]) == (2 * 99 * 26, 2 * 99 * 26 * 42, 1)
    assert not Path("out.h5").exists()
    assert "5,148 points" in shell(*words).stdout
    assert shell.json("info", "out.h5")["axes"]["p_e"] == {"size": 99, "first": 0.01, "last": 0.99}
    assert "relative bias of the attributable risk" in shell("info", "out.h5").stdout


def test_a_model_from_the_users_file(shell):
    Path("mine.py").write_text("def line(x, slope=2):\n    return slope * x\n")
    Path("spec.toml").write_text("[parameters]\nx = [1, 2]\n")
    shell("run", "spec.toml", "--model", "mine.py:line", "slope=3", "-o", "out.h5")
    with jaxmis.load("out.h5") as data:
        assert data.line.to_numpy().tolist() == [3, 6]
    assert "no function named 'lien'" in shell.refusal("eval", "x=1", "--model", "mine.py:lien")
