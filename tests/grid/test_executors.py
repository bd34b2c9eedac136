import os
import subprocess
import sys

import jax
import numpy as np
import psutil
import pytest
import xarray as xr

import jaxmis
from jaxmis.grid import cluster
from jaxmis.grid.devices import block_budget
from jaxmis.models import MODELS
from jaxmis.specs.parsing import parse_spec, shipped_grids
from jaxmis.sweep import prepare

HAS_GPU = any(device.platform == "gpu" for device in jax.devices())
SUMMARY = {"summarize_over": ["se_e", "cov_frac"], "outputs": ["ar_bias", "ar_direction"]}
ONE_GRID_OF_EACH_MODEL = {parse_spec(name).model.name: name for name in reversed(shipped_grids())} | {
    MODELS[0]: "first"
}


@pytest.mark.long
def test_blocks_are_spread_over_all_local_devices():
    script = f"""
import jax, xarray, jaxmis
from jaxmis.specs.parsing import parse_spec
from jaxmis.sweep import fill, prepare
jax.config.update("jax_num_cpu_devices", 3)
for changes in ({{"outputs": ["ar_bias"]}}, {SUMMARY}):
    executor = prepare(parse_spec("first", changes), device="cpu", max_memory="90kB")
    executor.run(executor.job.blocks, lambda *_: None)
    used = [{{d.id for a in spare[0].values() for d in a.devices()}} for spare in executor._spare]
    assert used == [{{0}}, {{1}}, {{2}}]
    found = fill(executor)
    for name, alone in jaxmis.evaluate("first", device="cpu:2", max_memory="30kB", **changes).items():
        xarray.testing.assert_equal(alone.copy(data=found[name]), alone)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("summarized", "dtype"), [(False, "float64"), (True, "float32")])
@pytest.mark.long
def test_every_kernel_lowers_for_cuda(model, summarized, dtype):
    spec = parse_spec(ONE_GRID_OF_EACH_MODEL[model])
    changes = {"outputs": list(spec.model.outputs), "summarize_over": list(spec.axes)[-1:] * summarized}
    job = prepare(parse_spec(ONE_GRID_OF_EACH_MODEL[model], changes), dtype).job
    with jax.enable_x64():
        exported = jax.export.export(jax.jit(job.compute), platforms=["cuda"])(*job.inputs(0))
    assert exported.platforms == ("cuda",)
    assert "callback" not in exported.mlir_module()
    products = [line for line in exported.mlir_module().splitlines() if "stablehlo.dot_general" in line]
    assert products or model != "calibration"
    assert all("precision = [HIGHEST, HIGHEST]" in line for line in products)  # and so not TF32


def test_blocks_are_sized_from_the_smallest_devices_memory_and_the_hosts(monkeypatch):
    monkeypatch.setattr("jaxmis.grid.devices.free_memory", lambda: 64e9)
    devices = [type("Device", (), {"memory_stats": lambda _, n=n: {"bytes_limit": n}})() for n in (8e9, 4e9)]
    assert [block_budget(devices, limit).memory for limit in (None, "1GB", "100GB")] == [2e9, 5e8, 2e9]
    monkeypatch.setattr("jaxmis.grid.devices.free_memory", lambda: 4e9)
    assert [block_budget(devices, limit).memory for limit in (None, "1GB", "100GB")] == [1e9, 5e8, 1e9]


@pytest.mark.skipif(HAS_GPU, reason="a GPU is present")
def test_a_missing_device_says_what_to_install(shell):
    assert ".[cuda13]" in shell.refusal("run", "first", "-o", "out.h5", "--device", "gpu")


@pytest.mark.skipif(not HAS_GPU, reason="no GPU is present")
@pytest.mark.parametrize("changes", [{}, SUMMARY])
def test_a_gpu_agrees_with_the_cpu(changes):
    found, expected = (jaxmis.evaluate("first", device=d, max_memory="2MB", **changes) for d in ("gpu", "cpu"))
    xr.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_local_values(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as machines, Client(machines) as client:
        land, landed, workers = cluster._land, [], list(client.run(os.getpid).values())

        def land_and_kill(task, future, consume):
            land(task, future, consume)
            landed.extend(task)
            assert len(client.futures) <= 2 + 2 * cluster.TASKS_PER_WORKER
            if len(landed) == 3 * len(task):
                psutil.Process(workers[0]).kill()

        with monkeypatch.context() as patch:
            patch.setattr(cluster, "_land", land_and_kill)
            options = {"outputs": ["ar_bias", "cov_upper"], "max_memory": "50kB"}
            path = jaxmis.run("first", tmp_path / "out.h5", scheduler=machines.scheduler_address, **options)
        assert landed == list(range(jaxmis.dry_run("first", **options)["blocks"]))
        client.wait_for_workers(2)
        assert workers[0] not in client.run(os.getpid).values()
        with jaxmis.load(path) as found:
            xr.testing.assert_equal(found, jaxmis.evaluate("first", **options))
        spec = {"model": lambda x, y: x * y, "parameters": {"x": np.arange(999), "y": [1, 2]}, "summarize_over": "x"}
        assert jaxmis.evaluate(spec, scheduler=client, max_memory="2kB").value_mean.values.tolist() == [499, 998]
        spec = {
            "model": lambda x: jax.pure_callback(lambda x: 2 * x, x, x, vmap_method="expand_dims"),
            "parameters": {"x": [1, 2]},
        }
        assert jaxmis.evaluate(spec, scheduler=client).value.values.tolist() == [2, 4]


def test_a_bad_scheduler_address_is_refused(shell):
    assert "cannot reach the scheduler" in shell.refusal("run", "first", "-o", "out.h5", "--scheduler", "nothing://")
