"""A certificate as the atlas prints it: each quantity as a fraction, and each long factor under a name."""

import ast
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from jaxmis.atlases.formulas import Display, displayed
from jaxmis.atlases.notation import TERMS, inline, prose

LONGEST_UNNAMED, LONGEST_PRINTED, MOST_LINES = 36, 240, 10
"""A factor's length is in characters of Python's syntax."""
SHORTER = {"(1 - sp_e) + p_e*J_e": "q_e", "(1 - se_e) + (1 - p_e)*J_e": "1 - q_e", "1 + (rr - 1)": "rr"}
"""Whole factors, as the prover writes them and as the book does."""
SIGN_WORDS = {
    "> 0": "is positive",
    ">= 0": "is never negative",
    "< 0": "is negative",
    "<= 0": "is never positive",
    "!= 0": "is never 0",
    "= 0": "is 0",
    "varies": "may have either sign",
}
Branch = Mapping[str, Any]


def certificate_lines(branches: Sequence[Branch], symbols: Mapping[str, str]) -> list[str | Display]:
    if all("factors" in branch for branch in branches):
        lines = list(_in_full(branches, symbols))
        if len(lines) <= MOST_LINES:
            return lines
    factors = {factor["factor"] for branch in branches for factor in branch.get("factors", ())}
    return [f"<i>Certificate:</i> {len(branches)} products of {len(factors)} different factors, in the report."]


def _in_full(branches: Sequence[Branch], symbols: Mapping[str, str]) -> Iterator[str | Display]:
    """Conditions that all branches share only say that the study is possible, and are left out."""
    shared = set.intersection(*(set(branch["where"]) for branch in branches))
    named: dict[str, Mapping[str, Any]] = {}
    yield "<i>Certificate:</i>"
    for branch in branches:
        if where := [_shortened(condition) for condition in branch["where"] if condition not in shared]:
            yield f"Where {' and '.join(inline(condition, symbols) for condition in where)}:"
        yield displayed(_quantity(branch["quantity"]), _quotient(branch, named), symbols)
    by_reason: dict[str, list[str]] = {}
    for number, (base, factor) in enumerate(named.items(), start=1):
        yield _factor(f"F_{number}", base, factor, symbols)
        if "identity" not in factor and factor["sign"] != "varies":
            by_reason.setdefault(factor["reason"], []).append(f"`F_{number}`")
    for reason, names in by_reason.items():
        yield prose(f"For {', '.join(names)}, {reason.replace('by: ', 'by ')}.", symbols)


def _quantity(text: str) -> str:
    """With no brackets round the whole."""
    if slope := re.fullmatch(r"d(2?) (.*) / d (\w+?)\1", text):
        order = slope[1] and "^2"
        return f"∂{order}{slope[2]}/∂{slope[3]}{order}"
    bare = ast.get_source_segment(text, ast.parse(text, mode="eval").body) or text
    return re.sub("^0 - ", "-", bare)


def _shortened(text: str) -> str:
    for name in ("J_e", "J_d"):
        text = text.replace(f"({TERMS[name].definition})", name)
        if text == TERMS[name].definition:
            return name
    return SHORTER.get(text, text).replace("^", "**")


def _quotient(branch: Branch, named: dict[str, Mapping[str, Any]]) -> str:
    """It adds to the `named` factors."""
    above: list[str] = []
    below: list[str] = []
    for factor in branch["factors"]:
        base = _shortened(factor.get("identity", factor["factor"]))
        if len(base) > LONGEST_UNNAMED or "identity" not in factor:
            named.setdefault(base, factor)
            base = f"F_{list(named).index(base) + 1}"
        if not base.isidentifier():
            base = f"({base})"
        if abs(factor["power"]) > 1:
            base += f"**{abs(factor['power'])}"
        side = above if factor["power"] > 0 else below
        side.append(base)
    top = re.sub(r"^(-?)1\*", r"\1", "*".join([branch["constant"], *above]))
    if not below:
        return top
    return f"{top}/({'*'.join(below)})"


def _factor(name: str, base: str, factor: Mapping[str, Any], symbols: Mapping[str, str]) -> str:
    sign = SIGN_WORDS[factor["sign"]]
    if len(base) > LONGEST_PRINTED:
        terms = len(re.split(" [-+] ", factor["factor"]))
        return f"{inline(name, symbols)}, a polynomial of {terms} terms, {sign}."
    # A line may break only before a term.
    definition = inline(f"{name} = {base}", symbols).replace(" ", "\xa0").replace("\xa0+", " +")
    return f"{definition}, which {sign}."
