import csv
import re
from pathlib import Path

import pytest

import jaxmis

POINT = {"rr": 1.5, "p_e": 0.3, "p_d0": 0.05, "se_e": 0.8, "sp_e": 0.95, "se_d": 0.8, "sp_d": 0.95}
PAIRS = [f"{name}={value}" for name, value in POINT.items()]


def test_tables(shell, grid_file, grid_data):
    shell("table", grid_file, "crit_ar", "ar_direction", "rr=5", "p_e=0.5", "p_d0=0.01", "cov_frac=1", "-o", "t.csv")
    with Path("t.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["crit_ar"]) for row in rows] == grid_data.crit_ar.sel(rr=5, p_e=0.5, p_d0=0.01).values.tolist()
    assert (rows[2]["se_e"], rows[2]["ar_direction"]) == ("0.8", "away_from_null")
    words = ("table", grid_file, "ar_true", "-x", "rr", "p_d0=0.01")
    assert "| 0.5 | 0 | 0.3333 | 0.6667 | NaN |" in " ".join(shell(*words).stdout.split())
    shell(*words, "-o", "t.tex")
    assert r"0.5 & 0.0000 & 0.3333 & 0.6667 & --- \\" in Path("t.tex").read_text()
    assert shell.json("table", grid_file, "cov_upper", "se_e=0.9") == [{"cov_upper": pytest.approx(0.08)}]


def test_true_and_false_are_booleans_in_json_and_words_in_a_table(shell):
    shell("run", "first", "outputs=discordant", "rr=2.0,200.0", "p_e=0.1", "se_e=0.8", "cov_frac=0.3", "-o", "d.h5")
    assert [row["discordant"] for row in shell.json("table", "d.h5", "discordant")] == [True, None]
    assert re.findall("true|undefined", shell("table", "d.h5", "discordant").stdout) == ["true", "undefined"]


def test_a_critical_covariance_names_its_cell_and_points_to_the_others(shell, caplog):
    text = shell("table", "crit_ar_frac", *PAIRS).stdout
    assert "cell 11: exposed cases" in text and "one cell alone" in text
    assert "crit_ar_dependence" in caplog.text
    only_cell = shell("table", "crit_ar_frac", *PAIRS[:4], "se_d=0.8").stdout
    assert "cell 11: exposed cases" in only_cell and "alone" not in only_cell


def test_a_setting_is_spread_over_the_columns():
    frame = jaxmis.table(None, "crit_ar_frac", x="cell", cell="11,00", **POINT | {"sp_e": [0.9, 0.95]})
    assert list(frame) == ["sp_e", "cell=11", "cell=00"]
    for cell in ("11", "00"):
        assert frame[f"cell={cell}"][1] == pytest.approx(jaxmis.evaluate_point(cell=cell, **POINT).crit_ar_frac)
    bounds = jaxmis.table(None, "cov_upper", y="cell", **POINT | {"sp_e": [0.9, 0.95]}).set_index(["cell", "sp_e"])
    assert bounds.cov_upper["11"].tolist() == pytest.approx([0.16, 0.16])
    assert bounds.cov_upper["00"].tolist() == pytest.approx([0.9 * 0.05, 0.95 * 0.05])


def test_labels_head_the_columns(shell, grid_file):
    words = ("table", grid_file, "ar_true", "-x", "rr", "p_d0=0.01", "--label")
    text = " ".join(
        shell(*words, "P_E=Exposed | all", "--label", "rr=Ratio", "--label", "ar_true=Share").stdout.split()
    )
    assert r"| Exposed \| all | Ratio=1 | Ratio=2 |" in text and "Share; situation I" in text
    assert "unknown name for a label" in shell.refusal(*words, "rr_bias=Bias")
    assert "NAME=TEXT" in shell.refusal(*words, "rr")
    assert "same heading" in shell.refusal("table", grid_file, "ar_true", "p_d0=0.01", "--label", "rr=p_e")


def product(a, b):
    return a * b


def test_a_function_is_a_source_and_a_pair_says_that_it_is_two_values(caplog):
    assert jaxmis.table(product, "product", a=[1, 2], b=3)["product"].tolist() == [3, 6]
    assert not caplog.text
    assert jaxmis.evaluate(product, a=(1, 2), b=3)["product"].values.tolist() == [3, 6]
    assert "a=(1, 2) is taken as these two values" in caplog.text
