"""Every writer on a disk that fills up, imitated by a limit on the size of files."""

import contextlib
import errno
import json
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from click.testing import CliRunner

import jaxmis
from jaxmis.cli import main
from jaxmis.files.hdf5 import shielded
from jaxmis.store.writers import CompressingWriter

resource = pytest.importorskip("resource", reason="Windows cannot limit the size of files")
pytestmark = pytest.mark.xdist_group("full disk")
STUDY = "exposed_cases=150 unexposed_cases=200 exposed_noncases=850 unexposed_noncases=1800"
GRID = "se_e=0.5:1:20 rr=2 p_e=0.3 p_d0=0.01 outputs=ar_bias"
CURVE = "ar_bias -x se_e se_e=0.5:1:20 rr=2 p_e=0.3 p_d0=0.01"
COMMANDS = {
    **{f"figure.{kind}": f"plot {CURVE} -o" for kind in ("pdf", "png", "tiff", "svg", "eps")},
    **{f"draws.{kind}": f"correct {STUDY} se_e=uniform(0.8,0.9) --draws 1000 --force -o" for kind in ("h5", "csv")},
    "table.csv": f"table {CURVE} -o",
    "report.md": f"correct {STUDY} se_e=0.8 --force --report",
    "plain.h5": f"run {GRID} --force -o",
}
COMPRESSED = f"run {GRID} --compress -o compressed.h5"


@contextlib.contextmanager
def room_for(size):
    """A write beyond that size fails in the system itself, so libraries in C meet it too."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def run_commands():
    """Prints each one's exit status and standard error."""
    import matplotlib.font_manager  # noqa: F401 (it may write its list of fonts)

    def run(command):
        result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
        return result.exit_code, result.stderr

    with room_for(300):
        found = {name: run(f"{command} {name}") for name, command in COMMANDS.items()}
    with mock.patch.object(CompressingWriter, "finish", room_for(3000)(CompressingWriter.finish)):
        found["compressed.h5"] = run(COMPRESSED)
    print(json.dumps(found))


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    """A process of its own, since a library may crash it even as it exits."""
    folder = tmp_path_factory.mktemp("full")
    for name in COMMANDS:
        (folder / name).write_text("older")
    script = f"import runpy; runpy.run_path({__file__!r})['run_commands']()"
    done = subprocess.run([sys.executable, "-B", "-c", script], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return folder, json.loads(done.stdout)


@pytest.mark.long
@pytest.mark.parametrize("name", COMMANDS)
def test_there_is_one_line_of_error_and_the_older_file_stays(outcome, name):
    folder, found = outcome
    status, message = found[name]
    assert (status, message.count("\n")) == (1, 1), message
    assert f"{name}: {os.strerror(errno.EFBIG)}" in message
    assert [file.read_text() for file in folder.glob(f"*{name}*")] == ["older"]


@pytest.mark.long
def test_a_compressed_run_that_fails_in_its_last_step_goes_on(outcome, shell, monkeypatch, caplog):
    folder, found = outcome
    status, message = found["compressed.h5"]
    assert (status, message.count("\n"), "Finished blocks are kept" in message) == (1, 1, True)
    monkeypatch.chdir(folder)
    assert sorted(file.name for file in Path("compressed.h5.partial").iterdir()) == ["data", "lock", "progress.json"]
    shell(*COMPRESSED.split())
    assert "Resuming: 100.0%" in caplog.text
    shell(*f"run {GRID} -o undisturbed.h5".split())
    with jaxmis.load("compressed.h5") as resumed, jaxmis.load("undisturbed.h5") as undisturbed:
        np.testing.assert_array_equal(resumed.ar_bias, undisturbed.ar_bias)


def test_hdf5_reads_back_what_the_disk_did_not_take(tmp_path):
    with pytest.raises(OSError, match=os.strerror(errno.EFBIG)), shielded(tmp_path / "file") as shield, room_for(4):
        shield.write(b"abcdefgh")
        shield.seek(1)
        shield.write(b"XY")
        shield.seek(0)
        found = shield.read(7)
    assert found == b"aXYdefg"
