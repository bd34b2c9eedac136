"""What commands share on the way out: strict JSON, numbers and aligned tables."""

import codecs
import io
import json
import math
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

PLAIN_SPELLINGS = {"≥": ">=", "≤": "<=", "≠": "!=", "×": "x", "−": "-", "–": "-", "±": "+-", "²": "^2", "³": "^3"}


def tolerate_any_encoding() -> None:
    """Redirected output on Windows has a narrow encoding. Spell out or escape the characters that it lacks."""
    codecs.register_error("jaxmis.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="jaxmis.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    plain = error.object[error.start : error.end].translate(str.maketrans(PLAIN_SPELLINGS))
    return plain.encode("ascii", "backslashreplace").decode(), error.end


def echo_json(value: Any) -> None:
    click.echo(json.dumps(_strict(value), indent=2, allow_nan=False))


def _strict(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    return value


def show(value: Any, digits: int = 4) -> str:
    if isinstance(value, list | tuple):
        return " to ".join(show(item, digits) for item in value)
    if isinstance(value, float):
        if math.isnan(value):
            return "undefined"
        return f"{value:,.0f}" if 10**digits <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"
    return "none" if value is None else str(value)


def echo_table(rows: Iterable[Sequence[Any]], header: Sequence[str] = (), digits: int = 4) -> None:
    from tabulate import tabulate

    cells = [[show(value, digits) for value in row] for row in rows]
    text = tabulate(cells, header, tablefmt="simple" if header else "plain", disable_numparse=True)
    click.echo(textwrap.indent(text, "  ") + "\n")


def echo_paragraph(text: str) -> None:
    click.echo(textwrap.fill(text, 100) + "\n")


def echo_counts(rows: Sequence[Mapping[str, Any]]) -> None:
    """A table of counts with a row for each stratum, whose label is left out if it is the only one."""
    keys = list(rows[0])[len(rows) == 1 :]
    echo_table(([row[key] for key in keys] for row in rows), [key.replace("_", " ") for key in keys], digits=7)


def echo_notes(notes: Iterable[str]) -> None:
    for note in notes:
        echo_paragraph(note)
