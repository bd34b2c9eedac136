"""A claim in words."""

from jaxmis.claims.claim import Claim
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


def sentence(claim: Claim) -> str:
    model, domain = claim.model, claim.domain
    subject, other = (
        name and _named(name, find_output(model, name)[1].long_name) for name in (claim.output, claim.minus)
    )
    verb = VERBS[claim.kind][-1 if claim.strict else 0]
    if claim.variable:
        subject = f"{subject} less {other}" if other else subject
        text = f"{subject} {verb} {_named(claim.variable, model.parameters[claim.variable].long_name)}"
    else:
        text = f"{subject} {COMPARISONS[verb]} {other}" if other else f"{subject} {verb}"
    conditions = [f"{name} = {spelled(value)}" for name, value in domain.fixed.items()]
    conditions += [f"{name} = {tie.text}" for name, tie in domain.ties.items()]
    conditions += [f"{spelled(low)} < {name} < {spelled(high)}" for name, (low, high) in claim.narrowed.items()]
    conditions += [condition.text for condition in domain.conditions]
    text = text.rstrip(",") + (f", with {claim.holding} held" if claim.holding else "")
    text += f", where {' and '.join(conditions)}" if conditions else ""
    settings = " and ".join(f"{key} {value}" for key, value in claim.settings.items())
    return f"In {settings}, {text}." if settings else f"T{text[1:]}." if text.startswith("the ") else f"{text}."
