import csv
import re
from pathlib import Path

import pytest


def test_tables(shell, grid_file, grid_data):
    shell("table", grid_file, "crit_ar", "ar_direction", "rr=5", "p_e=0.5", "p_d0=0.01", "cov_frac=1", "-o", "t.csv")
    with Path("t.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["crit_ar"]) for row in rows] == grid_data.crit_ar.sel(rr=5, p_e=0.5, p_d0=0.01).values.tolist()
    assert (rows[2]["se_e"], rows[2]["ar_direction"]) == ("0.8", "away_from_null")
    words = ("table", grid_file, "ar_true", "-x", "rr", "p_d0=0.01")
    assert "| 0.5 | 0 | 0.3333 | 0.6667 | NaN |" in " ".join(shell(*words).stdout.split())
    shell(*words, "-o", "t.tex")
    assert r"p\_e & rr=1 & rr=2" in " ".join(Path("t.tex").read_text().split())
    assert shell.json("table", grid_file, "cov_upper", "se_e=0.9") == [{"cov_upper": pytest.approx(0.08)}]


def test_true_and_false_are_booleans_in_json_and_words_in_a_table(shell):
    shell("run", "first", "outputs=discordant", "rr=2.0,200.0", "p_e=0.1", "se_e=0.8", "cov_frac=0.3", "-o", "d.h5")
    assert [row["discordant"] for row in shell.json("table", "d.h5", "discordant")] == [True, None]
    assert re.findall("true|undefined", shell("table", "d.h5", "discordant").stdout) == ["true", "undefined"]
