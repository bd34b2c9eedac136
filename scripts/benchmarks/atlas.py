"""A first atlas, beside that of an earlier release"""

import functools
import os
from pathlib import Path

from benchmarks.earlier import RELEASE, ROOT, unpack_release
from benchmarks.timing import python, race, report, target


def measure(folder: Path, quick: bool) -> None:
    if quick:
        print("Left out: even a coarse atlas is not quick.")
    if quick or not unpack_release(folder):
        return
    os.environ["JAXMIS_CACHE"] = "off"
    atlas = functools.partial(python, "-m", "jaxmis", "atlas", "--force", "-o")
    contenders = {
        "now": functools.partial(atlas, folder / "now", tree=ROOT),
        RELEASE: functools.partial(atlas, folder / "then", tree=folder),
    }
    seconds, _ = race(contenders, 2)
    report(seconds.items(), "atlas", "seconds")
    target(f"against {RELEASE}", seconds["now"] / seconds[RELEASE], at_most=1.3)
