import itertools
import subprocess
import sys
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr

import jaxmis
from jaxmis.grid.plan import Plan
from jaxmis.specs.parsing import parse_spec
from jaxmis.sweep import prepare

PARAMETERS = {
    "rr": [0.5, 1, 3],
    "p_e": {"start": 0, "stop": 0.9, "num": 7},
    "p_d0": [0.01, 0.4],
    "se_e": [0.05, 0.6, 0.83, 0.9, 1],
    "sp_e": 0.9,
    "se_d": "se_e",
    "cov": {"start": -0.02, "stop": 0.1, "num": 11},
}


@pytest.fixture(scope="module")
def whole():
    return jaxmis.evaluate({"parameters": PARAMETERS})


def test_a_grid_equals_the_point_formulas(whole):
    values = {
        name: axis.to_numpy() for name, axis in zip(whole.coords, xr.broadcast(*whole.coords.values()), strict=True)
    }
    with jax.enable_x64():
        expected = jaxmis.misclassification(**values, sp_e=0.9, se_d=values["se_e"])
    assert set(np.unique(whole.status)) == {0, 1, 2, 3, 4}
    for name, array in whole.data_vars.items():
        found = array.broadcast_like(whole.status).transpose(*whole.status.dims)
        np.testing.assert_allclose(found, expected[name], rtol=1e-12, err_msg=name)


def test_outputs_span_only_their_own_axes(whole):
    assert whole.status.dims == whole.ar_bias.dims == ("rr", "p_e", "p_d0", "se_e", "cov")
    assert whole.crit_ar.dims == whole.rr_upper.dims == ("rr", "p_e", "p_d0", "se_e")
    assert whole.ar_true.dims == ("rr", "p_e", "p_d0")
    assert whole.cov_upper.dims == ("se_e",)


@pytest.mark.parametrize(("order", "memory"), [(1, "8kB"), (-1, "200kB")])
def test_not_one_bit_depends_on_blocks_or_axis_order(whole, order, memory):
    spec = {"parameters": dict(list(PARAMETERS.items())[::order])}
    assert jaxmis.dry_run(spec, max_memory=memory)["blocks"] > 5
    xr.testing.assert_equal(jaxmis.evaluate(spec, max_memory=memory).transpose(*whole.status.dims), whole)


@pytest.mark.parametrize("most", [1, 2, 6, 7, 8, 20, 35, 36, 104, 105, 1000])
def test_blocks_tile_the_grid_in_order(most):
    plan, flat = Plan.of({"a": 3, "b": 5, "c": 7}, most), np.arange(105).reshape(3, 5, 7)
    blocks = [flat[tuple(plan.region(index)[axis] for axis in "abc")] for index in range(plan.count)]
    assert max(block.size for block in blocks) <= most
    assert np.concatenate([block.ravel() for block in blocks]).tolist() == list(range(105))


def test_smaller_blocks_can_start_wherever_larger_ones_ended():
    sizes, flat = {"a": 3, "b": 5, "c": 7}, np.arange(105).reshape(3, 5, 7)
    for larger, smaller in itertools.combinations([80, 35, 22, 14, 7, 6, 4, 3, 1], 2):
        before = Plan.of(sizes, larger)
        for done in map(before.points_through, range(before.count)):
            plan = replace(Plan.of(sizes, smaller), skipped=done)
            regions = map(plan.region, range(plan.block_of(done), plan.count))
            rest = [point for region in regions for point in flat[tuple(region[axis] for axis in "abc")].flat]
            assert rest == list(range(done, 105))


def test_one_compilation_and_two_buffers_serve_a_ragged_sweep(caplog, fresh_kernels):
    spec = parse_spec({"model": lambda x: jnp.sin(x), "parameters": {"x": {"start": 0, "stop": 1, "num": 10007}}})
    executor, addresses = prepare(spec, max_memory="5kB"), []
    assert 10007 % executor.job.plan.block["x"]
    with jax.log_compiles():
        executor.run(range(executor.job.plan.count), lambda _, block: addresses.append(block["value"].ctypes.data))
    assert sum("Finished XLA compilation" in message for message in caplog.messages) == 1
    assert len(addresses) > 20
    assert len(set(addresses[2:])) == 2


