"""Verdicts as a Markdown or LaTeX document."""

from collections.abc import Sequence

from jaxmis.claims.reporting.details import Detail
from jaxmis.claims.reporting.result import Verdict, tally
from jaxmis.files.markup import escape, render_table

LATEX_HEAD = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[a4paper,margin=2cm]{geometry}
\setlength{\parindent}{0pt}
\begin{document}
\raggedright
"""
LATEX_ROWS = 50
"""In one table, since a tabular cannot break across pages."""
BULLETS = {"markdown": ("- ", "  - "), "latex": (r"\par ", r"\par\quad ")}
"""Before a detail's heading, and before each of its items."""


def render_report(results: Sequence[Verdict], style: str) -> str:
    lines = [_heading(f"Claims: {tally(results)}", 1, style), *_overview(results, style)]
    outer, nested = BULLETS[style]
    for result in results:
        lines.append(_heading(f"{result.name}: {result.verdict}", 2, style))
        for detail in [Detail(result.sentence), *result._details()]:
            lines.append(outer + escape(detail.heading, style))
            lines += [nested + escape(item, style) for item in detail.indented_items]
        lines.append("")
    text = "\n".join(lines)
    if style == "markdown":
        return text
    return f"{LATEX_HEAD}{text}\\end{{document}}\n"


def _heading(text: str, level: int, style: str) -> str:
    text = escape(text, style)
    if style == "markdown":
        return f"{'#' * level} {text}\n"
    return rf"\{'sub' * (level - 1)}section*{{{text}}}"


def _overview(results: Sequence[Verdict], style: str) -> list[str]:
    headings = ("claim", "verdict", "source")
    rows = [(result.name, result.verdict, result.source) for result in results]
    if style == "markdown":
        return [render_table(headings, rows, style)]
    return [render_table(headings, rows[i : i + LATEX_ROWS], style) for i in range(0, len(rows), LATEX_ROWS)]
