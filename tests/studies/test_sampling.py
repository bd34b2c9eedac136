"""A case-control study with a known prevalence, whose controls may have been matched."""

import numpy as np
import pandas as pd
import pytest

import jaxmis
from jaxmis.studies.study import COUNTS

# Two strata of 10,000, each with an RR of 3. As many controls as cases were drawn from each.
SOURCE = np.array([(60, 180, 940, 8820), (1200, 600, 2800, 5400)])
RISKS = SOURCE[:, :2].sum(1) / 10_000
MATCHED = pd.DataFrame(np.hstack([SOURCE[:, :2], SOURCE[:, 2:] * (RISKS / (1 - RISKS))[:, None]]), columns=list(COUNTS))
MATCHED = MATCHED.assign(stratum=["young", "old"], risk=RISKS)
ROWS = MATCHED.melt(["stratum", "risk"], value_name="count").assign(
    smokes=[1, 1, 0, 0] * 2, disease=[1] * 4 + [0] * 4, variable=0
)
TRUE_AR = 1 - (200 + 1000) / 2040


def test_a_prevalence_for_each_stratum_serves_points_grids_and_priors(shell):
    MATCHED.to_csv("t.csv", index=False)
    words = ["correct", "t.csv", "--design", "case-control", "--prevalence"]
    assert "--prevalence COL" in shell.refusal(*words, 0.102)
    found = shell.json(*words, "risk", "se_e=uniform(0.9999,1)", "--draws", 20_000)
    assert found["rr_observed"] == pytest.approx(3)
    assert found["ar_observed"] == pytest.approx(TRUE_AR)
    assert found["rr_total"] == pytest.approx([3, *found["rr_observed_ci"]], rel=0.005)
    shell(*words, "risk", "se_e=0.9,1.0", "outputs=rr_corrected", "-o", "grid.h5")
    with jaxmis.load("grid.h5") as grid:
        assert grid.rr_corrected.sel(se_e=1) == pytest.approx(3)
    assert shell.json("verify", "grid.h5")["agrees"]


def test_attribute_takes_the_same_care():
    options = {"exposures": "smokes", "adjust": "stratum", "design": "case-control", "draws": 0}
    assert jaxmis.attribute(ROWS, **options, prevalence="risk").joint == pytest.approx(TRUE_AR)
    with pytest.raises(jaxmis.InputError, match="frequency matching"):
        jaxmis.attribute(ROWS, **options, prevalence=0.102)


def test_one_prevalence_for_several_strata_states_its_assumption(caplog):
    unmatched = SOURCE * [1, 1, 0.1, 0.1]
    found = jaxmis.correct(unmatched, design="case-control", prevalence=0.102)
    assert found.rr_corrected == pytest.approx(3)
    assert "sampled at the same rate in every stratum" in found.notes[0]
    jaxmis.correct(unmatched, design="case-control", prevalence=[0.1, 0.2], outputs=["rr_corrected"])
    assert "sampled at the same rate" in caplog.text
    assert "does not exist" not in caplog.text


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (MATCHED.assign(risk=[2.4, 18]), "row 1, column risk: a prevalence must lie between 0 and 1"),
        (MATCHED.assign(risk=[0.1, None]), "row 2, column risk"),
        (MATCHED.assign(stratum="all"), "row 2, column risk: 0.18 differs from the 0.024"),
        (MATCHED.assign(exposed_cases=[0, 5], unexposed_cases=[0, 5]), "needs cases and controls.*young"),
        (MATCHED.drop(columns="risk"), "no column 'risk'"),
    ],
)
def test_a_column_of_prevalences_is_checked(table, cause):
    with pytest.raises(jaxmis.InputError, match=cause):
        jaxmis.correct(table, design="case-control", prevalence="risk")


def test_the_sampling_of_controls_is_undone_once_if_it_is_given_as_selection_too():
    chances = {f"select_{who}": 0.5 if who.endswith("_cases") else 0.05 for who in COUNTS}
    found = jaxmis.correct(SOURCE[1] * list(chances.values()), design="case-control", prevalence=0.18, **chances)
    assert (found.rr_corrected, found.rd_corrected, found.ar_corrected) == pytest.approx((3, 0.2, 4 / 9))
    assert found.rr_corrected_ci == pytest.approx(found.rr_observed_ci)


def test_matching_is_recognised_though_some_controls_declined():
    declined = np.random.default_rng(0).integers(0, 4, 12)
    with pytest.raises(jaxmis.InputError, match="frequency matching"):
        jaxmis.correct([(12, 18, 8, 22 - n) for n in declined], design="case-control", prevalence=0.1)
