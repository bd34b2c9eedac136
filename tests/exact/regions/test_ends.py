"""Signs from the ends of each variable's range, against the signs at every point of a grid."""

import itertools
import math
import random

import pytest
from flint import fmpq

from jaxmis.exact.algebra import Ring
from jaxmis.exact.budget import Budget
from jaxmis.exact.regions.ends import Ends, Given, with_chains
from jaxmis.exact.signs import sign

GRID = list(itertools.product([fmpq(k, 4) for k in (-4, 0, 1, 2, 3, 4, 8)], repeat=3))


@pytest.mark.parametrize("cases", [40, pytest.param(600, marks=pytest.mark.long)])
def test_no_sign_that_occurs_is_ruled_out(cases):
    rng, decided = random.Random(0), 0
    for _ in range(cases):
        ring = Ring("xyz", Budget(10**7), room=0)
        x, y, z = ring.generators
        ranges = [x, y, z, 1 - x, 1 - y, 1 - z]
        links = [x - y, y - x, z - y, x - z, 1 - y - z, x + z - 1, 1 - x - y - z, 1 - 2 * x * z, y * z - x, x - y * y]
        bases = rng.sample(ranges, rng.randint(3, 6)) + rng.sample(links, rng.randint(0, 3))
        givens = [Given(base, strict=rng.random() < 0.5) for base in bases]
        points = [p for p in GRID if all(sign(each.polynomial(*p)) >= each.strict for each in givens)]
        ends = Ends(ring, with_chains(ring, givens), Ends(ring, givens[:3]))
        for _ in range(4):
            # Mostly positive sums, whose strictness is the fine point.
            terms = [rng.choice((1, 1, 2, -1)) * math.prod(rng.choices(bases, k=rng.randint(1, 3))) for _ in range(2)]
            polynomial = sum(terms)
            signs = ends.signs(polynomial)
            assert {sign(polynomial(*point)) for point in points} <= signs, (givens, polynomial)
            decided += not signs >= {-1, 1}
    assert decided > cases
