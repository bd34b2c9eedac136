"""Measures jaxmis beside its peers, in the same run, and checks that their values agree.

pip install ".[benchmark]"
python scripts/benchmark.py [PART ...] [--quick]
"""

import argparse
import compileall
import importlib
import os
import platform
import tempfile
from pathlib import Path

PARTS = (
    *("stored", "kernel", "summary", "summaries", "arrays", "levels", "options", "audit", "study"),
    *("chain", "regression", "reading", "explorer", "commands", "atlas", "accuracy"),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that everything runs and agrees")
    parser.add_argument("--folder", default=".", help="a folder on the disk to measure, with 25 GB free")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)}")
    # An installed package has its bytecode, as the peers do. A checkout may not.
    compileall.compile_dir(Path(__file__).parents[1] / "jaxmis", quiet=1)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for part in options.parts or PARTS:
        module = importlib.import_module(f"benchmarks.{part}")
        print(f"\n## {module.__doc__}\n", flush=True)
        with tempfile.TemporaryDirectory(dir=options.folder) as folder:
            module.measure(Path(folder).resolve(), options.quick)


if __name__ == "__main__":
    main()
