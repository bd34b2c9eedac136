"""Verdicts in words, and as a Markdown or LaTeX report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from jaxmis.exact.constants import spelled
from jaxmis.files.markup import escape, render_table
from jaxmis.reports import show

Result = Mapping[str, Any]
LONGEST_FACTOR = 1500
LATEX_HEAD = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[a4paper,margin=2cm]{geometry}
\setlength{\parindent}{0pt}
\begin{document}
\raggedright
"""


def tally(results: Sequence[Result]) -> str:
    counts = Counter(result["verdict"] for result in results)
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())


def _point(point: Mapping[str, float], digits: int = 0) -> str:
    return " ".join(f"{name}={f'{value:.{digits}g}' if digits else spelled(value)}" for name, value in point.items())


def _witness(result: Result) -> list[str]:
    points, values = result["witness_points"], result["witness_values"]
    heading = f"Fails, in exact arithmetic, at: {_point(points[0] | result['fixed'])}"
    if len(points) == 1:
        outputs = [f"{name} is {show(value, 6)}" for name, value in result["witness_outputs"].items()]
        if list(result["witness_outputs"]) != [result["quantity"]] and set(values) != {-1}:
            outputs.append(f"{result['quantity']} is {values[0]:.6g}")
        return [heading, *[f"    There, {'; '.join(outputs)}."] * bool(outputs)]
    [variable] = [name for name in points[0] if points[0][name] != points[1][name]]
    digits = next((n for n in range(6, 17) if len({f"{value:.{n}g}" for value in values}) == len(set(values))), 17)
    rows = sorted(zip((point[variable] for point in points), values, strict=True))
    return [
        heading,
        *(f"    With {variable}={spelled(place)} the value is {value:.{digits}g}." for place, value in rows),
    ]


def _short(text: str) -> str:
    return text if len(text) <= LONGEST_FACTOR else f"{text[:LONGEST_FACTOR]} ... (in full with --json)"


def _branch(branch: Mapping[str, Any]) -> list[str]:
    where = f"Where {' and '.join(map(_short, branch['where']))}" if branch["where"] else "Everywhere"
    if "incomplete" in branch:
        return [
            f"{where}: {branch['quantity']} = {_short(branch['expression'])}",
            f"    The proof covers it, but its reasons are not written out: {branch['incomplete']}.",
        ]
    lines = [f"{where}: {branch['quantity']} = {branch['constant']}{' times' * bool(branch['factors'])}"]
    for factor in branch["factors"]:
        power = "" if factor["power"] == 1 else f"^{factor['power']}"
        sign = "changes sign" if factor["sign"] == "varies" else f"is {factor['sign']}"
        base, reason = factor["factor"], factor["reason"]
        if len(factor.get("identity", base)) < len(base):
            base, reason = factor["identity"], "it is a sum of such products"
        lines.append(f"    ({_short(base)}){power}, whose base {sign}: {_short(reason)}")
    cases: list[list[str]] = next((factor["cases"] for factor in branch["factors"] if "cases" in factor), [])
    lines += [f"    Case {n}: substitute in turn {_short('; '.join(steps))}." for n, steps in enumerate(cases, start=1)]
    return lines + ["    The variables are then any positive numbers, and the cases cover the branch."] * bool(cases)


def details(result: Result) -> list[str]:
    """The evidence for a verdict, a line each."""
    lines = [f"Claim: {result['statement']}.", f"Domain: the ok points with {result['domain']}."]
    if result["points"]:
        lines.append(
            f"Scan: {result['points']:,} points; the worst {result['quantity']} is "
            f"{result['worst_value'] + 0.0:.3g}, at {_point(result['worst_point'], 7)}."
        )
    if result["witness"] is not None:
        lines += _witness(result)
    if result["reason"]:
        lines.append(f"Not proved: {result['reason']}.")
    for branch in result["certificate"] or ():
        lines += _branch(branch)
    if result["certificate"] and result["certificate"][0]["quantity"].startswith(("d ", "d2 ")):
        lines.append("The domain has no gap along that parameter, and the branches join, so the derivative decides.")
    return lines


def render_report(results: Sequence[Result], style: str) -> str:
    def heading(text: str, level: int) -> str:
        text = escape(text, style)
        return f"{'#' * level} {text}\n" if style == "markdown" else rf"\{'sub' * (level - 1)}section*{{{text}}}"

    parts = [heading(f"Claims: {tally(results)}", 1)]
    rows = [(result["name"], result["verdict"], result["source"]) for result in results]
    # A LaTeX tabular cannot break across pages.
    page = len(rows) if style == "markdown" else 50
    parts += [
        render_table(("claim", "verdict", "source"), rows[i : i + page], style) for i in range(0, len(rows), page)
    ]
    for result in results:
        parts.append(heading(f"{result['name']}: {result['verdict']}", 2))
        for line in [result["sentence"], *details(result)]:
            outer, nested = ("- ", "  - ") if style == "markdown" else (r"\par ", r"\par\quad ")
            parts.append((nested if line.startswith(" ") else outer) + escape(line, style))
        parts.append("")
    text = "\n".join(parts)
    return text if style == "markdown" else f"{LATEX_HEAD}{text}\\end{{document}}\n"
