"""No output replaces an input, under whatever name."""

import runpy
import shutil
from pathlib import Path

import pytest

import jaxmis
from jaxmis.files.targets import check_target
from jaxmis.files.text import input_path
from jaxmis.specs.parsing import shipped_grids
from jaxmis.studies.study import COUNTS

FILES = {
    "study.csv": f"stratum,{','.join(COUNTS)}\na,30,10,70,90\nb,9,8,70,60\n",
    "matrix.csv": "recorded,a,b\na,0.9,0.1\nb,0.1,0.9\n",
    "model.py": "def f(x):\n    return 2 * x\n",
    "spec.toml": "[parameters]\nx = [1, 2]\n",
    "claims.toml": '[[claim]]\noutput = "f"\nis = "increasing"\nin = "x"\ndomain = { x = [0, 1] }\n',
}


@pytest.fixture(autouse=True)
def inputs(shell, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    for name, text in FILES.items():
        Path(name).write_text(text)
    yield
    assert {name: (tmp_path / name).read_text() for name in FILES} == FILES


def symlink(name, target):
    try:
        Path(name).symlink_to(target)
    except OSError:
        pytest.skip("this account may not make symbolic links")


@pytest.mark.parametrize(
    "words",
    [
        "correct ~/study.csv se_e=uniform(0.9,1) --force -o ~/study.csv",
        "correct ~/study.csv se_e=0.9,1.0 --force -o study.csv",
        "correct study.csv se_e=uniform(0.9,1) --covariate-matrix ~/matrix.csv --force -o matrix.csv",
        "correct study.csv se_e=0.9,1.0 --covariate-matrix matrix.csv --force -o matrix.csv",
        "run ~/spec.toml --model model.py:f --force -o spec.toml",
        "run spec.toml --model ~/model.py:f --force -o model.py",
        "run spec.toml model=model.py:f --force -o model.py",
    ],
)
def test_an_input_is_never_the_output(shell, words):
    assert "is the input itself" in shell.refusal(*words.split())


@pytest.mark.parametrize(
    ("words", "linked"),
    [
        ("attribute study.csv --exposures a --plot link.pdf", "study.csv"),
        ("correct study.csv se_e=uniform(0.9,1) --plot link.pdf", "study.csv"),
        ("check claims.toml --model model.py:f -o link.md", "claims.toml"),
        ("check claims.toml --model model.py:f -o link.md", "model.py"),
    ],
)
def test_nor_is_a_hard_link_to_it(shell, words, linked):
    Path(words.split()[-1]).hardlink_to(linked)
    assert "is the input itself" in shell.refusal(*words.split())


def test_nor_is_a_shipped_file(shell, monkeypatch):
    with pytest.raises(jaxmis.InputError, match="input itself"):
        check_target(input_path("example:cohort"), inputs=[Path("example:cohort")])
    copy = Path(shutil.copy(shipped_grids()["first"], "copy.toml"))
    monkeypatch.setattr("jaxmis.specs.parsing.shipped_grids", lambda: {"first": copy})
    assert "input itself" in shell.refusal("run", "first", "--force", "-o", copy)
    with pytest.raises(jaxmis.InputError, match="input itself"):
        jaxmis.run("first", copy, force=True)


def test_nor_is_the_file_of_a_function_given_in_python(shell):
    Path("mine.py").write_text("def line(x):\n    return 2 * x\n")
    with pytest.raises(jaxmis.InputError, match="input itself"):
        jaxmis.run({"model": runpy.run_path("mine.py")["line"], "parameters": {"x": [1, 2]}}, "mine.py", force=True)


def test_nor_is_the_file_of_a_loaded_result(root):
    shutil.copy(root / "tests/data/format-1.h5", "result.csv")
    with jaxmis.load("result.csv") as data, pytest.raises(jaxmis.InputError, match="input itself"):
        jaxmis.table(data, "crit_ar", path="result.csv")


def test_symbolic_links_are_followed(shell):
    words = ["correct", "study.csv", "se_e=uniform(0.9,1)", "--force", "-o"]
    symlink("link.csv", "study.csv")
    assert "input itself" in shell.refusal(*words, "link.csv")
    symlink("figure.pdf", "draws.csv")
    assert "it is a link to" in shell.refusal(*words, "draws.csv", "--plot", "figure.pdf")


def test_two_outputs_are_two_files(shell):
    Path("draws.csv").touch()
    Path("figure.pdf").hardlink_to("draws.csv")
    words = "correct study.csv se_e=uniform(0.9,1) --force -o draws.csv --plot figure.pdf"
    assert "are the same file" in shell.refusal(*words.split())
