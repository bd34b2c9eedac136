"""Single numbers as users give and read them."""

import decimal
import math
import numbers
import re
from statistics import NormalDist
from typing import Any

import numpy as np

from jaxmis.errors import InputError


def number(name: str, value: Any) -> float:
    """A finite number, or a refusal that names its key."""
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real | decimal.Decimal):
        raise InputError(f"{name} = {str(value)[:60]!r} is not a number. Write one such as 0.25, with no quotes.")
    if not abs(value) < 1e300:  # type: ignore[operator]
        raise InputError(f"{name} is not a finite number. Give it an ordinary value.")
    return float(value)


def confidence(level: Any) -> float:
    if not 0 < number("level", level) < 1:
        raise InputError(f"level = {level:g} is not possible: it must lie between 0 and 1, as 0.95 does.")
    return float(level)


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if not least <= number(name, value) <= most or value % 1:
        raise InputError(f"{name} = {value} is not possible: it must be a whole number from {least:,} to {most:,}.")
    return int(value)


def normal_quantile(level: float) -> float:
    """How many standard errors a two-sided interval reaches."""
    return NormalDist().inv_cdf((1 + level) / 2)


def parse_bytes(amount: int | float | str) -> int:
    """A count of bytes, from a number or from text such as "500MB" or "2 GiB"."""
    match = re.fullmatch(r"(\d{1,20}(?:\.\d*)?(?:e\+?\d\d?)?)\s*([kmgt]?)(i?)b?", str(amount).strip().lower())
    if not match:
        raise InputError(f"max_memory = {amount!r} is not an amount of memory. Write it like 500MB or 1.5GB.")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))


def format_bytes(count: float) -> str:
    power = min(int(math.log10(max(count, 1) * 1.0005)) // 3, 6)
    return f"{count / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB', 'EB')[power]}"
