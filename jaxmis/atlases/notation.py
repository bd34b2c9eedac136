"""The atlas's symbols and named terms, and text in them.

Markup is the part of HTML that ReportLab reads too: `<i>`, `<b>`, `<sub>` and `<sup>`.
"""

import functools
import html
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from jaxmis.models import find_model
from jaxmis.program.model import Model


class Term(NamedTuple):
    symbol: str
    """As a model writes one, with mathematics between dollar signs."""
    words: str = ""
    definition: str = ""


TERMS = {
    "p_d0": Term("$r_0$", "risk among the unexposed, which the plates write as `P(D | E = 0)`"),
    "p_d": Term("$P(D)$", "overall risk", "p_d0*(1 + p_e*(rr - 1))"),
    "ar_true": Term("AR", "attributable risk", "p_e*(rr - 1)/(1 + p_e*(rr - 1))"),
    "J_e": Term("$J_E$", "Youden index for exposure", "se_e + sp_e - 1"),
    "J_d": Term("$J_D$", "Youden index for disease", "se_d + sp_d - 1"),
    "q_e": Term("$q_E$", "share recorded as exposed", "se_e*p_e + (1 - sp_e)*(1 - p_e)"),
    "q_d": Term("$q_D$", "share recorded as diseased", "se_d*p_d + (1 - sp_d)*(1 - p_d)"),
    "p_ij": Term("$p_{ij}$", "true share of the cell with disease `i` and exposure `j`, each 1 or 0"),
    "K": Term("$K$", "recorded association: the share recorded as exposed cases, less `q_d*q_e`"),
    "K_0": Term("$K_0$", "association left by independent errors", "J_d*J_e*p_e*(1 - p_e)*p_d0*(rr - 1)"),
    "K_ar": Term(r"$K_\mathrm{AR}$", "association at which AR is unbiased", "ar_true*q_d*(1 - q_e)"),
    "K_rr": Term(
        r"$K_\mathrm{RR}$", "association at which RR is unbiased", "q_d*q_e*(1 - q_e)*(rr - 1)/(1 + q_e*(rr - 1))"
    ),
    "w": Term("$w$", "share of the cell whose errors are dependent; negative for cells 10 and 01"),
    "u_i": Term("$u_i$", "chance of a record of disease: `se_d` for a case, and `1 - sp_d` otherwise"),
    "v_j": Term("$v_j$", "chance of a record of exposure: `se_e` if exposed, and `1 - sp_e` otherwise"),
    "U": Term("$U$", "most that dependence can add to `K`", "total(p_ij*(min(u_i, v_j) - u_i*v_j))"),
    "L": Term("$L$", "most that dependence can take from `K`", "total(p_ij*(u_i*v_j - max(u_i + v_j - 1, 0)))"),
    "dependence": Term("$s$", "dependence, from −1 to 1: it adds `dependence*U` to `K`, or below 0, `dependence*L`"),
}
"""They are listed at the front of the book."""
SYMBOLS = {
    **{name: term.symbol for name, term in TERMS.items()},
    **{name: f"${name}$" for name in ("c", "i", "j", "l", "C", "z", "P", "D", "E", "up", "down")},
    **{f"p_{cell}": f"$p_{{{cell}}}$" for cell in ("11", "10", "01", "00")},
    **{f"least_{kind}_frac": rf"$s_\mathrm{{{kind.upper()}}}$" for kind in ("ar", "rr")},
    "least_null_frac": r"$s_\mathrm{null}$",
    **{f"{kind}_lower": rf"{kind.upper()}′$_\mathrm{{min}}$" for kind in ("ar", "rr")},
    **{f"{kind}_upper": rf"{kind.upper()}′$_\mathrm{{max}}$" for kind in ("ar", "rr")},
    **{"trend_true": r"$\beta$", "trend_measured": r"$\beta$′", "trend_independent": r"$\beta$′$_0$"},
    **{"trend_lower": r"$\beta$′$_\mathrm{min}$", "trend_upper": r"$\beta$′$_\mathrm{max}$"},
    **{"explained_at": "$s$", "crit_flat_dependence": r"$s_\mathrm{flat}$", "dependence_ab": "$s_{AB}$"},
    **{"p_e_recorded": "$q_E$", "p_d_recorded": "$q_D$", "n_validated": "$m$", "power_validated": "power"},
    **{"sigma_0": r"$\sigma_0$", "sigma_1": r"$\sigma_1$", "V_record": r"$V_1$", "V_rest": r"$V_2$"},
    **{"A_jl": "$A_{jl}$", "p_0": "$p_0$", "R_0": "$R_0$", "R_1": "$R_1$"},
    **{f"p_e_{level}": f"$p_{level}$" for level in range(1, 10)},
    **{"lead_measured": "lead′", "percent_adjustment": "percent adjustment"},
    **{"cov_lower": r"$\mathrm{cov}_\mathrm{min}$", "cov_upper": r"$\mathrm{cov}_\mathrm{max}$"},
    **{"rd_measured": "RD′", "delta": r"$\delta$", "Phi": "Φ", "inf": "∞"},
    **{f"F_{number}": f"$F_{{{number}}}$" for number in range(1, 30)},
}
"""Where a formula needs a shorter symbol than a figure's, and for names that no model has."""
GREEK = {"alpha": "α", "beta": "β", "delta": "δ", "rho": "ρ", "sigma": "σ"}
SCRIPTS = {"": "{}", "_": "<sub>{}</sub>", "^": "<sup>{}</sup>"}
OPERATORS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "-": "−", "<": "&lt;", ">": "&gt;"}
TOKEN = re.compile(r"(?:\*\*|\^)-?\d+|[A-Za-z]\w*|\d+\.?\d*(?:e-?\d+)?|[<>=!]=| ?\* ?|.")


