"""Figures straight from a model."""

import itertools
from fractions import Fraction
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import oracle
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image
from pypdf import PdfReader

import jaxmis
from jaxmis.figures.colours import CATEGORIES, diverging
from jaxmis.figures.style import styled
from jaxmis.models.misclassification import REGIMES

FIXED = {"rr": 2, "p_d0": 0.01, "se_d": 0.8}
WORDS = "crit_rr_frac -x p_e -y se_e p_e=0:1 se_e=0.5:1 rr=2 p_d0=0.01 se_d=0.8 --situation I"


def span(start, stop):
    return {"start": start, "stop": stop}


def contours(panel):
    [drawn] = [artist for artist in panel.collections if isinstance(artist, ContourSet)]
    return drawn, dict(zip(drawn.levels, drawn.allsegs, strict=True))


@pytest.fixture(scope="module")
def figure():
    marks = [{"p_e": 0.5, "se_e": 0.9, "label": "Ours, $5 & $6"}]
    return jaxmis.heatmap(None, "crit_rr_frac", "p_e", "se_e", situation="I", se_e=span(0.5, 1), marks=marks, **FIXED)


def test_a_contour_of_a_share_lies_on_its_exact_value_and_the_bound_is_stressed(figure):
    drawn, lines = contours(figure.axes[0])
    assert list(lines) == [0.2, 0.4, 0.6, 0.8, 1]
    for level, segments in lines.items():
        between = np.vstack([(segment[1:] + segment[:-1]) / 2 for segment in segments])
        for p_e, se_e in between[::5]:
            point = {name: Fraction(str(value)) for name, value in (FIXED | {"p_e": p_e, "se_e": se_e}).items()}
            share = oracle.critical(point, "11")["rr"] / oracle.bounds(point, "11")[1]
            assert abs(share - level) < 0.001
    assert np.argmax(drawn.get_linewidths()) == 4
    assert {text.get_text() for text in drawn.labelTexts} == {"0.2", "0.4", "0.6", "0.8", "1"}


def test_a_label_has_a_box_only_on_the_users_own_colours(figure):
    dark = jaxmis.heatmap(None, "ar_true", "p_e", "rr", rr=span(1, 5), p_d0=0.01, cmap="magma")
    for each, is_boxed in ((figure, False), (dark, True)):
        assert {bool(text.get_bbox_patch()) for text in contours(each.axes[0])[0].labelTexts} == {is_boxed}


def texts_that_clash(figure):
    with styled():
        FigureCanvasAgg(figure).draw()
    hidden = {
        label
        for panel in figure.axes
        for axis in (panel.xaxis, panel.yaxis)
        for tick in (*axis.get_major_ticks(), *axis.get_minor_ticks())
        for label in (tick.label1, tick.label2)
        if not tick.get_visible()
    }
    texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text() and text not in hidden]
    boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in texts]
    off_the_page = [name for name, box in boxes if not all(figure.bbox.contains(*xy) for xy in box.corners())]
    return off_the_page + [(a[0], b[0]) for a, b in itertools.combinations(boxes, 2) if a[1].overlaps(b[1])]


def test_no_text_is_clipped_or_covered_and_it_is_in_the_readers_words(figure):
    assert texts_that_clash(figure) == []
    said = " ".join(text.get_text() for text in figure.findobj(Text))
    assert said.count("Situation I") == 1
    assert "Critical covariance at which RR′ = RR" in said
    assert r"Ours, \$5 & \$6" in said


