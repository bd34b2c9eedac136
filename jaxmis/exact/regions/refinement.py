"""Cells take exp and log for free numbers, so they hold points that are not real. Facts cut those away."""

from collections.abc import Callable, Iterator, Sequence

from flint import arb, ctx, fmpq

from jaxmis.exact.algebra import Ratio, Ring
from jaxmis.exact.regions import facts
from jaxmis.exact.regions.balls import Finding
from jaxmis.exact.regions.cells import Cell, Condition
from jaxmis.exact.regions.curved import find_point, is_empty
from jaxmis.exact.regions.elimination import alternatives, between_bounds, product_condition

MAX_CHOICES = 10
"""Of the facts that exclude one point."""
MAX_FACTS_OF_ORDER = 24


def cut(cells: Sequence[Cell], conditions: Sequence[Condition]) -> Iterator[Cell]:
    """The parts of these cells in which the conditions may hold."""
    for alternative in alternatives(cells[0].ring, conditions) if cells else ():
        for cell in cells:
            yield from cell.split([Condition([(cell.image(f), k) for f, k in c.factors], c.signs) for c in alternative])


class _Real(Exception):
    def __init__(self, point: list[fmpq]) -> None:
        self.point = point


class Refinement:
    """`adjoined` are generators with a value throughout the cells. `is_real` tests a point of the variables."""

    def __init__(self, ring: Ring, adjoined: Sequence[int], is_real: Callable[[list[fmpq]], bool]) -> None:
        self.ring, self.adjoined, self.is_real = ring, adjoined, is_real
        self.graph = [
            (a, u) for a, u in ring.graph if set(ring.adjoined_in([a.top, a.bottom, u.top, u.bottom])) <= set(adjoined)
        ]

    def run(self, cells: Sequence[Cell], depth: int) -> Finding:
        """With any facts of order, and up to `depth` of the others on the way to each cell."""
        try:
            used = self._exclude(cells, depth, MAX_FACTS_OF_ORDER)
        except _Real as real:
            return Finding(point=real.point)
        return Finding() if used is None else Finding(why_empty="; ".join(sorted(used)))

    def _exclude(self, cells: Sequence[Cell] | Iterator[Cell], depth: int, orders: int) -> set[str] | None:
        """The facts by which all the cells are empty, or None."""
        used: set[str] = set()
        for cell in cells:
            if (more := self._exclude_one(cell, depth, orders)) is None:
                return None
            used |= more
        return used

    def _exclude_one(self, cell: Cell, depth: int, orders: int) -> set[str] | None:
        found = find_point(cell)
        if found is None:
            return set() if is_empty(cell) else None
        try:
            point = cell.point(found)
            if self.is_real(point[: len(self.ring.names)]):
                raise _Real(point[: len(self.ring.names)])
            here = self._graph_at(point)
        except ZeroDivisionError:
            return None
        self.ring.budget.spend(30 * len(here) ** (3 if depth else 2))
        choices = [fact for fact in facts.of_order(len(here)) if not fact.holds(here)][: min(orders, 1)]
        if choices:
            orders -= 1
        elif depth:
            choices = [fact for fact in facts.of_shape(self.graph, here) if not fact.holds(here)][:MAX_CHOICES]
            depth -= 1
        for fact in choices:
            parts = (part for case in self._cases(fact) for part in cut([cell], case))
            if (used := self._exclude(parts, depth, orders)) is not None:
                return used | {f"{fact.words}, at a = {' and '.join(self.graph[i][0].text for i in fact.points)}"}
        return None

    def _cases(self, fact: facts.Fact) -> Iterator[list[Condition]]:
        for case in fact.cases(*(self.graph[index] for index in fact.points)):
            yield [
                product_condition(self.ring, [part for ratio in product for part in (ratio.top, ratio.bottom)], signs)
                for product, signs in case
            ]

    def _graph_at(self, point: list[fmpq]) -> list[facts.OnGraph]:
        """What a cell's point takes the graph's points for. It only guides the search, so roots may be rounded."""
        values = list(point)
        for index in self.adjoined:
            if index in self.ring.radicands:
                with ctx.workprec(128):
                    values[index] = facts.fraction(arb(abs(self.ring.radicands[index](*values))).sqrt(), 24)
            elif self.ring.functions[index].name == "log":
                inner = self.ring.functions[index].argument
                top, bottom = between_bounds(inner.top(*values), inner.bottom(*values), values[index])
                values[index] = top / bottom

        def at(ratio: Ratio) -> fmpq:
            return ratio.top(*values) / ratio.bottom(*values)

        return [(at(a), at(u)) for a, u in self.graph]
