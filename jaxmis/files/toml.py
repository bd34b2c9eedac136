"""TOML as people type it, with errors that quote the line."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from jaxmis.errors import InputError, choose
from jaxmis.files.text import PathLike, decode, read_bytes

MAX_BYTES = 4_000_000
MAX_DEPTH = 16
STRING_OR_COMMENT = re.compile(r'"""[\s\S]*?"""|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#.*')
WORD_PROCESSOR = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "−": "-", "\xa0": " "})


def read_toml(path: PathLike) -> dict[str, Any]:
    text = decode(read_bytes(path, MAX_BYTES), path)
    _check_code(STRING_OR_COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text), path)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(text.translate(WORD_PROCESSOR))
    except (ValueError, RecursionError) as error:
        line = _line_of(error, text)
        raise InputError(f"{path} is not valid TOML: {error}. {_advice(line)}") from None


def _line_of(error: Exception, text: str) -> str:
    """tomllib gives the place of an error only in its words."""
    place = re.search(r"line (\d+)", str(error))
    if not place:
        return ""
    return text.split("\n")[int(place[1]) - 1].strip()[:120]


def _check_code(code: str, path: PathLike) -> None:
    depth = 0
    for bracket in re.findall(r"[][{}]", code):
        depth += 1 if bracket in "[{" else -1
        if depth > MAX_DEPTH:
            raise InputError(f"{path} nests brackets more than {MAX_DEPTH} deep. Look for one left open.")
    if re.search(rf"(?:\.[^.,=\n]*){{{MAX_DEPTH}}}", code):
        raise InputError(f"{path} has a key with more than {MAX_DEPTH} parts. Look for stray dots.")
    for values in re.finditer(r"\[[-+\d,\s]*\]", code):
        tight, spaced = re.search(r"\d,\d", values[0]), re.search(r",\s+[-+\d]", values[0])
        if tight and spaced and "\n" not in values[0]:
            raise InputError(
                f"{path}, line {code.count(chr(10), 0, values.start()) + 1}: {values[0][:60]} could hold "
                "decimal commas. Write decimals with a point, and a space after every comma."
            )


def _advice(line: str) -> str:
    if not line:
        return "Look for a bracket or a quote left open."
    if re.search(r"\d,\d", line):
        fix = "Write decimals with a point, not a decimal comma."
    elif re.search(r"(?<!\d)\.\d", line):
        fix = "Write a 0 before the decimal point."
    elif "=" not in line and not line.startswith("["):
        fix = "Start a title or a remark with #, and write settings as name = value."
    else:
        fix = "Give each name once, put words in quotes and lists in [brackets], and save as UTF-8."
    return f"The line reads {line!r}. {fix}"


def known_keys(table: object, known: Iterable[str], kind: str) -> dict[str, Any]:
    """A table with its keys in their proper spelling. Unknown and repeated keys are refused."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of name = value for each {kind}, but found {str(table)[:60]!r}.")
    choices, result = list(known), {}
    for key, value in table.items():
        name = choose(key, choices, kind)
        if name in result:
            raise InputError(f"the {kind} {name} is given twice. Keep one.")
        result[name] = value
    return result
