"""Priors on error parameters, such as uniform(0.7,0.95), and draws from them."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special, stats

from jaxmis.errors import InputError, choose
from jaxmis.theory.correction import PARAMETERS, PREDICTIVE
from jaxmis.theory.recording import ACCURACIES, by_group


class Family(NamedTuple):
    arguments: str
    rule: str
    valid: Callable[..., bool]
    distribution: Callable[..., Any]


def _ordered(*values: float) -> bool:
    return list(values) == sorted(values) and values[0] < values[-1]


def _trapezoid(low: float, left: float, right: float, high: float) -> Any:
    return stats.trapezoid((left - low) / (high - low), (right - low) / (high - low), low, high - low)


FAMILIES = {
    "uniform": Family("min,max", "min < max", _ordered, lambda low, high: stats.uniform(low, high - low)),
    "triangular": Family(
        "min,mode,max", "min <= mode <= max", _ordered, lambda a, m, b: stats.triang((m - a) / (b - a), a, b - a)
    ),
    "trapezoidal": Family("min,mode1,mode2,max", "min <= mode1 <= mode2 <= max", _ordered, _trapezoid),
    "beta": Family("a,b", "a and b above 0", lambda a, b: min(a, b) > 0, stats.beta),
    "normal": Family(
        "mean,sd,min,max",
        "sd > 0 and min <= mean <= max",
        lambda mean, sd, low, high: sd > 0 and _ordered(low, mean, high),
        lambda mean, sd, low, high: stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd),
    ),
    "logitnormal": Family("mean,sd", "sd > 0, both on the logit scale", lambda _, sd: sd > 0, stats.norm),
}
PAIRS = [*map(by_group, ACCURACIES), list(PREDICTIVE)[:2], list(PREDICTIVE)[2:]]


class Prior(NamedTuple):
    text: str
    distribution: Any
    link: Callable[[Any], Any]

    @classmethod
    def parse(cls, name: str, text: str) -> Self:
        word, _, rest = text.partition("(")
        word = choose(word, FAMILIES, f"prior for {name}:")
        family, number = FAMILIES[word], r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?\s*"
        parts = rest.strip().removesuffix(")").split(",")
        readable = len(parts) == len(family.arguments.split(",")) and all(re.fullmatch(number, part) for part in parts)
        if not readable or not family.valid(*map(float, parts)):
            raise InputError(
                f"{name}={text[:80]} is not a possible prior. Here it is {word}({family.arguments}), in that order, "
                f"with decimal points and {family.rule}."
            )
        prior = cls(
            text, family.distribution(*map(float, parts)), special.expit if word == "logitnormal" else np.asarray
        )
        low, high = np.round(prior.link(prior.distribution.support()), 14)
        if low < PARAMETERS[name].low or high > PARAMETERS[name].high:
            raise InputError(
                f"{name}={text} reaches from {low:g} to {high:g}, but {name} must be {PARAMETERS[name].span}. "
                f"The order is {word}({family.arguments})."
            )
        return prior

    def quantile(self, probability: Any) -> np.ndarray:
        return self.link(self.distribution.ppf(probability))


def correlated_pairs(priors: Mapping[str, Prior]) -> list[list[str]]:
    return [pair for pair in PAIRS if set(pair) <= set(priors)]


def draw(priors: Mapping[str, Prior], size: int, correlation: float, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """A Gaussian copula joins the two groups of each differential accuracy."""
    draws = {}
    for first, second in correlated_pairs(priors) if correlation else ():
        one, other = rng.standard_normal((2, size))
        draws[first] = priors[first].quantile(special.ndtr(one))
        draws[second] = priors[second].quantile(special.ndtr(correlation * one + np.sqrt(1 - correlation**2) * other))
    for name in sorted(set(priors) - set(draws)):
        draws[name] = priors[name].link(priors[name].distribution.rvs(size, random_state=rng))
    return draws
