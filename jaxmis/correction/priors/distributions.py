"""The distributions of priors. A seed gives the draws of scipy.stats, whose import takes longer than 100,000 of them.

Only those that need a special function import it, and only when they do.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

Numbers = np.ndarray | float


class Distribution(ABC):
    low: float
    high: float

    @abstractmethod
    def quantile(self, probability: Numbers) -> np.ndarray: ...

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return self.quantile(rng.random(size))

    def at_normal_score(self, score: np.ndarray) -> np.ndarray:
        """The value that has the same rank as `score` has in a standard normal distribution."""
        from scipy.special import ndtr

        return self.quantile(ndtr(score))

    def evenly_spread(self, values: np.ndarray) -> np.ndarray:
        """In the same order, on a scale on which they have no long tail."""
        return values

    def _stretched(self, share: Numbers) -> np.ndarray:
        """The value at this share of the way from `low` to `high`."""
        return np.asarray(share * (self.high - self.low) + self.low)

    def _share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


@dataclass
class Uniform(Distribution):
    low: float
    high: float

    def quantile(self, probability: Numbers) -> np.ndarray:
        return self._stretched(probability)


@dataclass
class Trapezoidal(Distribution):
    low: float
    left: float
    right: float
    high: float

    def quantile(self, probability: Numbers) -> np.ndarray:
        left, right = self._share(self.left), self._share(self.right)
        bases = 1 + right - left
        rising = np.sqrt(probability * left * bases)
        level = (probability * bases + left) / 2
        falling = 1 - np.sqrt((1 - probability) * bases * (1 - right))
        return self._stretched(np.select([level < left, level > right], [rising, falling], level))


class Triangular(Trapezoidal):
    def __init__(self, low: float, mode: float, high: float) -> None:
        super().__init__(low, mode, mode, high)


@dataclass
class Beta(Distribution):
    a: float
    b: float
    low = 0.0
    high = 1.0

    def quantile(self, probability: Numbers) -> np.ndarray:
        from scipy.special import betaincinv

        return np.asarray(betaincinv(self.a, self.b, probability))

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return rng.beta(self.a, self.b, size)


@dataclass
class TruncatedNormal(Distribution):
    """The mean lies within the ends, so the mass between them is a sum of two parts, and nothing cancels."""

    mean: float
    sd: float
    low: float
    high: float

    def quantile(self, probability: Numbers) -> np.ndarray:
        from scipy.special import erfinv

        scale = self.sd * math.sqrt(2)
        first, last = (math.erf((end - self.mean) / scale) for end in (self.low, self.high))
        value = self.mean + scale * erfinv((1 - probability) * first + probability * last)
        return np.asarray(np.clip(value, self.low, self.high))


@dataclass
class TransformedNormal(Distribution):
    """Normal on another scale, on which it has this mean and sd."""

    mean: float
    sd: float

    @abstractmethod
    def from_that_scale(self, value: np.ndarray) -> np.ndarray: ...

    def quantile(self, probability: Numbers) -> np.ndarray:
        from scipy.special import ndtri

        return self.at_normal_score(ndtri(probability))

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return self.at_normal_score(rng.standard_normal(size))

    def at_normal_score(self, score: np.ndarray) -> np.ndarray:
        return self.from_that_scale(score * self.sd + self.mean)


class LogitNormal(TransformedNormal):
    low = 0.0
    high = 1.0

    def from_that_scale(self, value: np.ndarray) -> np.ndarray:
        from scipy.special import expit

        return np.asarray(expit(value))


class LogNormal(TransformedNormal):
    low = 0.0
    high = math.inf

    def from_that_scale(self, value: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(value))

    def evenly_spread(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(values))
