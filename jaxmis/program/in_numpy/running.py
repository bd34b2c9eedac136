"""Takes the steps of a program, and of its loops and branches, one after the other."""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from jaxmis.program.host import on_host
from jaxmis.program.in_numpy.moves import Step, for_same_points, with_rank
from jaxmis.program.in_numpy.steps import is_ordinary, step_of
from jaxmis.program.tracing import Builder, Node, rounds_of, schedule, split_scan

USUAL_ROUNDS = 30
"""A guess at those of a loop that ends by itself."""
CHUNK_VALUES, FEWEST_IN_CHUNK = 2**14, 64
"""So many values in one array leave a step its operands in the cache."""


class Arithmetic:
    """How steps are taken. This one takes them as they are, and notes the most rounds that a loop has made."""

    def __init__(self) -> None:
        self.longest_loop = 0

    def take(self, node: Node, step: Step, operands: list[Any]) -> Any:
        return step(*operands)

    def allows_round(self, number: int) -> bool:
        self.longest_loop = max(self.longest_loop, number)
        return True

    def by_jax(self, node: Node, *operands: np.ndarray) -> Any:
        """A step that NumPy lacks is taken by plain JAX, for one point at a time."""
        assert node.primitive is not None
        points = zip(*for_same_points(operands), strict=True) if operands else [()]
        with on_host():
            results = [node.primitive.bind(*point, **node.params) for point in points]
        if node.primitive.multiple_results:
            return [_stacked(column) for column in zip(*results, strict=True)]
        return _stacked(results)


def _stacked(values: Sequence[Any]) -> np.ndarray:
    if isinstance(values[0].dtype, np.dtype):
        return np.array([np.asarray(value) for value in values])
    return np.fromiter(values, object)  # random keys


class Instruction(NamedTuple):
    """Values lie in numbered slots. A step is None if it is left to JAX."""

    node: Node
    step: Step | None
    reads: list[int]
    writes: int
    frees: list[int]
    rounds: bool = True
    """False for what only hands values on, or runs other programs."""


class NumpyProgram:
    """A function from arrays of the `inputs` to arrays of the `outputs`, each with a first dimension for the points.

    `cost` is about how many operations a point takes, and `width` the size of its largest array.
    """

    def __init__(self, inputs: Sequence[Node], outputs: Sequence[Node]) -> None:
        self.cost, self.width, self.needs_jax = 1, 1, False
        self._instructions: list[Instruction] = []
        self._initial: list[Any] = [None] * len(inputs)
        self._slots: dict[Any, int] = {node: slot for slot, node in enumerate(inputs)}
        for node in schedule(outputs):
            self.width = max(self.width, math.prod(node.shape))
            if node not in self._slots:
                self._slots[node] = self._add(node)
        self._outputs = [self._slots[node] for node in outputs]
        last_readers = {slot: instruction for instruction in self._instructions for slot in instruction.reads}
        for slot in last_readers.keys() - self._outputs:
            last_readers[slot].frees.append(slot)

    @classmethod
    def of_jaxpr(cls, closed: Any) -> Self:
        inputs = [Node(each.aval.dtype, each.aval.shape) for each in getattr(closed, "jaxpr", closed).invars]
        return cls(inputs, Builder().call(closed, inputs))

    def __call__(self, arguments: Sequence[np.ndarray], arithmetic: Arithmetic) -> list[np.ndarray]:
        values = [*arguments, *self._initial[len(arguments) :]]
        with np.errstate(all="ignore"):
            for node, step, reads, writes, frees, rounds in self._instructions:
                operands = [values[slot] for slot in reads]
                if rounds:
                    values[writes] = arithmetic.take(node, step or functools.partial(arithmetic.by_jax, node), operands)
                else:
                    values[writes] = step(arithmetic, *operands)  # type: ignore[misc]
                for slot in frees:
                    values[slot] = None
        return [values[slot] for slot in self._outputs]

    def _new_slot(self, value: Any = None) -> int:
        self._initial.append(value)
        return len(self._initial) - 1

    def _add(self, node: Node) -> int:
        if node.primitive is None:
            return self._new_slot(node.value[None])
        if not node.primitive.multiple_results:
            return self._add_step(node)
        call = (node.primitive, id(node.params), node.operands)
        if call not in self._slots:
            self._slots[call] = self._add_step(node)
        slot = self._new_slot()
        self._instructions.append(
            Instruction(node, lambda _, results: results[node.result], [self._slots[call]], slot, [], rounds=False)
        )
        return slot

    def _add_step(self, node: Node) -> int:
        reads, slot = [self._slots[operand] for operand in node.operands], self._new_slot()
        if node.is_a(*CONTROL) and all(is_ordinary(operand.dtype) for operand in node.operands):
            run, bodies_of = CONTROL[str(node.primitive)]
            bodies = [NumpyProgram.of_jaxpr(body) for body in bodies_of(node.params)]
            rounds = USUAL_ROUNDS if node.is_a("while") else node.params.get("length", 1)
            self.cost += rounds * sum(body.cost for body in bodies)
            self.width = max(self.width, *(body.width for body in bodies))
            self.needs_jax |= any(body.needs_jax for body in bodies)
            instruction = Instruction(node, functools.partial(run, node, bodies), reads, slot, [], rounds=False)
        else:
            instruction = Instruction(node, step_of(node), reads, slot, [])
            self.cost += max(math.prod(each.shape) for each in (node, *node.operands))
            self.needs_jax |= instruction.step is None
        self._instructions.append(instruction)
        return slot


