"""LaTeX tables, as text and through pdfLaTeX."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import jaxmis
from jaxmis.files import latex

AWKWARD = r"β ≥ 5 µg/m³ & 50% of_them $ \input{x}"


def identity(x, y=1):
    return x * y


def rows_of(path):
    body = path.read_text(encoding="utf-8").split("\\midrule\n")[1].split("\\bottomrule")[0]
    return [line.removesuffix(r" \\").split(" & ") for line in body.splitlines()]


def test_decimals_are_aligned_and_no_number_is_rounded_away(tmp_path):
    jaxmis.table(identity, "identity", at={"x": [-0.25, 2e-7, 1 / 3, 0.5, 12.0]}, path=tmp_path / "t.tex")
    cells = [cell for _, cell in rows_of(tmp_path / "t.tex")]
    assert cells == ["$-0.2500$", r"$2\times10^{-7}$", "0.3333", "0.5000", "12.0000"]
    jaxmis.table(identity, "identity", at={"x": [1.00001, 1.00002]}, path=tmp_path / "t.tex", digits=2)
    assert rows_of(tmp_path / "t.tex") == [["1.00001", "1"], ["1.00002", "1"]]


def test_headings_are_worded_and_grouped(tmp_path, grid_file):
    jaxmis.table(grid_file, "ar_true", x="rr", p_d0=0.01, path=tmp_path / "t.tex")
    source = (tmp_path / "t.tex").read_text()
    assert r"\multicolumn{4}{c}{True relative risk, RR}" in source and r"\cmidrule(lr){2-5}" in source
    assert r"True attributable risk.}" in source and r"$P(D\,|\,E=0)$~=~0.01" in source


@pytest.mark.parametrize("symbol", [r"$\input{x}$", "$^^5cinput$", "$a{$", "5 $"])
def test_a_stored_symbol_runs_no_command(symbol):
    assert latex.symbol(symbol) == latex.text(symbol)


def test_a_script_that_pdflatex_lacks_is_named(tmp_path, caplog):
    jaxmis.table(identity, "identity", at={"x": [1, 2]}, path=tmp_path / "t.tex", labels={"x": "酒 ≥ α"})
    assert "pdfLaTeX lacks 酒." in caplog.text


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex on the PATH, so no table was compiled")
@pytest.mark.parametrize("preamble", ["", r"\usepackage{booktabs}"])
def test_tables_compile_and_fit_the_page(shell, grid_file, preamble):
    point = {"p_e": 0.3, "p_d0": 0.05, "se_e": [0.7, 0.9], "sp_e": 0.95, "se_d": 0.8, "sp_d": 0.95}
    shares = ["crit_ar_frac", "crit_rr_frac", "crit_null_frac"]
    jaxmis.table(None, shares, x="rr", rr=[1.2, 1.5, 2, 3, 5], path="1.tex", labels={"se_e": AWKWARD}, **point)
    jaxmis.table(None, "crit_ar_frac", x="cell", rr=[1.5, 2], path="2.tex", **point)
    jaxmis.table(grid_file, ["ar_bias", "rr_direction", "discordant", "crit_ar"], rr=2, p_d0=0.01, path="3.tex")
    every_character = " ".join(latex.CHARACTERS)
    jaxmis.table(identity, "identity", x="y", at={"x": [-1, 3], "y": np.geomspace(1e-9, 1e9, 25)}, path="4.tex")
    jaxmis.table(identity, "identity", at={"x": [1, 2]}, labels={"identity": every_character}, path="5.tex")
    errors = {"se_e": "uniform(0.75,0.85)", "sp_e": 0.95, "rr_u": 3, "p_u_exposed": 0.6, "p_u_unexposed": 0.1}
    jaxmis.correct((150, 300, 607, 1943), **errors, draws=1000, report="6.tex", labels={"sp_e": AWKWARD})

    inputs = "".join(rf"\input{{{index}}}\clearpage" for index in range(1, 7))
    Path("paper.tex").write_text(rf"\documentclass{{article}}{preamble}\begin{{document}}{inputs}\end{{document}}")
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper.tex"], capture_output=True, check=False)
    log = run.stdout.decode("latin-1")
    assert run.returncode == 0, log
    assert "Overfull" not in log and "too large" not in log, log
