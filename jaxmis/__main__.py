"""The jaxmis command as a process of its own."""

import atexit
import errno
import gc
import os
import sys

from jaxmis import cli
from jaxmis.cli.cache import use_compilation_cache
from jaxmis.cli.report import tolerate_any_encoding


def may_use_a_gpu(words: list[str]) -> bool:
    """Only grids do: those of run and atlas, and the one that correct writes for a range."""
    if not words or words[0] not in ("run", "atlas", "correct"):
        return False
    given = cli.main.commands[words[0]].make_context(words[0], words[1:], resilient_parsing=True).params
    if words[0] == "correct":
        has_prior = any("(" in word.partition("=")[2] for word in given["words"] or ())
        return bool(given["path"]) and not has_prior
    return not (given["device"] or "").strip().lower().startswith("cpu")


def main() -> None:
    # Searching the objects of JAX and matplotlib for cycles, mostly at exit, takes a fifth of a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    tolerate_any_encoding()
    if not may_use_a_gpu(sys.argv[1:]):
        # Otherwise JAX starts every GPU that it sees, whichever device is asked for.
        os.environ["JAX_PLATFORMS"] = "cpu"
    use_compilation_cache()
    try:
        cli.main(prog_name="jaxmis")
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        # Python would try to flush the report once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit("Error: cannot write the report: no space is left on its disk.")


if __name__ == "__main__":
    main()
