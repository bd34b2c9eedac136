"""Conditions that are linear in no variable: look for a point that meets them, or show that none does."""

import itertools
import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq, fmpq_poly

from jaxmis.exact.algebra import Polynomial, Ring
from jaxmis.exact.regions.cells import Cell, Condition, evident_sign
from jaxmis.exact.signs import sign

STARTS, SWEEPS = 6, 6
POLYA_ROUNDS, POLYA_TERMS = 12, 4000
BISECTIONS = 6


def find_point(cell: Cell) -> list[fmpq] | None:
    """Descend along one variable at a time. Exact roots show where to go, however thin the target is."""
    ring, rng = cell.ring, random.Random(0)
    atoms = [(condition.factors[0][0], condition.signs) for condition in cell.remaining]
    used = [v for v in range(len(ring.generators)) if any(atom.degrees()[v] > 0 for atom, _ in atoms)]
    point = [fmpq(1)] * len(ring.generators)
    if not atoms:
        return point
    sizes = [ring.context.from_dict({powers: abs(c) for powers, c in atom.terms()}) for atom, _ in atoms]
    for _ in range(STARTS):
        for variable in used * (SWEEPS if used[1:] else 1):
            lines, scales = (
                [_along(ring, p, point, variable) for p in group] for group in ([a for a, _ in atoms], sizes)
            )
            ring.budget.spend(sum(300 + 30 * line.degree() ** 2 for line in lines))

            def miss(x: fmpq, lines: list[fmpq_poly] = lines, scales: list[fmpq_poly] = scales) -> tuple[fmpq, int]:
                missed = [
                    abs(line(x)) / scale(x)
                    for line, scale, (_, signs) in zip(lines, scales, atoms, strict=True)
                    if sign(line(x)) not in signs
                ]
                return sum(missed, fmpq(0)), len(missed)

            point[variable] = min([point[variable], *_landmarks(lines)], key=miss)
            if miss(point[variable])[1] == 0:
                return point
        point = [fmpq(rng.randint(1, 30), rng.randint(1, 30)) ** 2 for _ in point]
    return None


def _along(ring: Ring, polynomial: Polynomial, point: Sequence[fmpq], variable: int) -> fmpq_poly:
    return fmpq_poly([coefficient(*point) for coefficient in ring.coefficients(polynomial, variable)])


def _real_roots(line: Any) -> list[arb]:
    """An interval around each root that may be real."""
    with ctx.workprec(128):
        return [root.real for root, _ in line.complex_roots() if root.imag.contains(0)] if line.degree() > 0 else []


def _positive_roots(line: fmpq_poly) -> list[fmpq]:
    middles = (root.mid().str(24, radius=False) for root in _real_roots(line) if root > 0)
    return [fmpq(*Fraction(middle).as_integer_ratio()) for middle in middles]


def _landmarks(lines: Sequence[fmpq_poly]) -> list[fmpq]:
    """A point between each two roots and beyond them, and each turning point."""
    roots = sorted(root for line in lines for root in _positive_roots(line))
    between = [(low + high) / 2 for low, high in itertools.pairwise([fmpq(0), *roots, 3 * roots[-1]])] if roots else []
    return between + [root for line in lines for root in _positive_roots(line.derivative())]


def is_empty(cell: Cell, bisections: int = BISECTIONS) -> bool:
    """True only if no point meets the cell's remaining conditions."""
    ring = cell.ring
    if not cell.remaining:
        return False
    for condition in cell.remaining:
        found = _hidden_sign(ring, condition.factors[0][0])
        if found is not None and found not in condition.signs:
            return True
    if bisections == 0:
        return False

    def all_empty(cells: Iterator[Cell]) -> bool:
        return all(is_empty(part, bisections - 1) for part in cells)

    for [(polynomial, _)], signs in cell.remaining:
        if 2 in polynomial.degrees() and len(polynomial) < 300:
            variable = polynomial.degrees().index(2)
            others = [c for c in cell.remaining if c.factors[0][0].degrees()[variable] == 0]
            needs = [need for s in signs for need in _quadratic_needs(ring, polynomial, variable, s)]
            if all_empty(part for need in needs for part in Cell(ring).split(others + need)):
                return True
    degrees = [sum(column) for column in zip(*(c.factors[0][0].degrees() for c in cell.remaining), strict=True)]
    used = [variable for variable, degree in enumerate(degrees) if degree > 0]
    middle = ring.generators[used[bisections % len(used)]] - 1
    return all_empty(part for side in (1, -1, 0) for part in cell.split([Condition.on(middle, {side})]))


def _hidden_sign(ring: Ring, polynomial: Polynomial) -> int | None:
    """A constant sign on the orthant: from the roots in one variable, or by Pólya's multipliers in several."""
    used = [variable for variable, degree in enumerate(polynomial.degrees()) if degree > 0]
    if len(used) == 1:
        line = _along(ring, polynomial, [fmpq(1)] * len(ring.generators), used[0])
        negative = all(root < 0 for root in _real_roots(line))
        return sign(line(1)) if negative else None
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
    opposite = [Condition([(one, 1), (other, 1)], frozenset({-1})) for one, other in ((a, c), (a, b), (b, c))]
    return [*([pair, on(discriminant, {0, 1})] for pair in opposite), [on(part, {0}) for part in (a, b, c)]]
