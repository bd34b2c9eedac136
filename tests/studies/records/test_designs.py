"""Surveys, levels and person-time."""

import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from known_records import LEVELS, World, recording, three_levels, two_levels
from scipy import stats

import jaxmis

OF_LEVELS = {"up": 0.1, "down": 0.2, "se_d": 0.8, "sp_d": 0.95, "dependence": 0.25}
DESIGN = {"weights": "wt", "psu": "unit", "survey_strata": "area"}
SHARES, RISKS = np.array([0.5, 0.3, 0.2]), 0.05 * np.array([1, 1.5, 3])


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(13)
    table = World().people(900, rng)[["age", "exposure", "disease"]]
    table = table.assign(wt=rng.uniform(50, 400, 900), area=rng.integers(5, size=900), unit=rng.integers(4, size=900))
    # One whole unit has no answers, and still belongs to the design.
    return table.assign(disease=table.disease.mask((table.area == 0) & (table.unit == 0)))


def by_linearisation(survey, units):
    """The log RR of two weighted means, and its standard error, as a textbook of surveys gives them."""
    residuals, risks = np.zeros(len(survey)), []
    for level, sign in ((1, 1), (0, -1)):
        weights = survey.wt * ((survey.exposure == level) & survey.disease.notna())
        risks.append((weights * survey.disease).sum() / weights.sum())
        residuals += sign * (weights * (survey.disease - risks[-1])).fillna(0) / (weights.sum() * risks[-1])
    totals = residuals.groupby(units).sum()
    strata = totals.groupby(level=0)
    return math.log(risks[0] / risks[1]), math.sqrt((strata.var() * strata.size()).sum()), len(totals) - strata.ngroups


@pytest.mark.parametrize("parts", [("weights",), ("weights", "survey_strata"), tuple(DESIGN)])
def test_a_surveys_interval_follows_its_design(survey, parts):
    area = survey.area * ("survey_strata" in parts)
    log_rr, stderr, df = by_linearisation(survey, [area, survey.unit if "psu" in parts else survey.index])
    result = jaxmis.correct(survey, **{part: DESIGN[part] for part in parts})
    assert result.survey["df"] == df
    assert np.log(result.rr_corrected_ci) == pytest.approx(stats.t.interval(0.95, df, log_rr, stderr), rel=1e-10)


@pytest.mark.long
def test_tables_levels_and_regressions_of_a_survey_agree(survey):
    table = jaxmis.correct(survey, se_d=0.9, se_e=0.8, **DESIGN)
    with_levels = jaxmis.correct(survey, levels="0,1", se_d=0.9, down=0.2, **DESIGN)
    twice = pd.concat([survey.assign(coin=side) for side in (0, 1)])
    regression = jaxmis.correct(twice, regress="coin", se_d=0.9, se_e=0.8, **DESIGN)
    for key in ("rr_corrected_ci", "or_corrected_ci", "ar_corrected_ci"):
        assert [with_levels[key], regression[key]] == [pytest.approx(table[key], rel=1e-6)] * 2


@pytest.mark.long
def test_clusters_alone_give_the_robust_variance_of_statsmodels(survey):
    known = survey.dropna().assign(cluster=lambda t: 4 * t.area + t.unit)
    result = jaxmis.correct(known, regress="age", psu="cluster")
    options = {"groups": known.cluster, "use_correction": False}
    peer = smf.logit("disease ~ exposure + age", known).fit(disp=False, cov_type="cluster", cov_kwds=options)
    expected = stats.t.interval(0.95, 18, peer.params["exposure"], peer.bse["exposure"] * math.sqrt(19 / 18))
    assert np.log(result.or_corrected_ci) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"unit": lambda t: t.unit * (t.area != 3)}, DESIGN, "the stratum 3 has a single sampling unit"),
        ({"wt": lambda t: t.wt.mask(t.index == 4, -1.0)}, DESIGN, "row 5, column wt: -1 is negative"),
        ({"wt": lambda t: t.wt.mask(t.disease == 1)}, DESIGN, "column wt: it is missing"),
        ({}, {"weights": "wgt"}, "no column 'wgt'"),
        ({}, {"psu": "unit", "columns": {"count": "wt"}}, "Give weights='wt'"),
        ({}, DESIGN | {"design": "case-control", "prevalence": 0.1}, "twice"),
    ],
)
def test_a_design_that_gives_no_variance_is_refused(survey, change, options, words):
    with pytest.raises(jaxmis.InputError, match=words):
        jaxmis.correct(survey.assign(**change), **options)


