"""exp and log of rational functions, in as few new generators as their laws allow."""

import math

from flint import fmpq

from jaxmis.exact.algebra import Ratio

MAX_SUMMANDS = 4
MAX_MULTIPLE = 12


def exp(argument: Ratio) -> Ratio:
    """A short sum becomes a product, so that exp(a + b) is known to be exp(a)·exp(b). A multiple of one stays whole."""
    ring = argument.ring
    if not ring.splits_exponents and not argument.top.is_zero():
        return ring.function("exp", argument)
    summands = [argument]
    most = MAX_SUMMANDS if argument.top.term_content().is_constant() else 2
    if argument.bottom.is_constant() and len(argument.top) <= most:
        summands = [Ratio(ring, term, argument.bottom) for term in ring.monomials(argument.top)]
    value = math.prod(map(_exp_of_summand, summands), start=ring.number(1))
    ring.note_on_graph(argument, value)
    return value


def _exp_of_summand(argument: Ratio) -> Ratio:
    ring = argument.ring
    for index in ring.functions:
        exponent, power = ring.point_on_graph(index)
        multiple = (argument / exponent).constant
        if multiple is not None and multiple.q == 1 and abs(multiple) <= MAX_MULTIPLE:
            return power ** int(multiple.p)
    is_positive = argument.top.leading_coefficient() * argument.bottom.leading_coefficient() > 0
    sign = 1 if is_positive else -1
    return ring.function("exp", argument * sign) ** sign


def log(argument: Ratio) -> Ratio:
    """Of a positive argument. Factors that are exponentials come out of it."""
    ring = argument.ring
    rest, outside = argument, ring.number(0)
    above, below = argument.top.term_content().degrees(), argument.bottom.term_content().degrees()
    for index, (name, inner) in ring.functions.items():
        power = int(above[index] - below[index])
        if name == "exp" and power:
            rest = rest / ring.as_ratio(ring.generators[index]) ** power
            outside = outside + inner * power
    if rest.constant == fmpq(1):
        return outside
    inverse = ring.number(1) / rest
    if any(name == "log" and inner.equals(inverse) for name, inner in ring.functions.values()):
        return outside - ring.function("log", inverse)
    return outside + ring.function("log", rest)