def test_the_borders_of_regimes_are_the_critical_covariances():
    at = {"rr": 2, "p_e": 0.9, "p_d0": 0.01, "accuracy_e": span(0.5, 1), "accuracy_d": "accuracy_e"}
    figure = jaxmis.heatmap(None, "regime", "cov_frac", "accuracy_e", col="situation", situation="I,IV", at=at)
    assert texts_that_clash(figure) == []
    assert [text.get_text() for text in figure.texts[:2]] == ["a", "b"]
    for panel, cell, names in zip(figure.axes, ("11", "00"), (("se_e", "se_d"), ("sp_e", "sp_d")), strict=True):
        borders = [
            line for each in panel.collections if isinstance(each, LineCollection) for line in each.get_segments()
        ]
        for share, accuracy in np.vstack(borders)[::40]:
            point = {"rr": 2, "p_e": Fraction(9, 10), "p_d0": Fraction(1, 100)} | dict.fromkeys(
                names, Fraction(accuracy)
            )
            critical, (lower, upper) = oracle.critical(point, cell), oracle.bounds(point, cell)
            shares = [critical["ar"] / upper, critical["rr"] / upper, critical["null"] / -lower]
            assert accuracy > 0.999 or min(abs(share - exact) for exact in shares) < 0.001


def test_a_users_model_gets_a_smooth_edge_and_no_contour_along_a_pole():
    def value(x, y):
        return {"value": y / (x - 0.25), "status": jnp.hypot(x, y) > 0.9}

    square = {"x": span(-1, 1), "y": span(-1, 1)}
    figure = jaxmis.heatmap({"model": value, "parameters": square}, "value", "x", "y", contours=[-2, 2])
    [edge] = figure.axes[0].collections[0].get_segments()
    np.testing.assert_allclose(np.hypot(*edge.T), 0.9, atol=1e-5)
    for level, segments in contours(figure.axes[0])[1].items():
        x, y = np.vstack(segments).T
        np.testing.assert_allclose(y, level * (x - 0.25), atol=1e-3)
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["impossible"]


@pytest.mark.long
def test_the_worst_case_over_another_axis_is_the_sharp_bound():
    at = FIXED | {"situation": "I", "se_e": span(0.5, 1), "cov_frac": span(-1, 1), "summarize_over": "cov_frac"}
    figure = jaxmis.heatmap(None, "ar_bias_max", "p_e", "se_e", at=at, contours=[0.3])
    assert "Highest relative bias of the attributable risk" in [text.get_text() for text in figure.texts]
    line = np.vstack(contours(figure.axes[0])[1][0.3])
    for p_e, se_e in line[line[:, 1] < 0.99][::40]:  # the bias has no limit where p_e and se_e are both 1
        found = oracle.outputs({name: Fraction(x) for name, x in (FIXED | {"p_e": p_e, "se_e": se_e}).items()})
        assert found["ar_upper"] / found["ar_true"] - 1 == pytest.approx(0.3, abs=0.001)


def test_curves_tables_and_runs_need_no_stored_result(shell):
    figure = jaxmis.curves("first", "ar_bias", "se_e", rr=2, p_e=0.123, cov_frac=0, ax=Figure().subplots())
    se, bias = figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(bias, (se - 1) / (1 - 0.123 * se), atol=1e-12)
    assert len(se) > 500
    pairs = ("rr=3", "p_e=0.25,0.5", "p_d0=0.01")
    assert [row["ar_true"] for row in shell.json("table", "ar_true", *pairs)] == pytest.approx([1 / 3, 1 / 2])
    assert len(shell.json("table", "first", "ar_true", "rr=2", "p_e=0:1")) == 11
    assert shell.json("run", *pairs, "-o", "out.h5")["points"] == 2
    assert "p_e=0:1:11" in shell.refusal("run", "rr=2", "p_e=0:1", "p_d0=0.01", "-o", "other.h5")


@pytest.mark.long
def test_the_formats_that_journals_take(shell):
    for suffix in ("pdf", "tiff", "eps"):
        shell("plot", *WORDS.split(), "--mark", "p_e=0.3,se_e=0.6,label=Smith, 2020", "-o", f"figure.{suffix}")
    [page] = PdfReader("figure.pdf").pages
    assert "Smith, 2020" in page.extract_text()
    assert not page.images
    assert Path("figure.pdf").stat().st_size < 1e6
    with Image.open("figure.tiff") as image:
        assert (image.mode, image.info["compression"], image.info["dpi"]) == ("RGB", "tiff_lzw", (450, 450))
    assert b"/FontType 42" in Path("figure.eps").read_bytes()


