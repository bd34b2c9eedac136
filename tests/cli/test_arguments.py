from pathlib import Path

import pytest


@pytest.mark.parametrize("name", ["Cell", "cell", "Situation", "Title", "title", "Outputs", "Model"])
def test_a_users_parameter_may_be_named_like_a_key_or_a_setting(shell, name):
    Path("own.py").write_text(f"def product(x, {name}):\n    return x * {name}\n", encoding="utf-8")
    model = ("--model", "own.py:product")
    assert shell.json("eval", "x=3", f"{name}=0.5", *model)["product"] == 1.5
    shell("run", "x=3", f"{name}=0.5,2.0", *model, "-o", "own.h5")
    assert shell.json("table", "own.h5", "product", f"{name}=2") == [{"product": 6}]


def test_a_mark_takes_such_a_parameter_too(shell):
    Path("own.py").write_text("def product(x, cell):\n    return x * cell\n", encoding="utf-8")
    words = ("product", "-x", "cell", "cell=0:1", "x=3", "model=own.py:product")
    shell("plot", *words, "--mark", "cell=0.5,label=Ours", "-o", "own.svg")
    assert "Ours" in Path("own.svg").read_text(encoding="utf-8")


def test_a_key_or_a_setting_may_have_any_letter_case(shell):
    point = ("rr=2", "p_e=0.3", "p_d0=0.01", "sp_e=0.9", "se_d=0.8")
    assert shell.json("eval", *point, "Cell=01", "OUTPUTS=cov_upper")["cov_upper"] == 0
    assert shell.json("eval", *point, "Cell=10", "OUTPUTS=cov_upper")["cov_upper"] > 0
