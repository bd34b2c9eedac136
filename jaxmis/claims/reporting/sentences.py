"""A claim in words."""

from jaxmis.claims.reading.claim import Claim
from jaxmis.claims.reading.expressions import Expression
from jaxmis.exact.constants import spelled
from jaxmis.exact.signs import NEGATIVE, POSITIVE, ZERO
from jaxmis.program.derivatives import find_output

VERBS = {
    (0, POSITIVE): "is positive",
    (0, POSITIVE | ZERO): "is never negative",
    (0, ZERO): "is 0",
    (0, NEGATIVE | ZERO): "is never positive",
    (0, NEGATIVE): "is negative",
    (1, POSITIVE): "rises with",
    (1, POSITIVE | ZERO): "does not fall with",
    (1, ZERO): "does not depend on",
    (1, NEGATIVE | ZERO): "does not rise with",
    (1, NEGATIVE): "falls with",
    (2, POSITIVE): "is strictly convex in",
    (2, POSITIVE | ZERO): "is convex in",
    (2, ZERO): "is linear in",
    (2, NEGATIVE | ZERO): "is concave in",
    (2, NEGATIVE): "is strictly concave in",
}
"""By the claim's order and signs."""
COMPARISONS = {
    POSITIVE: "is above",
    POSITIVE | ZERO: "is at least",
    ZERO: "equals",
    NEGATIVE | ZERO: "is at most",
    NEGATIVE: "is below",
}
"""With `minus`, a sign compares two outputs."""


def sentence(claim: Claim) -> str:
    if claim.words:
        return claim.words
    settings = " and ".join(f"{key} {value}" for key, value in claim.settings.items())
    text = _main_clause(claim, opens_sentence=not settings).rstrip(",") + claim.held_words
    if conditions := added_conditions(claim):
        text += f", where {' and '.join(conditions)}"
    if settings:
        return f"In {settings}, {text}."
    return f"{text}."


def _main_clause(claim: Claim, *, opens_sentence: bool) -> str:
    if claim.kind == "holds":
        return claim.output.text
    subject = _output(claim, claim.output, article="The" if opens_sentence else "the")
    verb = VERBS[claim.order, claim.signs]
    if claim.variable:
        if claim.minus:
            subject += f" less {_output(claim, claim.minus)}"
        variable = _named(claim.variable, claim.model.parameters[claim.variable].long_name)
        return f"{subject} {verb} {variable}"
    if claim.minus:
        return f"{subject} {COMPARISONS[claim.signs]} {_output(claim, claim.minus)}"
    return f"{subject} {verb}"


def _output(claim: Claim, expression: Expression, article: str = "the") -> str:
    if expression.kind != "output":
        return expression.text
    _, output = find_output(claim.model, expression.text)
    return _named(expression.text, output.long_name, article)


def _named(name: str, long_name: str, article: str = "the") -> str:
    if long_name == name:  # a user's model has only names
        return name
    if "," in long_name:  # an apposition, which has to be closed
        return f"{article} {long_name},"
    return f"{article} {long_name}"


def added_conditions(claim: Claim) -> list[str]:
    domain = claim.domain
    conditions = [f"{name} = {spelled(value)}" for name, value in domain.fixed.items()]
    conditions += [f"{name} = {tie.text}" for name, tie in domain.ties.items()]
    conditions += [f"{spelled(low)} < {name} < {spelled(high)}" for name, (low, high) in domain.narrowed.items()]
    return conditions + [condition.text for condition in domain.conditions]
