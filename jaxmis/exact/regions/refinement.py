"""Cells take exp and log for free numbers, so they hold points that are not real. Facts cut those away."""

from collections.abc import Callable, Iterable, Iterator, Sequence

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


def cut(ring: Ring, cells: Iterable[Cell], conditions: Sequence[Condition]) -> Iterator[Cell]:
    """The parts of these cells in which the conditions may hold. `cells` is gone through several times."""
    if not any(cells):
        return
    for alternative in alternatives(ring, conditions):
        for cell in cells:
            yield from cell.split([condition.mapped(cell.image) for condition in alternative])


class _Real(Exception):
    def __init__(self, point: list[fmpq]) -> None:
        self.point = point


class Refinement:
    """`adjoined` are generators with a value throughout the cells. `is_real` tests a point of the variables."""

    def __init__(self, ring: Ring, adjoined: Sequence[int], is_real: Callable[[list[fmpq]], bool]) -> None:
        self.ring, self.adjoined, self.is_real = ring, adjoined, is_real
        self.graph = []
        for a, u in ring.graph:
            needed = ring.adjoined_in([a.top, a.bottom, u.top, u.bottom])
            if set(needed) <= set(adjoined):
                self.graph.append((a, u))

    def run(self, cells: Sequence[Cell], depth: int) -> Finding:
        """With any facts of order, and up to `depth` of the others on the way to each cell."""
        try:
            used = self._exclude(cells, depth, MAX_FACTS_OF_ORDER)
        except _Real as real:
            return Finding(point=real.point)
        if used is None:
            return Finding()
        if not used:
            return Finding(is_empty=True)
        return Finding(is_empty=True, method="; ".join(sorted(used)))

    def _exclude(self, cells: Iterable[Cell], depth: int, orders: int) -> set[str] | None:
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
            if is_empty(cell):
                return set()
            return None
        try:
            point = cell.point(found)
            if self.is_real(point[: len(self.ring.names)]):
                raise _Real(point[: len(self.ring.names)])
            here = self._graph_at(point)
        except ZeroDivisionError:
            return None
        points_per_fact = 3 if depth else 2
        self.ring.budget.spend(30 * len(here) ** points_per_fact)
        choices = [fact for fact in facts.of_order(len(here)) if not fact.holds(here)][: min(orders, 1)]
        if choices:
            orders -= 1
        elif depth:
            choices = [fact for fact in facts.of_shape(self.graph, here) if not fact.holds(here)][:MAX_CHOICES]
            depth -= 1
        for fact in choices:
            used = self._exclude(self._parts_that_obey(fact, cell), depth, orders)
            if used is not None:
                places = " and ".join(self.graph[index][0].text for index in fact.points)
                return used | {f"{fact.words}, at a = {places}"}
        return None

    def _parts_that_obey(self, fact: facts.Fact, cell: Cell) -> Iterator[Cell]:
        for case in fact.cases(*(self.graph[index] for index in fact.points)):
            conditions = []
            for product, signs in case:
                polynomials = []
                for ratio in product:
                    polynomials += [ratio.top, ratio.bottom]
                conditions.append(product_condition(self.ring, polynomials, signs))
            yield from cut(self.ring, [cell], conditions)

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
