"""A spec made ready to compute: what it stores, in which blocks, and the kernel of one block."""

import functools
import hashlib
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import jax
import numpy as np
from jax import Array

from jaxmis.errors import InputError
from jaxmis.grid.plan import Plan, Region
from jaxmis.kernels.audit import Reference
from jaxmis.kernels.broadcast import ELEMENTWISE, hoist, spread
from jaxmis.program.derivatives import point_function
from jaxmis.program.digests import Digest, digest
from jaxmis.program.host import on_host
from jaxmis.program.in_numpy.running import OverColumns
from jaxmis.program.model import Output
from jaxmis.program.tracing import Node, replay_all, schedule, trace
from jaxmis.specs.spec import Spec
from jaxmis.values import format_bytes
from jaxmis.version import __version__


class Variable(NamedTuple):
    """An array of the result."""

    sizes: Mapping[str, int]
    dtype: np.dtype
    about: Output

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


class Piece(NamedTuple):
    """Finished values that are contiguous in their variable."""

    name: str
    place: tuple[slice, ...]
    values: np.ndarray


class Budget(NamedTuple):
    """Limits on one block: the bytes it may take, the points beyond which nothing is gained, the bytes it returns."""

    memory: int
    points: int
    result: float = math.inf
    is_accelerator: bool = False


class Position(NamedTuple):
    """How far a job has come, in terms that hold for blocks of any shape."""

    points: int = 0
    block_points: int = 0
    carry: Mapping[str, Any] = {}
    audited: int = 0
    """How many of those points have been computed twice."""
    is_plain: bool = False
    """Whether the tuned kernel has failed its audit, so that a plain one takes its place."""


BEGINNING = Position()


