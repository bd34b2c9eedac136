"""A spec made ready to compute: what it stores, in which blocks, and the kernel of one block."""

import functools
import hashlib
import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.errors import InputError
from jaxmis.grid.plan import Plan, Region
from jaxmis.grid.programs import Program, program_of
from jaxmis.kernels.audit import Reference
from jaxmis.kernels.broadcast import hoist, spread
from jaxmis.program.in_numpy.running import OverColumns
from jaxmis.program.model import Output
from jaxmis.program.rewriting.arrays import ELEMENTWISE
from jaxmis.program.tracing import Node, replay_all, schedule
from jaxmis.specs.spec import Spec
from jaxmis.values import format_bytes
from jaxmis.version import __version__

BRIEF_POINTS = 2**24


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
        if position == self.start:
            return self
        return replace(self, start=position)

    def smaller(self) -> Self:
        """The same job in blocks of a quarter of the size."""
        memory = self.point_bytes * max(self.plan.block_points // 4, 1)
        return replace(self, budget=self.budget._replace(memory=memory))

    @cached_property
    def program(self) -> Program:
        return program_of(self.spec, self.dtype)

    @property
    def nodes(self) -> dict[str, Node]:
        """The outputs as they were traced."""
        return self.program.nodes

    @property
    def is_brief(self) -> bool:
        """Whether it waits longer for the compiler than for its kernel. That kernel then serves other values too."""
        return self.points < BRIEF_POINTS

    @cached_property
    def rewritten(self) -> dict[str, Node]:
        """The outputs as the kernel computes them."""
        if self.start.is_plain:
            return self.nodes
        if self.is_brief:
            return self.program.lowered
        return self.program.tuned(self.spec)

    @property
    def kernel_key(self) -> Hashable:
        """Equal for two jobs of one program only if one kernel serves both."""
        lengths = {name: len(values) for name, values in self.spec.axes.items()}
        shape = (lengths, self.spec.summarize_over, self.plan, self.budget, self.start.is_plain)
        return tuple(self.rewritten.values()), repr(shape)

    @property
    def in_numpy(self) -> OverColumns:
        return self.program.in_numpy

    @cached_property
    def fixed(self) -> dict[str, np.ndarray]:
        return {name: np.full(1, self.spec.fixed[name]) for name in sorted(self.spec.fixed)}

    def reference(self, columns: Mapping[str, np.ndarray], count: int) -> Reference:
        """The outputs at some values of the axes, by a route that shares nothing with the kernel but the trace."""
        return Reference(self.in_numpy, {**columns, **self.fixed}, count)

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
        outputs = list(self.rewritten.values())
        unfused = [
            node
            for node in schedule(outputs)
            if node.primitive and node.inputs and node.primitive.name not in ELEMENTWISE - {"div", "exp", "sqrt"}
        ]
        return sum(node.dtype.itemsize * math.prod(node.shape) for node in 2 * outputs + unfused)

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two jobs only if their results can be mixed, but for any callback: see `digest.is_complete`."""
        identity = (
            self.spec.text,
            self.dtype,
            list(self.order),
            self.program.digest.text,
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
        axes = [values[name] for name in self.plan.block]
        packed = np.concatenate([*axes, *self.fixed.values(), [-0.0]])
        return (packed.astype(self.dtype),)

    def unpack(self, packed: Array) -> dict[str, Array]:
        """The values of each axis and fixed parameter, from `inputs`. Left over is the zero that `spread` needs."""
        lengths = {**self.plan.block, **dict.fromkeys(self.fixed, 1)}
        ends = itertools.accumulate(lengths.values())
        return {name: packed[end - lengths[name] : end] for name, end in zip(lengths, ends, strict=True)}

    def compute(self, packed: Array, /, *_: Array) -> dict[str, Array]:
        block, outputs, values = self.plan.block, list(self.rewritten.values()), self.unpack(packed)
        zero = packed[-1].reshape((1,) * len(block))
        known = {node: values[node.name].reshape(self._shape(node)) for node in schedule(outputs) if node.name}
        arrays = zip(self.nodes.items(), spread(outputs, hoist(outputs, known, zero), zero), strict=True)
        return {name: jnp.broadcast_to(array, self._shape(node)) for (name, node), array in arrays}

    def _shape(self, node: Node) -> tuple[int, ...]:
        return tuple(length if axis in node.inputs else 1 for axis, length in self.plan.block.items())

    def compute_plainly(self, packed: Array, /, *_: Array) -> dict[str, Array]:
        """What `compute` gives, with no rewriting: one `vmap` for each axis."""
        arrays = self.at_every_point(packed)
        return {name: arrays[name][tuple(map(slice, self._shape(node)))] for name, node in self.nodes.items()}

    def at_every_point(self, packed: Array) -> dict[str, Array]:
        function, values = functools.partial(replay_all, list(self.nodes.values())), self.unpack(packed)
        for mapped in reversed(list(self.plan.block)):
            only_this_axis = dict.fromkeys(values) | {mapped: 0}
            function = jax.vmap(function, (only_this_axis,))
        arrays = function(values | {name: values[name][0] for name in self.fixed})
        return dict(zip(self.nodes, arrays, strict=True))

    def absorb(self, index: int, arrays: Mapping[str, np.ndarray], carry: dict[str, Any]) -> Iterator[Piece]:
        """The pieces that a block finishes. `carry` holds what it leaves to the next, as JSON."""
        return self.pieces(self.plan.region(index), arrays, list(self.plan.block))

    def pieces(self, region: Region, arrays: Mapping[str, np.ndarray], axes: list[str]) -> Iterator[Piece]:
        for name, variable in self.variables.items():
            own = variable.sizes
            if any(region[axis].start for axis in axes if axis not in own):
                continue  # it is constant along that axis, so an earlier block had these values
            valid: dict[str, slice | int] = dict.fromkeys(axes, 0)
            for axis in own:
                valid[axis] = slice(region[axis].stop - region[axis].start)
            yield Piece(name, tuple(region[axis] for axis in own), arrays[name][(*valid.values(), ...)])
