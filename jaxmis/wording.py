"""Names an option as its reader would type it: as a flag in the shell, or as a keyword in Python.

A message writes an option as the shell does, between backticks: "Add `--design case-control`."
"""

import contextlib
import re
import shlex
from collections.abc import Iterator

OPTION = re.compile(r"`(-o|--[a-z][a-z-]*)(?: ([^`]+))?`")
SWITCHES = ("force", "ordered", "common")
"""The flags that take no value."""
COLUMN_FLAGS = ("exposure", "disease", "count", "validation_count")
"""Each is short for one entry of `columns`."""

_reader_is_in_shell = False


@contextlib.contextmanager
def in_the_shell() -> Iterator[None]:
    """While a command runs. It holds for all threads, since a command's workers word messages too."""
    global _reader_is_in_shell
    before, _reader_is_in_shell = _reader_is_in_shell, True
    try:
        yield
    finally:
        _reader_is_in_shell = before


def for_reader(message: str) -> str:
    if _reader_is_in_shell:
        return OPTION.sub(_as_flag, message)
    return OPTION.sub(_as_keyword, message)


def _as_flag(option: re.Match[str]) -> str:
    return option[0].strip("`")


def _as_keyword(option: re.Match[str]) -> str:
    flag, value = option[1], _unquoted(option[2] or "")
    keyword = "path" if flag == "-o" else flag.removeprefix("--").replace("-", "_")
    if keyword == "label":
        return "`labels`"
    if keyword in SWITCHES:
        return f"{keyword}=True"
    if keyword == "column":
        part, _, heading = value.partition("=")
        return f"columns={{{part!r}: {heading or 'COL'!r}}}"
    if keyword in COLUMN_FLAGS:
        return f"columns={{{keyword!r}: {value or 'COL'!r}}}"
    if not value:
        return f"`{keyword}`"
    if value.isdigit() and keyword != "cell":
        return f"{keyword}={value}"
    return f"{keyword}={value!r}"


def _unquoted(value: str) -> str:
    if value.startswith(("'", '"')):
        with contextlib.suppress(ValueError):
            return " ".join(shlex.split(value))
    return value
