"""Windows, macOS, NFS, SLURM and Docker, each imitated by the behaviour that sets it apart."""

import errno
import json
import os
import subprocess
import sys
import types
from pathlib import Path

import h5py
import numpy as np
import pytest

import jaxmis
from jaxmis import limits
from jaxmis.files import atomic
from jaxmis.store.draws import write_draws
from jaxmis.store.locks import lock_folder

SPEC = {"title": "Age ≥65 in 東京", "model": lambda x: 2 * x, "parameters": {"x": np.arange(500)}}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs fcntl")


def assert_right(path):
    with jaxmis.load(path) as data:
        np.testing.assert_array_equal(data.value, 2 * np.arange(500))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return jaxmis.run(SPEC, tmp_path_factory.mktemp("platforms") / "out.h5")


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251"])
@pytest.mark.long
def test_output_in_a_narrow_encoding(result, encoding):
    command = [sys.executable, "-m", "jaxmis", *(["info", result] if encoding == "cp1252" else ["atlas", "--help"])]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": encoding}).decode(encoding)
    assert (r"Age >=65 in \u6771\u4eac" if encoding == "cp1252" else "N^3") in printed


@pytest.fixture
def refuse_renames(monkeypatch):
    """Makes renaming fail as on Windows, whenever the given test holds for the new name."""
    monkeypatch.setattr(atomic, "PAUSES", [0] * len(atomic.PAUSES))
    replace = os.replace

    def install(is_held):
        def refusing(source, target):
            if is_held(Path(target)):
                raise PermissionError(errno.EACCES, "Access is denied")
            replace(source, target)

        monkeypatch.setattr(os, "replace", refusing)

    return install


def test_a_virus_scanner_that_holds_each_file_for_a_moment(tmp_path, refuse_renames):
    tries = iter(range(1, 10**6))
    refuse_renames(lambda _: next(tries) % 4)
    assert_right(jaxmis.run(SPEC, tmp_path / "out.h5", max_memory="1kB"))
    atomic.write_text(tmp_path / "table.csv", "whole")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["out.h5", "table.csv"]


def test_a_journal_that_stays_held_does_not_end_the_run(tmp_path, refuse_renames):
    refuse_renames(lambda path: path.name == "progress.json")
    assert_right(jaxmis.run(SPEC, tmp_path / "out.h5", max_memory="1kB"))


def test_an_output_that_is_open_elsewhere_is_refused_before_any_work(tmp_path, monkeypatch, refuse_renames):
    path = tmp_path / "out.h5"
    path.write_text("earlier")
    refuse_renames(lambda target: target.name == path.name)
    monkeypatch.setattr("jaxmis.sweep.execute", lambda *_: pytest.fail("the work began"))
    with pytest.raises(jaxmis.InputError, match="close it there"):
        jaxmis.run(SPEC, path, force=True)
    with pytest.raises(jaxmis.RunError, match="close it there"):
        atomic.write_text(path, "later")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_an_output_that_is_opened_meanwhile_costs_no_work(tmp_path, monkeypatch, refuse_renames):
    path = tmp_path / "out.h5"
    refuse_renames(lambda target: target.name == path.name and Path(f"{path}.partial", "data").exists())
    with pytest.raises(jaxmis.RunError, match="close it there"):
        jaxmis.run(SPEC, path)
    refuse_renames(lambda _: False)
    monkeypatch.setattr("jaxmis.grid.local.LocalExecutor._launch", lambda *_: pytest.fail("a block was computed again"))
    assert_right(jaxmis.run(SPEC, path))


@posix_only
def test_macos_flushes_the_drive_before_the_journal_says_so(tmp_path, monkeypatch):
    flushed, data = [], tmp_path / "out.h5.partial" / "data"

    def full_sync(descriptor, command):
        assert command == 51
        flushed.append("data" if os.path.samestat(os.fstat(descriptor), data.stat()) else "journal")

    monkeypatch.setattr(atomic, "fcntl", types.SimpleNamespace(F_FULLFSYNC=51, fcntl=full_sync))
    monkeypatch.setattr(os, "fsync", lambda _: pytest.fail("fsync does not reach the disk here"))
    jaxmis.run(SPEC, tmp_path / "out.h5")
    assert flushed == ["data", "journal", "data"]


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


