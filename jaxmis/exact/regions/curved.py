"""Conditions that are linear in no variable: look for a point that meets them, or show that none does."""

import functools
import itertools
import random
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq, fmpq_poly

from jaxmis.exact.algebra import Polynomial, Ring
from jaxmis.exact.regions.cells import Cell, Condition, evident_sign, polynomials_of
from jaxmis.exact.signs import NEGATIVE, sign

STARTS, SWEEPS = 6, 6
POLYA_ROUNDS, POLYA_TERMS = 12, 4000
BISECTIONS = 6


def find_point(cell: Cell) -> list[fmpq] | None:
    """Descend along one variable at a time. Exact roots show where to go, however thin the target is."""
    ring, rng = cell.ring, random.Random(0)
    point = [fmpq(1)] * len(ring.generators)
    if not cell.remaining:
        return point
    polynomials = list(polynomials_of(cell.remaining))
    majorants = [_majorant(ring, polynomial) for polynomial in polynomials]
    sweeps = variables_in(polynomials)
    if len(sweeps) > 1:
        sweeps *= SWEEPS
    for _ in range(STARTS):
        for variable in sweeps:
            lines = [along(ring, polynomial, point, variable) for polynomial in polynomials]
            scales = [along(ring, majorant, point, variable) for majorant in majorants]
            ring.budget.spend(sum(300 + 30 * line.degree() ** 2 for line in lines))
            violation = functools.partial(_violation, cell.remaining, lines, scales)
            point[variable] = min([point[variable], *landmarks(lines)], key=violation)
            _, failing = violation(point[variable])
            if not failing:
                return point
        point = [fmpq(rng.randint(1, 30), rng.randint(1, 30)) ** 2 for _ in point]
    return None


def variables_in(polynomials: Iterable[Polynomial]) -> list[int]:
    by_variable = zip(*(polynomial.degrees() for polynomial in polynomials), strict=True)
    return [variable for variable, degrees in enumerate(by_variable) if max(degrees) > 0]


def _majorant(ring: Ring, polynomial: Polynomial) -> Polynomial:
    """With every coefficient positive, it bounds the polynomial's size on the orthant."""
    return ring.context.from_dict({powers: abs(coefficient) for powers, coefficient in polynomial.terms()})


def _violation(
    conditions: Sequence[Condition], lines: Sequence[fmpq_poly], scales: Sequence[fmpq_poly], x: fmpq
) -> tuple[fmpq, int]:
    """By how much the conditions fail at x, each for its size, and how many of them do."""
    total, failing = fmpq(0), 0
    for condition, line, scale in zip(conditions, lines, scales, strict=True):
        value = line(x)
        if sign(value) not in condition.signs:
            total += abs(value) / scale(x)
            failing += 1
    return total, failing


def along(ring: Ring, polynomial: Polynomial, point: Sequence[fmpq], variable: int) -> fmpq_poly:
    return fmpq_poly([coefficient(*point) for coefficient in ring.coefficients(polynomial, variable)])


def _real_roots(line: Any) -> list[arb]:
    """An interval around each root that may be real."""
    if line.degree() <= 0:
        return []
    with ctx.workprec(128):
        return [root.real for root, _ in line.complex_roots() if root.imag.contains(0)]


def _positive_roots(line: fmpq_poly) -> list[fmpq]:
    middles = (root.mid().str(24, radius=False) for root in _real_roots(line) if root > 0)
    return [fmpq(*Fraction(middle).as_integer_ratio()) for middle in middles]


def landmarks(lines: Sequence[fmpq_poly]) -> list[fmpq]:
    """A point between each two roots and beyond them, and each turning point."""
    roots, turning_points = [], []
    for line in lines:
        roots += _positive_roots(line)
        turning_points += _positive_roots(line.derivative())
    if not roots:
        return turning_points
    ends = [fmpq(0), *sorted(roots), 3 * max(roots)]
    return [(low + high) / 2 for low, high in itertools.pairwise(ends)] + turning_points


def is_empty(cell: Cell, bisections: int = BISECTIONS) -> bool:
    """True only if no point meets the cell's remaining conditions."""
    ring = cell.ring
    if not cell.remaining:
        return False
    for condition in cell.remaining:
        found = _hidden_sign(ring, condition.polynomials[0])
        if found is not None and found not in condition.signs:
            return True
    if bisections == 0:
        return False
    for condition in cell.remaining:
        if _fails_as_a_quadratic(cell, condition, bisections - 1):
            return True
    variables = variables_in(polynomials_of(cell.remaining))
    middle = ring.generators[variables[bisections % len(variables)]] - 1
    halves = [[Condition.on(middle, {side})] for side in (1, -1, 0)]
    return _is_empty_in_each(cell, halves, bisections - 1)


def _is_empty_in_each(cell: Cell, cases: Iterable[list[Condition]], bisections: int) -> bool:
    for case in cases:
        for part in cell.split(case):
            if not is_empty(part, bisections):
                return False
    return True


def _fails_as_a_quadratic(cell: Cell, condition: Condition, bisections: int) -> bool:
    """Whether a condition is quadratic in a variable, and the conditions free of that variable leave it no room."""
    [polynomial] = condition.polynomials
    if 2 not in polynomial.degrees() or len(polynomial) >= 300:
        return False
    variable = polynomial.degrees().index(2)
    others = [other for other in cell.remaining if other.polynomials[0].degrees()[variable] == 0]
    cases = []
    for wanted in condition.signs:
        cases += [others + need for need in _quadratic_needs(cell.ring, polynomial, variable, wanted)]
    return _is_empty_in_each(Cell(cell.ring), cases, bisections)


def _hidden_sign(ring: Ring, polynomial: Polynomial) -> int | None:
    """A constant sign on the orthant: from the roots in one variable, or by Pólya's multipliers in several."""
    used = variables_in([polynomial])
    if len(used) == 1:
        line = along(ring, polynomial, [fmpq(1)] * len(ring.generators), used[0])
        if all(root < 0 for root in _real_roots(line)):
            return sign(line(1))
        return None
    for variable in used * POLYA_ROUNDS:
        if len(polynomial) > POLYA_TERMS:
            break
        polynomial = ring.multiply(polynomial, 1 + ring.generators[variable])
    return evident_sign(polynomial)


def _quadratic_needs(ring: Ring, polynomial: Polynomial, variable: int, wanted: int) -> list[list[Condition]]:
    """One of these must hold if a·x² + b·x + c takes the wanted sign at some x > 0."""
    c, b, a = ring.coefficients(polynomial, variable)
    discriminant, on = ring.multiply(b, b) - 4 * ring.multiply(a, c), Condition.on
    if wanted:
        return [[on(a, {wanted})], [on(c, {wanted})], [on(b, {wanted}), on(discriminant, {1})]]
    # By Descartes' rule, a positive root needs two coefficients of opposite signs, unless all are 0.
    needs = []
    for one, other in ((a, c), (a, b), (b, c)):
        needs.append([Condition([(one, 1), (other, 1)], NEGATIVE), on(discriminant, {0, 1})])
    needs.append([on(a, {0}), on(b, {0}), on(c, {0})])
    return needs
