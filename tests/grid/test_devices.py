"""GPUs, imitated: a second backend that JAX prefers, a plugin that fails, and a device that runs out of memory."""

import os
import subprocess
import sys

import h5py
import jax
import numpy as np
import pytest

import jaxmis
from jaxmis.__main__ import may_use_a_gpu
from jaxmis.grid import local
from jaxmis.grid.devices import TASK_BYTES
from jaxmis.grid.job import Budget
from jaxmis.grid.local import LocalExecutor
from jaxmis.specs.parsing import parse_spec
from jaxmis.store import writers
from jaxmis.sweep import prepare

BROKEN_PLUGIN = """
from jax.extend.backend import register_backend_factory

def start():
    raise RuntimeError("the driver is too old")

def initialize():
    register_backend_factory("card", start, priority=500, fail_quietly=False)
"""
SQUARES = {"model": lambda x: x * x, "parameters": {"x": np.arange(20_011)}}


def python(*words, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "JAX_PLATFORMS"}
    done = subprocess.run([sys.executable, *words], env=inherited | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def broken_plugin(tmp_path):
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins" / "card.py").write_text(BROKEN_PLUGIN)
    return {"PYTHONPATH": str(tmp_path)}


@pytest.mark.long
def test_small_jobs_leave_the_default_device_alone():
    script = """
import jax, jaxlib.xla_client, jaxmis, pandas
from jax._src import compiler
from jax.extend.backend import register_backend_factory

backends, compile = [], compiler.compile_or_get_cached
compiler.compile_or_get_cached = lambda *given, **more: backends.append(given[0]) or compile(*given, **more)
card = jaxlib.xla_client.make_cpu_client()
register_backend_factory("card", lambda: card, priority=500)
assert jax.devices()[0].client is card
jaxmis.evaluate_point(rr=2, p_e=0.3, p_d0=0.01, outputs=["ar_true"])
jaxmis.check({"output": "ar_true", "is": "positive"})
jaxmis.correct("example:cohort", se_e=0.9)
jaxmis.fit_rates("example:heart-disease")
jaxmis.strata("example:mesothelioma", design="case-control", ordered=True)
people = pandas.DataFrame({"a": [0, 0, 1, 1], "disease": [0, 1, 0, 1], "count": [90, 10, 80, 20]})
jaxmis.attribute(people, exposures=["a"])
jaxmis.evaluate("first", outputs=["ar_true"], device="cpu")
assert card not in backends and not card.live_buffers()
jax.numpy.sin(jax.numpy.ones(3))
assert card in backends
"""
    python("-c", script)


@pytest.mark.parametrize(
    ("words", "may"),
    [
        ("", False),
        ("check", False),
        ("fit rates x.csv", False),
        ("correct x.csv se_e=0.8", False),
        ("correct x.csv se_e=uniform(0.7,0.9) -o draws.h5", False),
        ("correct x(1).csv se_e=0.7:0.9:5 -o grid.h5", True),
        ("run first -o cpu", True),
        ("run first --device=CPU:0 -o out.h5", False),
        ("atlas --device cpu", False),
        ("atlas --device gpu --help", True),
        ("atlas --no-such-option", True),
    ],
)
def test_only_a_command_that_computes_a_grid_may_start_a_gpu(words, may):
    assert may_use_a_gpu(words.split()) == may


def test_a_small_command_does_not_start_the_plugin(broken_plugin):
    done = python("-m", "jaxmis", "eval", "rr=2", "p_e=0.5", "p_d0=0.1", "outputs=ar_true", **broken_plugin)
    assert ("0.333333" in done.stdout, done.stderr) == (True, "")


@pytest.mark.long
def test_a_plugin_that_fails_is_named_and_leaves_the_cpu(broken_plugin):
    script = """
import jaxmis
print(jaxmis.evaluate_point(model=lambda x: 2 * x, x=21)["value"])
print(jaxmis.dry_run("published-1", device="cpu")["blocks"])
try:
    jaxmis.dry_run("published-1", device="gpu")
except jaxmis.InputError as error:
    print(error)
"""
    done = python("-c", script, **broken_plugin)
    value, blocks, refusal = done.stdout.splitlines()
    assert (value, blocks) == ("42.0", "1")
    assert "the driver is too old" in refusal
    assert done.stderr.count("the driver is too old") == 1
    assert "Traceback" not in done.stderr


def exhaust_memory(monkeypatch, when):
    launch = LocalExecutor._launch

    def launch_or_fail(self, index):
        if when(self.job.plan, index):
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate 9 bytes.")
        return launch(self, index)

    monkeypatch.setattr(LocalExecutor, "_launch", launch_or_fail)


def test_a_device_that_runs_out_of_memory_goes_on_with_smaller_blocks(tmp_path, monkeypatch, caplog):
    exhaust_memory(monkeypatch, lambda plan, index: plan.block_points > 1000 and index >= 3)
    squares = SQUARES["parameters"]["x"] ** 2.0
    with jaxmis.load(jaxmis.run(SQUARES, tmp_path / "out.h5", max_memory="50kB", compress=True)) as found:
        np.testing.assert_array_equal(found.value, squares)
    summary = jaxmis.evaluate(SQUARES, max_memory="4kB", summarize_over="x")
    assert (summary.ok_count, summary.value_mean) == (len(squares), squares.mean())
    assert caplog.text.count("smaller blocks") == 2


def test_a_device_that_is_full_says_what_to_set(monkeypatch):
    exhaust_memory(monkeypatch, lambda *_: True)
    with pytest.raises(jaxmis.RunError, match="XLA_PYTHON_CLIENT_PREALLOCATE"):
        jaxmis.evaluate(SQUARES)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems may promise the memory")
def test_the_words_of_a_real_failure_are_recognised():
    with pytest.raises((jax.errors.JaxRuntimeError, ValueError), match=local.EXHAUSTED), jax.enable_x64():
        jax.numpy.zeros(2**55).block_until_ready()


def test_a_gpu_clusters_tasks_stay_small():
    spec = parse_spec("situation-1", {"p_e": np.linspace(0.01, 0.99, 999)})
    job = prepare(spec, device="gpu", scheduler="not contacted").job
    with jax.enable_x64():
        block = jax.eval_shape(job.compute, *job.inputs(0))
    assert TASK_BYTES / 8 < sum(array.size * array.dtype.itemsize for array in block.values()) <= TASK_BYTES


def test_a_gpus_blocks_make_small_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxmis.grid.devices.CPU_BUDGET", Budget(10**9, 2**25))
    spec = {"model": lambda x, y: x + y, "parameters": {"x": np.arange(1201), "y": np.arange(1000)}}
    assert jaxmis.dry_run(spec)["blocks"] == 1
    path = jaxmis.run(spec, tmp_path / "out.h5", compress=True)
    with h5py.File(path) as file:
        assert np.prod(file["value"].chunks) <= writers.CHUNK_POINTS
        np.testing.assert_array_equal(file["value"], np.add.outer(*spec["parameters"].values()))