def _where(chosen: np.ndarray, new: Sequence[np.ndarray], old: Sequence[np.ndarray]) -> list[np.ndarray]:
    return [np.where(with_rank(chosen, x.ndim - 1), x, y) for x, y in zip(new, old, strict=True)]


def _cond(node: Node, branches: list[NumpyProgram], arithmetic: Arithmetic, *operands: np.ndarray) -> list[np.ndarray]:
    which, *arguments = operands
    results = branches[0](arguments, arithmetic)
    for number, branch in enumerate(branches[1:], start=1):
        results = _where(which == number, branch(arguments, arithmetic), results)
    return results


def _while(node: Node, bodies: list[NumpyProgram], arithmetic: Arithmetic, *operands: np.ndarray) -> list[np.ndarray]:
    condition, body = bodies
    first = node.params["cond_nconsts"]
    second = first + node.params["body_nconsts"]
    state, rounds = list(operands[second:]), 0
    [going] = condition([*operands[:first], *state], arithmetic)
    while going.any() and arithmetic.allows_round(rounds := rounds + 1):
        state = _where(going, body([*operands[first:second], *state], arithmetic), state)
        going = going & condition([*operands[:first], *state], arithmetic)[0]
    return state


def _scan(node: Node, bodies: list[NumpyProgram], arithmetic: Arithmetic, *operands: np.ndarray) -> list[np.ndarray]:
    if not node.params["length"]:
        return arithmetic.by_jax(node, *operands)
    fixed, state, walked = split_scan(node, operands)
    rows: list[Any] = [None] * node.params["length"]
    for index in rounds_of(node):
        results = bodies[0]([*fixed, *state, *(array[:, index] for array in walked)], arithmetic)
        rows[index] = results[len(state) :]
        state = results[: len(state)]
    return state + [np.stack(for_same_points(column), 1) for column in zip(*rows, strict=True)]


def _solve(node: Node, bodies: list[NumpyProgram], arithmetic: Arithmetic, *operands: np.ndarray) -> list[np.ndarray]:
    counts = node.params["const_lengths"]
    first = counts.matvec + counts.vecmat
    return bodies[0]([*operands[first : first + counts.solve], *operands[sum(counts) :]], arithmetic)


CONTROL: dict[str, tuple[Step, Callable[[Mapping[str, Any]], Sequence[Any]]]] = {
    "cond": (_cond, operator.itemgetter("branches")),
    "while": (_while, operator.itemgetter("cond_jaxpr", "body_jaxpr")),
    "scan": (_scan, lambda params: [params["jaxpr"]]),
    "custom_linear_solve": (_solve, lambda params: [params["jaxprs"].solve]),
}
"""The primitives that run other programs: how, and which."""


class OverColumns:
    """Named outputs at any points, from a column for each named input. A column of one value serves all points."""

    def __init__(self, outputs: Mapping[Any, Node]) -> None:
        self.outputs = outputs
        self.inputs = {node: node.name for node in schedule(outputs.values()) if node.name}
        self.program = NumpyProgram(list(self.inputs), list(outputs.values()))

    def __call__(
        self, columns: Mapping[str, np.ndarray], count: int, arithmetic: Arithmetic | None = None
    ) -> dict[Any, np.ndarray]:
        arithmetic, length = arithmetic or Arithmetic(), max(CHUNK_VALUES // self.program.width, FEWEST_IN_CHUNK)
        parts = []
        for start in range(0, count, length):
            chunk = rows_of(columns, slice(start, start + length))
            parts.append(self.at_once(chunk, min(length, count - start), arithmetic))
        return joined(parts or [self.at_once(columns, count, arithmetic)], count)

    def at_once(self, columns: Mapping[str, np.ndarray], count: int, arithmetic: Arithmetic) -> dict[Any, np.ndarray]:
        arguments = [np.asarray(columns[name], node.dtype) for node, name in self.inputs.items()]
        found = zip(self.outputs.items(), self.program(arguments, arithmetic), strict=True)
        return {name: np.broadcast_to(array, (count, *node.shape)) for (name, node), array in found}


def rows_of(columns: Mapping[Any, np.ndarray], rows: slice | np.ndarray) -> dict[Any, np.ndarray]:
    return {name: column if len(column) == 1 else column[rows] for name, column in columns.items()}


def joined(parts: list[dict[Any, np.ndarray]], count: int) -> dict[Any, np.ndarray]:
    """The first `count` rows of the parts, end to end."""
    if len(parts) == 1:
        return {name: array[:count] for name, array in parts[0].items()}
    return {name: np.concatenate([part[name] for part in parts])[:count] for name in parts[0]}


class ManyAtOnce(Arithmetic):
    """For a search, and not for an audit: a step that NumPy lacks is taken by JAX for all points together."""

    def by_jax(self, node: Node, *operands: np.ndarray) -> Any:
        if not operands or not all(is_ordinary(each.dtype) for each in (node, *node.operands)):
            return super().by_jax(node, *operands)
        assert node.primitive is not None
        with on_host():
            results = jax.vmap(functools.partial(node.primitive.bind, **node.params))(*for_same_points(operands))
        return jax.tree.map(np.asarray, results)
