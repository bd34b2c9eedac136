"""Selection, an unmeasured confounder, the E-value, any dependence, and the report for a paper."""

import itertools
from pathlib import Path

import numpy as np
import oracle
import pandas as pd
import pytest

import jaxmis
from jaxmis.theory.biases import SELECTION, e_value, e_value_of_limit

CONFOUNDER = {"rr_u": 0.63, "p_u_exposed": 0.8, "p_u_unexposed": 0.05}
COUNTS = ["exposed_cases=118", "unexposed_cases=832", "exposed_noncases=103", "unexposed_noncases=884"]


def selection(*chances):
    return dict(zip(SELECTION, chances, strict=True))


def measures(result, *names):
    return [result[f"{name}_corrected"] for name in names]


# The values of episensr and EValue, and for AR those of the closed forms.
def test_selection():
    result = jaxmis.correct((136, 107, 297, 165), **selection(0.94, 0.85, 0.64, 0.25))
    assert measures(result, "rr", "or", "ar") == pytest.approx([1.483780, 1.634608, 0.174350], abs=5e-7)
    assert np.divide(*result.or_corrected_ci) == pytest.approx(np.divide(*result.or_observed_ci))


def test_a_confounder():
    assert measures(jaxmis.correct((105, 85, 527, 93), **CONFOUNDER), "rr", "ar") == pytest.approx(
        [0.4850550, -0.586686], abs=5e-7
    )
    assert jaxmis.correct((105, 85, 527, 93), design="case-control", **CONFOUNDER).or_corrected == pytest.approx(
        0.303921, abs=5e-7
    )


def test_three_biases_in_turn():
    errors = {"se_e_cases": 24 / 43, "se_e_noncases": 18 / 31, "sp_e_cases": 144 / 146, "sp_e_noncases": 130 / 134}
    later = selection(0.734, 0.605, 0.816, 0.756) | {"rr_u": 0.8, "p_u_exposed": 0.299, "p_u_unexposed": 0.436}
    result = jaxmis.correct((118, 832, 103, 884), design="case-control", **errors, **later)
    assert [step["step"] for step in result.steps] == ["misclassification", "selection", "confounding"]
    assert [step["or"] for step in result.steps] == pytest.approx([1.628058, 1.448430, 1.406219], abs=5e-7)
    assert result.steps[-1]["or_ci"] == result.or_corrected_ci


def test_priors_on_selection():
    priors = selection("beta(139,5.1)", "beta(114,11.9)", "beta(369,96.1)", "beta(377,282.9)")
    assert jaxmis.correct((139, 114, 369, 377), **priors).rr_systematic == pytest.approx(
        [1.477, 1.354, 1.606], abs=0.003
    )


def test_a_lognormal_prior_on_the_confounders_effect():
    result = jaxmis.correct((60, 20, 140, 180), rr_u="lognormal(0.9,0.2)", p_u_exposed=0.5, p_u_unexposed=0.1)
    effects = np.exp(0.9 + 0.2 * np.array([0, 1.959964, -1.959964]))
    assert result.rr_systematic == pytest.approx(3 * (0.9 + 0.1 * effects) / (0.5 + 0.5 * effects), rel=0.003)


def test_a_correlation_joins_the_confounders_two_prevalences(shell):
    priors = dict.fromkeys(("p_u_exposed", "p_u_unexposed"), "uniform(0.2,0.6)")
    result = jaxmis.correct((60, 20, 140, 180), rr_u=2, **priors, correlation=1, draws=1000, report="paper.md")
    assert result.rr_systematic == pytest.approx([3, 3, 3])
    assert "joins p_u_exposed with p_u_unexposed" in " ".join(str(result).split())
    assert "among the exposed with the prevalence" in Path("paper.md").read_text(encoding="utf-8")


def test_the_tipping_point_of_selection_may_lie_above_1():
    """With risks of 0.3 and 0.1, the exposed cases must shrink from 60 to 140/9."""
    result = jaxmis.correct((60, 20, 140, 180), select_exposed_cases=0.5, tipping_point="select_exposed_cases")
    assert result.tipping_point == pytest.approx(27 / 7)
    assert "7.71 times as often as assumed" in result.tipping_in_words()


def test_e_values():
    found = [
        e_value(10.73),
        e_value_of_limit(8.02, 14),
        e_value(0.8),
        e_value_of_limit(0.7, 0.91),
        e_value_of_limit(0.9, 2),
    ]
    assert found == pytest.approx([20.94777, 15.52336, 1.809017, 1.428571, 1], rel=1e-6)


def test_the_tipping_point_of_a_confounder_and_its_grid():
    table, shares = (150, 400, 850, 3600), {"p_u_exposed": 0.6, "p_u_unexposed": 0.2}
    point = jaxmis.correct(table, **shares, tipping_point="rr_u").tipping_point
    assert (1 + 0.6 * (point - 1)) / (1 + 0.2 * (point - 1)) == pytest.approx(1.5)
    grid = jaxmis.correct(
        table, **shares, rr_u=[1, 2, 500], select_exposed_cases=[0.5, 1], outputs=["rr_corrected", "e_value"]
    )
    assert grid.rr_corrected.sel(rr_u=2, select_exposed_cases=1) == pytest.approx(1.5 * 1.2 / 1.6)
    assert grid.e_value.sel(rr_u=1, select_exposed_cases=1) == pytest.approx(1.5 + 0.75**0.5)


