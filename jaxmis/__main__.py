"""The jaxmis command as a process of its own."""

import atexit
import gc

from jaxmis import cli


def main() -> None:
    # Searching the objects of JAX and matplotlib for cycles, mostly at exit, takes a fifth of a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    cli.main(prog_name="jaxmis")


if __name__ == "__main__":
    main()
