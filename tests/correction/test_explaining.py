import math

import numpy as np
import oracle
import pytest
from pypdf import PdfReader

import jaxmis
from jaxmis.correction import plotting

TABLE = (150, 300, 607, 1943)
ERRORS = {"se_e": 0.8, "sp_e": 0.95, "se_d": 0.8, "sp_d": 0.95}


def corrected_by_matrix(table, errors):
    matrix = oracle.matrix(errors, oracle.covariances(errors))
    rows = np.array([list(matrix[seen].values()) for seen in oracle.CELLS], float)
    return oracle.measures(np.linalg.solve(rows, table))


def test_the_dependence_that_explains_a_finding_is_given_unasked():
    result = jaxmis.correct(TABLE, **ERRORS)
    assert (result.explained_at, result.explained_at_ci) == pytest.approx((0.310521, 0.167891), abs=1e-6)
    assert corrected_by_matrix(TABLE, ERRORS | {"dependence": result.explained_at})["rr"] == pytest.approx(1, abs=1e-11)
    assert "RR is 1 at a dependence of 0.31" in result.explanation_in_words()
    assert result.parameters == ERRORS
    at_limit = jaxmis.correct(TABLE, **ERRORS, dependence=result.explained_at_ci)
    assert at_limit.rr_corrected_ci[0] == pytest.approx(1, abs=1e-10)
    assert at_limit.explained_at == result.explained_at
    assert "explained_at" not in jaxmis.correct(TABLE, se_e=0.8, se_d=1)


def test_a_protective_finding_needs_a_negative_dependence():
    table = (300, 150, 1943, 607)
    result = jaxmis.correct(table, **ERRORS)
    assert result.explained_at < result.explained_at_ci < 0
    assert corrected_by_matrix(table, ERRORS | {"dependence": result.explained_at})["rr"] == pytest.approx(1, abs=1e-11)


def test_each_other_answer_is_told_apart():
    nearly_perfect = dict.fromkeys(ERRORS, 0.995)
    robust = jaxmis.correct(TABLE, **nearly_perfect)
    assert (robust.explained_at, robust.explained_at_ci, robust.dependence_limit) == (None, None, None)
    assert "cannot explain the whole finding" in robust.explanation_in_words()
    small = jaxmis.correct([count / 10 for count in TABLE], **ERRORS)
    assert small.explained_at_ci == 0
    assert "even with independent errors" in small.explanation_in_words()
    halted = jaxmis.correct([TABLE, (7, 40, 50, 300)], **ERRORS)
    assert halted.explained_at is None
    assert 0 < halted.dependence_limit < 0.31
    assert "left open" in halted.explanation_in_words()


def test_a_result_about_one_cell_names_it_and_the_cells_that_overturn_it():
    result = jaxmis.correct(TABLE, **ERRORS, tipping_point="cov_frac")
    assert result.tipping_point is None
    share = result.tipping_point_by_cell["00"]
    assert corrected_by_matrix(TABLE, ERRORS | {"cov_00_frac": share})["rr"] == pytest.approx(1, abs=1e-11)
    report = " ".join(str(result).split())
    assert "cell 11 (exposed cases) alone" in report
    assert "cell 00 (unexposed non-cases) at 0.4042" in report
    assert "never includes" not in report


@pytest.mark.long
def test_the_dial_takes_priors_ranges_and_a_situation():
    expected = corrected_by_matrix(TABLE, ERRORS | {"dependence": 0.2})["rr"]
    assert jaxmis.correct(TABLE, **ERRORS, dependence=[0, 0.2]).rr_corrected[1] == pytest.approx(expected)
    drawn = jaxmis.correct(TABLE, **ERRORS, dependence="uniform(0.1,0.3)", draws=4000)
    assert drawn.rr_systematic[0] == pytest.approx(expected, rel=0.01)
    fourth = jaxmis.correct(TABLE, situation="IV", sp_e=0.95, sp_d=0.95, cov_frac=0.2, design="cross-sectional")
    assert fourth.rr_corrected == pytest.approx(
        corrected_by_matrix(TABLE, {"sp_e": 0.95, "sp_d": 0.95, "cov_00_frac": 0.2})["rr"]
    )
    with pytest.raises(jaxmis.InputError, match="se_e contradicts situation IV"):
        jaxmis.correct(TABLE, situation="IV", **ERRORS)


def test_a_tipping_curve_marks_both_points_on_a_log_axis(tmp_path, monkeypatch):
    figures, draw = [], plotting.tipping_figure
    monkeypatch.setattr(plotting, "tipping_figure", lambda *given: figures.append(draw(*given)) or figures[-1])
    result = jaxmis.correct(TABLE, **ERRORS, plot=tmp_path / "curve.pdf", labels={"dependence": "Cost in $ or $"})
    [panel] = figures[0].axes
    curve, *_, interval, effect = panel.lines
    assert panel.get_yscale() == "log"
    assert [*interval.get_xdata(), *effect.get_xdata()] == pytest.approx([result.explained_at_ci, result.explained_at])
    x, y = curve.get_xydata()[50]
    assert y == pytest.approx(corrected_by_matrix(TABLE, ERRORS | {"dependence": float(x)})["rr"])
    assert "Cost in $ or $" in PdfReader(tmp_path / "curve.pdf").pages[0].extract_text()


@pytest.mark.long
def test_ranges_are_drawn_with_no_count_and_no_file(shell, tmp_path):
    words = ["example:cohort", "se_d=0.8", "se_e=0.6:1"]
    shell.json("correct", *words, "--plot", "curve.pdf")
    shell.json("correct", *words, "dependence=-1:1", "--plot", "map.pdf")
    assert "95% interval" in PdfReader(tmp_path / "curve.pdf").pages[0].extract_text()
    text = PdfReader(tmp_path / "map.pdf").pages[0].extract_text()
    assert "95% limit" in text
    assert "selection" not in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"se_e": 0.8}, "needs something to vary"),
        ({name: [0.9, 1] for name in ("se_e", "sp_e", "se_d")}, "one range or two"),
        ({"sp_e": [0.5, 0.6]}, "the data allow no sp_e"),
        (ERRORS | {"labels": {"rr_u": "U"}}, "unknown name for a label"),
    ],
)
def test_what_cannot_be_drawn_is_refused(options, words, tmp_path):
    with pytest.raises(jaxmis.InputError, match=words):
        jaxmis.correct(TABLE, plot=tmp_path / "figure.pdf", **options)
    assert not list(tmp_path.glob("*.pdf"))


@pytest.mark.long
def test_many_strata_are_searched_as_exactly():
    sizes = np.linspace(1, 3, 600)[:, None]
    result = jaxmis.correct(sizes * TABLE, **ERRORS)
    assert math.isclose(result.explained_at, jaxmis.correct(TABLE, **ERRORS).explained_at, rel_tol=1e-10)


def test_a_finding_that_other_biases_reverse_is_never_called_robust():
    confounder = {"rr_u": 4, "p_u_exposed": 0.6, "p_u_unexposed": 0.1}
    result = jaxmis.correct(TABLE, se_e=0.9, se_d=0.9, **confounder)
    assert result.rr_corrected < 1 < result.rr_observed
    assert result.explanation_in_words().startswith("The assumed biases reverse this finding")
    weaker = jaxmis.correct(TABLE, se_e=0.9, se_d=0.9, **confounder | {"rr_u": 1.5})
    assert "together with the other biases" in weaker.explanation_in_words()
