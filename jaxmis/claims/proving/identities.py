"""Shows a polynomial's sign the way a reader can check it: as a sum of products of things known to be positive."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq

from jaxmis.exact.algebra import Polynomial, Ring

MAX_PRODUCTS = 12_000
MAX_TERMS = 200


class Given(NamedTuple):
    """A polynomial that is positive or, if not `strict`, at least 0."""

    polynomial: Polynomial
    strict: bool


class Product(NamedTuple):
    polynomial: Polynomial
    members: tuple[int, ...]


def as_positive_sum(ring: Ring, polynomial: Polynomial, givens: Sequence[Given], *, strict: bool) -> str | None:
    """The sum as text, or None. With `strict`, some term has only strict factors.

    A linear program picks the multiples, and they are then confirmed in fractions.
    """
    for each in givens:
        if each.polynomial == polynomial and each.strict >= strict:
            return ring.text(polynomial)
    if len(polynomial) > MAX_TERMS:
        return None
    degrees = np.array(polynomial.degrees(), int)
    used = [each for each in givens if np.any(np.minimum(each.polynomial.degrees(), degrees))]
    with_others = np.maximum(degrees, np.max([degrees * 0, *(each.polynomial.degrees() for each in used)], axis=0) > 0)
    for most in (degrees, with_others) if np.any(with_others != degrees) else (degrees,):
        products = list(_products(ring, givens, most))
        weak = [not all(givens[i].strict for i in each.members) for each in products]
        costs = [
            1 + len(each.members) / 8 + 10 * (strict and is_weak) for each, is_weak in zip(products, weak, strict=True)
        ]
        ring.budget.spend(3000 + 8 * sum(len(each.polynomial) for each in products))
        terms = _multiples(polynomial, products, costs)
        if terms and (not strict or any(all(givens[i].strict for i in each.members) for _, each in terms)):
            return " + ".join(_text(ring, givens, multiple, each.members) for multiple, each in terms)
    return None


def _products(ring: Ring, givens: Sequence[Given], most: np.ndarray) -> Iterator[Product]:
    """Those of at most these degrees, the shortest first."""
    degrees = np.array([each.polynomial.degrees() for each in givens], int).reshape(len(givens), len(most))
    level, count = [(Product(ring.one, ()), most)], 0
    while level and (count := count + len(level)) <= MAX_PRODUCTS:
        ring.budget.spend(sum(30 + 3 * len(product.polynomial) for product, _ in level))
        yield from (product for product, _ in level)
        level = [
            (Product(product.polynomial * givens[index].polynomial, (*product.members, index)), room - degrees[index])
            for product, room in level
            for index in np.flatnonzero((degrees <= room).all(axis=1)).tolist()
            if index >= max(product.members, default=0)
        ]


def _multiples(
    polynomial: Polynomial, products: Sequence[Product], costs: Sequence[float]
) -> list[tuple[fmpq, Product]]:
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    rows: dict[tuple[int, ...], int] = {}
    entries = [
        (float(coefficient), rows.setdefault(powers, len(rows)), column)
        for column, each in enumerate([*(product.polynomial for product in products), polynomial])
        for powers, coefficient in each.terms()
    ]
    values, *places = zip(*entries, strict=True)
    matrix = coo_array((values, tuple(places))).tocsc()
    found = linprog(costs, A_eq=matrix[:, :-1], b_eq=matrix[:, [-1]].toarray().ravel(), method="highs-ds")
    if found.status != 0:
        return []
    fractions = (
        (Fraction(found.x[i]).limit_denominator(10**7), products[i]) for i in np.flatnonzero(found.x > 1e-9).tolist()
    )
    terms = [(fmpq(*multiple.as_integer_ratio()), product) for multiple, product in fractions if multiple > 0]
    return terms if sum(multiple * product.polynomial for multiple, product in terms) == polynomial else []


def _text(ring: Ring, givens: Sequence[Given], multiple: fmpq, members: tuple[int, ...]) -> str:
    words = [str(multiple)] * (multiple != 1 or not members)
    for index in dict.fromkeys(members):
        base, power = ring.text(givens[index].polynomial), members.count(index)
        is_name = base in ring.labels
        words.append((base if is_name else f"({base})") + f"^{power}" * (power > 1))
    return "*".join(words)
