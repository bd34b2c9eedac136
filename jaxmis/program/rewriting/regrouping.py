"""Regroups sums and products, so that some inner axes of a grid enter last.

Each value is written as a sum of outer coefficients times inner factors. The coefficients are then worked out once
for all the inner points. A sum is opened only if its terms are known to have one sign, so nothing new can cancel, and
each value keeps its relative accuracy. What a comparison reads stays as it was written, so no code or status changes.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from jaxmis.program.rewriting.bounds import Bounds, bounds_of
from jaxmis.program.rewriting.costs import COSTS, work
from jaxmis.program.rewriting.scalars import Scalars
from jaxmis.program.tracing import Node

Form = dict[Node, Node]
"""Each factor with its coefficient, which depends on no inner axis."""
MOST_TERMS = 12
LEAST_SAVING = 0.15
MOST_VISITS, VISIT_COST = 60_000, 400_000
"""A search visits at most so many nodes. It may take a tenth of the job's time, in which a visit costs so much."""
ROUNDS = 3
SMOOTH = frozenset(COSTS) | {"add", "add_any", "sub", "mul", "neg", "square", "integer_pow", "rsqrt", "erf", "erfc"}
SMOOTH |= {"abs", "max", "min", "select_n"}


def regrouped(outputs: Mapping[str, Node], axes: Mapping[str, np.ndarray]) -> dict[str, Node]:
    """The cheapest program that a short search finds. The values of the `axes` show which signs hold."""
    program, scalars = list(outputs.values()), Scalars()
    lengths = {name: len(values) for name, values in axes.items()}
    for _ in range(ROUNDS):
        cheaper = _search(program, lengths, bounds_of(program, axes), scalars)
        if work(cheaper, lengths) > (1 - LEAST_SAVING) * work(program, lengths):
            break
        program = cheaper
    return dict(zip(outputs, program, strict=True))


def _search(
    program: list[Node], lengths: Mapping[str, int], bounds: Mapping[Node, Bounds], scalars: Scalars
) -> list[Node]:
    """Tries each axis as the inner one, and then adds the best other for as long as that helps."""
    least = work(program, lengths)
    tries = min(MOST_VISITS, least / VISIT_COST) // len(bounds)
    axes = sorted(frozenset().union(*(node.inputs for node in program)))
    best, inner = program, frozenset[str]()
    while 1 < len(axes) <= tries:
        candidates = {axis: Regrouping(inner | {axis}, bounds, lengths, scalars)(program) for axis in axes}
        cost, axis = min((work(candidate, lengths), axis) for axis, candidate in candidates.items())
        if cost < least:
            best, least = candidates[axis], cost
        elif inner:
            break
        inner, tries = inner | {axis}, tries - len(axes)
        axes.remove(axis)
    return best


