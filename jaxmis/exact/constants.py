"""What a double stands for: the number that was written or, if it was rounded on its way here, an interval."""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

import numpy as np
from flint import fmpq

from jaxmis.exact.signs import Undefined
from jaxmis.program.tracing import Node, schedule

WRITTEN_DIGITS = 12
"""Only one rounded double in ten thousand happens to be this short."""
# Far more than one rounding, since a difference such as 1 - 0.999999 has lost digits.
RELATIVE_UNCERTAINTY, ABSOLUTE_UNCERTAINTY = 1e-9, 1e-15
SINGLE_PRECISION_UNCERTAINTY = 1e-6


def _simple_fraction(value: float) -> Fraction | None:
    simple = Fraction(value).limit_denominator(1000)
    if abs(value) < 1e6 and float(simple) == value:
        return simple
    return None


def rational(value: float) -> fmpq:
    """The number that a double was written for: a simple fraction, or else its shortest decimal."""
    if not math.isfinite(value):
        raise Undefined
    return fmpq(*(_simple_fraction(value) or Fraction(repr(float(value)))).as_integer_ratio())


def spelled(value: float) -> str:
    """`rational(value)` in full, as a decimal if it is one."""
    decimal = repr(float(value) + 0.0).removesuffix(".0")
    if not math.isfinite(value) or Fraction(decimal) == (_simple_fraction(value) or Fraction(decimal)):
        return decimal
    return str(rational(value))


def uncertainty(value: float) -> float:
    """How far a constant may be from the number that was meant. It is 0 for one that looks as it was written."""
    if not math.isfinite(value) or _simple_fraction(value) is not None:
        return 0
    shortest = Decimal(repr(value))
    if len(shortest.normalize().as_tuple().digits) <= WRITTEN_DIGITS or (value.is_integer() and abs(value) < 2**53):
        return 0
    with np.errstate(over="ignore"):
        was_single = float(np.float32(value)) == value
    relative = SINGLE_PRECISION_UNCERTAINTY if was_single else RELATIVE_UNCERTAINTY
    return abs(value) * relative + ABSOLUTE_UNCERTAINTY


def rounded_name(value: float) -> str:
    return f"≈{value!r}"


def rounded_constants(outputs: Iterable[Node]) -> dict[str, tuple[float, float]]:
    """The interval of each constant of a program that was rounded before it was traced."""
    values = []
    for node in schedule(outputs):
        if node.value is not None and node.value.dtype.kind == "f":
            values += node.value.ravel().tolist()
    intervals = {}
    for value in dict.fromkeys(values):
        if radius := uncertainty(value):
            intervals[rounded_name(value)] = (value - radius, value + radius)
    return intervals
