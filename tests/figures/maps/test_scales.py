"""The continuous colours of a stored map."""

import numpy as np
import pytest
from matplotlib.collections import QuadMesh

import jaxmis

AT = {"rr": 2, "p_e": 0.9, "p_d0": 0.01}


def mesh_of(figure):
    return figure.axes[0].findobj(QuadMesh)[0]


def test_a_pole_does_not_wash_out_a_ratios_colours():
    spec = {
        "outputs": ["rr_upper"],
        "parameters": {"rr": 2, "p_e": 0.5, "p_d0": 0.01, "se_e": np.arange(50, 100) / 100},
    }
    data = jaxmis.evaluate(spec, se_d=[0.999, 0.9999])
    data["rr_upper"][0, 0] = 1e6
    mesh = mesh_of(jaxmis.heatmap(data, "rr_upper", "se_e", "se_d"))
    assert len(mesh.axes.findobj(QuadMesh)) == 1
    assert 1.9 < mesh.norm.vmax < 2.1
    assert mesh.colorbar.extend == "max"


@pytest.mark.parametrize("limits", [(-0.2, 0.7), (0.1, 0.3), (-3, 0)])
def test_explicit_limits_are_kept(grid_file, limits):
    figure = jaxmis.heatmap(grid_file, "ar_bias", "cov_frac", "se_e", vmin=limits[0], vmax=limits[1], **AT)
    figure.draw_without_rendering()
    assert mesh_of(figure).get_clim() == figure.axes[1].get_ylim() == limits


@pytest.mark.parametrize("cmap", [None, "RdBu_r"])
@pytest.mark.parametrize("limits", [(-1, -0.3), (0.01, 2), (0, 1), (-1, 0), (-0.2, 0.7)])
def test_only_the_neutral_value_is_white(grid_data, limits, cmap):
    figure = jaxmis.heatmap(grid_data, "ar_bias", "cov_frac", "se_e", vmin=limits[0], vmax=limits[1], cmap=cmap, **AT)
    mesh = mesh_of(figure)
    for value in (-2, -1, -0.5, -0.3, -0.2, 0.2, 0.3, 0.5, 1, 3):
        assert min(mesh.to_rgba(value)[:3]) < 0.85
    assert (min(mesh.to_rgba(0)[:3]) > 0.85) == (limits[0] <= 0 <= limits[1])
