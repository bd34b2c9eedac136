"""Polynomials and their ratios over the rationals, with square roots adjoined, under limits of time and size."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from jaxmis.exact.signs import Unsettled

Polynomial = fmpq_mpoly
Factors = list[tuple[Polynomial, int]]
MAX_ROOTS = 4
# FLINT cannot be interrupted, so each single step has to stay short.
MAX_TERMS = 400_000
MAX_FACTORED = 40_000
MAX_DEGREE = 200
MAX_PRODUCT = 30_000_000


class OutOfTime(Unsettled):
    pass


class Deadline:
    def __init__(self, seconds: float) -> None:
        self.seconds, self.end = seconds, time.monotonic() + seconds

    def check(self) -> None:
        if time.monotonic() > self.end:
            raise OutOfTime(f"the time limit of {self.seconds:g} s was reached")


class Ring:
    """The variables of one proof. Further generators stand for square roots, as they are met."""

    def __init__(self, names: Sequence[str], deadline: Deadline) -> None:
        self.names, self.deadline = list(names), deadline
        self.labels = [*names, *(f"√{n}" for n in range(1, MAX_ROOTS + 1))]
        self.context = fmpq_mpoly_ctx.get(("v", len(self.labels)), "deglex")
        self.generators = self.context.gens()
        self.one = self.context.constant(1)
        self.radicands: dict[int, Polynomial] = {}
        self._factored: dict[str, tuple[fmpq, Factors]] = {}

    def tick(self, *polynomials: Polynomial, most: int = MAX_TERMS) -> None:
        self.deadline.check()
        if any(max(polynomial.degrees()) > MAX_DEGREE for polynomial in polynomials):
            raise Unsettled(f"its polynomials grow past degree {MAX_DEGREE}")
        if any(len(polynomial) > most for polynomial in polynomials):
            raise Unsettled(f"its polynomials grow past {most:,} terms")

    def multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self.tick(left, right)
        if len(left) * len(right) > MAX_PRODUCT:
            raise Unsettled(f"its polynomials grow past {MAX_TERMS:,} terms")
        return left * right

    def factor(self, polynomial: Polynomial) -> tuple[fmpq, Factors]:
        self.tick(polynomial, most=MAX_FACTORED)
        key = str(polynomial)
        if key not in self._factored:
            self._factored[key] = polynomial.factor()
        return self._factored[key]

    def coefficients(self, polynomial: Polynomial, variable: int) -> list[Polynomial]:
        """The coefficients of each power of one variable, the constant one first."""
        found: list[Polynomial] = []
        while not found or not polynomial.is_zero():
            found.append(polynomial.subs({variable: 0}))
            polynomial = (polynomial - found[-1]) / self.generators[variable]
        return found

    def substitute(self, polynomial: Polynomial, variable: int, top: Polynomial, bottom: Polynomial) -> Polynomial:
        """Put top/bottom for a variable, and clear the denominator."""
        *lower, result = self.coefficients(polynomial, variable)
        scale = self.one
        for coefficient in reversed(lower):
            scale = self.multiply(scale, bottom)
            result = self.multiply(result, top) + self.multiply(coefficient, scale)
        return result

    def root(self, radicand: Polynomial) -> Polynomial:
        index = next((i for i, known in self.radicands.items() if known == radicand), None)
        if index is None:
            if len(self.radicands) == MAX_ROOTS:
                raise Unsettled(f"the model takes more than {MAX_ROOTS} square roots")
            index = len(self.names) + len(self.radicands)
            self.radicands[index] = radicand
        return self.generators[index]

    def reduce(self, polynomial: Polynomial) -> Polynomial:
        """Replace the square of each root by its radicand."""
        for index, radicand in reversed(self.radicands.items()):
            if polynomial.degrees()[index] > 1:
                terms = enumerate(self.coefficients(polynomial, index))
                polynomial = 0 * self.one
                for power, term in terms:
                    for _ in range(power // 2):
                        term = self.multiply(term, radicand)
                    polynomial += term * self.generators[index] ** (power % 2)
        return polynomial

    def depends(self, polynomial: Polynomial, variable: int) -> bool:
        degrees = polynomial.degrees()
        roots = (radicand for index, radicand in self.radicands.items() if degrees[index] > 0)
        return degrees[variable] > 0 or any(self.depends(radicand, variable) for radicand in roots)

    def text(self, polynomial: Polynomial) -> str:
        """Positive terms first, as in 1 - rr*p_d0."""
        words = []
        for powers, coefficient in sorted(polynomial.terms(), key=lambda term: term[1] < 0):
            factors = [n + f"^{k}" * (k > 1) for n, k in zip(self.labels, map(int, powers), strict=True) if k]
            size = [str(abs(coefficient))] * (abs(coefficient) != 1 or not factors)
            words += ["-" if coefficient < 0 else "+", "*".join(size + factors)]
        return " ".join(words).removeprefix("+ ") or "0"


@dataclass(frozen=True, eq=False)
class Ratio:
    """A rational function in lowest terms."""

    ring: Ring
    top: Polynomial
    bottom: Polynomial

    def _new(self, top: Polynomial, bottom: Polynomial) -> Self:
        top, bottom = self.ring.reduce(top), self.ring.reduce(bottom)
        self.ring.tick(top, bottom, most=MAX_FACTORED)
        if bottom.is_zero():
            raise Unsettled("its square roots depend on each other")
        common = top.gcd(bottom)
        return type(self)(self.ring, top / common, bottom / common)

    def __add__(self, other: Self) -> Self:
        times, common = self.ring.multiply, self.bottom.gcd(other.bottom)
        left, right = self.bottom / common, other.bottom / common
        return self._new(times(self.top, right) + times(other.top, left), times(self.bottom, right))

    def __neg__(self) -> Self:
        return type(self)(self.ring, -self.top, self.bottom)

    def __sub__(self, other: Self) -> Self:
        return self + -other

    def __mul__(self, other: Self) -> Self:
        return self._new(self.ring.multiply(self.top, other.top), self.ring.multiply(self.bottom, other.bottom))

    def __truediv__(self, other: Self) -> Self:
        return self._new(self.ring.multiply(self.top, other.bottom), self.ring.multiply(self.bottom, other.top))

    def derivative(self, variable: int) -> "Ratio":
        ring = self.ring

        def whole(polynomial: Polynomial) -> Ratio:
            return Ratio(ring, polynomial, ring.one)

        def slope(polynomial: Polynomial) -> Ratio:
            total = whole(polynomial.derivative(variable))
            for index, radicand in ring.radicands.items():
                if polynomial.degrees()[index] > 0:
                    total += whole(polynomial.derivative(index)) * slope(radicand) / whole(2 * ring.generators[index])
            return total

        top, bottom = whole(self.top), whole(self.bottom)
        return (slope(self.top) * bottom - top * slope(self.bottom)) / (bottom * bottom)
