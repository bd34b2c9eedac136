import re
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

import jaxmis
from jaxmis.figures.colours import INFEASIBLE

AT = {"rr": 2, "p_e": 0.9, "p_d0": 0.01}


def drawn(panel, kind=QuadMesh):
    return [artist for artist in panel.collections if isinstance(artist, kind)]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_mesh_holds_the_slice_the_right_way_up(grid_file, grid_data):
    figure = jaxmis.heatmap(grid_file, "ar_bias", "cov_frac", "se_e", **AT)
    (values, gaps), expected = drawn(figure.axes[0]), grid_data.ar_bias.sel(AT).transpose("se_e", "cov_frac").to_numpy()
    np.testing.assert_array_equal(values.get_array().filled(np.nan), expected)
    np.testing.assert_array_equal(~gaps.get_array().mask, np.isnan(expected))
    assert figure.axes[0].get_ylim() == pytest.approx((0.55, 1.05))
    assert values.norm(0) == 0.5
    assert values.norm.vmax == np.nanmax(abs(expected))
    assert [list(contour.levels) for contour in drawn(figure.axes[0], ContourSet)] == [[0]]
    assert legend(figure) == ["no bias", "impossible"]
    assert "RR = 2;  $P(E)$ = 0.9" in " ".join(text.get_text() for text in figure.texts)


def test_log_uneven_and_unsorted_axes_get_true_edges(grid_file):
    panel = jaxmis.heatmap(grid_file, "or_true", "p_d0", "rr", rr=[5, 1, 2], p_e=0.5).axes[0]
    corners = drawn(panel)[0].get_coordinates()
    assert (panel.get_xscale(), panel.get_yscale()) == ("log", "linear")
    np.testing.assert_allclose(corners[0, :, 0], 10.0 ** np.array([-4.5, -3.5, -2.5, -1.5]))
    np.testing.assert_allclose(corners[:, 0, 1], [0.5, 1.5, 3.5, 6.5])
    np.testing.assert_allclose(drawn(panel)[0].get_array()[:, 0], [1, 2, 5], rtol=1e-3)
    assert drawn(panel)[0].norm(1.0) == pytest.approx(0.5)


def test_facets_share_one_colour_bar(grid_file, grid_data):
    figure = jaxmis.heatmap(grid_file, "crit_ar", "p_e", "se_e", row="p_d0", col="rr", rr=[2, 5])
    *panels, _bar = figure.axes
    assert len(panels) == 6
    assert len({id(drawn(panel)[0].norm) for panel in panels}) == 1
    assert [panel.get_title() for panel in panels[:2]] == ["RR = 2", "RR = 5"]
    assert [text.get_text()[-7:] for text in figure.texts if text.get_rotation()][:3] == [
        " 0.0001",
        "= 0.001",
        " = 0.01",
    ]
    np.testing.assert_array_equal(drawn(panels[3])[0].get_array(), grid_data.crit_ar.sel(rr=5, p_d0=0.001).T)


def test_out_of_reach_and_infeasible_differ_from_each_other_and_from_values(grid_file, grid_data):
    figure = jaxmis.heatmap(grid_file, "crit_ar_frac", "rr", "se_e", p_e=0.5, p_d0=0.01)
    (values, gaps), shares = drawn(figure.axes[0]), grid_data.crit_ar_frac.sel(p_e=0.5, p_d0=0.01).sortby("rr").T
    np.testing.assert_array_equal(~values.get_array().mask, abs(shares) <= 1)
    np.testing.assert_array_equal(~gaps.get_array().mask, shares.isnull())
    assert legend(figure) == ["out of reach of any possible covariance", "impossible or undefined"]
    assert figure.axes[0].findobj(Rectangle)[0].get_hatch()
    assert np.abs(values.cmap(np.arange(256)) - mpl.colors.to_rgba(INFEASIBLE)).max(axis=1).min() > 0.1


def test_categories_get_a_legend_and_no_colour_bar(grid_file, grid_data):
    figure = jaxmis.heatmap(grid_file, "ar_direction", "cov_frac", "se_e", **AT)
    assert legend(figure) == ["unbiased", "biased toward the null", "inflated", "reversed", "impossible"]
    [panel] = figure.axes
    assert drawn(panel)[0].to_rgba(3) == figure.legends[0].legend_handles[3].get_facecolor()
    np.testing.assert_array_equal(drawn(panel)[0].get_array().filled(4), grid_data.ar_direction.sel(AT))


