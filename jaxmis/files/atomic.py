"""Output files that appear whole or not at all."""

import contextlib
import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from jaxmis.errors import InputError, RunError

if sys.platform != "win32":
    import fcntl

PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 1)
CLOSE_IT = "If it is open in another program, close it there."


def sync(descriptor: int) -> None:
    """Put a file's bytes on the disk itself. On macOS, fsync leaves them in the drive's cache, in any order."""
    if sys.platform != "win32" and hasattr(fcntl, "F_FULLFSYNC"):
        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY):  # a network drive does not offer it
                raise
    os.fsync(descriptor)


def patiently(action: Callable[[], object]) -> None:
    """Windows refuses to move or delete a file that is open, and a virus scanner opens each new one for a moment."""
    for pause in PAUSES:
        with contextlib.suppress(PermissionError):
            action()
            return
        time.sleep(pause)
    action()


def explain_failure(target: Path, error: OSError) -> str:
    cause = os.strerror(error.errno) if error.errno else error
    if isinstance(error, PermissionError):
        return f"cannot write {target}: {cause}. {CLOSE_IT}"
    return f"cannot write {target}: {cause}."


def check_replaceable(target: Path) -> None:
    """Refuse, before any work, a file that another program holds. Renaming it to itself tells, and changes nothing."""
    try:
        patiently(lambda: target.replace(target))
    except PermissionError as error:
        raise InputError(explain_failure(target, error)) from None
    except OSError:
        return


def publish(finished: Path, target: Path) -> None:
    """Put a file on disk, and only then under its final name."""

    def sync_and_rename() -> None:
        with finished.open("r+b") as file:
            sync(file.fileno())
        finished.replace(target)

    patiently(sync_and_rename)


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `target` if the block succeeds."""
    scratch = target.with_name(f".{os.getpid()}.{target.name[-100:]}")
    try:
        yield scratch
        publish(scratch, target)
    except OSError as error:
        raise RunError(explain_failure(target, error)) from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_text(target: Path, text: str) -> None:
    with replacing(target) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
