"""Reads an expression. Python's parser finds its structure, and nothing is run. A mistake is shown at its place."""

import ast
import warnings
from collections.abc import Iterable
from typing import Any

from jaxmis.claims.reading.expressions import FUNCTIONS, Expression
from jaxmis.errors import InputError, UnknownName, choose, listed, spellings
from jaxmis.program.derivatives import choose_parameter, find_output, split_derivative
from jaxmis.program.model import Model

MAX_LENGTH, MAX_DEPTH = 500, 60
SPELLINGS = {"^": "**", "≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "×": "*", "·": "*"}
ARITHMETIC: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
SIGNS: dict[type, str] = {ast.Lt: "<", ast.LtE: "<=", ast.Eq: "==", ast.NotEq: "!=", ast.GtE: ">=", ast.Gt: ">"}
OF_SEVERAL = ("min", "max")
ALLOWED = f"Use names, numbers, + - * / ** and {', '.join(FUNCTIONS)}."


def parse_condition(text: object, model: Model) -> Expression:
    reader = _Reader(text, model, model.outputs)
    return reader.condition(reader.tree(), 0)


def parse_number(text: object, model: Model, *, outputs: bool = True) -> Expression:
    reader = _Reader(text, model, model.outputs if outputs else ())
    return reader.number(reader.tree(), 0)


def parse_output(text: object, model: Model) -> Expression:
    """An output, whose name may be any text, or else arithmetic on outputs and parameters."""
    word = str(text).strip()
    if word in model.outputs:
        return Expression("output", value=word)
    if spellings(word, model.parameters):
        return parse_number(word, model)
    if word.replace(" ", "_").isidentifier() or spellings(word, model.outputs):
        return Expression("output", value=find_output(model, word)[0])
    return parse_number(text, model)


class _Reader:
    def __init__(self, text: object, model: Model, outputs: Iterable[str]) -> None:
        self.typed, self.model, self.outputs = " ".join(str(text).split()), model, list(outputs)
        if not isinstance(text, str) or not self.typed:
            raise InputError(f'cannot read {self.typed[:60]!r}. Write an expression in quotes, as in "rr < 2".')
        if len(self.typed) > MAX_LENGTH:
            raise InputError(f"cannot read {self.typed[:60]!r}: it has over {MAX_LENGTH} characters. Split it.")
        spelled = [SPELLINGS.get(character, character) for character in self.typed]
        self.source = "".join(spelled)
        self.places = []
        """For each character of the source, and for its end, the place in what was typed."""
        for place, word in enumerate(spelled):
            self.places += [place] * len(word)
        self.places.append(len(self.typed))

    def tree(self) -> ast.expr:
        if "#" in self.source:
            raise self._mistake_at(self.source.index("#"), f"# has no meaning here. {ALLOWED}")
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(self.source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            start = (getattr(error, "offset", None) or len(self.source) + 1) - 1
            raise self._mistake_at(start, self._hint(start)) from None

    def _hint(self, start: int) -> str:
        if self.source[start : start + 1] in ("(", ")") and self.source.count("(") != self.source.count(")"):
            return "This bracket has no partner."
        if self.source[start : start + 1] == "=":
            return "Write == for equality, and <= or >= in that order."
        if start >= len(self.source):
            return "Something is missing here."
        return f"It breaks off here. {ALLOWED}"

    def _mistake_at(self, start: int, why: str, end: int = 0) -> InputError:
        first, last = (self.places[min(place, len(self.source))] for place in (start, end))
        return InputError(f"cannot read this:\n    {self.typed}\n    {' ' * first}{'^' * max(last - first, 1)}\n{why}")

    def _mistake(self, node: Any, why: str) -> InputError:
        start, end = (len(self.source.encode()[:byte].decode()) for byte in (node.col_offset, node.end_col_offset))
        return self._mistake_at(start, why, end)

    def _choose(self, node: Any, known: Iterable[str], kind: str) -> str:
        try:
            return choose(getattr(node, "id", getattr(node, "value", "")), known, kind)
        except UnknownName as error:
            raise self._mistake(node, error.brief) from None
        except InputError as error:
            raise self._mistake(node, str(error)) from None

    def _name(self, node: ast.Name) -> Expression:
        model = self.model
        try:
            if not self.outputs and node.id in model.outputs:
                return Expression("parameter", value=choose_parameter(model, node.id))
            if self.outputs and node.id not in model.parameters and split_derivative(model, node.id):
                return Expression("output", value=find_output(model, node.id)[0])
        except InputError as error:
            raise self._mistake(node, str(error)) from None
        name = self._choose(node, [*model.parameters, *self.outputs], "name" if self.outputs else "parameter")
        if name in model.parameters:
            return Expression("parameter", value=name)
        if model.outputs[name].codes:
            return Expression("coded", value=name)
        return Expression("output", value=name)

    def _codes(self, node: ast.expr) -> tuple[str, ...]:
        """The codes of the output that a node names, if it has any."""
        names = spellings(getattr(node, "id", ""), [*self.model.parameters, *self.outputs])
        if len(names) != 1 or names[0] in self.model.parameters:
            return ()
        return self.model.outputs[names[0]].codes

    def _limit(self, node: ast.expr, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self._mistake(node, f"It is nested more than {MAX_DEPTH} deep. Split it.")

    def condition(self, node: ast.expr, depth: int) -> Expression:
        self._limit(node, depth)
        match node:
            case ast.BoolOp():
                kind = "and" if isinstance(node.op, ast.And) else "or"
                return Expression(kind, tuple(self.condition(value, depth + 1) for value in node.values))
            case ast.UnaryOp(op=ast.Not()):
                return Expression("not", (self.condition(node.operand, depth + 1),))
            case ast.Compare() if all(type(op) in SIGNS for op in node.ops):
                return self._comparison(node, depth)
            case ast.Name() if (name := self._name(node)).kind == "output":
                return name
            case ast.Tuple():
                self.number(node, depth)
        raise self._mistake(
            node, "This is no condition. Compare two things with <, <=, ==, !=, >= or >; join with and, or, not."
        )

    def _comparison(self, node: ast.Compare, depth: int) -> Expression:
        """Of two codes, or a chain of numbers."""
        signs = tuple(SIGNS[type(op)] for op in node.ops)
        sides = [node.left, *node.comparators]
        if signs in (("==",), ("!=",)):
            codes = self._codes(sides[0]) or self._codes(sides[1])
            if codes:
                return Expression("compare", tuple(self._code(side, codes) for side in sides), signs)
        return Expression("compare", tuple(self.number(side, depth + 1) for side in sides), signs)

    def _code(self, node: Any, codes: tuple[str, ...]) -> Expression:
        if self._codes(node) == codes:
            return self._name(node)
        word = self._choose(node, codes, "code")
        return Expression("code", value=(word, codes.index(word)))

    def number(self, node: ast.expr, depth: int) -> Expression:
        self._limit(node, depth)
        match node:
            case ast.Name() if codes := self._codes(node):
                raise self._mistake(node, f"{node.id} is not a number. Compare it by == with one of {listed(codes)}.")
            case ast.Name():
                return self._name(node)
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                if not abs(value) < 1e308:
                    raise self._mistake(node, "This number is too large.")
                return Expression("number", value=value)
            case ast.UnaryOp(op=ast.UAdd()):
                return self.number(node.operand, depth + 1)
            case ast.UnaryOp(op=ast.USub()):
                return Expression("minus", (self.number(node.operand, depth + 1),))
            case ast.BinOp() if type(node.op) in ARITHMETIC:
                operands = (self.number(node.left, depth + 1), self.number(node.right, depth + 1))
                return Expression(ARITHMETIC[type(node.op)], operands)
            case ast.Call(func=ast.Name() as function, keywords=[]):
                return self._call(node, function, depth)
            case ast.Compare() | ast.BoolOp():
                raise self._mistake(node, "A number is needed here, and this is a condition.")
            case ast.Tuple():
                raise self._mistake(node, "Write decimals with a point, and join conditions with and.")
        raise self._mistake(node, f"This has no meaning here. {ALLOWED}")

    def _call(self, node: ast.Call, function: ast.Name, depth: int) -> Expression:
        name = "log" if function.id == "ln" else self._choose(function, FUNCTIONS, "function")
        if name in OF_SEVERAL and len(node.args) < 2:
            raise self._mistake(node, f"{name} takes two numbers or more.")
        if name not in OF_SEVERAL and len(node.args) != 1:
            raise self._mistake(node, f"{name} takes one number.")
        return Expression(name, tuple(self.number(each, depth + 1) for each in node.args))