@dataclass
class Job:
    """Stores every point. Executors call `compute` on the `inputs` of each block, then `absorb` in order."""

    spec: Spec
    dtype: np.dtype
    budget: Budget
    start: Position = BEGINNING

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker traces for itself, since traced primitives do not survive pickling.
        return type(self), (self.spec, self.dtype, self.budget, self.start)

    def resumed(self, position: Position) -> Self:
        return self if position == self.start else replace(self, start=position)

    def smaller(self) -> Self:
        """The same job in blocks of a quarter of the size."""
        memory = self.point_bytes * max(self.plan.block_points // 4, 1)
        return replace(self, budget=self.budget._replace(memory=memory))

    @cached_property
    def nodes(self) -> dict[str, Node]:
        spec = self.spec
        function = point_function(spec.model, spec.settings, list(spec.outputs))

        def on_grid(point: Mapping[str, Array]) -> dict[str, Array]:
            fixed = {name: jax.numpy.asarray(value, self.dtype) for name, value in spec.fixed.items()}
            return function({**fixed, **point} | {name: point[axis] for name, axis in spec.ties.items()})

        with on_host():
            return trace(on_grid, spec.axes, self.dtype)

    @cached_property
    def in_numpy(self) -> OverColumns:
        return OverColumns(self.nodes)

    def reference(self, columns: Mapping[str, np.ndarray], count: int) -> Reference:
        """The outputs at some values of the axes, by a route that shares nothing with the kernel but the trace."""
        return Reference(self.in_numpy, columns, count)

    def sizes(self, *nodes: Node) -> dict[str, int]:
        """The axes that any of these nodes depends on."""
        used = frozenset().union(*(node.inputs for node in nodes))
        return {name: len(values) for name, values in self.spec.axes.items() if name in used}

    @cached_property
    def variables(self) -> dict[str, Variable]:
        return {
            name: Variable(self.sizes(node), node.dtype, self.spec.outputs[name]) for name, node in self.nodes.items()
        }

    @property
    def axes(self) -> dict[str, np.ndarray]:
        """The axes of the result."""
        return {name: values for name, values in self.spec.axes.items() if name not in self.spec.summarize_over}

    @property
    def points(self) -> int:
        return math.prod(len(values) for values in self.spec.axes.values())

    @property
    def nbytes(self) -> int:
        return sum(variable.nbytes for variable in self.variables.values())

    @cached_property
    def order(self) -> dict[str, int]:
        """The axes that are computed, from the slowest to the fastest."""
        return self.sizes(*self.nodes.values())

    @property
    def useful_points(self) -> int:
        return self.budget.points

    @property
    def threads(self) -> int:
        """How many blocks a CPU computes side by side. With one, XLA shares out each block itself."""
        return 1

    @cached_property
    def plan(self) -> Plan:
        if self.budget.memory < self.point_bytes:
            raise InputError(f"max_memory = {format_bytes(self.budget.memory)} holds no point. Try 100MB.")
        plan = Plan.of(self.order, min(self.budget.memory // self.point_bytes, self.useful_points))
        while plan.block_points > 1 and self.result_bytes(plan) > self.budget.result:
            plan = Plan.of(self.order, plan.block_points // 2)
        if not self.start.carry:
            return plan
        # A result half added up must not see a point twice. Blocks no larger than before can start just there.
        plan = Plan.of(self.order, min(plan.block_points, self.start.block_points))
        return replace(plan, skipped=self.start.points)

    @property
    def blocks(self) -> range:
        """The blocks that are still to do."""
        return range(self.plan.block_of(self.start.points), self.plan.count)

    def result_bytes(self, plan: Plan) -> int:
        """What one block of a plan returns."""
        return sum(
            variable.dtype.itemsize * math.prod(plan.block[axis] for axis in variable.sizes)
            for variable in self.variables.values()
        )

    @property
    def point_bytes(self) -> int:
        """A block holds two sets of outputs, and those intermediate values that XLA does not fuse."""
        outputs = list(self.nodes.values())
        unfused = [
            node
            for node in schedule(outputs)
            if node.primitive and node.inputs and node.primitive.name not in ELEMENTWISE - {"div", "exp", "sqrt"}
        ]
        return sum(node.dtype.itemsize * math.prod(node.shape) for node in 2 * outputs + unfused)

    @cached_property
    def digest(self) -> Digest:
        return digest(self.nodes)

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two jobs only if their results can be mixed, but for any callback: see `digest.is_complete`."""
        identity = (
            self.spec.text,
            self.dtype,
            list(self.order),
            self.digest.text,
            __version__,
            jax.__version__,
        )
        return hashlib.sha256(repr(identity).encode()).hexdigest()

    def inputs(self, index: int, values: Mapping[str, np.ndarray] | None = None) -> tuple[np.ndarray, ...]:
        """A block's axis values, or these others, end to end. A ragged block repeats its last, to keep one shape."""
        if values is None:
            region = self.plan.region(index)
            places = {name: region[name].start + np.arange(size) for name, size in self.plan.block.items()}
            values = {name: self.spec.axes[name].take(place, mode="clip") for name, place in places.items()}
        return (np.concatenate([*(values[name] for name in self.plan.block), [-0.0]]).astype(self.dtype),)

    def unpack(self, packed: Array) -> dict[Node, Array]:
        """The values of each input node, from `inputs`. What is left over is the zero that `spread` needs."""
        ends = dict(zip(self.plan.block, itertools.accumulate(self.plan.block.values()), strict=True))
        inputs = {node: node.name for node in schedule(self.nodes.values()) if node.name}
        return {node: packed[ends[name] - self.plan.block[name] : ends[name]] for node, name in inputs.items()}

    def compute(self, packed: Array, /, *_: Array) -> dict[str, Array]:
        block, outputs = self.plan.block, list(self.nodes.values())
        zero = packed[-1].reshape((1,) * len(block))
        known = {
            node: values.reshape([size if name == node.name else 1 for name, size in block.items()])
            for node, values in self.unpack(packed).items()
        }
        return dict(zip(self.nodes, spread(outputs, hoist(outputs, known, zero), zero), strict=True))

    def compute_plainly(self, packed: Array, /, *_: Array) -> dict[str, Array]:
        """What `compute` gives, with no rewriting: one `vmap` for each axis."""
        found = {}
        for name, values in self.at_every_point(packed).items():
            own = self.nodes[name].inputs
            found[name] = values[tuple(slice(None if axis in own else 1) for axis in self.plan.block)]
        return found

    def at_every_point(self, packed: Array) -> dict[str, Array]:
        function = functools.partial(replay_all, list(self.nodes.values()))
        for mapped in reversed(list(self.plan.block)):
            function = jax.vmap(function, ({axis: 0 if axis == mapped else None for axis in self.plan.block},))
        arrays = function({str(node.name): values for node, values in self.unpack(packed).items()})
        return dict(zip(self.nodes, arrays, strict=True))

    def absorb(self, index: int, arrays: Mapping[str, np.ndarray], carry: dict[str, Any]) -> Iterator[Piece]:
        """The pieces that a block finishes. `carry` holds what it leaves to the next, as JSON."""
        return self.pieces(self.plan.region(index), arrays, list(self.plan.block))

    def pieces(self, region: Region, arrays: Mapping[str, np.ndarray], axes: list[str]) -> Iterator[Piece]:
        for name, variable in self.variables.items():
            own = variable.sizes
            if all(axis in own or region[axis].start == 0 for axis in axes):
                valid = [slice(region[axis].stop - region[axis].start) if axis in own else 0 for axis in axes]
                yield Piece(name, tuple(region[axis] for axis in own), arrays[name][(*valid, ...)])
