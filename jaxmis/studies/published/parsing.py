"""Reads a ratio and its interval as journals print them."""

import math
import re
import unicodedata
from decimal import Decimal
from typing import Any, NamedTuple

from jaxmis.errors import InputError
from jaxmis.values import normal_quantile

EXAMPLE = '"OR 1.6 (1.29 to 1.99)"'
MAX_LENGTH, LARGEST_RATIO = 300, 10**6
NAMES = {
    "OR": r"(prevalence )?odds ratios?|[acmp]?or",
    "HR": r"hazard ratios?|(incidence )?rate ratios?|[acs]?hr|[ac]?irr",
    "RR": r"relative risks?|risk ratios?|prevalence ratios?|[ac]?rr|[ac]?pr",
}
FILLERS = re.compile(
    r"\b(multivaria(bl|t)e|fully|(un)?adj(usted)?|crude|pooled|nominal|confidence|credible|interval|limits?"
    r"|ci|cl|cri|ic|ki|to|and|of|with|was)\b"
)
P_VALUE = re.compile(r"\bp([- ]?value|( for)?[- ]?trend)?\s*[=<>≤≥]+\s*\d*[.,]?\d+( e ?-?\d+)?")
LEVEL = re.compile(
    r"(?<![\d.])(\d\d(?:\.\d+)?(?= ?(?:%|per ?cent))|(?<!\d,)9[059](?= ci\b)"
    r"|(?<=ci )9[059](?![.,]?\d))(?: ?(?:%|per ?cent))?"
)
PUNCTUATION = re.compile(r"[\s()\[\]{}=:;,.~*†‡\-]")
OFF_CENTRE = 0.1
"""Of an interval's half-width, on the log scale. Exact and profile intervals are lopsided by about so much."""


class Published(NamedTuple):
    measure: str
    """OR, RR or HR."""
    value: float
    limits: tuple[float, float] | None
    level: float

    @property
    def stderr(self) -> float:
        """Of the log ratio, from the width of its interval (Altman and Bland 2011)."""
        if self.limits is None:
            return math.nan
        low, high = self.limits
        return math.log(high / low) / (2 * normal_quantile(self.level))

    @property
    def key(self) -> str:
        """The measure that it is taken for."""
        if self.measure == "OR":
            return "or"
        return "rr"


def parse_published(text: Any) -> Published:
    if not isinstance(text, str) or len(text) > MAX_LENGTH:
        raise InputError(f"`--published` takes one estimate of up to {MAX_LENGTH} characters, such as {EXAMPLE}.")
    rest = P_VALUE.sub(" ", _normalised(text))
    level, rest = _take_level(rest, text)
    measure, rest = _take_measure(rest, text)
    value, *limits = _numbers(FILLERS.sub(" ", rest), text)
    if not limits:
        return Published(measure, float(value), None, level)
    _check_interval(value, limits[0], limits[1], text)
    return Published(measure, float(value), (float(limits[0]), float(limits[1])), level)


def _refusal(text: str, problem: str) -> InputError:
    return InputError(f"the published estimate {text!r} {problem}")


def _normalised(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold()
    text = re.sub("[·∙⋅•‧]", ".", text)
    text = re.sub("[‐‑‒–—―−]", "-", text)
    text = re.sub(r"(?<=[a-z])(?=\d)|(?<=\d)(?=[a-z])", " ", text)
    return " ".join(re.sub(r"\bc\.i\.?", "ci", text).split())


def _take_level(rest: str, text: str) -> tuple[float, str]:
    levels = {float(each) for each in LEVEL.findall(rest)}
    if len(levels) > 1 or min(levels, default=95) < 50:
        raise _refusal(text, f"has a percentage that is not the level of its interval. Write it as {EXAMPLE}.")
    return min(levels, default=95) / 100, LEVEL.sub(" ", rest)


def _take_measure(rest: str, text: str) -> tuple[str, str]:
    found = []
    for measure, names in NAMES.items():
        rest, count = re.subn(rf"\b(?:adj)?(?:{names})(?:adj)?\b", " ", rest)
        if count:
            found.append(measure)
    if len(found) != 1:
        raise _refusal(text, f"must name one of OR, RR and HR. Write it as {EXAMPLE}.")
    return found[0], rest


def _numbers(rest: str, text: str) -> list[Decimal]:
    """One or three. A comma is a decimal mark if there is no point, and if the count then fits."""
    if stray := PUNCTUATION.sub(" ", re.sub(r"[0-9]", " ", rest)).split():
        raise _refusal(text, f"has {stray[0]!r} in it, which is not understood. Write it as {EXAMPLE}.")
    if re.search(r"(^|[\s(\[=:;,])-\.?\d", re.sub(r"(?<=\d)\s+-", "-", rest)):
        raise _refusal(text, "has a negative number, which no ratio is. If it is a logarithm, give its exponential.")
    if re.search(r"\.\d+\.\d", rest):
        raise _refusal(text, "has a number with two decimal points. Check it against the paper.")
    words = re.findall(r"\d*\.\d+|\d+", rest)
    with_commas = re.findall(r"\d+(?:,\d+)?", rest)
    if not re.search(r"\.\d", rest) and len(with_commas) in (1, 3):
        words = [word.replace(",", ".") for word in with_commas]
    if len(words) not in (1, 3):
        raise _refusal(text, f"has {len(words)} numbers. Give the ratio, alone or with two limits, as in {EXAMPLE}.")
    numbers = [Decimal(word) for word in words]
    if not all(1 / LARGEST_RATIO <= number <= LARGEST_RATIO for number in numbers):
        raise _refusal(text, "has a number that is 0 or beyond a million. Give more decimals, or leave the limits out.")
    return numbers


def _check_interval(value: Decimal, low: Decimal, high: Decimal, text: str) -> None:
    if not low <= value <= high or low == high:
        raise _refusal(
            text, "does not lie between a lower and a higher limit. Check its three numbers and their order."
        )
    middle, half_width = math.sqrt(low * high), math.log(high / low) / 2
    rounding = _rounding(value) + (_rounding(low) + _rounding(high)) / 2
    if abs(math.log(float(value) / middle)) > rounding + OFF_CENTRE * half_width:
        raise _refusal(
            text,
            f"is far from the middle of its interval, which on the log scale is {middle:.3g}. Check for a typing "
            "error. If the paper's interval is so lopsided, leave it out, or give the study's table.",
        )


def _rounding(number: Decimal) -> float:
    """How far its logarithm may be from that of the number before it was rounded. A whole one is read as 2.0."""
    last_digit = 10.0 ** min(int(number.as_tuple().exponent), -1)
    return math.log1p(last_digit / 2 / float(number))
