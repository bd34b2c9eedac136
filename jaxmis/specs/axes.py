"""The values of one axis: the doubles nearest the exact decimals that the user meant."""

import decimal
import itertools
import logging
import math
import operator
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from jaxmis.errors import InputError, choose
from jaxmis.files.toml import known_keys
from jaxmis.values import number

MAX_LENGTH = 10_000_000


def exact(value: float) -> Fraction:
    """The shortest decimal that rounds to this double."""
    return Fraction(repr(float(value)))


def axis_values(name: str, entry: Any) -> np.ndarray:
    """Expand a list, or a table of start, stop and either step or num."""
    if isinstance(entry, Mapping):
        values = _range(name, known_keys(entry, ("start", "stop", "step", "num", "scale"), f"key of {name}"))
    else:
        _check_length(name, len(entry))
        if hasattr(entry, "tolist"):
            entry = entry.tolist()
        values = np.array([number(name, value) for value in entry])
    ordered = np.sort(values)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if repeated.size:
        raise InputError(
            f"{name} has the value {repeated[0]:g} more than once. Give each once, and write decimals with a point."
        )
    return values


def note_pair(name: str, entry: Any) -> None:
    """Where a tuple of two is taken as two values. In a claim, and along a computed figure, it is a range."""
    if isinstance(entry, tuple) and len(entry) == 2:
        start, stop = entry
        logging.getLogger("jaxmis").warning(
            "%s",
            f"{name}=({start}, {stop}) is taken as these two values, and not as a range. Write [{start}, {stop}] if "
            f"you mean that, or else {{'start': {start}, 'stop': {stop}, 'num': 11}}.",
        )


def sorted_values(name: str, entry: Any) -> np.ndarray:
    """Those of an axis in rising order, or a single number as an axis of one."""
    if not isinstance(entry, Mapping) and np.ndim(entry) == 0:
        entry = [entry]
    return np.sort(axis_values(name, entry))


def _check_length(name: str, length: int) -> None:
    if length < 1:
        raise InputError(f"{name} is an empty axis. Give it at least one value.")
    if length > MAX_LENGTH:
        raise InputError(
            f"{name} is too long for memory: the limit is {MAX_LENGTH:,} values. Use a larger step or a smaller num."
        )


def _range(name: str, entry: Mapping[str, Any]) -> np.ndarray:
    if not {"start", "stop"} <= set(entry) or ("step" in entry) == ("num" in entry):
        raise InputError(
            f"{name} needs start, stop and either step or num: {{ start = 0, stop = 1, num = 11 }}, or {name}=0:1:11."
        )
    start, stop = (exact(number(f"{name}.{key}", entry[key])) for key in ("start", "stop"))
    logarithmic = choose(entry.get("scale", "linear"), ("linear", "log"), f"scale of {name}") == "log"
    if logarithmic and min(start, stop) <= 0:
        raise InputError(f"{name} has a log scale, which needs both ends above 0.")
    if logarithmic and "step" in entry:
        raise InputError(f"{name} has a log scale, which needs num (not step).")
    if "step" in entry:
        count = _count_steps(name, stop - start, exact(number(f"{name}.step", entry["step"]))) + 1
    elif (count := int(number(f"{name}.num", entry["num"]))) != entry["num"]:
        raise InputError(f"{name}.num = {entry['num']} is the count of values, so it must be a whole number.")
    _check_length(name, count)
    if count == 1:
        if start != stop:
            raise InputError(f"{name} has num = 1, which cannot include both ends. Use num = 2 or more.")
        return np.array([float(start)])
    if logarithmic:
        return _geometric(start, stop, count)
    return _arithmetic(start, stop, count)


def _count_steps(name: str, span: Fraction, step: Fraction) -> int:
    if step == 0:
        raise InputError(f"{name} has a step of zero. Give it a step such as 0.01, or num.")
    steps = span / step
    if steps < 0:
        raise InputError(f"{name} is an empty axis: its step leads away from stop. Swap start and stop.")
    _check_length(name, round(steps) + 1)
    if abs(steps - round(steps)) > 1e-9:
        raise InputError(
            f"{name} cannot include both ends: a step of {float(step):g} does not land on stop. "
            f"Change stop or step, or use num = {math.ceil(steps) + 1}."
        )
    return round(steps)


def _arithmetic(start: Fraction, stop: Fraction, count: int) -> np.ndarray:
    step = (stop - start) / (count - 1)
    scale = math.lcm(start.denominator, step.denominator)
    first, stride = int(start * scale), int(step * scale)
    # Dividing two integers rounds once; NumPy can do it while they are exact as doubles.
    if max(abs(first), abs(int(stop * scale)), scale) < 2**53:
        return (first + stride * np.arange(count, dtype=np.int64)) / scale
    return np.fromiter(((first + stride * index) / scale for index in range(count)), float, count)


def _geometric(start: Fraction, stop: Fraction, count: int) -> np.ndarray:
    with decimal.localcontext(decimal.Context(prec=38)):
        first, last = (decimal.Decimal(end.numerator) / end.denominator for end in (start, stop))
        ratio = (last / first) ** (decimal.Decimal(1) / (count - 1))
        values = itertools.accumulate(itertools.repeat(ratio, count - 1), operator.mul, initial=first)
        return np.fromiter(map(float, values), float, count)
