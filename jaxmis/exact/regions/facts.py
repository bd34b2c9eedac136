"""True statements about points (a, exp a), for a proof to call on. A logarithm gives such a point too: (log u, u).

Each fact is written once for any kind of number: it is first tried on the fractions of a point that the proof has yet
to exclude, and only one that excludes that point is worked out in polynomials.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from flint import arb, ctx, fmpq

from jaxmis.exact.algebra import Ratio
from jaxmis.exact.signs import NEGATIVE, POSITIVE, ZERO, Signs, sign

OnGraph = tuple[Any, Any]
Cases = list[list[tuple[list[Any], Signs]]]
"""In one of the cases, every product has its signs."""
MAX_RELATED_POWER = 12
MAX_ANCHOR = 50


class Fact(NamedTuple):
    words: str
    cases: Callable[..., Cases]
    points: tuple[int, ...]

    def holds(self, graph: Sequence[OnGraph]) -> bool:
        cases = self.cases(*(graph[index] for index in self.points))
        return any(map(_case_holds, cases))


def _case_holds(case: Sequence[tuple[list[fmpq], Signs]]) -> bool:
    return all(sign(math.prod(product, start=fmpq(1))) in signs for product, signs in case)


def _unless_two_meet(points: Sequence[OnGraph], *positive: Any) -> Cases:
    """The product is positive, or else two of the points are the same."""
    cases: Cases = [[(list(positive), POSITIVE)]]
    for (a, u), (b, v) in itertools.combinations(points, 2):
        cases.append([([b - a], ZERO), ([v - u], ZERO)])
    return cases


def _rises(one: OnGraph, other: OnGraph) -> Cases:
    (a, u), (b, v) = one, other
    return _unless_two_meet([one, other], b - a, v - u)


def _above_taylor(degree: int, one: OnGraph, other: OnGraph) -> Cases:
    """For an odd degree, the remainder is positive on both sides."""
    (a, u), (b, v) = one, other
    series = sum(((b - a) ** k / math.factorial(k) for k in range(2, degree + 1)), b - a + 1)
    return _unless_two_meet([one, other], v - u * series)


def _below_arithmetic_mean(one: OnGraph, other: OnGraph) -> Cases:
    (a, u), (b, v) = one, other
    return _unless_two_meet([one, other], (u + v) * (b - a) - (v - u) * 2, b - a)


def _above_geometric_mean(one: OnGraph, other: OnGraph) -> Cases:
    (a, u), (b, v) = one, other
    return _unless_two_meet([one, other], (v - u) ** 2 - u * v * (b - a) ** 2)


def _convex(power: int, *points: OnGraph) -> Cases:
    (a, u), (b, v), (c, w) = ((x, y**power) for x, y in points)
    return _unless_two_meet(points, (w - v) * (b - a) - (v - u) * (c - b), b - a, c - b, c - a)


def _is_power(multiple: fmpq, one: OnGraph, other: OnGraph) -> Cases:
    return [[([one[1] ** int(multiple.p) - other[1] ** int(multiple.q)], ZERO)]]


def _anchored(side: int, place: fmpq, image: arb, point: OnGraph) -> Cases:
    """Where one coordinate passes a fraction, the other passes that fraction's image."""
    low, high = (fraction(end) for end in (image - abs(image) / 10**9, image + abs(image) / 10**9))
    given, other = point[side] - place, point[1 - side]
    at_most, at_least = ([other - high], NEGATIVE | ZERO), ([other - low], POSITIVE | ZERO)
    return [[([given], NEGATIVE), at_most], [([given], POSITIVE), at_least], [([given], ZERO), at_most, at_least]]


def fraction(value: arb, digits: int = 12) -> fmpq:
    return fmpq(*Fraction(value.mid().str(digits, radius=False)).as_integer_ratio())


def of_order(count: int) -> Iterator[Fact]:
    return (Fact("exp(a) rises", _rises, pair) for pair in itertools.combinations(range(count), 2))


def of_shape(graph: Sequence[tuple[Ratio, Ratio]], here: Sequence[OnGraph]) -> Iterator[Fact]:
    """The simplest first. The graph's first point is (0, 1), and `here` has its values at the point to exclude."""
    indices = range(len(graph))
    for i, j in itertools.combinations(indices[1:], 2):
        multiple = (graph[j][0] / graph[i][0]).constant
        if multiple is not None and max(abs(multiple.p), multiple.q) <= MAX_RELATED_POWER:
            yield Fact("exp(k*a) = exp(a)^k", partial(_is_power, multiple), (i, j))
    for pair in itertools.permutations(indices, 2):
        yield Fact("exp(a) lies above its tangents", partial(_above_taylor, 1), pair)
    for triple in itertools.combinations(indices, 3):
        yield Fact("exp(a) is convex", partial(_convex, 1), triple)
        yield Fact("exp(-a) is convex", partial(_convex, -1), triple)
    for pair in itertools.combinations(indices, 2):
        yield Fact("a chord's slope is below the arithmetic mean of exp(a)", _below_arithmetic_mean, pair)
        yield Fact("a chord's slope is above the geometric mean of exp(a)", _above_geometric_mean, pair)
    for pair in itertools.permutations(indices, 2):
        yield Fact("exp(a) lies above its cubic Taylor polynomials", partial(_above_taylor, 3), pair)
    for index in indices[1:]:
        yield from _anchors(index, graph[index], *here[index])


def _anchors(index: int, point: tuple[Ratio, Ratio], a: fmpq, u: fmpq) -> Iterator[Fact]:
    """A bound from Arb at a constant, or else at a round number between a and log u."""
    if u <= 0 or abs(a) > MAX_ANCHOR:
        return
    exponent, power = point
    with ctx.workprec(128):
        if power.constant is not None:
            name, side, place, image = "log", 1, u, arb(u).log()
        else:
            place = a if exponent.constant is not None else _round_number_between(a, fraction(arb(u).log()))
            name, side, image = "exp", 0, arb(place).exp()
    words = f"{name}({place}) is near {image.str(6, radius=False)}"
    yield Fact(words, partial(_anchored, side, place, image), (index,))


def _round_number_between(a: fmpq, b: fmpq) -> fmpq:
    """Or `a` itself, if there is none."""
    low, high = sorted([a, b])
    for digits in range(6):
        rounded = fmpq((high * 10**digits).floor(), 10**digits)
        if low <= rounded <= MAX_ANCHOR:
            return rounded
    return a
