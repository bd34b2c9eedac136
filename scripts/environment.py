"""The private environments of the scripts. Any Python from 3.6 on can run this, and then looks for a newer one."""

import hashlib
import os
import platform
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WINDOWS = sys.platform == "win32"
PYTHONS = ("python3", "python3.11", "python3.12", "python3.13", "python3.14", "python")
PIP_INSTALL = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check")
PYTEST = ("-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadgroup")


def python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if WINDOWS else "bin/python")


def is_recent(python: str) -> bool:
    probe = [python, "-c", "import sys; sys.exit(sys.version_info < (3, 11))"]
    try:
        return subprocess.call(probe, stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def find_python() -> str:
    for python in (os.environ.get("PYTHON"), sys.executable, *PYTHONS):
        if python and is_recent(python):
            return python
    sys.exit("jaxmis needs Python 3.11 or later. Put one on the PATH, or name it in the variable PYTHON.")


def install_step(*command: object) -> None:
    """Run a command with its output on standard error, so that a first run with --json still prints only JSON."""
    words = [str(word) for word in command]
    if subprocess.call(words, stdout=sys.stderr) == 0:
        return
    if (platform.system(), platform.machine()) == ("Darwin", "x86_64"):
        sys.exit("Installing failed: JAX has no build for Intel Macs. On Apple silicon, use an arm64 Python.")
    sys.exit(f"Installing failed at: {' '.join(words)}\nMend the cause above, and give the command again.")


def prepare(name: str, extras: str) -> Path:
    """Return the Python of the environment `name`, after installing this checkout there if anything has changed."""
    folder = ROOT / name
    python, stamp = python_in(folder), folder / "installed"
    wanted = hashlib.sha256(os.fsencode(f"{ROOT} {extras}") + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if python.exists() and stamp.exists() and stamp.read_bytes() == wanted.encode():
        return python
    recent = find_python()
    print(f"Installing jaxmis and its dependencies into {name} (only this once) ...", file=sys.stderr, flush=True)
    install_step(recent, "-m", "venv", folder)
    install_step(python, *PIP_INSTALL, "--editable", f"{ROOT}[{extras}]" if extras else ROOT)
    stamp.write_bytes(wanted.encode())
    return python


def hand_over(python: Path, *words: str) -> None:
    """Become that Python, with its signals and its exit status."""
    command = [str(python), *words]
    if WINDOWS:
        # There, exec returns to the shell at once. Ctrl-C reaches the child too, which is the one to answer it.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)