def test_other_values_need_no_new_kernel(caplog):
    jaxmis.evaluate("first", rr=[2, 3], outputs=["ar_true"], p_d0=0.01)
    with jax.log_compiles():
        grid = jaxmis.evaluate("first", rr=[2, 5], outputs=["ar_true"], p_d0=0.3)
    assert not caplog.messages
    np.testing.assert_allclose(grid.ar_true.sel(p_e=0.5), [1 / 3, np.nan])


def test_a_users_function_is_read_anew_each_time():
    weights = [1.0, 2.0]
    spec = {"model": lambda x: (x * np.array(weights)).sum(), "parameters": {"x": [1, 2]}}
    assert jaxmis.evaluate(spec).value.to_numpy().tolist() == [3, 6]
    weights[1] = 5.0
    assert jaxmis.evaluate(spec).value.to_numpy().tolist() == [6, 12]


def test_a_users_function_may_use_matrices_loops_and_a_status():
    def model(a, b, scale=2.0):
        solved = jnp.linalg.solve(jnp.array([[a, 1.0], [0.0, b]]), jnp.ones(2) @ jnp.eye(2))
        power = jax.lax.fori_loop(0, 3, lambda _, value: value * a, scale)
        return {"first": solved[0], "power": power, "large": jax.lax.cond(b > 2, lambda: True, lambda: False)}

    a, b = np.array([1.0, 2, 4]), np.array([2.0, 5])
    grid = jaxmis.evaluate({"model": model, "parameters": {"a": a, "b": b}})
    np.testing.assert_allclose(grid["first"], (1 - 1 / b) / a[:, None])
    assert grid.power.to_numpy().tolist() == [2, 16, 128]
    assert grid.large.to_numpy().tolist() == [False, True]
    assert grid.status.item() == 0
    root = jaxmis.evaluate({"model": lambda x: {"y": x**2, "status": x < 0}, "parameters": {"x": [-1, 3]}})
    np.testing.assert_array_equal(root.y, [np.nan, 9])


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda x: x if x > 0 else 0, "jnp.where"),
        (lambda x: jnp.ones(2), "one number"),
        (lambda x, y: x, "y is missing"),
    ],
)
def test_unusable_functions_are_explained(model, cause):
    with pytest.raises(jaxmis.InputError, match=cause):
        jaxmis.evaluate({"model": model, "parameters": {"x": [1, 2]}})


def test_a_model_that_mixes_types_in_float32_is_explained():
    spec = {"model": lambda x: jax.lax.cond(x > 1, lambda: x, lambda: x * np.ones(2)[0]), "parameters": {"x": [1, 2]}}
    with pytest.raises(jaxmis.InputError, match="cannot be traced in float32"):
        jaxmis.evaluate(spec, dtype="float32")


def test_float32_keeps_exact_axes():
    grid = jaxmis.evaluate("first", dtype="float32")
    assert grid.ar_bias.dtype == np.float32
    assert grid.ar_bias.sel(rr=2, p_e=0.5, se_e=0.58, cov_frac=0) == pytest.approx(-0.42 / 0.71, rel=1e-6)


def test_a_result_too_large_for_memory_is_refused():
    with pytest.raises(jaxmis.InputError, match="too large for memory"):
        jaxmis.evaluate("first", **dict.fromkeys(["p_e", "p_d0"], np.linspace(0, 1, 50_000)))


@pytest.mark.long
def test_imports_are_lazy_and_change_no_setting():
    script = """
import sys, jaxmis, jaxmis.cli
for words in [[], *([name] for name in jaxmis.cli.main.commands)]:
    jaxmis.cli.main([*words, "--help"], standalone_mode=False)
assert not {"jax", "matplotlib", "xarray", "numpy"} & set(sys.modules)
import jax, matplotlib
options, style = dict(jax.config.values), dict(dict.items(matplotlib.rcParams))
[getattr(jaxmis, name) for name in jaxmis.__all__]
jaxmis.evaluate("published-1")
assert all(jax.config.values[key] == value for key, value in options.items())
assert dict(dict.items(matplotlib.rcParams)) == style
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
