from pathlib import Path

import jaxmis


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


def test_a_report_and_a_table_of_one_row_are_announced(shell):
    words = ("correct", "--published", "OR 1.6", "--report", "methods.md")
    assert shell(*words).stdout.endswith("Wrote methods.md.\n")
    assert shell.json(*words)["or_observed"] == 1.6
    printed = shell("table", "ar_bias", "rr=2", "p_e=0.3", "p_d0=0.01", "-o", "one.csv").stdout
    assert printed == "Wrote one.csv: 1 row.\n"