class Regrouping:
    """`bounds` has those of every node of the program, operands first."""

    def __init__(
        self, inner: frozenset[str], bounds: Mapping[Node, Bounds], lengths: Mapping[str, int], scalars: Scalars
    ) -> None:
        self.inner, self.bounds, self.lengths, self.scalars = inner, bounds, lengths, scalars
        self._one = functools.cache(functools.partial(scalars.constant, 1))
        self._forms: dict[Node, Form] = {}
        self._nodes: dict[Node, Node] = {}

    def __call__(self, outputs: Sequence[Node]) -> list[Node]:
        for node in self.bounds:
            if self._is_mixed(node) and node.is_a(*SMOOTH) and not node.shape and node.dtype.kind == "f":
                self._forms[node] = self._opened(node) or self._closed(node)
        return [self._node(output) for output in outputs]

    def _is_mixed(self, node: Node) -> bool:
        return not self._is_outer(node) and not node.inputs <= self.inner

    def _is_outer(self, node: Node) -> bool:
        """Once regrouped, a value may have lost its inner axes."""
        if node in self._forms:
            return list(self._forms[node]) == [self._one(node.dtype)]
        return node.inputs.isdisjoint(self.inner)

    def _form(self, node: Node) -> Form:
        if node in self._forms:
            return self._forms[node]
        if self._is_outer(node):
            return {self._one(node.dtype): node}
        return {node: self._one(node.dtype)}

    def _node(self, original: Node) -> Node:
        """The node that now has its value."""
        if original not in self._forms:
            return original
        if original not in self._nodes:
            self._nodes[original] = self._summed(self._forms[original])
        return self._nodes[original]

    def _summed(self, form: Form) -> Node:
        groups = _by_coefficient(form).items()
        return self._sum([self.scalars.apply("mul", self._sum(factors), each) for each, factors in groups])

    def _sum(self, terms: list[Node]) -> Node:
        """Those that span the fewest points come first."""
        terms = sorted(terms, key=lambda term: math.prod(self.lengths[axis] for axis in term.inputs))
        return functools.reduce(functools.partial(self.scalars.apply, "add"), terms)

    def _closed(self, node: Node) -> Form:
        """The step as it was written, which makes a new factor."""
        return {self.scalars.like(node, [self._node(operand) for operand in node.operands]): self._one(node.dtype)}

    def _opened(self, node: Node) -> Form | None:
        if any(operand.dtype != node.dtype for operand in node.operands):
            return None
        if node.is_a("add", "add_any", "sub"):
            return self._added(*node.operands, is_subtracted=node.is_a("sub"))
        if node.is_a("mul"):
            first, second = node.operands
            scaled = self._scaled("mul", first, second) or self._scaled("mul", second, first)
            return scaled or self._multiplied_out(first, second) or self._product(node)
        if node.is_a("div"):
            return self._scaled("div", *node.operands) or self._product(node)
        return None

    def _added(self, first: Node, second: Node, *, is_subtracted: bool) -> Form | None:
        second_sign = self.bounds[second].sign
        if is_subtracted:
            second_sign = -second_sign
        if not second_sign or second_sign != self.bounds[first].sign:
            return None
        form = dict(self._form(first))
        for factor, coefficient in self._form(second).items():
            if is_subtracted:
                coefficient = self.scalars.apply("neg", coefficient)
            self._add_term(form, factor, coefficient)
        for coefficient, factors in _by_coefficient(form).items():
            if len(factors) > 1 and (constant := _constant_sum(factors)) is not None:
                form = {factor: each for factor, each in form.items() if factor not in factors}
                total = self.scalars.apply("mul", coefficient, self.scalars.constant(constant, first.dtype))
                self._add_term(form, self._one(first.dtype), total)
        if len(form) > MOST_TERMS:
            return None
        return form

    def _scaled(self, step: str, value: Node, scale: Node) -> Form | None:
        """A value times or over an outer or an inner one, which goes into each of its terms."""
        form, bounds = self._form(value), self.bounds[scale]
        is_tame = bounds.is_finite and (step == "mul" or bounds.avoids_zero) and self.bounds[value].is_finite
        if self._is_outer(scale):
            if len(form) > 1 and not is_tame:
                form = {self._node(value): self._one(value.dtype)}
            return {factor: self.scalars.apply(step, each, self._node(scale)) for factor, each in form.items()}
        if is_tame and all(each.inputs <= self.inner for each in (scale, *form)):
            scaled: Form = {}
            for factor, coefficient in form.items():
                self._add_term(scaled, self.scalars.apply(step, factor, scale), coefficient)
            return scaled
        return None

    def _multiplied_out(self, first: Node, second: Node) -> Form | None:
        """Two sums of inner factors. Many such products then add up to the terms of one."""
        left, right = self._form(first), self._form(second)
        is_tame = self.bounds[first].is_finite and self.bounds[second].is_finite
        if not is_tame or len(left) * len(right) > MOST_TERMS or any(x.inputs - self.inner for x in (*left, *right)):
            return None
        form: Form = {}
        for one, other in itertools.product(left, right):
            factor = self.scalars.apply("mul", one, other)
            self._add_term(form, factor, self.scalars.apply("mul", left[one], right[other]))
        return form

    def _add_term(self, form: Form, factor: Node, coefficient: Node) -> None:
        if factor in form:
            coefficient = self.scalars.apply("add", form[factor], coefficient)
        form[factor] = coefficient

    def _product(self, node: Node) -> Form:
        """The factors are multiplied or divided by each other, and so are the coefficients."""
        step, terms = str(node.primitive), list[tuple[Node, Node]]()
        for operand in node.operands:
            form = self._form(operand)
            if len(form) > 1 or self._is_outer(operand):
                form = {self._node(operand): self._one(node.dtype)}
            terms += form.items()
        factors, coefficients = zip(*terms, strict=True)
        return {self.scalars.apply(step, *factors): self.scalars.apply(step, *coefficients)}


def _by_coefficient(form: Form) -> dict[Node, list[Node]]:
    groups: dict[Node, list[Node]] = {}
    for factor, coefficient in form.items():
        groups.setdefault(coefficient, []).append(factor)
    return groups


def _constant_sum(terms: list[Node]) -> float | None:
    """The value of a sum such as `se + (1 - se)`, whose variables cancel. Chances often add up so."""
    constant, counts, pending = 0.0, Counter[Node](), [(term, 1) for term in terms]
    for _ in range(4 * MOST_TERMS):
        if not pending:
            break
        node, sign = pending.pop()
        if node.is_a("add"):
            pending += [(node.operands[0], sign), (node.operands[1], sign)]
        elif node.is_a("sub"):
            pending += [(node.operands[0], sign), (node.operands[1], -sign)]
        elif node.value is None:
            counts[node] += sign
        else:
            constant += sign * float(node.value)
    if pending or any(counts.values()):
        return None
    return constant
