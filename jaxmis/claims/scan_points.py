"""The points at which a claim is scanned. An empty domain is refused here."""

from typing import Any, NamedTuple

import numpy as np

from jaxmis.claims.allowance import Allowance
from jaxmis.claims.problem import Problem
from jaxmis.claims.proving.proof import has_points
from jaxmis.claims.refuting.scan import POINTS, affordable_points, any_feasible, fill_cube
from jaxmis.errors import InputError


class ScanPoints(NamedTuple):
    cube: np.ndarray
    inhabited: bool
    """Whether the domain is known to have a point."""


def scan_points(problem: Problem, kept: dict[Any, ScanPoints], allowance: Allowance, most: int = POINTS) -> ScanPoints:
    """`kept` holds them for other claims on the same domain."""
    claim, count = problem.claim, min(affordable_points(problem), most)
    key = (claim.model.function, str(claim.settings), repr(claim.domain), count)
    if key not in kept:
        cube = fill_cube(problem, count)
        inhabited = any_feasible(problem, cube) or has_points(problem, allowance.for_search())
        if inhabited is False:
            raise InputError(
                f"{claim.label}the domain is empty: no point with {claim.domain} is ok. "
                "Widen it, or look at one of its points with jaxmis eval."
            )
        kept[key] = ScanPoints(cube, bool(inhabited))
    return kept[key]