@pytest.mark.parametrize(
    ("table", "parameters", "cause"),
    [
        ((10, 10, 90, 90), {"rr_u": 2}, "Give p_u_exposed and p_u_unexposed too"),
        ((10, 10, 90, 90), {"select_exposed_cases": 0}, "must be above 0"),
        ((60, 10, 40, 90), {"rr_u": 9, "p_u_exposed": 0.1, "p_u_unexposed": 0.1}, "risk above 1.*rr_u from"),
        ([(1, 0, 0, 1)] * 20, {"select_exposed_cases": 0.5, "design": "case-control"}, "matched sets"),
    ],
)
def test_refusals(table, parameters, cause):
    with pytest.raises(jaxmis.InputError, match=cause):
        jaxmis.correct(table, **parameters)


@pytest.mark.parametrize(
    ("table", "errors"),
    [
        ((300, 400, 700, 1600), {"se_e": 0.9, "sp_e": 0.97, "se_d": 0.85, "sp_d": 0.98}),
        ((300, 400, 700, 1600), {"se_e_cases": 0.95, "se_e_noncases": 0.8, "sp_e": 0.97, "se_d": 0.85, "sp_d": 0.98}),
        ((40, 60, 960, 1940), {"se_e": 0.8, "sp_e": 0.9, "se_d": 0.9, "sp_d": 0.975}),
    ],
)
def test_any_dependence_is_the_range_over_a_grid_of_covariances(table, errors):
    bounds, found = [oracle.bounds(errors, cell) for cell in oracle.CELLS], []
    for share, corner in itertools.product(np.linspace(0, 1, 400), itertools.product(*bounds)):
        matrix = oracle.matrix(errors, {cell: share * end for cell, end in zip(oracle.CELLS, corner, strict=True)})
        a, b, c, d = cells = np.linalg.solve(np.array([list(row.values()) for row in matrix.values()], float), table)
        found += [(a / (a + c) * (b + d) / b, 1 - b / (b + d) * cells.sum() / (a + b))] * bool(cells.min() >= 0)
    result = jaxmis.correct(table, **errors)
    (rr, ar), (low, high) = np.transpose(found), result.rr_any_dependence
    assert low - 1e-9 <= rr.min() <= rr.max() <= high + 1e-9
    assert result.ar_any_dependence == pytest.approx([ar.min(), ar.max()], abs=1e-9 if low else 0.01)
    assert ("includes the null" in " ".join(str(result).split())) == (low < 1)


def test_with_errors_in_one_variable_dependence_changes_nothing():
    result = jaxmis.correct((300, 400, 700, 1600), se_e=0.9)
    assert result.rr_any_dependence == [result.rr_corrected] * 2


def test_the_report_has_every_assumption(shell):
    words = [*COUNTS, "se_e=uniform(0.7,0.9)", "se_d=0.9", "select_exposed_cases=0.9", "rr_u=1.2", "p_u_exposed=0.3"]
    result = shell.json("correct", *words, "p_u_unexposed=0.1", "--draws", 2000, "--seed", 7, "--report", "paper.md")
    text = Path("paper.md").read_text(encoding="utf-8")
    for part in (jaxmis.__version__, "seed 7", "uniform(0.7,0.9)", "enter the study, 0.9", "among the unexposed, 0.1"):
        assert part in text
    assert f"{result['rr_corrected']:.2f} ({result['rr_corrected_ci'][0]:.2f} to" in text
    assert all(name in text.partition("## References")[2] for name in ("Fox", "VanderWeele", "Vogel"))
    shell("correct", "example:road-accidents", "--validation", "internal", "--report", "paper.tex")
    assert r"RR (95\% interval)" in Path("paper.tex").read_text(encoding="utf-8")
    assert ".md, .tex" in shell.refusal("correct", *COUNTS, "--report", "paper.docx")


def test_the_report_says_who_was_analysed_and_what_was_tied(shell):
    rows = [(e, d, age, 30 + 20 * e * d + 100 * (1 - d)) for e, d, age in itertools.product((1, 0), repeat=3)]
    table = pd.DataFrame([*rows, (None, 1, 1, 7)], columns=["exposure", "disease", "age", "count"])
    errors = {"se_e": "uniform(0.8,0.9)", "se_d": "se_e", "select_exposed_cases": 0.9}
    result = jaxmis.correct(table, adjust="age", **errors, draws=100, report="paper.md")
    text = Path("paper.md").read_text(encoding="utf-8")
    assert "left out 7 people where exposure is missing" in text
    assert "2 strata of age" in text
    assert "sensitivity for disease, equal to the sensitivity for exposure" in text
    assert "depend on true exposure and disease" in text
    assert "se_d = se_e" in " ".join(str(result).split())
    assert "for the covariate matrix:" in str(jaxmis.correct(table, adjust="age", covariate_matrix=np.eye(2)))
