"""Survey weights give weighted estimates, and nothing that needs a number of people."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxmis

RNG = np.random.default_rng(0)
PEOPLE = pd.DataFrame(RNG.integers(0, 2, (600, 3)), columns=["exposure", "disease", "sex"])
WEIGHTS = RNG.uniform(2000, 9000, 600) * (1 + PEOPLE.exposure * PEOPLE.disease)
SURVEY, COLUMNS = PEOPLE.assign(finalwt=WEIGHTS), {"count": "finalwt"}


def limits(found):
    """Every number under a key that names an interval, a total error or a test."""
    table = pd.json_normalize(dict(found) | {"by_stratum": found.get("by_stratum") and found["by_stratum"][0]}).iloc[0]
    values = table.filter(regex="_ci|_total$|homogeneity|tests").dropna()
    return np.concatenate([np.ravel(value) for value in values])


@pytest.mark.parametrize(
    ("heading", "counts", "has_interval", "is_doubted"),
    [
        ("finalwt", WEIGHTS, False, True),
        ("finalwt", WEIGHTS.round(), False, True),
        ("count", WEIGHTS / WEIGHTS.mean(), False, True),
        ("weight", (WEIGHTS / 4000).round(), True, True),
        ("pop", WEIGHTS.round(), True, False),
    ],
)
def test_what_looks_like_weights(heading, counts, has_interval, is_doubted):
    found = jaxmis.correct(PEOPLE.assign(**{heading: counts}), columns={"count": heading})
    risks = (counts * PEOPLE.disease).groupby(PEOPLE.exposure).sum() / counts.groupby(PEOPLE.exposure).sum()
    assert found.rr_observed == pytest.approx(risks[1] / risks[0])
    assert np.isfinite(found.rr_observed_ci).all() == has_interval
    assert ("survey weights" in " ".join(found.notes)) == is_doubted


def test_no_command_gives_an_interval_or_a_test(shell):
    options = {"columns": COLUMNS, "adjust": "sex"}
    outputs = {"tipping_point": "sp_e", "plot": "draws.png", "report": "paper.md"}
    drawn = jaxmis.correct(SURVEY, **options, se_e="uniform(0.9,1)", draws=100, **outputs)
    assert np.isfinite(drawn.rr_systematic).all()
    assert "never includes" not in drawn.tipping_in_words()
    assert "study of weighted records" in Path("paper.md").read_text(encoding="utf-8")
    checked = SURVEY.assign(true_exposure=PEOPLE.exposure.where(PEOPLE.index % 9 > 0, 1 - PEOPLE.exposure))
    for found in (
        drawn,
        jaxmis.strata(SURVEY, **options),
        jaxmis.attribute(SURVEY, "exposure,sex", columns=COLUMNS),
        jaxmis.correct(checked, columns=COLUMNS, validation="internal"),
        jaxmis.correct((150, 400, 850, 3600), validation=checked, columns={"validation_count": "finalwt"}),
        jaxmis.fit_accuracy(checked, columns=COLUMNS),
    ):
        assert np.isnan(limits(found)).all()
        assert "No interval or test is given" in " ".join(str(found).split())
    assert jaxmis.correct(SURVEY, **options, se_e=[0.9, 1]).rr_corrected_low.isnull().all()


@pytest.mark.long
def test_a_fit_that_takes_weights_as_people_says_so():
    rng = np.random.default_rng(1)
    surveys = SURVEY.assign(
        positives=rng.binomial(2, np.where(rng.random(600) < 0.2 + 0.4 * PEOPLE.exposure, 0.8, 0.1))
    )
    main = SURVEY.assign(surrogate=rng.normal(size=600))
    checked = {"surrogate": main.surrogate[:80], "exposure": main.surrogate[:80] + rng.normal(size=80)}
    for found in (
        jaxmis.fit_repeat_survey(surveys, columns=COLUMNS),
        jaxmis.fit_calibration(main, checked, columns=COLUMNS),
    ):
        assert "finalwt was taken as numbers of people" in " ".join(found.notes)
