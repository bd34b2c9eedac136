"""Output files that appear whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from jaxmis.errors import RunError


def publish(finished: Path, target: Path) -> None:
    """Put a file on disk, and only then under its final name."""
    with finished.open("r+b") as file:
        os.fsync(file.fileno())
    finished.replace(target)


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `target` if the block succeeds."""
    scratch = target.with_name(f".{os.getpid()}.{target.name[-100:]}")
    try:
        yield scratch
        publish(scratch, target)
    except OSError as error:
        raise RunError(f"cannot write {target}: {error.strerror or error}.") from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(target: Path, text: str) -> None:
    with replacing(target) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