@pytest.mark.parametrize(("output", "rr"), [("ar_bias", 1), ("ar_bias", 200), ("rr_upper", 2), ("crit_null_frac", 200)])
def test_infinite_and_empty_slices_are_drawn(grid_file, grid_data, output, rr, tmp_path):
    at = AT | {"rr": rr}
    figure = jaxmis.heatmap(grid_file, output, "cov_frac", "se_e", **at)
    figure.savefig(tmp_path / "figure.png", dpi=50)
    expected = grid_data[output].sel(at).broadcast_like(grid_data.status.sel(at)).isnull()
    np.testing.assert_array_equal(np.ma.getmaskarray(drawn(figure.axes[0])[0].get_array()), expected)


def test_a_users_own_axes_and_settings_are_left_theirs(grid_data):
    before, figure = dict(dict.items(mpl.rcParams)), Figure(figsize=(5, 4))
    assert (
        jaxmis.heatmap(grid_data.sel(rr=2), "ar_bias", "cov_frac", "se_e", ax=figure.subplots(), p_e=0.5, p_d0=0.01)
        is figure
    )
    assert "RR = 2" in figure.axes[0].get_title()
    assert tuple(figure.get_size_inches()) == (5, 4)
    assert dict(dict.items(mpl.rcParams)) == before


def test_curves(grid_file, grid_data):
    figure = jaxmis.curves(grid_file, "rr_measured", "cov_frac", by="se_e", se_e=[0.6, 0.8], **AT)
    np.testing.assert_array_equal(figure.axes[0].lines[1].get_ydata(), grid_data.rr_measured.sel(AT).sel(se_e=0.8))
    assert legend(figure)[1].endswith("= 0.8")


def test_files_have_the_journals_width_and_truetype_fonts(shell, grid_file):
    words = ("plot", grid_file, "ar_bias", "-x", "cov_frac", "-y", "se_e", "p_e=0.5", "p_d0=0.01")
    shell(*words, "rr=2", "-o", "one.pdf")
    shell(*words, "--col", "rr", "-o", "two.png")
    shell(*words[:5], "se_e=0.8", "rr=2", *words[7:], "-o", "curve.svg")
    pdf = Path("one.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(89 / 25.4 * 72)
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    with Image.open("two.png") as image:
        assert image.width == int(183 / 25.4 * 450)
    assert r"50% &lt;of&gt; $\nonsense &amp; x_1$" in Path("curve.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ar_bias -x cov_frac -y se_e rr=2 p_d0=0.01", "p_e: 0.1, 0.2, 0.5, 0.9"),
        ("ar_true -x rr -y p_e p_d0=0.02", "nearest is 0.01, of 0.0001, 0.001, 0.01"),
        ("ar_bais -x rr", "Did you mean 'ar_bias'"),
        ("ar_true -x rr -y rr", "twice"),
        ("ar_true -x se_d", "fixed at 0.8"),
        ("ar_true -x rr -y p_e p_d0=0.01 se_d=0.7", "0.8 throughout"),
        ("ar_true -x rr -y p_e p_d0=0.01 --vmin 2 --vmax 1", "below vmax"),
        ("ar_true -x rr -y p_e p_d0=0.01 --cmap virids", "Did you mean 'viridis'"),
    ],
)
def test_bad_plots_are_refused_with_the_choices(shell, grid_file, words, cause):
    assert cause in shell.refusal("plot", grid_file, *words.split(), "-o", "figure.pdf")


@pytest.mark.long
def test_several_curves_are_labelled_by_what_they_share():
    summary = jaxmis.evaluate("first", outputs="ar_bias,rr_bias", summarize_over="se_e,cov_frac", rr=2)
    figures = (
        jaxmis.curves(summary, outputs, "p_e") for outputs in ("ar_bias_min,ar_bias_max", "ar_bias_min,rr_bias_min")
    )
    assert [figure.axes[0].get_ylabel() for figure in figures] == ["AR′/AR − 1", "Relative bias"]


@pytest.mark.long
def test_characters_that_the_font_lacks_are_named(shell, caplog):
    shell("run", "first", "title=Study 日本", "rr=2", "p_e=0.5", "-o", "t.h5")
    shell("plot", "t.h5", "ar_bias", "-x", "cov_frac", "-y", "se_e", "-o", "t.svg")
    assert "lacks 日, 本" in caplog.text
    jaxmis.attribute({"酒": [0, 0, 1, 1], "disease": [0, 1, 0, 1], "count": [90, 10, 80, 20]}, "酒", plot="a.svg")
    assert "lacks 酒" in caplog.text
