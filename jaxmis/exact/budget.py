"""How much a proof may do, counted in work and not in time, so that a busy machine reaches the same answer.

Each step is charged by the size of its operands alone. A unit of work takes roughly a microsecond.
"""

import math
import time

from jaxmis.exact.signs import Unsettled

WORK_PER_SECOND = 1_000_000


class Exhausted(Unsettled):
    """The work or the time ran out."""


class Budget:
    """`time_limit` is the user's cap in seconds. Without one, the clock decides nothing."""

    def __init__(self, work: int, time_limit: float | None = None) -> None:
        self.left, self.time_limit = work, time_limit
        self._end = math.inf
        if time_limit is not None:
            self._end = time.monotonic() + time_limit
        self._parent: Budget | None = None

    def share(self, fraction: float) -> "Budget":
        """A part of the work that is left. What it spends is gone from this budget too, and it has the same cap."""
        part = Budget(int(self.left * fraction))
        part.time_limit, part._end, part._parent = self.time_limit, self._end, self
        return part

    def spend(self, work: int) -> None:
        """Pay for a step before it is taken."""
        if time.monotonic() >= self._end:
            raise Exhausted(f"the time limit of {self.time_limit:g} s was reached")
        if work > self.left:
            self._deduct(self.left)
            raise Exhausted("the limit of work was reached")
        self._deduct(work)

    def affords(self, work: int) -> bool:
        """As `spend`, for a search that keeps what it has found so far."""
        try:
            self.spend(work)
        except Exhausted:
            return False
        return True

    def _deduct(self, work: int) -> None:
        self.left -= work
        if self._parent:
            self._parent._deduct(work)
