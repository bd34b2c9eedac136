import json
import os
from fractions import Fraction

import pytest

import jaxmis
from jaxmis.specs.parsing import parse_spec, shipped_grids

POINT = ("rr=2", "p_e=0.3", "p_d0=0.01")
TEXT = 'title = "Über"\nsituation = "I"\n[parameters]\nrr = [1.5, 2]\np_e = 0.3\np_d0 = 0.01\n'


def axis(entry):
    return parse_spec({"parameters": {"rr": 2, "p_e": entry, "p_d0": 0.01}}).axes["p_e"].tolist()


def test_axis_values_are_the_nearest_doubles():
    assert axis({"start": 0.01, "stop": 0.99, "step": 0.01}) == [float(f"0.{n:02}") for n in range(1, 100)]
    assert axis({"start": 1, "stop": 0, "num": 8}) == [float(Fraction(7 - n, 7)) for n in range(8)]
    assert axis({"start": 1e-7, "stop": 0.1, "num": 7, "scale": "log"}) == [float(f"1e-{n}") for n in range(7, 0, -1)]
    assert axis({"start": 1e-30, "stop": 3e-30, "num": 3}) == [1e-30, 2e-30, 3e-30]


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ([], "empty axis"),
        ({"start": 0.1, "stop": 0.9, "step": 0}, "step of zero"),
        ({"start": 0.9, "stop": 0.1, "step": 0.1}, "empty axis"),
        ({"start": 0.1, "stop": 0.9, "step": 0.3}, "num = 4"),
        ({"start": 0.1, "stop": 0.9, "step": 1e-15}, "too long for memory"),
        ({"start": 0.1, "stop": 0.9, "num": 10**12}, "too long for memory"),
        ({"start": 0.1, "stop": 0.9, "num": 2.5}, "whole number"),
        ({"start": 0.1, "stop": 0.9, "num": 1}, "both ends"),
        ({"start": 0.1, "stop": 0.9}, "step or num"),
        ({"start": 0.1, "stpo": 0.9}, "Did you mean 'stop'"),
        ({"start": 0, "stop": 0.9, "num": 5, "scale": "log"}, "above 0"),
        ([0.1, 0.1], "more than once"),
        ([0.1, "x"], "not a number"),
        ([[0.1]], "not a number"),
        (True, "not a number"),
        ("0,5", "not a number"),
        (float("nan"), "finite"),
        ([0.5, 30], "write 0.3"),
        ("p_e", "circular"),
        ("se_e", "has no values"),
    ],
)
def test_bad_axes_are_refused_by_name(entry, cause):
    with pytest.raises(jaxmis.InputError, match=cause) as refusal:
        axis(entry)
    assert "p_e" in str(refusal.value)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["se_e=1.2"], "se_e = 1.2"),
        (["sp_e=0.9", "--situation", "I"], "sp_e contradicts situation I"),
        (["se_e_cases=0.9", "situation=iv"], "se_e_cases contradicts situation IV"),
        (["cov=0", "cov_frac=0"], "cov and cov_frac"),
        (["cov=0", "cov_10=0", "cell=10"], "cov and cov_10"),
        (["cell=10", "--situation", "I"], "contradicts"),
        (["se_e=0.9", "se_e_cases=0.8"], "se_e and se_e_cases"),
        (["p_d=0.1"], "p_d0 and p_d"),
        (["sens_e=0.9"], "Did you mean 'se_e'"),
        (["se_e=se_d", "se_d=se_e"], "circular"),
        (["cov_frac=0,5"], "cov_frac=0.5 for one value, or cov_frac=0.0,5.0"),
        (["se_e=90%"], "not a number"),
        (["se_e=0.5:1:0.1"], "START:STOP:COUNT"),
        (["se_e=0.8,0.9"], "several values"),
        (["RR=3"], "given twice"),
        (["se_e"], "name=value"),
        (["--model", "misclasification"], "Did you mean"),
    ],
)
def test_bad_points_are_refused(shell, words, cause):
    assert cause in shell.refusal("eval", *POINT, *words)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["frist"], "Did you mean 'first'"),
        (["first", "rr=0"], "above 0"),
        (["first", "outputs=ar_bais"], "Did you mean 'ar_bias'"),
        (["first", "p_e=0:1:1000000", "p_d0=0:1:1000000"], "summarize_over"),
        (["first", "--dtype", "float16"], "float32"),
        (["first", "--max-memory", "lots"], "500MB"),
        (["first", "--max-memory", "1"], "holds no point"),
    ],
)
def test_bad_runs_are_refused_and_leave_nothing(shell, words, cause):
    assert cause in shell.refusal("run", *words, "-o", "out.h5")
    assert not os.listdir()  # noqa: PTH208


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode("cp1252"),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("rr", " RR").replace("parameters", "Parameters").replace('"I"', "“i”").encode(),
    ],
)
def test_specs_as_people_save_them(tmp_path, saved):
    (tmp_path / "clean.toml").write_text(TEXT, encoding="utf-8")
    (tmp_path / "saved.toml").write_bytes(saved)
    assert parse_spec(tmp_path / "saved.toml").text == parse_spec(tmp_path / "clean.toml").text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT.replace("0.3", "0,3"), "decimal comma"),
        (TEXT.replace("1.5, 2", "1,5, 2"), "decimal commas"),
        ("My grid\n" + TEXT, "Start a title"),
        (TEXT.replace("[parameters]", ""), "move it below"),
        (TEXT + 'outputs = ["ar_bias"]', "move it above"),
        ("title = " + "[" * 5000, "deep"),
        ('model = "evil.py:run"\n' + TEXT, "unknown model"),
    ],
)
def test_mistyped_specs_name_the_cause(tmp_path, text, cause):
    (tmp_path / "spec.toml").write_text(text, encoding="utf-8")
    with pytest.raises(jaxmis.InputError, match=cause):
        parse_spec(tmp_path / "spec.toml")


@pytest.mark.parametrize("name", shipped_grids())
def test_shipped_grids_are_valid_and_their_stored_spec_gives_them_again(name):
    spec = parse_spec(name)
    assert parse_spec(json.loads(spec.text)).text == spec.text
