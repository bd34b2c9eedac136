"""Shows a polynomial's sign the way a reader can check it: as a sum of products of things known to be positive.

This is Handelman's representation of a positive polynomial.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from jaxmis.exact.algebra import Polynomial, Ring, factors_text, power_text

MAX_PRODUCTS = 12_000
MAX_TERMS = 200


class Given(NamedTuple):
    """A polynomial that is positive or, if not `strict`, at least 0."""

    polynomial: Polynomial
    strict: bool

    def text(self, ring: Ring) -> str:
        relation = ">" if self.strict else ">="
        return f"{ring.text(self.polynomial)} {relation} 0"


class Product(NamedTuple):
    polynomial: Polynomial
    members: tuple[int, ...]
    """The places of its factors among the givens."""

    def is_strict(self, givens: Sequence[Given]) -> bool:
        return all(givens[index].strict for index in self.members)


def as_positive_sum(ring: Ring, wanted: Given, givens: Sequence[Given]) -> str | None:
    """The sum as text, or None. If a strict sign is wanted, some term has only strict factors.

    A linear program picks the multiples, and they are then confirmed in fractions.
    """
    if any(each.polynomial == wanted.polynomial and each.strict >= wanted.strict for each in givens):
        return ring.text(wanted.polynomial)
    if len(wanted.polynomial) > MAX_TERMS:
        return None
    for most in _degrees_to_try(wanted.polynomial, givens):
        products = list(_products(ring, givens, most))
        costs = [_cost(product, wanted, givens) for product in products]
        ring.budget.spend(3000 + 8 * sum(len(product.polynomial) for product in products))
        terms = _multiples(wanted.polynomial, products, costs)
        if not terms:
            continue
        if not wanted.strict or any(product.is_strict(givens) for _, product in terms):
            return " + ".join(_text(ring, givens, multiple, product.members) for multiple, product in terms)
    return None


def _degrees_to_try(polynomial: Polynomial, givens: Sequence[Given]) -> list[np.ndarray]:
    """Its own. Then also degree 1 in each variable that shares a given with one of its own."""
    own = np.array(polynomial.degrees(), int)
    wider = own
    for given in givens:
        has_variable = np.array(given.polynomial.degrees(), int) > 0
        if np.any(has_variable & (own > 0)):
            wider = np.maximum(wider, has_variable)
    if np.array_equal(wider, own):
        return [own]
    return [own, wider]


def _cost(product: Product, wanted: Given, givens: Sequence[Given]) -> float:
    """Short products are preferred, and strict ones where those are needed."""
    cost = 1 + len(product.members) / 8
    if wanted.strict and not product.is_strict(givens):
        cost += 10
    return cost


def _products(ring: Ring, givens: Sequence[Given], most: np.ndarray) -> Iterator[Product]:
    """Those of at most these degrees, the shortest first."""
    degrees = np.array([each.polynomial.degrees() for each in givens], int).reshape(len(givens), len(most))
    level = [(Product(ring.one, ()), most)]
    count = 1
    while level and count <= MAX_PRODUCTS:
        ring.budget.spend(sum(30 + 3 * len(product.polynomial) for product, _ in level))
        yield from (product for product, _ in level)
        longer = []
        for product, room in level:
            last = max(product.members, default=0)
            for index in np.flatnonzero((degrees <= room).all(axis=1)).tolist():
                if index >= last:
                    extended = Product(product.polynomial * givens[index].polynomial, (*product.members, index))
                    longer.append((extended, room - degrees[index]))
        level = longer
        count += len(level)


def _multiples(
    polynomial: Polynomial, products: Sequence[Product], costs: Sequence[float]
) -> list[tuple[fmpq, Product]]:
    """The cheapest positive multiples of products that add up to the polynomial, if there are any."""
    from scipy.optimize import linprog

    matrix = _coefficient_matrix([*(product.polynomial for product in products), polynomial])
    found = linprog(costs, A_eq=matrix[:, :-1], b_eq=matrix[:, [-1]].toarray().ravel(), method="highs-ds")
    if found.status != 0:
        return []
    terms = []
    for index in np.flatnonzero(found.x > 1e-9).tolist():
        multiple = Fraction(found.x[index]).limit_denominator(10**7)
        if multiple > 0:
            terms.append((fmpq(*multiple.as_integer_ratio()), products[index]))
    if sum(multiple * product.polynomial for multiple, product in terms) == polynomial:
        return terms
    return []


def _coefficient_matrix(polynomials: Sequence[Polynomial]) -> Any:
    """A sparse one, with a column for each polynomial and a row for each monomial."""
    from scipy.sparse import coo_array

    row_of: dict[tuple[int, ...], int] = {}
    values, rows, columns = [], [], []
    for column, polynomial in enumerate(polynomials):
        for powers, coefficient in polynomial.terms():
            values.append(float(coefficient))
            rows.append(row_of.setdefault(powers, len(row_of)))
            columns.append(column)
    return coo_array((values, (rows, columns))).tocsc()


def _text(ring: Ring, givens: Sequence[Given], multiple: fmpq, members: tuple[int, ...]) -> str:
    factors = []
    for index in dict.fromkeys(members):
        base = ring.text(givens[index].polynomial)
        if base not in ring.labels:
            base = f"({base})"
        factors.append(power_text(base, members.count(index)))
    return factors_text(multiple, factors)
