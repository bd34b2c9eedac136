"""The cache of compiled kernels, through real commands."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import jaxmis
from jaxmis.cli import cache


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {k: v for k, v in os.environ.items() if not k.startswith(("JAX_", "JAXMIS_"))})
    return os.environ


def evaluate(environment, folder, rr):
    out = folder / "out.h5"
    command = [sys.executable, "-m", "jaxmis", "run", "first", f"rr={rr}", "-o", str(out), "--force"]
    done = subprocess.run(command, env=environment | {"JAXMIS_CACHE": str(folder)}, capture_output=True, text=True)
    # A busy machine shows its progress.
    assert (done.returncode, [line for line in done.stderr.splitlines() if line and "blocks" not in line]) == (0, [])
    return float(jaxmis.load(out).ar_measured.sum())


@pytest.mark.long
def test_other_values_need_no_new_kernel_and_a_damaged_one_does_no_harm(environment, tmp_path):
    first = evaluate(environment, tmp_path, 2)
    entries = sorted(tmp_path.glob("*/*"))
    assert evaluate(environment, tmp_path, 3) != first
    assert sorted(tmp_path.glob("*/*")) == entries != []
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:100])
    assert evaluate(environment, tmp_path, 2) == first
    assert not any(tmp_path.glob("*/*"))


@pytest.mark.parametrize("choice", ["off", "file/below", "shared"])
def test_a_cache_that_is_off_unusable_or_not_private_is_left_alone(environment, tmp_path, monkeypatch, choice):
    if choice == "shared" and not hasattr(os, "getuid"):
        pytest.skip("Windows has no such permissions")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    shared = tmp_path / "shared" / f"kernels-{cache._kind_of_cpu()}"
    shared.mkdir(parents=True)
    shared.chmod(0o777)
    environment["JAXMIS_CACHE"] = choice
    cache.use_compilation_cache()
    assert "JAX_COMPILATION_CACHE_DIR" not in environment


def test_the_oldest_kernels_go_first(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 25)
    for age, name in enumerate("abcd"):
        (tmp_path / name).write_bytes(bytes(10))
        os.utime(tmp_path / name, (100 - age, 100 - age))
    cache._prune(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]


def test_the_limit_holds_with_a_folder_inside_and_a_file_that_cannot_go(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 35)
    (tmp_path / "gpu").mkdir()
    for age, name in enumerate(["a", "gpu/b", "c", "gpu/d", "held"]):
        (tmp_path / name).write_bytes(bytes(10))
        os.utime(tmp_path / name, (100 - age, 100 - age))
    os.utime(tmp_path / "gpu", (1, 1))
    unlink = Path.unlink

    def unlink_unless_held(path, **options):
        if path.name == "held":
            raise PermissionError
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", unlink_unless_held)
    cache._prune(tmp_path)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a", "b", "gpu", "held"]
