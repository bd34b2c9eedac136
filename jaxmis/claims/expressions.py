"""The small arithmetic of a claim's ties and side conditions. It is parsed, never executed."""

import ast
import operator
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

import jax.numpy as jnp

from jaxmis.errors import InputError, choose

MAX_LENGTH = 200
ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
COMPARISONS = {ast.Lt: operator.lt, ast.Gt: operator.gt}


@dataclass(frozen=True)
class Expression:
    text: str

    @classmethod
    def parse(cls, text: object, parameters: Collection[str], *, condition: bool) -> Self:
        example = '"sp_d + se_e < 1", with one < or >' if condition else '"1 - se_e"'
        refusal = InputError(f"cannot read {str(text)[:60]!r}. Use parameters, numbers and + - * / as in {example}.")
        try:
            tree = ast.parse(
                text.strip() if isinstance(text, str) and len(text) <= MAX_LENGTH else "", mode="eval"
            ).body
        except (SyntaxError, ValueError):
            raise refusal from None
        sides = [tree]
        if condition:
            if not (isinstance(tree, ast.Compare) and len(tree.ops) == 1 and type(tree.ops[0]) in COMPARISONS):
                raise refusal
            sides = [tree.left, *tree.comparators]
        for node in (node for side in sides for node in ast.walk(side)):
            if isinstance(node, ast.Name):
                node.id = choose(node.id, parameters, "parameter")
            elif not isinstance(node, (ast.BinOp, ast.UnaryOp, ast.USub, ast.Load, *ARITHMETIC)) and not (
                isinstance(node, ast.Constant) and type(node.value) in (int, float)
            ):
                raise refusal
        return cls(ast.unparse(tree))

    @property
    def names(self) -> list[str]:
        return [node.id for node in ast.walk(ast.parse(self.text)) if isinstance(node, ast.Name)]

    def __call__(self, values: Mapping[str, Any]) -> Any:
        def walk(node: Any) -> Any:
            match node:
                case ast.Name():
                    return values[node.id]
                case ast.UnaryOp():
                    return -walk(node.operand)
                case ast.BinOp():
                    return ARITHMETIC[type(node.op)](walk(node.left), walk(node.right))
                case ast.Compare():
                    return COMPARISONS[type(node.ops[0])](walk(node.left), walk(node.comparators[0]))
            return jnp.asarray(float(node.value))

        return walk(ast.parse(self.text, mode="eval").body)
