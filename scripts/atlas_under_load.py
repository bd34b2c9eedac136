"""Builds the atlas on a quiet machine, with clocks that run too fast, and beside busy processes.

It exits 1 unless all give the same book, page, tables, verdicts and certificates, and every grid passes its audit.
"""

import argparse
import contextlib
import difflib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from pypdf import PdfReader

import jaxmis

CASES = ("fast-clocks", "busy")
BUSY_PROCESSES = 12
FAST_CLOCKS = """
import time

def hurried(clock):
    start = clock()
    return lambda: start + 20 * (clock() - start)

for name in ("monotonic", "perf_counter", "time"):
    setattr(time, name, hurried(getattr(time, name)))
"""
LINES_SHOWN = 20


def with_fast_clocks(folder: Path) -> dict[str, str]:
    """The environment of a Python, and of its workers, whose clocks run 20 times too fast."""
    (folder / "sitecustomize.py").write_text(FAST_CLOCKS, encoding="utf-8")
    path = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    return {**os.environ, "PYTHONPATH": os.pathsep.join(path)}


@contextlib.contextmanager
def busy_processes(count: int) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            process = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(process.kill)
        yield


def texts_of(folder: Path) -> dict[str, str]:
    files = [folder / "index.html", *folder.glob("claims.*"), *folder.glob("tables/*")]
    texts = {file.relative_to(folder).as_posix(): file.read_text(encoding="utf-8") for file in files}
    texts["atlas.pdf"] = "\n".join(page.extract_text() for page in PdfReader(folder / "atlas.pdf").pages)
    return texts


def build(case: str, quick: bool) -> dict[str, str]:
    """The text of each document of an atlas that is built under these conditions."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "atlas")
        command = [sys.executable, "-m", "jaxmis", "atlas", "-o", str(folder)]
        if quick:
            command.append("--quick")
        variables = with_fast_clocks(Path(scratch)) if case == "fast-clocks" else None
        with busy_processes(BUSY_PROCESSES if case == "busy" else 0):
            start = time.perf_counter()
            done = subprocess.run(command, env=variables, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"{case}: the atlas failed with status {done.returncode}.\n{done.stderr}")
        seconds, grids = time.perf_counter() - start, [jaxmis.info(file) for file in folder.glob("**/*.h5")]
        audits = [grid["provenance"] for grid in grids]
        if "audit" in done.stderr or not all(each["audited_points"] and not each["plain_kernel"] for each in audits):
            sys.exit(f"{case}: a kernel was not audited, or failed its audit.\n{done.stderr}")
        print(f"{case}: built in {seconds:.0f} s, with {len(grids)} audited grids", flush=True)
        return texts_of(folder)


def differences(quiet: Mapping[str, str], other: Mapping[str, str]) -> Iterator[str]:
    for name in sorted({*quiet, *other}):
        ours, theirs = quiet.get(name, "").splitlines(), other.get(name, "").splitlines()
        yield from difflib.unified_diff(ours, theirs, name, name, n=0, lineterm="")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES, help="to compare with the quiet machine")
    parser.add_argument("--quick", action="store_true", help="coarse grids; the proofs are the same")
    options = parser.parse_args()
    quiet = build("quiet", options.quick)
    status = 0
    for case in options.cases:
        if lines := list(differences(quiet, build(case, options.quick))):
            print(f"{case}: DIFFERS", *(line[:200] for line in lines[:LINES_SHOWN]), sep="\n")
            status = 1
        else:
            print(f"{case}: the same in all {len(quiet)} documents")
    return status


if __name__ == "__main__":
    sys.exit(main())
