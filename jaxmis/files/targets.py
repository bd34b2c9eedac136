"""Where an output may go."""

import os
from collections.abc import Collection
from pathlib import Path

from jaxmis.errors import InputError, listed
from jaxmis.files.text import PathLike

FIGURE_SUFFIXES = (".pdf", ".svg", ".png")


def check_target(
    path: PathLike, *, replace: bool = True, suffixes: Collection[str] = (), source: PathLike | None = None
) -> Path:
    """Refuse, before any work, a place that cannot or must not be written."""
    try:
        target = Path(path).expanduser().resolve()
        exists = target.exists()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot write {str(path)[:200]!r}: {error}. Choose another name.") from None
    if suffixes and Path(path).suffix.lower() not in suffixes:
        raise InputError(f"cannot tell the format of {path} from its name. End it in one of: {listed(suffixes)}.")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {Path(path).parent} does not exist. Create it first.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is read-only. Choose another.")
    if exists and not target.is_file():
        raise InputError(f"cannot write {path}: it is a folder or a device. Name a file.")
    if exists and source is not None and os.path.realpath(source) == str(target):
        raise InputError(f"{path} is the input itself. Choose another name for the output.")
    if exists and not replace:
        raise InputError(f"{path} already exists. Choose another name, or replace it with --force (force=True).")
    return target