def test_colours_stay_apart_in_grey():
    def grey(colour):
        return np.dot(to_rgb(colour), (0.299, 0.587, 0.114))

    assert np.diff([grey(CATEGORIES[name]) for name in REGIMES[:-1]]).max() < -0.1
    for side in (-1, 1):
        assert np.diff([grey(colour) for colour in diverging(side * np.linspace(0.2, 1, 5))]).max() < -0.05


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("p_e=0:1", "p_e=0.3"), "does not vary"),
        (("p_e=0:1", "p_e=0.3:0.3"), "does not vary"),
        (("p_e=0:1", "p_e=0:2"), "at most 1"),
        (("rr=2", "rr=200"), "no feasible point"),
        (("rr=2", "rr=1:5:20 --col rr"), "20 panels, and 8 fit"),
        (("rr=2", "rr=1:5 --col rr"), "list a few"),
        (("rr=2", "rr=2.0,3.0"), "rr must be plotted or fixed"),
        (("-x p_e", "-x cov"), "give it a range"),
        (("rr=2", "rr=2 --mark p_e=0.3"), "needs a value for se_e"),
        (("rr=2", "rr=2 --mark p_e=0.3,se_e=0.2"), "lies off the figure"),
        (("rr=2", "rr=2 --mark p_e=0.3,se_e=0.7,rr=3"), "Make them agree"),
        (("crit_rr_frac", "crit_rr_frac,ar_bias"), "different kinds"),
        (("crit_rr_frac", "ar_bias.h5"), "name at least one output"),
    ],
)
def test_a_figure_that_cannot_be_read_is_refused_before_it_is_drawn(shell, change, cause):
    assert cause in shell.refusal("plot", *WORDS.replace(*change).split(), "-o", "figure.pdf")
    assert not Path("figure.pdf").exists()


def test_a_constant_is_said_in_a_sentence():
    with pytest.raises(jaxmis.InputError, match="crit_ar_frac is 0 throughout"):
        jaxmis.heatmap(None, "crit_ar_frac", "p_e", "sp_e", situation="II", sp_e=span(0.5, 1), **FIXED)


def test_a_stored_slice_with_nothing_to_see_gets_a_warning(caplog):
    jaxmis.heatmap(jaxmis.evaluate("first", outputs="ar_bias", rr=200, p_e=0.5), "ar_bias", "cov_frac", "se_e")
    assert "no feasible point" in caplog.text


def test_a_band_thinner_than_the_mesh_runs_unbroken_along_a_gap():
    def disc(x, y):
        radius = jnp.hypot(x, y)
        return {"radius": jnp.where(radius < 0.8, radius, jnp.nan)}

    spec = {"model": disc, "parameters": {"x": span(0, 1), "y": span(0, 1)}}
    figure = jaxmis.heatmap(spec, "radius", "x", "y", contours=[0.4, 0.7995])
    pieces = contours(figure.axes[0])[1][0.7995]
    assert len(pieces) <= 2  # its label may part it
    arc = np.vstack(pieces)
    assert np.abs(np.hypot(*arc.T) - 0.7995).max() < 1e-4
    assert arc.min(axis=0).max() < 0.01


def test_the_label_of_a_mark_keeps_clear_of_a_later_mark():
    marks = [{"p_e": 0.5, "se_e": 0.9, "label": "Ours"}, {"p_e": 0.53, "se_e": 0.9, "label": "Theirs"}]
    figure = jaxmis.heatmap(None, "rr_measured", "p_e", "se_e", se_e=span(0.5, 1), marks=marks, **FIXED)
    offsets = {text.get_text(): text.xyann[0] for text in figure.axes[0].texts if hasattr(text, "xyann")}
    assert offsets["Ours"] < 0 < offsets["Theirs"]
