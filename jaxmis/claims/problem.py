"""A claim as traced programs, taken from the model's own code."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.claims.claim import Claim
from jaxmis.errors import InputError
from jaxmis.grid.program import Node, replay, schedule, trace
from jaxmis.models.derivatives import partial, point_function

ROUNDING = ("floor", "ceil", "round", "rem")


@dataclass(frozen=True)
class Problem:
    claim: Claim
    ok: Node
    """Whether a point belongs to the domain."""
    value: Node
    quantity: Node
    """What the claim gives a sign to: the value, or its derivative by autodiff."""

    @property
    def interior(self) -> bool:
        """A built-in model's claims leave out the edge of its feasible set. A user's status is taken as it is."""
        return self.claim.model.free is not None

    @property
    def has_steps(self) -> bool:
        """Whether the value rounds something that depends on the claim's variable."""
        return any(str(n.primitive) in ROUNDING and self.claim.variable in n.inputs for n in schedule([self.value]))

    @classmethod
    def of(cls, claim: Claim, traces: dict[Any, dict[str, Node]]) -> Self:
        """`traces` keeps the model's trace for other claims on the same domain."""
        names = [name for name in (claim.output, claim.minus) if name]
        outputs = tuple(dict.fromkeys([*claim.model.outputs, *names]))
        key = (claim.model.function, str(claim.settings), repr(claim.domain), outputs)
        if key not in traces:
            traces[key] = trace(
                functools.partial(_on_domain, claim, outputs), claim.domain.ranges, np.float64, exact=True
            )
        nodes = traces[key]
        for name in names:
            if nodes[name].dtype.kind != "f":
                raise InputError(f"claim {claim.name}: {name} is not a number. Choose a numeric output.")

        def value(point: Mapping[str, Array]) -> Array:
            first = replay(nodes[claim.output], point)
            return first - replay(nodes[claim.minus], point) if claim.minus else first

        quantity = value
        for _ in range(claim.order):
            quantity = partial(quantity, str(claim.variable))

        def programs(point: Mapping[str, Array]) -> dict[str, Array]:
            return {"ok": replay(nodes["/ok"], point), "value": value(point), "quantity": quantity(point)}

        try:
            return cls(claim, **trace(programs, claim.domain.ranges, np.float64, exact=True))
        except (NotImplementedError, ValueError, TypeError) as error:
            raise InputError(f"claim {claim.name}: JAX cannot differentiate the model: {error}") from error


def _on_domain(claim: Claim, outputs: tuple[str, ...], point: Mapping[str, Array]) -> dict[str, Array]:
    domain = claim.domain
    values = {**point, **{name: jnp.asarray(value, float) for name, value in domain.fixed.items()}}
    values |= {name: tie(values) for name, tie in domain.ties.items()}
    ok = jnp.asarray(True)
    for name in domain.ties:
        parameter = claim.model.parameters[name]
        ok &= values[name] > parameter.low if np.isfinite(parameter.low) else True
        ok &= values[name] < parameter.high if np.isfinite(parameter.high) else True
    for condition in domain.conditions:
        ok &= condition(values)
    found = point_function(claim.model, claim.settings, outputs)(values)
    return found | {"/ok": ok & (found["status"] == 0)}
