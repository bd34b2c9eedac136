"""A claim as traced programs, taken from the model's own code."""

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.claims.reading.claim import Claim
from jaxmis.errors import InputError
from jaxmis.program.derivatives import partial, point_function, split_derivative
from jaxmis.program.rewriting.lowering import FOR_KERNELS, Lowering, TooLargeError
from jaxmis.program.tracing import Node, replay, schedule, trace

Point = Mapping[str, float]
SHIFT = "/shift"


class Goal(NamedTuple):
    """Programs over open ranges: which points count, and the value there."""

    ranges: Mapping[str, tuple[float, float]]
    ok: Node
    value: Node | None = None


@dataclass(frozen=True)
class Problem:
    claim: Claim
    ok: Node
    """Whether a point belongs to the domain."""
    value: Node
    outputs: Mapping[str, Node]
    """Those that the claim names."""
    shifted_slopes: Mapping[str, Node]
    """Each derivative that the claim or its domain names, with its parameter moved by the further input `SHIFT`."""

    @cached_property
    def quantity(self) -> Node:
        """The value, or its derivative by autodiff. A derivative is evidence for the claim, and not its meaning."""
        if not self.claim.order:
            return self.value
        quantity: Callable[..., Array] = functools.partial(replay, self.value)
        for _ in range(self.claim.order):
            quantity = partial(quantity, str(self.claim.variable))
        try:
            return trace(lambda point: {"": quantity(point)}, self.claim.domain.ranges, np.float64, exact=True)[""]
        except (NotImplementedError, ValueError, TypeError) as error:
            raise InputError(f"{self.claim.label}JAX cannot differentiate the model: {error}") from error

    @cached_property
    def ok_in_scalars(self) -> Node:
        """The scan asks it many times, and NumPy is slow on a small array for each point."""
        if not any(node.shape for node in schedule([self.ok])):
            return self.ok
        try:
            return Lowering(FOR_KERNELS)([self.ok])[0]
        except TooLargeError:
            return self.ok

    @property
    def at_one_point(self) -> Goal:
        return Goal(self.claim.domain.ranges, self.ok, self.value)

    def places(self, count: int) -> list[str]:
        """Names for the variable at several points."""
        variable, joint = str(self.claim.variable), "_"
        while any(name.startswith(variable + joint) and name[-1].isdigit() for name in self.claim.domain.ranges):
            joint += "_"
        return [variable, *(f"{variable}{joint}{number}" for number in range(2, count + 1))]

    def _along_the_variable(self, count: int, programs: Callable[..., dict[str, Array]]) -> Goal:
        """`programs` gets `count` points that differ in the variable alone. Only those in rising order count."""
        variable, names = str(self.claim.variable), self.places(count)
        ranges = {**self.claim.domain.ranges} | dict.fromkeys(names, self.claim.domain.ranges[variable])

        def in_order(values: Mapping[str, Array]) -> dict[str, Array]:
            found = programs(*({**values, variable: values[name]} for name in names))
            is_rising = _every(values[low] < values[high] for low, high in itertools.pairwise(names))
            return found | {"ok": is_rising & found["ok"]}

        return Goal(ranges, **trace(in_order, ranges, np.float64, exact=True))

    @property
    def between_points(self) -> Goal:
        """The claim's own meaning, as the sign of one value."""

        def programs(*points: Mapping[str, Array]) -> dict[str, Array]:
            places = [point[str(self.claim.variable)] for point in points]
            value = self.claim.comparison(places, [replay(self.value, point) for point in points])
            return {"ok": _every(replay(self.ok, point) for point in points), "value": value}

        return self._along_the_variable(self.claim.order + 1, programs)

    @property
    def gaps(self) -> Goal:
        """A point outside the domain, between two that are in it."""

        def programs(*points: Mapping[str, Array]) -> dict[str, Array]:
            low, middle, high = points
            return {"ok": replay(self.ok, low) & replay(self.ok, high) & ~replay(self.ok, middle)}

        return self._along_the_variable(3, programs)

    @classmethod
    def of(cls, claim: Claim, traces: dict[Any, dict[str, Node]]) -> Self:
        """`traces` keeps the model's trace for other claims about the same value on the same domain."""
        key = (claim.model.function, str(claim.settings), repr(claim.domain), claim.value, claim.kind == "holds")
        if key not in traces:
            inputs = [*claim.domain.ranges, SHIFT]
            try:
                traces[key] = trace(functools.partial(_on_domain, claim), inputs, np.float64, exact=True)
            except InputError as error:
                raise InputError(f"{claim.label}{error}") from None
        nodes = traces[key]
        outputs = {name: nodes[name] for name in claim.value.outputs}
        slopes = {name.removeprefix(SHIFT): node for name, node in nodes.items() if name.startswith(SHIFT)}
        return cls(claim, nodes["/ok"], nodes["/value"], outputs, slopes)


def _every(conditions: Iterable[Array]) -> Array:
    return functools.reduce(operator.and_, conditions)


def _on_domain(claim: Claim, point: Mapping[str, Array]) -> dict[str, Array]:
    """The outputs that a claim names, its value, and whether the point belongs to its domain."""
    domain = claim.domain
    values = dict(point)
    shift = values.pop(SHIFT)
    values |= {name: jnp.asarray(value, float) for name, value in domain.fixed.items()}
    values |= {name: tie.number(values, {}) for name, tie in domain.ties.items()}
    ok = _ties_are_possible(claim, values)
    found = _named_outputs(claim, values, shift)
    for condition in domain.conditions:
        if not condition.outputs:
            ok &= condition.truth(values, {})
    ok &= found["status"] == 0
    for condition in domain.conditions:
        if condition.outputs:
            ok = jnp.where(ok, condition.truth(values, found), False)  # only asked where the outputs have a value
    if claim.kind == "holds":
        return found | {"/ok": ok, "/value": jnp.where(claim.value.truth(values, found), 1.0, -1.0)}
    return found | {"/ok": ok, "/value": claim.value.number(values, found)}


def _ties_are_possible(claim: Claim, values: Mapping[str, Array]) -> Array:
    ok = jnp.asarray(True)
    for name in claim.domain.ties:
        parameter = claim.model.parameters[name]
        ok &= (values[name] >= parameter.low) & (values[name] <= parameter.high)
        for excluded in parameter.excluded:
            ok &= values[name] != excluded
    return ok


def _named_outputs(claim: Claim, values: dict[str, Array], shift: Array) -> dict[str, Array]:
    """With the status, and with each derivative again where its parameter is shifted."""
    names = dict.fromkeys(claim.value.outputs)
    for condition in claim.domain.conditions:
        names |= dict.fromkeys(condition.outputs)
    found = point_function(claim.model, claim.settings, [*names, "status"])(values)
    for name in names:
        if parts := split_derivative(claim.model, name):
            _, parameter = parts
            shifted = values | {parameter: values[parameter] + shift}
            found[SHIFT + name] = point_function(claim.model, claim.settings, [name], warn=False)(shifted)[name]
    return found
