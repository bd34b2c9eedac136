"""A claim: what it says of which value, on which domain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from jaxmis.claims.reading.domain import Domain
from jaxmis.claims.reading.expressions import Expression
from jaxmis.exact.signs import NEGATIVE, POSITIVE, ZERO, Signs
from jaxmis.program.model import Model


class Meaning(NamedTuple):
    """A claim gives a sign to the value (order 0), or to its divided difference between two or three points."""

    order: int
    signs: Signs


KINDS = {
    "increasing": Meaning(1, POSITIVE),
    "decreasing": Meaning(1, NEGATIVE),
    "nondecreasing": Meaning(1, POSITIVE | ZERO),
    "nonincreasing": Meaning(1, NEGATIVE | ZERO),
    "constant": Meaning(1, ZERO),
    "linear": Meaning(2, ZERO),
    "convex": Meaning(2, POSITIVE),
    "concave": Meaning(2, NEGATIVE),
    "positive": Meaning(0, POSITIVE),
    "negative": Meaning(0, NEGATIVE),
    "nonnegative": Meaning(0, POSITIVE | ZERO),
    "nonpositive": Meaning(0, NEGATIVE | ZERO),
    "zero": Meaning(0, ZERO),
}


@dataclass(frozen=True)
class Claim:
    name: str
    source: str
    model: Model
    settings: Mapping[str, str]
    domain: Domain
    output: Expression
    minus: Expression | None = None
    kind: str = "holds"
    """One of `KINDS`, or "holds" if the output is a condition. That counts as 1 where it is true, and -1 elsewhere."""
    variable: str | None = None
    strict: bool = False
    holding: str | None = None
    words: str = ""
    """The claim as its author would print it. Nothing checks that it says the same."""

    @property
    def label(self) -> str:
        """What a message about it starts with."""
        if not self.name:
            return ""
        return f"claim {self.name}: "

    @property
    def value(self) -> Expression:
        if self.minus:
            return self.output.minus(self.minus)
        return self.output

    @property
    def parts(self) -> list["Claim"]:
        """The claims that make up this one. A comparison of numbers becomes the sign of their difference."""
        if self.kind != "holds":
            return [self]
        return [self._part(condition) for condition in self.output.conjuncts()]

    def _part(self, condition: Expression) -> "Claim":
        if condition.kind != "compare" or condition.value == ("!=",) or condition.operands[0].kind in ("code", "coded"):
            return replace(self, output=condition)
        [sign] = condition.value
        larger, smaller = condition.operands
        if sign in ("<", "<="):
            larger, smaller = smaller, larger
        kind = "zero" if sign == "==" else "positive"
        return replace(self, output=larger, minus=smaller, kind=kind, strict=sign in ("<", ">"))

    @property
    def _meaning(self) -> Meaning:
        if self.kind == "holds":
            return KINDS["positive"]
        return KINDS[self.kind]

    @property
    def order(self) -> int:
        return self._meaning.order

    @property
    def signs(self) -> Signs:
        """The signs that `comparison` may have. Where the value is smooth, its derivative has them too."""
        if self.strict:
            return self._meaning.signs
        return self._meaning.signs | ZERO

    def comparison(self, places: Sequence[Any], values: Sequence[Any]) -> Any:
        """What the claim means, for the scan, the prover and the witness alike.

        It holds if this has one of its `signs` at any `order + 1` points of the domain that differ in the variable
        alone. `places` are the variable's values there, and `values` the output's.
        """
        if len(values) == 1:
            return values[0]
        later, earlier = self.comparison(places[1:], values[1:]), self.comparison(places[:-1], values[:-1])
        # An interval less itself is not 0.
        change = 0 if later is earlier else later - earlier
        return change / (places[-1] - places[0])

    def margin(self, quantity: Any) -> Any:
        """How well the claim holds: negative where it fails."""
        if self.signs == ZERO:
            return -abs(quantity)
        return quantity * sum(self.signs)

    @property
    def value_text(self) -> str:
        return self.value.in_brackets

    @property
    def subject(self) -> str:
        if self.order == 0:
            return self.value_text
        if self.order == 1:
            return f"d {self.value_text} / d {self.variable}"
        return f"d2 {self.value_text} / d {self.variable}2"

    @property
    def held_words(self) -> str:
        """Naming p_d anywhere puts it in the place of p_d0, which changes what a slope means. So it is said."""
        in_use = (*self.domain.ranges, *self.domain.fixed, *self.domain.ties)
        others = list(self.model.one_of[1:])
        if self.model.free:
            by_default = self.model.free([], self.settings)
            others = [name for name in others if name not in by_default]
        held = self.holding or next((name for name in others if name in in_use), None)
        if held and held != self.variable:
            return f", with {held} held"
        return ""

    @property
    def statement(self) -> str:
        words = self.value.text
        if self.kind != "holds":
            words += f" is {self._qualified_kind}"
        if self.variable:
            words += f" in {self.variable}"
        words += self.held_words
        return words + "".join(f" ({key} {value})" for key, value in self.settings.items())

    @property
    def _qualified_kind(self) -> str:
        if 0 in self._meaning.signs:
            return self.kind
        if self.strict:
            return f"strictly {self.kind}"
        return f"weakly {self.kind}"
