import math

import pytest
from published_texts import MISTYPED, SPELLINGS

import jaxmis
from jaxmis.studies.published.parsing import parse_published

ERRORS = {"se_e": 0.8, "sp_e": 0.95, "se_d": 0.8, "sp_d": 0.95}
MARGINS = {"p_e_recorded": 0.25, "p_d_recorded": 0.15}
CONFOUNDER = {"rr_u": 5.5, "p_u_exposed": 0.5, "p_u_unexposed": 0.1}


@pytest.mark.parametrize("text", SPELLINGS)
def test_an_estimate_is_read_as_journals_print_it(text):
    assert parse_published(text) == ("OR", 1.6, (1.29, 1.99), 0.95)


def test_other_measures_and_levels():
    assert parse_published("hazard ratio .8 (90% CI .64 to 1.0)") == ("HR", 0.8, (0.64, 1), 0.9)
    assert parse_published("aPR 3 (2,5)") == ("RR", 3, (2, 5), 0.95)
    assert parse_published("RR 1,5") == ("RR", 1.5, None, 0.95)


@pytest.mark.parametrize(("text", "words"), MISTYPED)
def test_a_mistyped_estimate_is_refused(text, words):
    with pytest.raises(jaxmis.InputError, match=words):
        parse_published(text)


def test_errors_need_only_the_margins(shell):
    pairs = [f"{name}={value}" for name, value in (ERRORS | MARGINS).items()]
    result = shell.json("correct", "--published", "OR 1.6 (1.29 to 1.99)", *pairs)
    people = sum(value for key, value in result["observed_cells"][0].items() if key != "stratum")
    assert people == pytest.approx(2997.49, abs=0.005)
    assert (result["rr_corrected"], result["explained_at"]) == pytest.approx((2.055045, 0.308333), abs=1e-6)
    assert any("approximation" in note for note in result["notes"])


@pytest.mark.parametrize("measure", ["or", "rr"])
def test_a_crude_estimate_gives_what_its_own_table_does(measure):
    own = jaxmis.correct((150, 300, 607, 1943), **ERRORS, dependence=0.1)
    low, high = own[f"{measure}_observed_ci"]
    text = f"{measure} {own[f'{measure}_observed']:.12f} ({low:.12f} to {high:.12f})"
    found = jaxmis.correct(published=text, p_e_recorded=757 / 3000, p_d_recorded=0.15, **ERRORS, dependence=0.1)
    for key in ("rr_corrected", "ar_corrected_ci", "explained_at", "explained_at_ci", "e_value_ci"):
        assert found[key] == pytest.approx(own[key], rel=1e-9)


def test_a_ratio_alone_agrees_with_episensr():
    confounded = jaxmis.correct(published="RR 1.5", **CONFOUNDER)
    assert confounded.rr_corrected == pytest.approx(0.669231, abs=1e-6)
    assert all(map(math.isnan, [*confounded.rr_corrected_ci, confounded.or_corrected, confounded.ar_corrected]))
    common = jaxmis.correct(published="OR 1.47 (1.12 to 1.93)", common=True)
    assert (common.e_value, common.e_value_ci) == pytest.approx((1.719944, 1.306694), abs=1e-6)


@pytest.mark.long
def test_a_ratio_alone_takes_selection_priors_and_ranges(tmp_path):
    text = "OR 2 (1 to 4)"
    selected = jaxmis.correct(published=text, select_unexposed_noncases=0.5, report=tmp_path / "methods.md")
    assert [selected.or_corrected, *selected.or_corrected_ci] == pytest.approx([4, 2, 8])
    assert "published OR of 2" in (tmp_path / "methods.md").read_text()
    drawn = jaxmis.correct(published=text, select_unexposed_noncases="uniform(0.4,0.6)", plot=tmp_path / "draws.pdf")
    assert drawn.or_systematic == pytest.approx([4, 2 / 0.595, 2 / 0.405], rel=0.003)
    path = jaxmis.correct(published=text, select_exposed_cases=[0.5, 1], path=tmp_path / "grid.h5")
    assert jaxmis.load(path).or_corrected.values == pytest.approx([4, 2])
    assert jaxmis.verify(path).agrees


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"published": "RR 8", "p_e_recorded": 0.1, "p_d_recorded": 0.5}, "no table has this RR"),
        ({"published": "OR 2", "p_e_recorded": 25, "p_d_recorded": 0.5}, "For 25%, write 0.25"),
        ({"published": "OR 2", "p_e_recorded": 0.25}, "one margin"),
        ({"published": "OR 2", "se_e": 0.9}, "Give p_e_recorded and p_d_recorded"),
        ({"published": "RR 2", "select_exposed_cases": 0.9}, "Give p_e_recorded and p_d_recorded"),
        ({"published": "RR 2", "common": True}, "an RR already"),
        ({"published": "OR 2", "common": True, **MARGINS}, "not needed"),
        ({"published": "RR 2", "design": "case-control"}, "gives an OR"),
        ({"published": "OR 2", "table": (1, 2, 3, 4)}, "the place of a table"),
        ({"published": "OR 2", "adjust": "age"}, "adjust says how to read a table"),
        ({"published": "OR 2", "validation": "internal"}, "own table"),
        ({"table": (1, 2, 3, 4), **MARGINS}, "describe a `published` estimate"),
    ],
)
def test_what_does_not_fit_is_refused(options, words):
    with pytest.raises(jaxmis.InputError, match=words):
        jaxmis.correct(**options)


def test_a_confounder_as_strong_as_the_e_value_explains_a_common_diseases_ratio():
    strength = jaxmis.correct(published="OR 4", common=True).e_value
    result = jaxmis.correct(published="OR 4", common=True, rr_u=strength, p_u_exposed=1, p_u_unexposed=1 / strength)
    assert (result.rr_corrected, result.or_corrected) == pytest.approx((1, 1))


def test_decimals_before_the_word_ci_are_no_level():
    assert parse_published("OR 3,50 CI 1,20-10,2") == ("OR", 3.5, (1.2, 10.2), 0.95)
    assert parse_published("OR 12 CI95 8-18*, P for trend = 3.2e-5") == ("OR", 12, (8, 18), 0.95)
    assert parse_published("OR 12, 90 CI 8-18").level == 0.9
