"""Sets of signs, and the two ways in which exact arithmetic gives no number."""

import itertools

Signs = frozenset[int]
NEGATIVE, ZERO, POSITIVE = frozenset({-1}), frozenset({0}), frozenset({1})
ANY = NEGATIVE | ZERO | POSITIVE


class Unsettled(Exception):
    """Exact arithmetic cannot answer. The message says why."""


class Undefined(Exception):
    """The value is NaN or infinite here."""


def times(left: Signs, right: Signs) -> Signs:
    return frozenset(a * b for a, b in itertools.product(left, right))


def plus(left: Signs, right: Signs) -> Signs:
    return ANY if -1 in times(left, right) else frozenset(a or b for a, b in itertools.product(left, right))