def symbols_of(model: Model | str | None = None) -> dict[str, str]:
    """The markup of each name that a formula about this model may hold."""
    model = find_model(model)
    written = {name: output.symbol for name, output in model.outputs.items()}
    written |= {name: parameter.symbol for name, parameter in model.parameters.items()}
    return {name: _from_mathtext(symbol) for name, symbol in (written | SYMBOLS).items() if symbol}


@functools.cache
def _from_mathtext(symbol: str) -> str:
    pieces = html.escape(symbol, quote=False).split("$")
    pieces[1::2] = map(_mathematics, pieces[1::2])
    return "".join(pieces)


def _mathematics(text: str) -> str:
    """Letters are italic, unless they are in \\mathrm. Groups nest one deep."""
    group = r"\\mathrm\{[^}]*\}|\{(?:[^{}]|\{[^}]*\})*\}|\\[a-z]+|."
    marked = []
    for script, body in re.findall(rf"([_^]?)({group})", text.replace(r"\,", " ").replace("^*", "*").replace("'", "′")):
        if body.startswith(r"\mathrm"):
            markup = body.removeprefix(r"\mathrm")[1:-1]
        elif body.startswith("\\"):
            markup = f"<i>{GREEK[body[1:]]}</i>"
        elif body.startswith("{"):
            markup = _mathematics(body[1:-1])
        else:
            markup = re.sub("[A-Za-z]", r"<i>\g<0></i>", body)
        marked.append(SCRIPTS[script].format(markup))
    return "".join(marked)


def inline(expression: str, symbols: Mapping[str, str]) -> str:
    """An expression in Python's syntax, as markup on one line."""
    if expression in symbols:
        return symbols[expression]
    expression = re.sub(r"sqrt\((\w+)\)", r"√\1", expression).replace("sqrt", "√")
    expression = re.sub(r"^total\((.*)\)$", r"Σ \1", expression)
    expression = re.sub(r"(?<![\w./])1/2(?![\d.])", "½", expression)
    return "".join(_typeset(TOKEN.findall(expression), symbols))


def _typeset(tokens: list[str], symbols: Mapping[str, str]) -> Iterator[str]:
    for token, following in zip(tokens, [*tokens[1:], ""], strict=True):
        if token.startswith(("**", "^")):
            yield f"<sup>{token.lstrip('*^').replace('-', '−')}</sup>"
        elif token.strip() == "*" and following[:1].isdigit():
            yield " × "
        elif token.strip() == "*":
            yield " "
        elif " − " in symbols.get(token, "") or " / " in symbols.get(token, ""):
            yield f"({symbols[token]})"
        else:
            yield symbols.get(token) or OPERATORS.get(token) or html.escape(token, quote=False)


def prose(text: str, symbols: Mapping[str, str] | None = None) -> str:
    """Text, with expressions between backticks."""
    pieces = text.split("`")
    pieces[::2] = [html.escape(piece, quote=False).replace("'", "’") for piece in pieces[::2]]
    pieces[1::2] = [inline(piece, symbols or symbols_of()).replace(" ", "\xa0") for piece in pieces[1::2]]
    return "".join(pieces)


def terms_in(*expressions: str) -> list[str]:
    """Those that have a definition, in the order of `TERMS`."""
    names = set(TOKEN.findall(" ".join(expressions)))
    return [name for name, term in TERMS.items() if name in names and term.definition]
