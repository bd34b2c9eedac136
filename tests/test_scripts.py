"""The launchers, with the installing imitated."""

import os
import runpy
import shutil
import subprocess
import sys

import pytest


@pytest.fixture
def launch(root, tmp_path, monkeypatch):
    """Runs a script of a copied checkout as Windows would, and returns its exit status and the commands it gave."""
    shutil.copytree(root / "scripts", tmp_path / "scripts")
    (tmp_path / "pyproject.toml").write_text("one")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "scripts")
    monkeypatch.setattr("signal.signal", lambda *_: None)
    for name in ("PYTHON", "JAXMIS_EXTRAS"):
        monkeypatch.delenv(name, raising=False)
    import environment

    monkeypatch.setattr(environment, "WINDOWS", True)

    def launch(script, *words, failing="nothing"):
        commands = []

        def call(command, **_):
            commands.append(command)
            if "venv" in command:
                python = tmp_path / command[-1] / "Scripts" / "python.exe"
                python.parent.mkdir(parents=True, exist_ok=True)
                python.touch()
            return 3 if failing in command else 0

        monkeypatch.setattr(subprocess, "call", call)
        monkeypatch.setattr(sys, "argv", [script, *words])
        with pytest.raises(SystemExit) as end:
            runpy.run_path(str(tmp_path / "scripts" / script))
        return end.value.code, commands

    yield launch
    del sys.modules["environment"]


def test_the_launcher_installs_once_and_passes_on_arguments_and_status(launch, tmp_path):
    command = [str(tmp_path / ".venv/Scripts/python.exe"), "-P", "-m", "jaxmis", "check", "my claims.toml"]
    status, commands = launch("jaxmis", "check", "my claims.toml")
    assert (status, commands[-2][-2:], commands[-1]) == (0, ["--editable", str(tmp_path)], command)
    assert launch("jaxmis", "check", "my claims.toml", failing="check") == (3, [command])
    (tmp_path / "pyproject.toml").write_text("two")
    assert launch("jaxmis", "check", "my claims.toml") == (0, commands)


def test_the_variables_choose_the_python_and_the_extras(launch, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHON", "mine")
    monkeypatch.setenv("JAXMIS_EXTRAS", "cuda12")
    _, (_, create, install, _) = launch("jaxmis")
    assert (create[0], install[-1]) == ("mine", f"{tmp_path}[cuda12]")
    _, (_, _, install, run) = launch("test", "-x")
    assert (install[-1], run[2], run[-1]) == (f"{tmp_path}[test]", "pytest", "-x")


def test_a_failed_install_is_explained_and_tried_again(launch):
    assert "Installing failed" in launch("jaxmis", failing="pip")[0]
    assert any("pip" in command for command in launch("jaxmis")[1])
    assert "needs Python 3.11" in launch("test", failing="-c")[0]


@pytest.mark.skipif(not shutil.which("git"), reason="no git on the PATH")
def test_a_checkout_on_windows_keeps_the_scripts_line_ends(root, tmp_path):
    for name in (".gitattributes", "scripts/jaxmis"):
        shutil.copy(root / name, tmp_path)
    outside_any_hook = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    for words in (["init"], ["add", "."], ["checkout-index", "--all", "--prefix=out/"]):
        git = ["git", "-c", "core.autocrlf=true", *words]
        subprocess.run(git, cwd=tmp_path, env=outside_any_hook, check=True, capture_output=True)
    assert b"\r" not in (tmp_path / "out" / "jaxmis").read_bytes()
