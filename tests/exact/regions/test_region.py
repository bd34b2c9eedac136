"""Regions with many cells, and cells that are computed on demand."""

import itertools
from fractions import Fraction

import pytest

from jaxmis.exact.algebra import Ring
from jaxmis.exact.budget import Budget, Exhausted
from jaxmis.exact.regions import region
from jaxmis.exact.regions.cells import Condition

PLENTY = 10**7


def unit_cube(names):
    ring = Ring(names, Budget(PLENTY))
    return region.Region.box(ring, dict.fromkeys(names, (0, 1))), ring.generators[: len(names)]


def in_order(box, variables):
    for low, high in itertools.pairwise(variables):
        box = box.where(Condition.on(high - low, {0, 1}))
    return box


@pytest.mark.parametrize("work", [0, 500, 2000, 4000, 6000])
def test_cells_that_ran_out_of_work_are_all_there_later(work):
    ordered = in_order(*unit_cube("wxyz"))
    ordered.ring.budget = Budget(work)
    with pytest.raises(Exhausted):
        len(ordered.cells)
    ordered.ring.budget = Budget(PLENTY)
    assert len(ordered.cells) == 2**3  # each ≤ is < or =


def test_shortcuts_agree_with_a_grid(monkeypatch):
    monkeypatch.setattr(region, "FEW_CELLS", 0)
    box, (w, x, y, z) = unit_cube("wxyz")
    ordered = in_order(box, (w, x, y, z))
    assert ordered.is_tangled
    grid = list(itertools.combinations_with_replacement([Fraction(k, 6) for k in range(1, 6)], 4))
    for (i, left), (j, right) in itertools.permutations(enumerate((w, x, y, z)), 2):
        for times, sign in itertools.product((1, 2), (-1, 0, 1)):
            differences = [times * point[i] - point[j] for point in grid]
            has_a_point = any((each > 0) - (each < 0) == sign for each in differences)
            assert ordered.where(Condition.on(times * left - right, {sign})).is_empty != has_a_point
