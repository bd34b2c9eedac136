"""A claim in words."""

from jaxmis.claims.reading.claim import Claim
from jaxmis.claims.reading.expressions import Expression
from jaxmis.exact.constants import spelled
from jaxmis.program.derivatives import find_output

# What the value does, weakly and strictly. With `minus`, a sign compares two outputs.
VERBS = {
    "increasing": ("does not fall with", "rises with"),
    "decreasing": ("does not rise with", "falls with"),
    "nondecreasing": ("does not fall with",),
    "nonincreasing": ("does not rise with",),
    "constant": ("does not depend on",),
    "linear": ("is linear in",),
    "convex": ("is convex in", "is strictly convex in"),
    "concave": ("is concave in", "is strictly concave in"),
    "positive": ("is never negative", "is positive"),
    "negative": ("is never positive", "is negative"),
    "nonnegative": ("is never negative",),
    "nonpositive": ("is never positive",),
    "zero": ("is 0",),
}
COMPARISONS = {
    "is never negative": "is at least",
    "is positive": "is above",
    "is never positive": "is at most",
    "is negative": "is below",
    "is 0": "equals",
}


def _named(name: str, words: str) -> str:
    """A user's model has only names."""
    return name if words == name else f"the {words}{',' if ',' in words else ''}"


def _output(claim: Claim, output: Expression) -> str:
    return (
        _named(output.text, find_output(claim.model, output.text)[1].long_name)
        if output.kind == "output"
        else output.text
    )


def _core(claim: Claim) -> str:
    if claim.kind == "holds":
        return claim.output.text
    subject, other = _output(claim, claim.output), claim.minus and _output(claim, claim.minus)
    verb = VERBS[claim.kind][-1 if claim.strict else 0]
    if claim.variable:
        subject = f"{subject} less {other}" if other else subject
        return f"{subject} {verb} {_named(claim.variable, claim.model.parameters[claim.variable].long_name)}"
    return f"{subject} {COMPARISONS[verb]} {other}" if other else f"{subject} {verb}"


def sentence(claim: Claim) -> str:
    domain, text = claim.domain, _core(claim)
    conditions = [f"{name} = {spelled(value)}" for name, value in domain.fixed.items()]
    conditions += [f"{name} = {tie.text}" for name, tie in domain.ties.items()]
    conditions += [f"{spelled(low)} < {name} < {spelled(high)}" for name, (low, high) in domain.narrowed.items()]
    conditions += [condition.text for condition in domain.conditions]
    text = text.rstrip(",") + claim.held_words
    text += f", where {' and '.join(conditions)}" if conditions else ""
    settings = " and ".join(f"{key} {value}" for key, value in claim.settings.items())
    return f"In {settings}, {text}." if settings else f"T{text[1:]}." if text.startswith("the ") else f"{text}."
