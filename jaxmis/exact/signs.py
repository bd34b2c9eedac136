"""Sets of signs, and the two ways in which exact arithmetic gives no number."""

import itertools

from flint import arb, fmpq

PRECISION_BITS = 512
"""Of the intervals in which a sign is settled at a point."""
Signs = frozenset[int]
NEGATIVE, ZERO, POSITIVE = frozenset({-1}), frozenset({0}), frozenset({1})
ANY = NEGATIVE | ZERO | POSITIVE
RELATIONS = {
    POSITIVE: "> 0",
    NEGATIVE: "< 0",
    ZERO: "= 0",
    POSITIVE | ZERO: ">= 0",
    NEGATIVE | ZERO: "<= 0",
    POSITIVE | NEGATIVE: "!= 0",
}


class Unsettled(Exception):
    """Exact arithmetic cannot answer. The message says why."""


class TooClose(Unsettled):
    """An interval holds numbers on both sides of what it is compared with."""


class Undefined(Exception):
    """The value is NaN or infinite here."""


def sign(value: fmpq | arb) -> int:
    if value > 0 or value < 0 or value == 0:
        return int(value > 0) - int(value < 0)
    raise TooClose("a value cannot be told from zero")


def times(left: Signs, right: Signs) -> Signs:
    return frozenset(a * b for a, b in itertools.product(left, right))


def negated(signs: Signs) -> Signs:
    return times(signs, NEGATIVE)


def raised(signs: Signs, power: int) -> Signs:
    return frozenset(each**power for each in signs)


def plus(left: Signs, right: Signs) -> Signs:
    if -1 in times(left, right):
        return ANY
    return frozenset(a or b for a, b in itertools.product(left, right))


def cofactor_signs(product: Signs, factor: int) -> Signs:
    """The signs that the rest of a product may have, given the sign of one factor."""
    return frozenset(rest for rest in ANY if rest * factor in product)
