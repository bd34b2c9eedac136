"""The JavaScript of one operation on single numbers, with JAX's meaning. `{0}` and `{1}` stand for its operands.

A real number is a Number. An integer is a BigInt, which wraps around as its type does. A truth value may be 0 or 1.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxmis.errors import InputError

IN_MATH = "abs cbrt ceil exp expm1 floor log log1p sign sqrt"
IN_MATH += " acos acosh asin asinh atan atanh cos cosh sin sinh tan tanh"
ANY_TYPE = {
    "lt": "{0}<{1}",
    "le": "{0}<={1}",
    "eq": "{0}=={1}",
    "ne": "{0}!={1}",
    "ge": "{0}>={1}",
    "gt": "{0}>{1}",
    "is_finite": "Number.isFinite({0})",
    "stop_gradient": "{0}",
}
ARITHMETIC = {
    "add": "{0}+{1}",
    "add_any": "{0}+{1}",
    "sub": "{0}-{1}",
    "mul": "{0}*{1}",
    "neg": "-{0}",
    "square": "{0}*{0}",
}
BITWISE = {"and": "{0}&{1}", "or": "{0}|{1}", "xor": "{0}^{1}"}
REAL = {
    **ARITHMETIC,
    **{name: f"Math.{name}({{0}})" for name in IN_MATH.split()},
    **{name: f"Math.{name}({{0}},{{1}})" for name in ("atan2", "max", "min")},
    "clamp": "Math.min(Math.max({1},{0}),{2})",
    "convert_element_type": "+{0}",
    "div": "{0}/{1}",
    "erf": "erf({0})",
    "erfc": "erfc({0})",
    "erf_inv": "inverseErf({0})",
    "exp2": "2**{0}",
    "logistic": "1/(1+Math.exp(-{0}))",
    "pow": "power({0},{1})",
    "rem": "{0}%{1}",
    "rsqrt": "1/Math.sqrt({0})",
}
WHOLE = {
    **ARITHMETIC,
    **BITWISE,
    "abs": "{0}<0?-{0}:{0}",
    "clamp": "least(greatest({1},{0}),{2})",
    "convert_element_type": "{0}",
    "div": "{1}?{0}/{1}:-1n",
    "max": "greatest({0},{1})",
    "min": "least({0},{1})",
    "not": "~{0}",
    "rem": "{1}?{0}%{1}:{0}",
    "shift_left": "{0}<<places({1})",
    "shift_right_arithmetic": "BigInt.asIntN(BITS,{0})>>places({1})",
    "shift_right_logical": "BigInt.asUintN(BITS,{0})>>places({1})",
    "sign": "BigInt(({0}>0)-({0}<0))",
}
TRUTH = {
    **BITWISE,
    **dict.fromkeys(("add", "max"), BITWISE["or"]),
    **dict.fromkeys(("mul", "min"), BITWISE["and"]),
    "convert_element_type": "{0}!=0",
    "not": "!{0}",
}


def template(name: str, result: np.dtype, operands: Sequence[np.dtype], params: Mapping[str, Any]) -> str:
    """`name` and `params` are a primitive's."""
    if name in ANY_TYPE:
        return ANY_TYPE[name]
    if result.kind == "b":
        return _look_up(name, TRUTH)
    if result.kind == "f":
        return _converting(_real(name, params), operands, "iu", "Number")
    if name == "convert_element_type" and operands[0].kind == "f":
        limits = np.iinfo(result)
        return f"truncated({{0}},{literal(limits.min)},{literal(limits.max)})"
    return _converting(_whole(name, result, params), operands, "b", "BigInt")


def _real(name: str, params: Mapping[str, Any]) -> str:
    if name == "integer_pow" and params["y"] == 2:
        return REAL["square"]
    if name == "integer_pow":
        return f"{{0}}**{params['y']}"
    if name == "round" and int(params["rounding_method"]) == 1:  # halves go to the even neighbour
        return "Math.abs({0}%1)==0.5?2*Math.round({0}/2):Math.round({0})"
    if name == "round":
        return "Math.sign({0})*Math.round(Math.abs({0}))"
    return _look_up(name, REAL)


def _whole(name: str, dtype: np.dtype, params: Mapping[str, Any]) -> str:
    bits = str(8 * dtype.itemsize)
    wrap = {"i": "asIntN", "u": "asUintN"}[dtype.kind]
    if name == "integer_pow":
        unbounded = f"{{0}}**{params['y']}n"
    else:
        unbounded = _look_up(name, WHOLE)
    return f"BigInt.{wrap}({bits},{unbounded.replace('BITS', bits)})"


def _converting(text: str, operands: Sequence[np.dtype], kinds: str, function: str) -> str:
    """Powers and matrix products take operands of mixed types, which JavaScript does not."""
    for place, dtype in enumerate(operands):
        if dtype.kind in kinds:
            text = text.replace(f"{{{place}}}", f"{function}({{{place}}})")
    return text


def _look_up(name: str, templates: Mapping[str, str]) -> str:
    if name not in templates:
        raise refusal(name)
    return templates[name]


def literal(number: Any) -> str:
    if isinstance(number, int | np.integer) and not isinstance(number, bool):
        text = f"{number}n"
    else:
        text = repr(float(number)).removesuffix(".0").replace("inf", "Infinity").replace("nan", "NaN")
    if math.copysign(1, number) < 0:
        return f"({text})"
    return text


def refusal(operation: str) -> InputError:
    return InputError(f"the model uses {operation}, which cannot be printed as JavaScript. jaxmis plot can draw it.")
