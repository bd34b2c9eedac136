"""The AR of a case-control study whose strata have few controls."""

import itertools
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxmis

# One case and two controls a set. A quarter of the controls are exposed, and half of the cases: the OR is 3.
SETS = np.repeat([(a, 1 - a, c, 2 - c) for a in (1, 0) for c in (2, 1, 0)], [5, 30, 45] * 2, axis=0)
CASE_CONTROL = {"design": "case-control"}


def as_rows(strata):
    cells = itertools.product(range(len(strata)), (1, 0), (1, 0))
    return pd.DataFrame(cells, columns=["set", "disease", "smokes"]).assign(count=np.ravel(strata))


def test_matched_sets_get_the_ar_of_their_pooled_odds_ratio_everywhere(shell):
    point = jaxmis.correct(SETS, **CASE_CONTROL, report="paper.md")
    expected = pytest.approx([1 / 3, *point.ar_corrected_ci])
    assert (point.or_corrected, point.ar_corrected, point.ar_observed) == pytest.approx((3, 1 / 3, 1 / 3))
    assert "(Greenland 1987)" in Path("paper.md").read_text(encoding="utf-8")
    adjusted = jaxmis.strata(SETS, **CASE_CONTROL)
    assert [adjusted.ar_adjusted, *adjusted.ar_adjusted_ci] == expected
    assert adjusted.ar_estimator == point.ar_estimator == "mantel_haenszel"
    shares = jaxmis.attribute(as_rows(SETS), "smokes", adjust="set", **CASE_CONTROL)
    assert [shares.partial["smokes"], *shares.joint_ci] == expected
    grid = jaxmis.correct(SETS, **CASE_CONTROL, se_e=[0.9, 1]).sel(se_e=1)
    assert [float(grid[f"ar_corrected{end}"]) for end in ("", "_low", "_high")] == expected
    drawn = jaxmis.correct(SETS, **CASE_CONTROL, se_e="uniform(0.9999,1)", draws=20_000)
    assert drawn.ar_total == pytest.approx(expected.expected, abs=0.005)


def test_the_interval_for_pairs_is_that_of_their_four_kinds():
    both, case_only, control_only, neither = counts = np.array([40, 90, 30, 140])
    found = jaxmis.strata(
        np.repeat([(1, 0, 1, 0), (1, 0, 0, 1), (0, 1, 1, 0), (0, 1, 0, 1)], counts, 0), **CASE_CONTROL
    )
    left = (both * control_only / case_only + 2 * control_only + neither) / counts.sum()
    slopes = np.array([control_only / case_only, -both * control_only / case_only**2, both / case_only + 2, 1]) - left
    reach = 1.959964 * math.sqrt(counts @ slopes**2) / (left * counts.sum())
    assert [found.ar_adjusted, *found.ar_adjusted_ci] == pytest.approx(1 - left * np.exp([0, reach, -reach]))


def test_the_border_is_the_bias_and_not_the_size_of_a_stratum():
    rng = np.random.default_rng(0)
    exposed = rng.binomial(25, 0.4, (2, 4000))
    strata = np.transpose([exposed[0], 25 - exposed[0], exposed[1], 25 - exposed[1]])
    many = jaxmis.strata(strata, **CASE_CONTROL)
    assert many.ar_adjusted_ci[0] < 0 < many.ar_adjusted_ci[1]
    assert jaxmis.strata(strata[:2], **CASE_CONTROL).ar_estimator == "case_weighted"
    assert jaxmis.strata(strata).ar_estimator == "case_weighted"


def test_several_exposures_in_small_strata_are_refused():
    table = as_rows(SETS).assign(drinks=lambda rows: rows["set"] % 2 * rows.smokes)
    with pytest.raises(jaxmis.InputError, match="too few controls with no exposure"):
        jaxmis.attribute(table, "smokes,drinks", adjust="set", **CASE_CONTROL)
    with pytest.raises(jaxmis.InputError, match="cannot be corrected one by one"):
        jaxmis.attribute(table, "smokes,drinks", adjust="set", se_d=0.9)
