"""What a user's `time_limit` means for each proof and search."""

from typing import NamedTuple

from jaxmis.errors import InputError
from jaxmis.exact.budget import WORK_PER_SECOND, Budget
from jaxmis.values import number

SHORTEST_SEARCH = 1
"""In seconds. A time limit of 0 asks for no proof, but still for the search."""


class Allowance(NamedTuple):
    work: int
    time_limit: float | None = None

    def for_proof(self) -> Budget:
        return Budget(self.work, self.time_limit)

    def for_search(self) -> Budget:
        if self.time_limit is None:
            return Budget(self.work)
        return Budget(self.work, max(self.time_limit, SHORTEST_SEARCH))


def read_allowance(usual_work: int, time_limit: float | None) -> Allowance:
    """A limit longer than the usual work takes is a request to try harder, so it buys more work."""
    if time_limit is None:
        return Allowance(usual_work)
    seconds = number("time_limit", time_limit)
    if seconds < 0:
        raise InputError("a time limit cannot be negative. Give `--time-limit` a number of seconds.")
    return Allowance(max(usual_work, int(seconds) * WORK_PER_SECOND), seconds)
