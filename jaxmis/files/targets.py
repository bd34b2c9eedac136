"""Where an output may go."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from jaxmis.errors import InputError, listed
from jaxmis.files.atomic import check_replaceable
from jaxmis.files.text import PathLike, input_path

FIGURE_SUFFIXES = (".pdf", ".svg", ".png", ".tiff", ".tif", ".eps")


def check_target(
    path: PathLike,
    *,
    replace: bool = True,
    suffixes: Collection[str] = (),
    inputs: Iterable[object] = (),
) -> Path:
    """Refuse, before any work, a place that cannot or must not be written.

    `inputs` are all that the command reads, as the user gave it. Data in memory is passed over.
    """
    try:
        target = Path(path).expanduser().resolve()
        exists = target.exists()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot write {str(path)[:200]!r}: {error}. Choose another name.") from None
    for given in inputs:
        if isinstance(given, str | os.PathLike) and _same_file(input_path(given), target):
            raise InputError(f"{path} is the input itself ({given}). Choose another name for the output.")
    if suffixes and Path(path).suffix.lower() not in suffixes:
        raise InputError(f"cannot tell the format of {path} from its name. End it in one of: {listed(suffixes)}.")
    if suffixes and target.suffix.lower() != Path(path).suffix.lower():
        raise InputError(f"cannot write {path}: it is a link to {target}, a file of another kind. Choose another name.")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {Path(path).parent} does not exist. Create it first.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is read-only. Choose another.")
    if exists and not target.is_file():
        raise InputError(f"cannot write {path}: it is a folder or a device. Name a file.")
    if exists and not replace:
        raise InputError(f"{path} already exists. Choose another name, or replace it with `--force`.")
    if exists:
        check_replaceable(target)
    return target


def check_distinct(first: Path, second: Path) -> None:
    """Refuse two checked targets of one command that are one file."""
    if first == second or _same_file(first, second):
        raise InputError(f"the outputs {first} and {second} are the same file. Choose another name for one of them.")


def _same_file(one: PathLike, other: Path) -> bool:
    """Whether two names lead to one existing file: by any link, and in any letter case that the disk allows."""
    try:
        first = Path(one).expanduser().resolve()
        if not first.stat().st_ino:  # some network drives number no files
            return str(first).casefold() == str(other).casefold()
        return first.samefile(other)
    except (OSError, ValueError, RuntimeError):
        return False
