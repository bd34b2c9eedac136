"""Signs from the ends of each variable's range, one variable at a time.

Between a lower and an upper bound, a polynomial is a sum of its Bernstein coefficients with weights that are not
negative. If it is linear, those are its values at the two bounds. Each coefficient is factored and treated alike, so
the polynomials shrink as they lose their variables, where in cells they grow.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from jaxmis.exact.algebra import Polynomial, Ring
from jaxmis.exact.regions.cells import Condition
from jaxmis.exact.regions.curved import variables_in
from jaxmis.exact.signs import ANY, NEGATIVE, POSITIVE, ZERO, Signs, plus, raised, sign, times

METHOD = "its coefficients between the bounds of each variable in turn"
MAX_BOUNDS = 5
"""Those that are tried on each side of a variable."""


class Given(NamedTuple):
    """A polynomial that is positive or, if not `strict`, at least 0."""

    polynomial: Polynomial
    strict: bool

    def text(self, ring: Ring) -> str:
        relation = ">" if self.strict else ">="
        return f"{ring.text(self.polynomial)} {relation} 0"


class _Bound(NamedTuple):
    """top/bottom. The bottom is positive, or 0 for no bound."""

    top: Polynomial
    bottom: Polynomial
    strict: bool


class Ends:
    """For the points at which the `givens` hold. The earlier of them are taken to be the looser.

    A `box` that holds those points is asked first, since its answers serve every branch.
    """

    def __init__(self, ring: Ring, givens: Sequence[Given], box: "Ends | None" = None) -> None:
        self.ring, self.givens, self.box = ring, givens, box
        self._variables_of_givens = [variables_in([given.polynomial]) for given in givens]
        self._signs: dict[str, Signs] = {}
        self._stretches: dict[int, list[tuple[_Bound, _Bound, Ends]]] = {}

    def rule_out(self, condition: Condition) -> bool:
        possible = POSITIVE
        for factor, power in condition.factors:
            possible = times(possible, raised(self.signs(factor), power))
        return not possible & condition.signs

    def signs(self, polynomial: Polynomial) -> Signs:
        """Every sign that is not ruled out."""
        if polynomial.is_constant():
            return frozenset({sign(sum(polynomial.coeffs(), fmpq(0)))})
        content, factors = self.ring.factor(polynomial)
        found = frozenset({sign(content)})
        for factor, power in factors:
            key = str(factor)
            if key not in self._signs:
                self._signs[key] = self._of_irreducible(factor)
            found = times(found, raised(self._signs[key], power))
        return found

    def _of_irreducible(self, polynomial: Polynomial) -> Signs:
        variable = self._next_variable(polynomial)
        found = ANY
        if self.box:
            found = self.box.signs(polynomial)
        for lower, upper, rest in self._stretches_of(variable):
            if not found >= POSITIVE | NEGATIVE:
                break
            found &= rest._between(polynomial, variable, lower, upper)
        return found

    def _next_variable(self, polynomial: Polynomial) -> int:
        """One that is tied to no other, which loses nothing. Or else the last, whose bounds have only earlier ones."""
        variables = variables_in([polynomial])
        untied = set(variables)
        for own in self._variables_of_givens:
            if len(own) > 1 and own[-1] in variables:
                untied -= set(own)
        return max(untied or variables)

    def _between(self, polynomial: Polynomial, variable: int, lower: _Bound, upper: _Bound) -> Signs:
        """The variable is (u·lower.top + v·upper.top)/(u·lower.bottom + v·upper.bottom), for some u, v ≥ 0.

        A strict upper bound keeps u above 0, and a strict lower bound v. Coefficient k has the weight vᵏ·uⁿ⁻ᵏ.
        """
        ring, degree = self.ring, polynomial.degrees()[variable]
        y = ring.generators[variable]
        image = ring.substitute(polynomial, variable, lower.top + upper.top * y, lower.bottom + upper.bottom * y)
        found = ZERO
        for power, coefficient in enumerate(ring.coefficients(image, variable)):
            weight = POSITIVE
            if (power > 0 and not lower.strict) or (power < degree and not upper.strict):
                weight |= ZERO
            found = plus(found, times(weight, self.signs(coefficient)))
            if found == ANY:
                break
        return found

    def _stretches_of(self, variable: int) -> list[tuple[_Bound, _Bound, "Ends"]]:
        """Pairs of bounds, each with what is then known of the earlier variables."""
        if variable not in self._stretches:
            earlier = [given for given in self.givens if _last_variable(given) < variable]
            lowers, uppers = self._bounds(variable, 1), self._bounds(variable, -1)
            stretches = []
            for lower, upper in itertools.product(lowers, uppers):
                if not (lower.bottom.is_zero() and upper.bottom.is_zero()):
                    stretches.append((lower, upper, self._with(earlier, lower, upper)))
            self._stretches[variable] = stretches
        return self._stretches[variable]

    def _with(self, earlier: Sequence[Given], lower: _Bound, upper: _Bound) -> "Ends":
        """A variable has a value, so its bounds are in order. That can bound an earlier variable."""
        if lower.bottom.is_zero() or upper.bottom.is_zero():
            return self
        width = Given(upper.top * lower.bottom - lower.top * upper.bottom, lower.strict or upper.strict)
        if width.polynomial.is_constant() or width in earlier:
            return self
        return Ends(self.ring, [*earlier, width], self.box)

    def _bounds(self, variable: int, side: int) -> list[_Bound]:
        """Lower ones for side 1, and upper ones for -1. The plainest come first, and the variable's own range last."""
        ring, found = self.ring, []
        for given in self.givens:
            if _last_variable(given) != variable or given.polynomial.degrees()[variable] != 1:
                continue
            constant, slope = ring.coefficients(given.polynomial, variable)
            if self.signs(slope) == {side}:
                found.append(_Bound(-side * constant, side * slope, given.strict))
        if not found:
            return [_Bound(-side * ring.one, 0 * ring.one, strict=True)]
        *latest_first, loosest = reversed(found)
        plainest = sorted(latest_first, key=lambda bound: len(bound.top) + len(bound.bottom))
        return [*plainest[: MAX_BOUNDS - 1], loosest]


def with_chains(ring: Ring, givens: Sequence[Given]) -> list[Given]:
    """Adds what pairs of linear givens in two variables imply: x < z and z < y give x < y (Fourier and Motzkin)."""
    found = list(givens)
    for variable in reversed(range(len(ring.names))):
        links = [given for given in found if _is_link(given) and _last_variable(given) == variable]
        for one, other in itertools.combinations(links, 2):
            ring.budget.spend(50)
            slopes = [given.polynomial.derivative(variable).leading_coefficient() for given in (one, other)]
            if slopes[0] * slopes[1] < 0:
                total = one.polynomial / abs(slopes[0]) + other.polynomial / abs(slopes[1])
                implied = Given(total, one.strict or other.strict)
                if not total.is_constant() and implied not in found:
                    found.append(implied)
    return found


def _is_link(given: Given) -> bool:
    return given.polynomial.total_degree() == 1 and len(variables_in([given.polynomial])) == 2


def _last_variable(given: Given) -> int:
    return max(variables_in([given.polynomial]), default=-1)
