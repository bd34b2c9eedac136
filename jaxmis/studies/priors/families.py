"""Priors on error parameters, such as uniform(0.7,0.95), and draws from them."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from jaxmis.errors import InputError, choose
from jaxmis.studies.priors.distributions import (
    Beta,
    Distribution,
    LogitNormal,
    LogNormal,
    Trapezoidal,
    Triangular,
    TruncatedNormal,
    Uniform,
)
from jaxmis.theory.correction import PARAMETERS, PREDICTIVE
from jaxmis.theory.recording import ACCURACIES, by_group
from jaxmis.values import number, whole_number

MAX_DRAWS = 10_000_000
MAX_DRAWS_TIMES_STRATA = 10**9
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
PAIRS = [*map(by_group, ACCURACIES), list(PREDICTIVE)[:2], list(PREDICTIVE)[2:], ["p_u_exposed", "p_u_unexposed"]]
"""The same quantity in two groups, whose priors a correlation joins."""
TOTAL_ERRORS = ("delta", "episensr")


class Prior(NamedTuple):
    text: str
    distribution: Distribution

    @classmethod
    def parse(cls, name: str, text: str) -> Self:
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
        if low < PARAMETERS[name].low or high > PARAMETERS[name].high:
            raise InputError(
                f"{name}={text} reaches from {low:g} to {high:g}, but {name} must be {PARAMETERS[name].span}. "
                f"The order is {word}({family.arguments})."
            )
        return cls(text, distribution)

    @property
    def median(self) -> float:
        return float(self.distribution.quantile(0.5))


class Sampling(NamedTuple):
    """What is drawn, and how."""

    priors: Mapping[str, Prior]
    draws: int
    seed: int
    correlation: float
    total_error: str = "delta"

    @classmethod
    def of(
        cls, priors: Mapping[str, Prior], draws: Any, seed: Any, correlation: Any, total_error: Any, strata: int
    ) -> Self:
        draws = whole_number("draws", draws, 1, min(MAX_DRAWS, MAX_DRAWS_TIMES_STRATA // strata))
        seed, correlation = whole_number("seed", seed, 0, 2**63), number("correlation", correlation)
        sampling = cls(priors, draws, seed, correlation, choose(total_error, TOTAL_ERRORS, "method for total error:"))
        if abs(sampling.correlation) > 1 or (sampling.correlation and not sampling.correlated_pairs):
            raise InputError(
                "correlation must lie from -1 to 1, and needs priors on both groups of an accuracy, such as se_e_cases "
                "and se_e_noncases, or on p_u_exposed and p_u_unexposed."
            )
        return sampling

    @property
    def correlated_pairs(self) -> list[list[str]]:
        return [pair for pair in PAIRS if self.correlation and set(pair) <= set(self.priors)]

    def draw(self, size: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """A Gaussian copula joins each correlated pair."""
        draws = {}
        for first, second in self.correlated_pairs:
            one, independent = rng.standard_normal((2, size))
            other = self.correlation * one + np.sqrt(1 - self.correlation**2) * independent
            draws[first] = self.priors[first].distribution.at_normal_score(one)
            draws[second] = self.priors[second].distribution.at_normal_score(other)
        for name in sorted(set(self.priors) - set(draws)):
            draws[name] = self.priors[name].distribution.draw(size, rng)
        return draws
