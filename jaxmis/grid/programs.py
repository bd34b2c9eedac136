"""The traced program of a spec, kept with all that is made of it, so that a like job starts at once."""

import functools
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from jax import Array

from jaxmis.program.derivatives import point_function
from jaxmis.program.digests import Digest, digest
from jaxmis.program.host import on_host
from jaxmis.program.in_numpy.running import OverColumns
from jaxmis.program.rewriting.lowering import for_kernels
from jaxmis.program.rewriting.regrouping import regrouped
from jaxmis.program.tracing import Node, schedule, trace
from jaxmis.specs.spec import Spec

T = TypeVar("T")


class Recent(Generic[T]):
    """Keeps the values that were made last."""

    def __init__(self, most: int) -> None:
        self.most, self.values = most, dict[Hashable, T]()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        value = self.values.pop(key, None)
        if value is None:
            value = make()
        self.values[key] = value
        for oldest in list(self.values)[: -self.most]:
            self.values.pop(oldest, None)
        return value


class Program:
    """The fixed parameters are inputs too, but belong to no axis."""

    def __init__(self, spec: Spec, dtype: np.dtype) -> None:
        function = point_function(spec.model, spec.settings, list(spec.outputs))
        ties = spec.ties

        def with_ties(point: Mapping[str, Array]) -> dict[str, Array]:
            return function({**point, **{name: point[axis] for name, axis in ties.items()}})

        traced = functools.partial(trace, with_ties, sorted(spec.axes), dtype, fixed=sorted(spec.fixed))
        with on_host():
            self.nodes = traced()
            self._plain_matrices = self.nodes
            if any(node.is_a("lu") for node in schedule(self.nodes.values())):
                self._plain_matrices = traced(pivot=False)
        self.kernels = Recent[Any](4)
        self.finite = Recent[list[str]](4)
        self._tuned = Recent[dict[str, Node]](4)

    @cached_property
    def digest(self) -> Digest:
        return digest(self.nodes)

    @cached_property
    def in_numpy(self) -> OverColumns:
        return OverColumns(self.nodes)

    @cached_property
    def lowered(self) -> dict[str, Node]:
        """For any values of the parameters."""
        with on_host():
            return for_kernels(self._plain_matrices) or self.nodes

    def tuned(self, spec: Spec) -> dict[str, Node]:
        """For this grid alone: its fixed values are built in, and its sums are regrouped."""

        def make() -> dict[str, Node]:
            with on_host():
                lowered = for_kernels(self._plain_matrices, spec.fixed)
            if lowered is None:
                return self.nodes
            return regrouped(lowered, spec.axes)

        return self._tuned.get(values_of(spec), make)


def values_of(spec: Spec) -> Hashable:
    """A key for what holds only at the values of one grid."""
    return (*spec.fixed.items(), *((name, axis.tobytes()) for name, axis in spec.axes.items()))


BY_FUNCTION, BY_DIGEST = Recent[Program](16), Recent[Program](16)


def program_of(spec: Spec, dtype: np.dtype) -> Program:
    """A user's function is wrapped anew for each spec, and so is traced again: what it reads may have changed."""
    names = (sorted(spec.axes), sorted(spec.fixed), dtype)

    def traced() -> Program:
        program = Program(spec, dtype)
        if not program.digest.is_complete:
            return program
        return BY_DIGEST.get((program.digest.text, repr(names)), lambda: program)

    return BY_FUNCTION.get((spec.model.function, repr((names, spec.settings, list(spec.outputs), spec.ties))), traced)