@posix_only
def test_macos_falls_back_on_a_network_drive_but_hides_no_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "fcntl", types.SimpleNamespace(F_FULLFSYNC=51, fcntl=failing(errno.ENOTSUP)))
    atomic.write_text(tmp_path / "table.csv", "first")
    atomic.fcntl.fcntl = failing(errno.EIO)
    with pytest.raises(jaxmis.RunError, match="Input/output"):
        atomic.write_text(tmp_path / "table.csv", "second")
    assert (tmp_path / "table.csv").read_text() == "first"


def test_a_file_that_another_process_is_writing_is_not_called_damaged(result, monkeypatch):
    script = "import h5py, sys; file = h5py.File(sys.argv[1], 'r+'); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", script, result], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        try:
            with pytest.raises(jaxmis.InputError, match=r"open .*in another program"):
                jaxmis.load(result)
        finally:
            other.communicate(b"\n")
    assert_right(result)


@posix_only
def test_a_file_system_without_locks(tmp_path, monkeypatch):
    open_hdf5 = h5py.File.__init__

    def open_unless_locking(self, name, *arguments, locking=None, **options):
        if isinstance(name, str | Path) and locking is not False:
            raise OSError(errno.ENOLCK, "Unable to synchronously open file (unable to lock file)")
        open_hdf5(self, name, *arguments, locking=locking, **options)

    monkeypatch.setattr("fcntl.flock", failing(errno.ENOLCK))
    monkeypatch.setattr(h5py.File, "__init__", open_unless_locking)
    lock = lock_folder(tmp_path / "out.h5.partial")
    with pytest.raises(jaxmis.InputError, match=r"another run.*delete"):
        jaxmis.run(SPEC, tmp_path / "out.h5")
    lock.release()
    assert_right(jaxmis.run(SPEC, tmp_path / "out.h5"))
    write_draws(tmp_path / "draws.h5", {"rr": np.ones(3), "discarded": np.array([0, 1, 0])}, {}, json.dumps({}), 3)
    assert jaxmis.info(tmp_path / "draws.h5")["status_counts"] == {"ok": 2, "discarded": 1}
    assert sorted(file.name for file in tmp_path.iterdir()) == ["draws.h5", "out.h5"]


SLURM_2 = {
    "self": "0::/slurm/job_7/step_0\n",
    "slurm/job_7/memory.max": "9000\n",
    "slurm/job_7/memory.current": "8500\n",
    "slurm/job_7/memory.stat": "anon 6000\nactive_file 1000\ninactive_file 1500\n",
    "slurm/job_7/step_0/memory.max": "max\n",
}
DOCKER_1 = {
    "self": "5:cpu,cpuacct:/docker/a1\n4:memory:/docker/a1\n",
    "memory/memory.limit_in_bytes": "9000\n",
    "memory/memory.usage_in_bytes": "8500\n",
    "memory/memory.stat": "inactive_file 1\ntotal_active_file 1000\ntotal_inactive_file 1500\n",
}


@pytest.mark.parametrize("files", [SLURM_2, DOCKER_1], ids=["SLURM with version 2", "Docker with version 1"])
def test_a_control_group_limits_the_free_memory(tmp_path, monkeypatch, files):
    monkeypatch.setattr(limits, "MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(limits, "CGROUPS", tmp_path)
    assert limits.free_memory() > 10**6
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert limits.free_memory() == 3000
    with pytest.raises(jaxmis.InputError, match="3 kB is free"):
        jaxmis.evaluate(SPEC)


def test_only_the_allotted_cores_count(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {17}, raising=False)
    assert limits.cores() == 1