def table_of_levels(exposure, controls=1.0, **errors):
    true = np.array([SHARES * (1 - RISKS), SHARES * RISKS])
    noncases, cases = 1e4 * np.einsum("dj,djel->el", true, recording(exposure, **errors))
    return pd.DataFrame({"exposure": LEVELS, "cases": cases, "noncases": noncases * controls})


def test_a_table_of_levels_gives_back_its_truth(tmp_path):
    table = table_of_levels(three_levels(0.1, 0.2), se_d=0.8, sp_d=0.95, dependence=0.25)
    result = jaxmis.correct(table, levels=LEVELS, **OF_LEVELS, report=tmp_path / "methods.md")
    assert (result.ar_observed, result.trend_observed) == pytest.approx((0.2984246, 0.0501328), abs=1e-7)
    assert (result.rr_corrected, result.ar_corrected, result.trend_corrected) == pytest.approx(
        (3, 0.3548387, 0.0463115), abs=1e-7
    )
    assert [own["rr_corrected"] for own in result.by_level.values()] == pytest.approx([1, 1.5, 3])
    assert "never, former, current" in (tmp_path / "methods.md").read_text()

    pd.DataFrame(three_levels(0.1, 0.2).T, LEVELS, LEVELS).rename_axis("recorded").to_csv(tmp_path / "matrix.csv")
    of_disease = {name: OF_LEVELS[name] for name in ("se_d", "sp_d", "dependence")}
    from_file = jaxmis.correct(table, levels=LEVELS, exposure_matrix=tmp_path / "matrix.csv", **of_disease)
    assert from_file.rr_corrected_ci == pytest.approx(result.rr_corrected_ci)


@pytest.mark.long
def test_levels_take_validity_controls_ranges_and_priors(tmp_path):
    cuts, normal = (
        stats.norm.ppf(np.cumsum([0, *SHARES]).clip(1e-15, 1 - 1e-15)),
        stats.multivariate_normal(cov=[[1, 0.8], [0.8, 1]]),
    )
    joint = np.array([[normal.cdf(cuts[[j + 1, k + 1]], lower_limit=cuts[[j, k]]) for k in range(3)] for j in range(3)])
    table = table_of_levels(joint / SHARES[:, None], controls=0.1)
    options = {"levels": LEVELS, "design": "case-control", "prevalence": float(SHARES @ RISKS)}
    assert jaxmis.correct(table, validity=0.8, **options).rr_corrected == pytest.approx(3, rel=1e-5)
    grid = jaxmis.correct(table, validity=[0.2, 0.8], **options, plot=tmp_path / "curve.pdf")
    assert grid.rr_1_corrected.values == pytest.approx([np.nan, 1.5], rel=1e-5, nan_ok=True)
    drawn = jaxmis.correct(table, validity="uniform(0.79,0.81)", draws=2000, **options)
    assert drawn.rr_systematic[0] == pytest.approx(3, rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize("design", [{}, {"design": "case-control"}])
def test_two_levels_are_the_fourfold_table(design):
    table = pd.DataFrame(
        {
            "stratum": list("aabb"),
            "exposure": [0, 1] * 2,
            "cases": [300, 150, 90, 200],
            "noncases": [1943, 607, 700, 650],
        }
    )
    found = jaxmis.correct(table, levels="0,1", up=0.05, down=0.2, select_exposed_cases=0.8, **design)
    expected = jaxmis.correct(table, sp_e=0.95, se_e=0.8, select_exposed_cases=0.8, **design)
    for key in (f"{name}_corrected_ci" for name in ("rr", "or", "ar", "rd")):
        assert found[key] == pytest.approx(expected[key], rel=1e-10, nan_ok=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "give levels='never,former,current'"),
        ({"levels": "never,fromer,current"}, "no level 'fromer'"),
        ({"levels": "never,never"}, "never twice"),
        ({"levels": "never"}, "2 to 10 levels"),
        ({"levels": LEVELS, "se_e": 0.9}, "levels take up and down"),
        ({"levels": LEVELS, "e_3_as_0": 0.1}, "unknown parameter 'e_3_as_0'"),
        ({"levels": LEVELS, "up": 0.1, "validity": 0.8}, "contradict"),
        ({"levels": LEVELS, "up": 0.6, "down": 0.5}, "add up to more than 1"),
        ({"levels": LEVELS, "up": 0.55, "down": 0}, "negative cell .non-cases of former"),
        ({"levels": LEVELS, "exposed": "current"}, "takes the place of"),
        ({"up": 0.1}, "Name those with `levels`"),
        ({"false_rate_d": 0.1}, "needs `person_time`"),
    ],
)
def test_errors_that_do_not_fit_the_levels_are_refused(options, words):
    with pytest.raises(jaxmis.InputError, match=words):
        jaxmis.correct(table_of_levels(three_levels()), **options)


