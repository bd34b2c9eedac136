"""Labels, a neutral value, and what a figure says of its own limits."""

from pathlib import Path

import pytest
from matplotlib.text import Text

import jaxmis

POINT = {"rr": 1.5, "p_d0": 0.05, "sp_e": 0.95, "se_d": 0.8, "sp_d": 0.95}


def biases(a, b, k=1):
    return {"first": a - b, "second": k * (a - 2 * b)}


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def test_a_users_own_model_takes_labels_and_a_neutral_value():
    labels = {"a": "pH of $a$", "b": "β ≥ 0", "k": "Scale", "first": "One", "second": "Other", "value": "Bias"}
    shown = {r"pH of \$a\$", "One", "Other", "Bias", "Scale = 2"}
    figure = jaxmis.heatmap(biases, "first,second", "a", "b", a=(0, 1), b=(0, 1), k=2, labels=labels, neutral=0)
    assert {*shown, "β ≥ 0", "value = 0"} <= set(texts(figure))
    figure = jaxmis.curves(biases, "first,second", "a", col="b", a=(0, 1), b=[0, 1], k=2, labels=labels, neutral=0.25)
    assert {*shown, "β ≥ 0 = 1"} <= set(texts(figure))
    assert [0.25, 0.25] in [list(line.get_ydata()) for line in figure.axes[0].lines]


def test_a_stored_result_takes_labels(grid_file):
    at = {"rr": 2, "p_e": 0.5, "p_d0": 0.01}
    figure = jaxmis.heatmap(
        grid_file, "ar_bias", "cov_frac", "se_e", at=at, labels={"ar_bias": "Off", "se_e": "Recall"}
    )
    assert {"Off", "Recall", "no bias"} <= set(texts(figure))
    with pytest.raises(jaxmis.InputError, match="colours of its own"):
        jaxmis.heatmap(grid_file, "ar_direction", "cov_frac", "se_e", at=at, neutral=0)


def test_a_figure_of_one_cell_says_so():
    said = " ".join(texts(jaxmis.heatmap(None, "crit_ar_frac", "p_e", "se_e", se_e=(0.5, 1), **POINT)))
    assert "Cell 11: exposed cases" in said and "out of reach of that cell alone" in said
    assert "any possible" not in said


def test_an_axis_that_does_nothing_is_named(caplog):
    jaxmis.heatmap(None, "ar_bias", "se_e", "cov_frac", se_e=(0.5, 1), rr=2, p_e=0.3, p_d0=0.05)
    assert "ar_bias does not change along cov_frac" in caplog.text and "se_d below 1" in caplog.text
    assert "along se_e" not in caplog.text


@pytest.mark.parametrize("words", [("-y", "correlation"), ("-y", "RHO"), ("-y", "p_e", "rho=0.3")])
def test_a_correlation_points_to_the_dependence(shell, words):
    assert "use dependence" in shell.refusal("plot", "ar_bias", "-x", "se_e", *words, "-o", "figure.pdf")


@pytest.mark.long
@pytest.mark.parametrize(
    ("words", "name"),
    [
        (("correct", "example:cohort", "se_e=uniform(0.8,0.9)", "--draws", 1000), "rr_corrected"),
        (("correct", "example:cohort", "se_e=0.8:1", "sp_e=0.95:1"), "sp_e"),
        (("correct", "example:cohort", "se_e=0.8", "se_d=0.9"), "se_d"),
        (("attribute", "people.csv", "--exposures", "smokes", "--draws", 10), "smokes"),
    ],
)
def test_a_studys_figures_take_labels(shell, monkeypatch, words, name):
    Path("people.csv").write_text("smokes,disease,count\n0,0,90\n0,1,10\n1,0,80\n1,1,20\n")
    said = []
    monkeypatch.setattr("jaxmis.figures.style.save", lambda figure, _: said.extend(texts(figure)))
    shell(*words, "--plot", "figure.pdf", "--label", f"{name}=Ours")
    assert "Ours" in " ".join(said)
