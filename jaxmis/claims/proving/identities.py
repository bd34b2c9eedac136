"""Shows a polynomial's sign the way a reader can check it: as a sum of products of things known to be positive.

This is Handelman's representation of a positive polynomial.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from jaxmis.exact.algebra import Polynomial, Ring, factors_text, power_text
from jaxmis.exact.regions.ends import Given

MAX_PRODUCTS = 12_000
MAX_TERMS = 200
MAX_MONOMIALS = 2**62
Term = tuple[fmpq, tuple[int, ...]]
"""A multiple, and the places of a product's factors among the givens."""


class _Products(NamedTuple):
    members: list[tuple[int, ...]]
    """For each, the places of its factors among the givens."""
    coefficients: Any
    """A sparse matrix, with a row for each product and a column for each monomial's code."""


def as_positive_sum(ring: Ring, wanted: Given, givens: Sequence[Given]) -> str | None:
    """The sum as text, or None. If a strict sign is wanted, some term has only strict factors.

    A linear program picks the multiples, and they are then confirmed in fractions.
    """
    if any(each.polynomial == wanted.polynomial and each.strict >= wanted.strict for each in givens):
        return ring.text(wanted.polynomial)
    if len(wanted.polynomial) > MAX_TERMS:
        return None
    for most in _degrees_to_try(wanted.polynomial, givens):
        monomials = _Monomials(most)
        if monomials.count > MAX_MONOMIALS:
            return None
        products = _products(ring, givens, monomials)
        costs = [_cost(members, wanted, givens) for members in products.members]
        ring.budget.spend(3000 + 8 * products.coefficients.nnz)
        terms = _multiples(monomials.row(wanted.polynomial), products, costs)
        if _expanded(ring, givens, terms) != wanted.polynomial:
            continue
        if not wanted.strict or any(_is_strict(members, givens) for _, members in terms):
            return " + ".join(_text(ring, givens, multiple, members) for multiple, members in terms)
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


def _is_strict(members: Sequence[int], givens: Sequence[Given]) -> bool:
    return all(givens[index].strict for index in members)


def _cost(members: Sequence[int], wanted: Given, givens: Sequence[Given]) -> float:
    """Short products are preferred, and strict ones where those are needed."""
    cost = 1 + len(members) / 8
    if wanted.strict and not _is_strict(members, givens):
        cost += 10
    return cost


class _Monomials:
    """Those of at most some degrees. The digits of a code are the total degree and each power, so codes add."""

    def __init__(self, most: np.ndarray) -> None:
        self.most = most
        sizes = (most + 1).tolist()
        self._digits = [math.prod(sizes) + math.prod(sizes[place + 1 :]) for place in range(len(sizes))]
        self.count = math.prod(sizes) * (sum(most.tolist()) + 1)

    def row(self, polynomial: Polynomial) -> Any:
        codes = np.array(polynomial.monoms(), int) @ self._digits
        values = [float(coefficient) for coefficient in polynomial.coeffs()]
        return self.matrix(values, np.zeros_like(codes), codes, 1)

    def matrix(self, values: Any, rows: np.ndarray, codes: np.ndarray, height: int) -> Any:
        from scipy.sparse import csr_array

        matrix = csr_array((values, (rows, codes)), shape=(height, self.count))
        matrix.eliminate_zeros()
        return matrix


def _products(ring: Ring, givens: Sequence[Given], monomials: _Monomials) -> _Products:
    """Those that have only these monomials, the shortest first."""
    from scipy.sparse import vstack

    degrees = np.array([each.polynomial.degrees() for each in givens], int).reshape(len(givens), len(monomials.most))
    usable = np.flatnonzero((degrees <= monomials.most).all(axis=1)).tolist()
    rows = {index: monomials.row(givens[index].polynomial) for index in usable}
    level, room, last = _Products([()], monomials.row(ring.one)), monomials.most[None], np.zeros(1, int)
    members, matrices = [], []
    while True:
        ring.budget.spend(30 * len(level.members) + 3 * level.coefficients.nnz)
        members += level.members
        matrices.append(level.coefficients)
        fits = (degrees <= room[:, None]).all(axis=2) & (np.arange(len(givens)) >= last[:, None])
        shorter, last = np.nonzero(fits)
        if not shorter.size or len(members) + shorter.size > MAX_PRODUCTS:
            return _Products(members, vstack(matrices, format="csr"))
        level, room = _extended(level, shorter, last, rows, monomials), room[shorter] - degrees[last]


def _extended(
    level: _Products, shorter: np.ndarray, factors: np.ndarray, rows: Mapping[int, Any], monomials: _Monomials
) -> _Products:
    """Each of the `shorter` products times its given."""
    terms = level.coefficients[shorter].tocoo()
    values, places, codes = [], [], []
    for index, given in rows.items():
        own = factors[terms.row] == index
        values.append(np.outer(terms.data[own], given.data).ravel())
        places.append(np.repeat(terms.row[own], given.nnz))
        codes.append(np.add.outer(terms.col[own], given.indices).ravel())
    members = [(*level.members[place], index) for place, index in zip(shorter.tolist(), factors.tolist(), strict=True)]
    matrix = monomials.matrix(np.concatenate(values), np.concatenate(places), np.concatenate(codes), len(members))
    return _Products(members, matrix)


def _multiples(wanted: Any, products: _Products, costs: Sequence[float]) -> list[Term]:
    """The cheapest positive multiples of products that add up to the wanted row, as far as doubles tell."""
    from scipy.optimize import linprog
    from scipy.sparse import csc_array, vstack

    terms = vstack([products.coefficients, wanted]).tocoo()
    # Of equally cheap sums, the order of the equations decides. They come as each monomial first does.
    as_written = np.lexsort((-terms.col, terms.row))
    _, first, monomial = np.unique(terms.col[as_written], return_index=True, return_inverse=True)
    equations = np.argsort(np.argsort(first))[monomial]
    matrix = csc_array((terms.data[as_written], (equations, terms.row[as_written])))
    found = linprog(costs, A_eq=matrix[:, :-1], b_eq=matrix[:, [-1]].toarray().ravel(), method="highs-ds")
    if found.status != 0:
        return []
    multiples = []
    for index in np.flatnonzero(found.x > 1e-9).tolist():
        multiple = Fraction(found.x[index]).limit_denominator(10**7)
        if multiple > 0:
            multiples.append((fmpq(*multiple.as_integer_ratio()), products.members[index]))
    return multiples


def _expanded(ring: Ring, givens: Sequence[Given], terms: Sequence[Term]) -> Polynomial:
    total = 0 * ring.one
    for multiple, members in terms:
        total += math.prod((givens[index].polynomial for index in members), start=multiple * ring.one)
    return total


def _text(ring: Ring, givens: Sequence[Given], multiple: fmpq, members: tuple[int, ...]) -> str:
    factors = []
    for index in dict.fromkeys(members):
        base = ring.text(givens[index].polynomial)
        if base not in ring.labels:
            base = f"({base})"
        factors.append(power_text(base, members.count(index)))
    return factors_text(multiple, factors)
