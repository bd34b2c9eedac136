"""Tables and text as CSV, Markdown or LaTeX. Whatever the words are, they stay text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from tabulate import tabulate

from jaxmis.files import latex

FORMATS = {".csv": "csv", ".md": "markdown", ".tex": "latex"}
LAYOUTS = {"markdown": "pipe", "latex": "latex_raw"}
NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf)|-|NaN")


def escape(text: str, style: str) -> str:
    text = " ".join(text.split())
    if style == "latex":
        return latex.text(text)
    if style == "markdown":
        return re.sub(r"[\\`*\[\]<>|&$#~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
    # A spreadsheet runs a cell that starts like a formula.
    if text.startswith(("=", "+", "-", "@")) and not NUMBER.fullmatch(text):
        return f"'{text}"
    return text


def render_table(header: Sequence[str], rows: Iterable[Sequence[str]], style: str) -> str:
    head = [escape(cell, style) for cell in header]
    body = []
    for row in rows:
        body.append([escape(cell, style) for cell in row])
    if style == "csv":
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator="\n").writerows([head, *body])
        return buffer.getvalue()
    alignments = [_alignment(column) for column in zip(*body, strict=True)]
    return tabulate(body, head, LAYOUTS[style], disable_numparse=True, colalign=alignments or None) + "\n"


def _alignment(column: Sequence[str]) -> str:
    if all(NUMBER.fullmatch(cell) for cell in column if cell):
        return "right"
    return "left"
