"""An earlier release, as a peer."""

import compileall
import io
import subprocess
import tarfile
from pathlib import Path

ROOT, RELEASE = Path(__file__).parents[2], "05e8ccd"


def unpack_release(folder: Path) -> bool:
    """Whether this clone has it."""
    archive = subprocess.run(["git", "archive", RELEASE, "jaxmis", "grids"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"Left out: this clone does not have the commit {RELEASE}.")
        return False
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder / "jaxmis", quiet=1)
    return True
