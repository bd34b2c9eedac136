"""Priors on error parameters, such as uniform(0.7,0.95)."""

import re
from collections.abc import Callable
from typing import NamedTuple, Self

from jaxmis.correction.priors.distributions import (
    Beta,
    Distribution,
    LogitNormal,
    LogNormal,
    Trapezoidal,
    Triangular,
    TruncatedNormal,
    Uniform,
)
from jaxmis.errors import InputError, choose
from jaxmis.program.model import Parameter

LARGEST_LOG = 20
NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?\s*")


class Family(NamedTuple):
    arguments: str
    rule: str
    valid: Callable[..., bool]
    distribution: Callable[..., Distribution]


def _ordered(*values: float) -> bool:
    return list(values) == sorted(values) and values[0] < values[-1]


FAMILIES = {
    "uniform": Family("min,max", "min < max", _ordered, Uniform),
    "triangular": Family("min,mode,max", "min <= mode <= max", _ordered, Triangular),
    "trapezoidal": Family("min,mode1,mode2,max", "min <= mode1 <= mode2 <= max", _ordered, Trapezoidal),
    "beta": Family("a,b", "a and b above 0", lambda a, b: min(a, b) > 0, Beta),
    "normal": Family(
        "mean,sd,min,max",
        "sd > 0 and min <= mean <= max",
        lambda mean, sd, low, high: sd > 0 and _ordered(low, mean, high),
        TruncatedNormal,
    ),
    "logitnormal": Family("mean,sd", "sd > 0, both on the logit scale", lambda _, sd: sd > 0, LogitNormal),
    "lognormal": Family(
        "mean,sd",
        f"sd > 0, both on the log scale and at most {LARGEST_LOG} in size",
        lambda mean, sd: sd > 0 and max(abs(mean), sd) <= LARGEST_LOG,
        LogNormal,
    ),
}


class Prior(NamedTuple):
    text: str
    distribution: Distribution

    @classmethod
    def parse(cls, name: str, text: str, parameter: Parameter) -> Self:
        word, _, rest = text.partition("(")
        word = choose(word, FAMILIES, f"prior for {name}:")
        family = FAMILIES[word]
        parts = rest.strip().removesuffix(")").split(",")
        readable = len(parts) == len(family.arguments.split(",")) and all(NUMBER.fullmatch(part) for part in parts)
        if not readable or not family.valid(*map(float, parts)):
            raise InputError(
                f"{name}={text[:80]} is not a possible prior. Here it is {word}({family.arguments}), in that order, "
                f"with decimal points and {family.rule}."
            )
        distribution = family.distribution(*map(float, parts))
        low, high = distribution.low, distribution.high
        if low < parameter.low or high > parameter.high:
            raise InputError(
                f"{name}={text} reaches from {low:g} to {high:g}, but {name} must be {parameter.span}. "
                f"The order is {word}({family.arguments})."
            )
        return cls(text, distribution)

    @property
    def median(self) -> float:
        return float(self.distribution.quantile(0.5))
