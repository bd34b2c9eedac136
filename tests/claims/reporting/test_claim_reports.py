"""Verdicts in words."""

import json
import pickle
from pathlib import Path

import jax.numpy as jnp
import pytest

import jaxmis


def test_reports_keep_names_as_text(shell):
    Path("claims.toml").write_text('[[claim]]\nname = "50% <a> & $x_1$"\noutput = "ar_true"\nis = "positive"\n')
    assert "(rr - 1), whose base is > 0" in shell("check", "claims.toml", "-o", "report.md").stdout
    shell("check", "claims.toml", "-o", "report.tex")
    assert r"50% \<a\> \& \$x_1\$" in Path("report.md").read_text()
    assert r"50\% \textless{}a\textgreater{} \& \$x\_1\$" in Path("report.tex").read_text()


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


def test_a_claim_says_that_naming_p_d_holds_it():
    [result] = jaxmis.check({"output": "ar_bias", "is": "decreasing", "in": "p_e", "where": "p_d < 0.1"})
    assert "with p_d held" in result.statement
    assert "with p_d held" in result.sentence


def test_a_refuted_code_is_named():
    [result] = jaxmis.check({"holds": "rr_direction == away_from_null"})
    assert "There, rr_direction is toward_null." in str(result)


def test_only_a_proof_by_a_derivative_says_so():
    claim = {"output": "value", "domain": {"x": [0, 1]}}
    claims = [claim | {"is": "positive"}, claim | {"is": "increasing", "in": "x"}]
    of_value, of_slope = jaxmis.check(claims, model=lambda x: x * x)
    assert "the derivative decides" not in str(of_value)
    assert "the derivative decides" in str(of_slope)


def test_verdicts_can_be_pickled_and_written_as_json():
    claim = {"is": "increasing", "in": "x", "domain": {"x": [0, 1]}}
    claims = [claim | {"output": "square"}, claim | {"output": "sine"}]
    results = jaxmis.check(claims, model=lambda x: {"square": x * x, "sine": jnp.sin(x)})
    assert [each.verdict for each in results] == ["proved", "supported"]
    assert str(pickle.loads(pickle.dumps(results))) == str(results)
    assert json.loads(json.dumps(results)) == results
