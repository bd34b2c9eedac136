"""LaTeX that needs no package: text that stays text, and tables that fit a page."""

import itertools
import logging
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

GREEK = {
    **dict(zip("αβγδεζηθ", ("alpha", "beta", "gamma", "delta", "varepsilon", "zeta", "eta", "theta"), strict=True)),
    **dict(zip("ικλμµνξπρ", ("iota", "kappa", "lambda", "mu", "mu", "nu", "xi", "pi", "rho"), strict=True)),
    **dict(zip("σςτυφχψω", ("sigma", "varsigma", "tau", "upsilon", "varphi", "chi", "psi", "omega"), strict=True)),
    **dict(zip("ΓΔΘΛΞΠΣ", ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma"), strict=True)),
    **dict(zip("ΥΦΨΩϵϑϕ", ("Upsilon", "Phi", "Psi", "Omega", "epsilon", "vartheta", "phi"), strict=True)),
}
SIGNS = {
    **dict(zip("≥≤⩾⩽≠≈∼≡∝", ("geq", "leq", "geq", "leq", "neq", "approx", "sim", "equiv", "propto"), strict=True)),
    **dict(zip("±×÷⋅∞∂∆∑∈", ("pm", "times", "div", "cdot", "infty", "partial", "Delta", "Sigma", "in"), strict=True)),
    **dict(zip("→←↑↓↔", ("rightarrow", "leftarrow", "uparrow", "downarrow", "leftrightarrow"), strict=True)),
}
CHARACTERS = {
    **{character: rf"\ensuremath{{\{name}}}" for character, name in (GREEK | SIGNS).items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),  # TeX has only their Latin twins
    **{raised: rf"\ensuremath{{^{{{plain}}}}}" for raised, plain in zip("⁰¹³⁴⁵⁶⁷⁸⁹⁺⁻", "013456789+-", strict=True)},
    **{lowered: rf"\ensuremath{{_{digit}}}" for digit, lowered in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "′": "$'$",
    "√": r"$\surd$",
    "−": "$-$",
    "χ": r"$\chi$",
    "²": "$^2$",
}
UNKNOWN_TO_PDFLATEX = re.compile("[^\x20-\u017f–—‘’“”†‡•…‰€]")
HARMLESS_MATHEMATICS = re.compile(
    rf"(?:[A-Za-z0-9_(){{}}|=*+,./'-]|\^(?!\^)|\\,|\\(?:mathrm|log|{'|'.join(GREEK.values())})(?![A-Za-z]))+"
)

PAGE_WIDTH, PAGE_LINES = 345, 50
"""The text of the article class, which is narrower than a journal's: in points, and in lines of a table."""
GAP, DIGIT, CAPITAL, NARROW = 8, 4.3, 6.6, 2.9
"""In points, at the size of a footnote."""
HEADING_WIDTH, WORDS_WIDTH = 80, 95
"""Longer headings and cells of words are wrapped."""
WITHOUT_BOOKTABS = (
    r"\ifdefined\toprule\else\let\toprule\hline\let\midrule\hline\let\bottomrule\hline\def\cmidrule(#1){\cline}\fi"
)


class Column(NamedTuple):
    """Its texts are LaTeX already. A cell of numbers may have several lines."""

    heading: str
    cells: Sequence[str]
    is_numeric: bool
    group: str = ""
    """A heading that it shares with its neighbours."""


def text(words: str) -> str:
    return "".join(CHARACTERS.get(character, character) for character in unicodedata.normalize("NFC", words))


def symbol(words: str) -> str:
    """One with mathematics between $ signs. It may come from a result file, so any command but a few stays text."""
    parts = re.split(r"(\$[^$]+\$)", words)
    for index, part in enumerate(parts):
        is_mathematics = index % 2 and HARMLESS_MATHEMATICS.fullmatch(part[1:-1])
        if not is_mathematics or part.count("{") != part.count("}"):
            parts[index] = text(part)
    return "".join(parts)


def number(written: str) -> str:
    """With a true minus sign, and a power of ten in place of an e."""
    written = re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", written).replace("inf", r"\infty")
    if re.fullmatch(r"[\d.]+", written):
        return written
    return f"${written}$"


def warn_of_unknown_characters(source: str) -> None:
    if unknown := dict.fromkeys(UNKNOWN_TO_PDFLATEX.findall(source.replace("\n", ""))):
        logging.getLogger("jaxmis").warning(
            "pdfLaTeX lacks %s. Use LuaLaTeX or XeLaTeX with a font that has them.", ", ".join(list(unknown)[:8])
        )


def floating_table(stubs: Sequence[Column], columns: Sequence[Column], caption: str, note: str = "") -> str:
    """Columns that are too wide go on below, and rows that are too many on the next page. Each part has the `stubs`."""
    room = PAGE_LINES - len(_wrapped(f"{caption} {note}", 0.8 * PAGE_WIDTH))
    pages: list[list[str]] = [[]]
    used = 0
    for block in _side_by_side(stubs, columns):
        for source, lines in _tabulars(block, room):
            if pages[-1] and used + lines > room:
                pages.append([])
                used = 0
            pages[-1].append(source)
            used += lines

    floats, head = [], rf"\caption{{{caption}}}"
    for page in pages:
        parts = [r"\begin{table}[htbp]", head, r"\centering\footnotesize\setlength{\tabcolsep}{4pt}\smallskip"]
        parts += [WITHOUT_BOOKTABS, "\n\\par\\medskip\n".join(page)]
        if note:
            parts.append(rf"\par\smallskip {note}")
        floats.append("\n".join([*parts, r"\end{table}"]))
        head = r"{\centering\tablename~\thetable{} (continued)\par}"
    return "\n\\clearpage\n".join(floats) + "\n"  # TeX holds only so many floats back


def fits(columns: Sequence[Column]) -> bool:
    return sum(map(_column_width, columns)) <= PAGE_WIDTH


def _width(source: str) -> float:
    """An estimate, on the wide side."""
    shown = re.sub(r"\\(?:mathrm|ensuremath|,)|[${}^_]", "", source)
    shown = re.sub(r"\\[a-zA-Z]+|\\.|=", "M", shown)
    capitals, narrow = len(re.findall("[A-Zmw+-]", shown)), len(re.findall("[ .,:;()il']", shown))
    return CAPITAL * capitals + NARROW * narrow + DIGIT * (len(shown) - capitals - narrow)


def _wrapped(source: str, width: float) -> list[str]:
    lines = [""]
    for word in source.split(" "):
        longer = f"{lines[-1]} {word}".strip()
        if lines[-1] and _width(longer) > width:
            lines.append(word)
        else:
            lines[-1] = longer
    return lines


def _cell_lines(column: Column, cell: str) -> list[str]:
    if column.is_numeric:
        return cell.split("\n")
    return _wrapped(cell, WORDS_WIDTH)


def _heading_lines(column: Column) -> list[str]:
    if len(_wrapped(column.heading, HEADING_WIDTH)) == 1:
        return [column.heading]
    return _wrapped(column.heading, 0.8 * HEADING_WIDTH)


def _column_width(column: Column) -> float:
    lines = _heading_lines(column)
    for cell in set(column.cells):
        lines += _cell_lines(column, cell)
    return GAP + max(map(_width, lines))


def _side_by_side(stubs: Sequence[Column], columns: Sequence[Column]) -> list[list[Column]]:
    """Blocks of columns that fit the page. A group is parted only if it would not fit by itself."""
    room = PAGE_WIDTH - sum(map(_column_width, stubs))
    blocks, used = [list(stubs)], 0.0
    for group, members in itertools.groupby(columns, lambda column: column.group):
        widths = [(column, _column_width(column)) for column in members]
        if group and used and used + sum(width for _, width in widths) > room:
            used = room
        for column, width in widths:
            if used and used + width > room:
                blocks.append(list(stubs))
                used = 0
            blocks[-1].append(column)
            used += width
    return blocks


def _stacked(lines: Sequence[str], anchor: str, alignment: str) -> str:
    if len(lines) == 1:
        return lines[0]
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{alignment}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"


def _alignment(column: Column) -> str:
    return "r" if column.is_numeric else "l"


def _head(block: Sequence[Column]) -> tuple[list[str], int]:
    """Its source, and how many lines it takes with the table's rules."""
    spanners, rules, first, tallest = [], [], 1, 0
    for group, members in itertools.groupby(block, lambda column: column.group):
        widths = list(map(_column_width, members))
        lines = _wrapped(group, sum(widths) - GAP)
        spanners.append(rf"\multicolumn{{{len(widths)}}}{{c}}{{{_stacked(lines, 'b', 'c')}}}")
        if group:
            rules.append(rf"\cmidrule(lr){{{first}-{first + len(widths) - 1}}}")
            tallest = max(tallest, len(lines))
        first += len(widths)
    source = []
    if rules:
        source = [_row(spanners), "".join(rules)]
    source.append(_row([_stacked(_heading_lines(column), "b", _alignment(column)) for column in block]))
    return source, tallest + max(len(_heading_lines(column)) for column in block) + 3


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _tabulars(block: Sequence[Column], room: int) -> Iterator[tuple[str, int]]:
    """The source of each, with its height in lines."""
    head, head_height = _head(block)
    alignments = "".join(map(_alignment, block))
    opening = [rf"\begin{{tabular}}{{{alignments}}}", r"\toprule", *head, r"\midrule"]
    closing = [r"\bottomrule", r"\end{tabular}"]
    rows: list[str] = []
    height = head_height
    for cells in zip(*(column.cells for column in block), strict=True):
        stacks = list(map(_cell_lines, block, cells))
        lines = max(map(len, stacks))
        if rows and height + lines > room:
            yield "\n".join([*opening, *rows, *closing]), height
            rows, height = [], head_height
        rows.append(_row([_stacked(stack, "t", side) for stack, side in zip(stacks, alignments, strict=True)]))
        height += lines
    yield "\n".join([*opening, *rows, *closing]), height