RATES = pd.DataFrame({"exposure": [1, 0], "cases": [136, 1709], "years": [22050, 127650]})


def test_person_time_gives_a_rate_ratio():
    result = jaxmis.correct(RATES, person_time="years", se_e=0.85, sp_e=0.97)
    assert result.rr_corrected == pytest.approx(0.337350, abs=1e-6)
    crude = (136 / 22050) / (1709 / 127650)
    assert np.log(result.rr_observed_ci) == pytest.approx(
        stats.norm.interval(0.95, math.log(crude), math.sqrt(1 / 136 + 1 / 1709))
    )
    assert result.ar_observed == pytest.approx(136 / 1845 * (1 - 1 / crude))
    assert "rate ratio" in str(result)


@pytest.mark.parametrize("dependence", [0.3, -0.3])
def test_person_time_is_the_limit_of_small_risks(dependence):
    """Each year is cut into so many moments that a case in any one of them is rare."""
    time, rates, moments = np.array([7e4, 3e4]), np.array([0.01, 0.025]), 1e5
    matrix = recording(two_levels(0.8, 0.9), se_d=0.85, sp_d=1 - 0.002 / moments, dependence=dependence)
    noncases, cases = np.einsum("dj,djel->el", [time * (moments - rates), time * rates], matrix)
    table = pd.DataFrame({"exposure": [0, 1], "cases": cases, "years": noncases / moments})
    errors = {"se_e": 0.8, "sp_e": 0.9, "se_d": 0.85, "false_rate_d": 0.002, "dependence": dependence}
    result = jaxmis.correct(table, person_time="years", **errors)
    assert (result.rr_corrected, result.rd_corrected) == pytest.approx((2.5, 0.015), rel=1e-5)


@pytest.mark.long
def test_strata_of_person_time_are_pooled_as_fit_rates_does():
    result, expected = (
        jaxmis.correct("example:heart-disease", person_time="person_time"),
        jaxmis.fit_rates("example:heart-disease"),
    )
    assert result.rr_observed == pytest.approx(expected.rate_ratio_mh)
    assert result.rr_observed_ci == pytest.approx(expected.rate_ratio_mh_ci, rel=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"sp_d": 0.9}, "false_rate_d"), ({"regress": "age"}, "no regression"), ({"design": "case-control"}, "cohort")],
)
def test_what_person_time_does_not_define_is_refused(options, words):
    with pytest.raises(jaxmis.InputError, match=words):
        jaxmis.correct(RATES, person_time="years", **options)


@pytest.mark.long
def test_a_false_rate_tips_in_any_unit_of_time():
    options = {"person_time": "years", "se_e": 0.85, "sp_e": 0.97, "dependence": -0.5, "tipping_point": "false_rate_d"}
    in_years = jaxmis.correct(RATES, **options).tipping_point
    assert jaxmis.correct(RATES.assign(years=RATES.years / 1e4), **options).tipping_point == pytest.approx(
        1e4 * in_years
    )


def test_rows_of_person_time_that_are_not_one_person_are_refused():
    with pytest.raises(jaxmis.InputError, match="a row is no person"):
        jaxmis.correct(RATES.assign(wt=[1.5, 2.5]), person_time="years", weights="wt")
    grouped = pd.DataFrame({"exposure": [0, 0, 1, 1], "disease": [0, 1] * 2, "years": 5.0, "count": [500, 10, 400, 40]})
    with pytest.raises(jaxmis.InputError, match="one person's time or the row's"):
        jaxmis.correct(grouped, person_time="years")


def test_a_subgroup_in_few_units_is_warned_of_or_refused(survey):
    few = jaxmis.correct(survey.assign(disease=survey.disease.where(survey.area == 1)), **DESIGN)
    assert any(note.is_warning and "only 3 degrees" in note for note in few.notes)
    with pytest.raises(jaxmis.InputError, match="lie in one sampling unit"):
        jaxmis.correct(survey.assign(disease=survey.disease.where((survey.area == 1) & (survey.unit == 1))), **DESIGN)


@pytest.mark.long
def test_a_surveys_total_error_and_corrected_cells_keep_its_scale(survey):
    drawn = jaxmis.correct(survey, se_e="uniform(0.8999,0.9001)", psu="unit")
    assert drawn.rr_total[1:] == pytest.approx(drawn.rr_corrected_ci, rel=0.01)
    result = jaxmis.correct(survey, regress="age", se_e=1, **DESIGN)
    assert result.exposed_cases_corrected == pytest.approx(result.observed_cells[0]["exposed_cases"])
