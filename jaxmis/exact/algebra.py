"""Polynomials and their ratios over the rationals, with roots, exp and log adjoined, in limited work and size."""

import contextlib
import functools
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from jaxmis.exact.budget import Budget
from jaxmis.exact.signs import Unsettled

Polynomial = fmpq_mpoly
Factors = list[tuple[Polynomial, int]]
MAX_ROOTS = 4
MAX_ADJOINED = 20
# FLINT cannot be interrupted, so each single step has to stay short.
MAX_TERMS = 400_000
MAX_FACTORED = 40_000
MAX_DEGREE = 200
MAX_PRODUCT = 30_000_000


class Function(NamedTuple):
    name: str
    """exp or log."""
    argument: "Ratio"


def factors_text(constant: fmpq, factors: Sequence[str]) -> str:
    """A product, whose constant is left out if it is 1 and does not stand alone."""
    if constant == 1 and factors:
        return "*".join(factors)
    return "*".join([str(constant), *factors])


def power_text(base: str, power: int) -> str:
    if power == 1:
        return base
    return f"{base}^{power}"


class Ring:
    """The variables of one proof. Up to `room` further generators stand for roots, exp and log, as they are met."""

    def __init__(self, names: Sequence[str], budget: Budget, room: int = MAX_ROOTS) -> None:
        self.names, self.budget = list(names), budget
        self.labels = list(names)
        self.context = fmpq_mpoly_ctx.get(("v", len(names) + room), "deglex")
        self.generators = self.context.gens()
        self.one = self.context.constant(1)
        self.radicands: dict[int, Polynomial] = {}
        self.functions: dict[int, Function] = {}
        self.graph = [(self.number(0), self.number(1))]
        """Points (a, exp a) that the proof has met."""
        self.splits_exponents = True
        """exp(a - b) as exp(a)/exp(b) helps a proof, but can overflow in a printed formula."""
        self._factored: dict[str, tuple[fmpq, Factors]] = {}

    @property
    def used(self) -> int:
        return len(self.labels)

    def as_ratio(self, polynomial: Polynomial) -> "Ratio":
        return Ratio(self, polynomial, self.one)

    def number(self, value: fmpq | int) -> "Ratio":
        return self.as_ratio(self.context.constant(value))

    def monomials(self, polynomial: Polynomial) -> list[Polynomial]:
        """Its terms, each with its coefficient."""
        return [self.context.from_dict({powers: coefficient}) for powers, coefficient in polynomial.terms()]

    @contextlib.contextmanager
    def attempt(self, share: float) -> Iterator[None]:
        """Gives a method a share of the work that is left. If it runs out of that or of room, the proof goes on."""
        outer = self.budget
        self.budget = outer.share(share)
        try:
            with contextlib.suppress(Unsettled):
                yield
        finally:
            self.budget = outer
        outer.spend(0)  # but not past the time limit

    def check_size(self, *polynomials: Polynomial, most: int = MAX_TERMS) -> None:
        if any(max(polynomial.degrees()) > MAX_DEGREE for polynomial in polynomials):
            raise Unsettled(f"its polynomials grow past degree {MAX_DEGREE}")
        if any(len(polynomial) > most for polynomial in polynomials):
            raise Unsettled(f"its polynomials grow past {most:,} terms")

    def multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self.check_size(left, right)
        if len(left) * len(right) > MAX_PRODUCT:
            raise Unsettled(f"its polynomials grow past {MAX_TERMS:,} terms")
        self.budget.spend(20 + len(left) * len(right) // 12)
        return left * right

    def factor(self, polynomial: Polynomial) -> tuple[fmpq, Factors]:
        self.check_size(polynomial, most=MAX_FACTORED)
        self.budget.spend(20 + 4 * len(polynomial))
        key = str(polynomial)
        if key not in self._factored:
            self.budget.spend(100 + 16 * len(polynomial))
            self._factored[key] = polynomial.factor()
        return self._factored[key]

    def coefficients(self, polynomial: Polynomial, variable: int) -> list[Polynomial]:
        """The coefficients of each power of one variable, the constant one first."""
        found: list[Polynomial] = []
        while not found or not polynomial.is_zero():
            self.budget.spend(25 + len(polynomial) // 6)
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

    def _adjoin(self, stem: str) -> int:
        if self.used == len(self.generators):
            raise Unsettled(
                f"the model takes more than {self.used - len(self.names)} roots, exponentials and logarithms"
            )
        labels = (f"{stem}{number}" for number in range(1, self.used + 2))
        self.labels.append(next(label for label in labels if label not in self.labels))
        return self.used - 1

    def root(self, radicand: Polynomial) -> Polynomial:
        for index, known in self.radicands.items():
            if known == radicand:
                return self.generators[index]
        if len(self.radicands) == MAX_ROOTS:
            raise Unsettled(f"the model takes more than {MAX_ROOTS} square roots")
        index = self._adjoin("√")
        self.radicands[index] = radicand
        return self.generators[index]

    def function(self, name: str, argument: "Ratio") -> "Ratio":
        for index, known in self.functions.items():
            if known.name == name and known.argument.equals(argument):
                return self.as_ratio(self.generators[index])
        index = self._adjoin(name)
        self.functions[index] = Function(name, argument)
        self.note_on_graph(*self.point_on_graph(index))
        return self.as_ratio(self.generators[index])

    def point_on_graph(self, index: int) -> tuple["Ratio", "Ratio"]:
        """The point (a, exp a) that an adjoined exp or log gives."""
        name, argument = self.functions[index]
        value = self.as_ratio(self.generators[index])
        if name == "exp":
            return argument, value
        return value, argument

    def note_on_graph(self, argument: "Ratio", value: "Ratio") -> None:
        if not any(argument.equals(known) for known, _ in self.graph):
            self.graph.append((argument, value))

    def reduce(self, polynomial: Polynomial, last: int | None = None) -> Polynomial:
        """Replace the square of each root, up to the `last` generator, by its radicand."""
        for index, radicand in reversed(self.radicands.items()):
            if polynomial.degrees()[index] > 1 and (last is None or index <= last):
                terms = enumerate(self.coefficients(polynomial, index))
                polynomial = 0 * self.one
                for power, term in terms:
                    for _ in range(power // 2):
                        term = self.multiply(term, radicand)
                    polynomial += term * self.generators[index] ** (power % 2)
        return polynomial

    def is_exponential(self, index: int) -> bool:
        return index in self.functions and self.functions[index].name == "exp"

    def inside(self, index: int) -> list[Polynomial]:
        """What an adjoined generator is a function of."""
        if index in self.radicands:
            return [self.radicands[index]]
        return [self.functions[index].argument.top, self.functions[index].argument.bottom]

    def adjoined_in(self, polynomials: Iterable[Polynomial]) -> list[int]:
        """The adjoined generators that these need, the innermost first."""
        if self.used == len(self.names):
            return []
        found: set[int] = set()
        for polynomial in polynomials:
            degrees = polynomial.degrees()
            for index in range(len(self.names), self.used):
                if degrees[index] > 0 and index not in found:
                    found |= {index, *self.adjoined_in(self.inside(index))}
        return sorted(found)

    def depends(self, polynomial: Polynomial, variable: int) -> bool:
        return polynomial.degrees()[variable] > 0 or self.depends_within(polynomial, variable)

    def depends_within(self, polynomial: Polynomial, variable: int) -> bool:
        """Whether the variable is under a root, exp or log."""
        for index in self.adjoined_in([polynomial]):
            if any(part.degrees()[variable] > 0 for part in self.inside(index)):
                return True
        return False

    def text(self, polynomial: Polynomial) -> str:
        """Positive terms first, as in 1 - rr*p_d0."""
        words = []
        for powers, coefficient in sorted(polynomial.terms(), key=lambda term: term[1] < 0):
            factors = []
            for label, power in zip(self.labels, powers, strict=False):
                if power:
                    factors.append(power_text(label, int(power)))
            words.append("-" if coefficient < 0 else "+")
            words.append(factors_text(abs(coefficient), factors))
        return " ".join(words).removeprefix("+ ") or "0"


@dataclass(frozen=True, eq=False)
class Ratio:
    """A rational function in lowest terms."""

    ring: Ring
    top: Polynomial
    bottom: Polynomial

    def _new(self, top: Polynomial, bottom: Polynomial) -> Self:
        top, bottom = self.ring.reduce(top), self.ring.reduce(bottom)
        self.ring.check_size(top, bottom, most=MAX_FACTORED)
        self.ring.budget.spend(60 + 2 * (len(top) + len(bottom)))
        if bottom.is_zero():
            raise Unsettled("its square roots depend on each other")
        common = top.gcd(bottom) * bottom.leading_coefficient()
        return type(self)(self.ring, top / common, bottom / common)

    @property
    def constant(self) -> fmpq | None:
        """Its value, if that is a plain number."""
        if self.top.is_constant() and self.bottom.is_constant():
            return sum(self.top.coeffs(), fmpq(0)) / self.bottom.leading_coefficient()
        return None

    @property
    def text(self) -> str:
        if self.bottom.is_constant():
            return self.ring.text(self.top / self.bottom)
        return f"({self.ring.text(self.top)})/({self.ring.text(self.bottom)})"

    def equals(self, other: "Ratio") -> bool:
        left, right = self.bottom.leading_coefficient(), other.bottom.leading_coefficient()
        return bool(self.top * right == other.top * left and self.bottom * right == other.bottom * left)

    def _like(self, other: "Operand") -> "Ratio":
        if isinstance(other, Ratio):
            return other
        return self.ring.number(other)

    def __add__(self, operand: "Operand") -> Self:
        other = self._like(operand)
        times, common = self.ring.multiply, self.bottom.gcd(other.bottom)
        left, right = self.bottom / common, other.bottom / common
        return self._new(times(self.top, right) + times(other.top, left), times(self.bottom, right))

    def __neg__(self) -> Self:
        return type(self)(self.ring, -self.top, self.bottom)

    def __sub__(self, other: "Operand") -> Self:
        return self + -other

    def __mul__(self, operand: "Operand") -> Self:
        other = self._like(operand)
        return self._new(self.ring.multiply(self.top, other.top), self.ring.multiply(self.bottom, other.bottom))

    def __truediv__(self, operand: "Operand") -> Self:
        other = self._like(operand)
        return self._new(self.ring.multiply(self.top, other.bottom), self.ring.multiply(self.bottom, other.top))

    def __pow__(self, exponent: int) -> "Ratio":
        power = functools.reduce(operator.mul, [self] * abs(exponent), self.ring.number(1))
        if exponent < 0:
            return self.ring.number(1) / power
        return power

    def derivative(self, variable: int) -> "Ratio":
        ring = self.ring

        def of_generator(index: int) -> Ratio:
            value = ring.as_ratio(ring.generators[index])
            if index in ring.radicands:
                return slope(ring.radicands[index]) / (value * 2)
            name, argument = ring.functions[index]
            if name == "exp":
                return argument.derivative(variable) * value
            return argument.derivative(variable) / argument

        def slope(polynomial: Polynomial) -> Ratio:
            total = ring.as_ratio(polynomial.derivative(variable))
            for index in range(len(ring.names), ring.used):
                if polynomial.degrees()[index] > 0:
                    total += ring.as_ratio(polynomial.derivative(index)) * of_generator(index)
            return total

        top, bottom = ring.as_ratio(self.top), ring.as_ratio(self.bottom)
        return (slope(self.top) * bottom - top * slope(self.bottom)) / (bottom * bottom)


Operand = Ratio | fmpq | int
