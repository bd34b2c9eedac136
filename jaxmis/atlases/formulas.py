"""The formulas under a plate, set with stacked fractions. The tests hold each of them to the plate's model."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from jaxmis.atlases.notation import TERMS, inline, prose, terms_in

SIGNS = {ast.Add: " + ", ast.Sub: " − "}


class Formula(NamedTuple):
    equation: str
    """`name = expression`, in Python's syntax."""
    label: str = ""
    given: Mapping[str, Any] = {}
    """The settings and values that it takes for granted."""


class Fraction(NamedTuple):
    top: str
    bottom: str


class Display(NamedTuple):
    """A formula in markup, on a line of its own."""

    label: str
    pieces: Sequence[str | Fraction]


def by_situation(**equations: str) -> list[Formula]:
    return [Formula(equation, f"Situation {name}", {"situation": name}) for name, equation in equations.items()]


def typeset(passage: Sequence[str | Formula], symbols: Mapping[str, str]) -> list[str | Display]:
    """Prose and formulas in turn, and then the meaning of the terms that they name."""
    lines: list[str | Display] = []
    sides = []
    for item in passage:
        if isinstance(item, str):
            lines.append(prose(item, symbols))
            continue
        left, right = item.equation.split(" = ")
        lines.append(displayed(left, right, symbols, item.label))
        sides.append((left, right))
    defined = {left for left, _ in sides}
    needed = [name for name in terms_in(*(right for _, right in sides)) if name not in defined and name != "ar_true"]
    if needed:
        lines.append(prose(_explained(needed), symbols))
    return lines


def displayed(left: str, right: str, symbols: Mapping[str, str], label: str = "") -> Display:
    pieces = _stacked(ast.parse(right, mode="eval").body, right, symbols)
    return Display(prose(label, symbols), _joined([f"{inline(left, symbols)} = ", *pieces]))


def _explained(names: Sequence[str]) -> str:
    phrases = [f"`{name}` the {TERMS[name].words}" for name in names]
    phrases[0] = phrases[0].replace("` the ", "` is the ", 1)
    if len(phrases) > 1:
        phrases[-1] = f"and {phrases[-1]}"
    return f"Here {', '.join(phrases)}."


def _stacked(node: ast.expr, source: str, symbols: Mapping[str, str]) -> Iterator[str | Fraction]:
    """Each quotient that stands in no bracket and in no other quotient becomes a fraction."""

    def written(part: ast.expr) -> str:
        return inline(source[part.col_offset : part.end_col_offset], symbols)

    match node:
        case ast.BinOp(top, ast.Div(), bottom):
            yield Fraction(written(top), written(bottom))
        case ast.UnaryOp(ast.USub(), operand) if _is_quotient(operand):
            yield "− "
            yield from _stacked(operand, source, symbols)
        case ast.BinOp(left, ast.Add() | ast.Sub() as operator, right) if any(map(_is_quotient, (left, right))):
            yield from _stacked(left, source, symbols)
            yield SIGNS[type(operator)]
            yield from _stacked(right, source, symbols)
        case _:
            yield written(node)


def _is_quotient(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div)


def _joined(pieces: Sequence[str | Fraction]) -> list[str | Fraction]:
    joined: list[str | Fraction] = []
    for piece in pieces:
        if joined and isinstance(piece, str) and isinstance(joined[-1], str):
            joined[-1] += piece
        else:
            joined.append(piece)
    return joined
