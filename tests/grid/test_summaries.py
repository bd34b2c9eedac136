import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr

import jaxmis

SPEC = {
    "outputs": ["ar_bias", "crit_ar", "rr_upper", "rr_direction", "discordant"],
    "parameters": {
        "se_e": [0.05, 0.6, 0.83, 0.9, 1],
        "rr": [0.5, 1, 3, 400],
        "cov": {"start": -0.02, "stop": 0.1, "num": 37},
        "p_e": {"start": 0, "stop": 0.9, "num": 7},
        "se_d": [0.3, 0.8, 0.9],
        "sp_e": 0.9,
        "p_d0": 0.01,
    },
}


@pytest.fixture(scope="module")
def whole():
    return jaxmis.evaluate(SPEC)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("over", "memory"),
    [
        (["se_e", "cov", "se_d"], None),
        (["se_e", "cov", "se_d"], "5kB"),
        (["cov"], "100kB"),
        (["rr"], "30kB"),
        (["se_e", "rr", "cov", "p_e", "se_d"], "50kB"),
    ],
)
@pytest.mark.long
def test_summaries_equal_those_of_the_whole_grid(whole, tmp_path, over, memory):
    path = jaxmis.run(SPEC, tmp_path / "out.h5", summarize_over=over, max_memory=memory, compress=memory == "30kB")
    ok = whole.status == 0
    expected = {"ok_count": ok.sum(over), "discordant_share": whole.discordant.where(ok).mean(over)}
    for name in ("ar_bias", "crit_ar", "rr_upper"):
        expected |= {f"{name}_{how}": getattr(whole[name].where(ok), how)(over) for how in ("min", "max", "mean")}
    for name, counted in (("rr_direction", ok), ("status", True)):
        for code, word in enumerate(whole[name].flag_meanings.split()):
            expected[f"{name}_share_{word}"] = (whole[name] == code).where(counted).mean(over)
    with jaxmis.load(path) as found:
        assert set(found) == set(expected)
        for name, array in expected.items():
            xr.testing.assert_allclose(found[name], array.transpose(*found[name].dims), rtol=1e-11, atol=1e-14)
    assert list(jaxmis.info(path)["status_counts"].values()) == np.bincount(whole.status.values.ravel()).tolist()


@pytest.mark.long
def test_counts_past_two_to_the_32_and_float32_means():
    axis = {"start": 0, "stop": 1, "num": 2**11}
    spec = {
        "model": lambda x, y, z: {"value": 0.1 + x * y + z, "status": x == 0},
        "parameters": {"x": axis, "y": axis, "z": axis | {"num": 1040}},
        "summarize_over": ["x", "y", "z"],
    }
    found = jaxmis.evaluate(spec, dtype="float32")
    assert found.ok_count == 2047 * 2048 * 1040 > 2**32
    assert found.value_mean.dtype == np.float32
    assert found.value_mean == pytest.approx(0.6 + 1024 / 2047 / 2, rel=3e-7)


def test_an_axis_that_nothing_depends_on_still_counts():
    spec = {"model": lambda x, unused: jnp.sqrt(x), "parameters": {"x": [-1, 4, 16], "unused": [1, 2]}}
    found = jaxmis.evaluate(spec, summarize_over=["x", "unused"])
    assert (found.ok_count, found.value_mean, found.value_min) == (6, 3, 2)
    found = jaxmis.evaluate(spec, summarize_over=["unused"])
    np.testing.assert_array_equal(found.value_max, [np.nan, 2, 4])
    with pytest.raises(jaxmis.InputError, match="summarize_over"):
        jaxmis.evaluate(spec, summarize_over=["y"])


@pytest.mark.parametrize(
    ("compute", "over", "name"),
    [
        (lambda **keys: jaxmis.evaluate("stratified", outputs="ar_bias", **keys), "se_c", "ar_bias"),
        (
            lambda **keys: jaxmis.correct(
                "example:cohort", se_e=[0.9, 0.95], sp_d=np.linspace(0.9, 1, 21), outputs="ar_corrected", **keys
            ),
            "sp_d",
            "ar_corrected",
        ),
    ],
    ids=["stratified", "correction"],
)
@pytest.mark.long
def test_models_with_arrays_inside_are_summarized_too(compute, over, name):
    whole, found = compute()[name], compute(summarize_over=over)
    for how in ("min", "max", "mean"):
        xr.testing.assert_allclose(found[f"{name}_{how}"], getattr(whole, how)(over), rtol=1e-10)
