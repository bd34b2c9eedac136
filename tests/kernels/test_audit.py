"""The audit catches a wrong kernel, and raises no alarm about rounding."""

import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from random_models import SIZES, disagreements

import jaxmis
from jaxmis import sweep
from jaxmis.grid import cluster, programs
from jaxmis.grid.job import Job, Position
from jaxmis.grid.scatter import Scatter
from jaxmis.grid.summaries import rows
from jaxmis.grid.summaries.job import SummaryJob
from jaxmis.grid.summaries.monotone import Trend
from jaxmis.kernels import columns, compiling
from jaxmis.kernels.audit import MismatchError, Reference
from jaxmis.program.in_numpy.running import OverColumns
from jaxmis.program.tracing import schedule, trace
from jaxmis.specs.parsing import parse_spec, shipped_grids

pytestmark = pytest.mark.usefixtures("fresh_kernels")
ALARM = "failed its audit"
SMALL = {"outputs": ["ar_bias", "ar_direction"], "rr": 2}


def weighted(p, r):
    return {"y": (p * np.array([1, 1.5, 2])).sum() * r}


def averaged(a, b):
    return {"y": jax.nn.sigmoid(a + b * jnp.linspace(-2, 2, 100)).mean()}


AVERAGED = {"model": averaged, "parameters": {"a": np.linspace(-3, -1, 11), "b": np.linspace(0, 1, 11)}}


def corrupt(monkeypatch, owner, method, factor=1 + 1e-9, where=lambda *_: True):
    """Scale all the real numbers that a kernel returns."""
    honest = getattr(owner, method)

    def scaled(self, inputs, *more):
        def spoil(array):
            return jnp.where(where(inputs), array * factor, array) if array.dtype.kind == "f" else array

        return jax.tree.map(spoil, honest(self, inputs, *more))

    monkeypatch.setattr(owner, method, scaled)
    programs.BY_FUNCTION.values.clear()
    programs.BY_DIGEST.values.clear()
    columns._columns_of.cache_clear()


def test_small_sums_are_right_on_large_grids(caplog):
    grid = jaxmis.evaluate({"model": weighted, "parameters": {"p": np.linspace(0, 1, 2001), "r": [1, 2]}})
    np.testing.assert_allclose(grid.y, 4.5 * grid.p * grid.r, rtol=1e-15)
    assert jaxmis.evaluate(AVERAGED).y.sel(a=-3, b=1) == pytest.approx(0.0772548, abs=5e-8)
    assert ALARM not in caplog.text


def test_the_calibration_grid_has_the_values_of_single_points(caplog):
    grid = jaxmis.evaluate("calibration", outputs=["reeves_bias", "likelihood_bias"]).sel(beta=1.5, classical_sd=0.1)
    assert [grid.reeves_bias, grid.likelihood_bias] == pytest.approx([0.00351, 0.00394], abs=5e-6)
    assert ALARM not in caplog.text


@pytest.mark.skipif(jax.__version_info__ > (0, 11, 2), reason="a later XLA may have mended the fault")
def test_the_option_that_summed_wrongly_is_caught(monkeypatch, caplog, fresh_kernels):
    right = jaxmis.evaluate(AVERAGED)
    fresh_kernels()
    monkeypatch.delitem(compiling.CPU_OPTIONS, "xla_cpu_experimental_ynn_fusion_type")
    monkeypatch.setitem(compiling.CPU_OPTIONS, "xla_disable_hlo_passes", "cse_barrier_expander,algsimp")
    found = jaxmis.evaluate(AVERAGED)
    assert ALARM in caplog.text
    assert (right.plain_kernel, found.plain_kernel) == (0, 1)
    xr.testing.assert_allclose(found, right, rtol=1e-13)


@pytest.mark.parametrize(
    ("owner", "options", "factor"),
    [
        (Job, {}, 1 + 1e-9),
        (Job, {"dtype": "float32", "compress": True}, 1 + 2e-5),
        (SummaryJob, {"summarize_over": ["cov_frac"], "max_memory": "100kB"}, 1 + 1e-9),
        (SummaryJob, {"summarize_over": ["p_e", "se_e", "cov_frac"], "max_memory": "300kB"}, 1 + 1e-9),
    ],
)
def test_a_slightly_wrong_kernel_gives_way_to_a_plain_one(tmp_path, monkeypatch, caplog, owner, options, factor):
    right = jaxmis.run("first", tmp_path / "right.h5", **SMALL, **options)
    assert ALARM not in caplog.text
    corrupt(monkeypatch, owner, "compute", factor)
    again = jaxmis.run("first", tmp_path / "out.h5", **SMALL, **options)
    with jaxmis.load(again) as found, jaxmis.load(right) as tuned:
        assert (tuned.plain_kernel, found.plain_kernel) == (0, 1)
        assert min(tuned.audited_points, found.audited_points) >= 512
        xr.testing.assert_allclose(found, tuned, rtol=(factor - 1) / 10, atol=(factor - 1) / 20)
    assert "where NumPy gives" in caplog.text


def test_a_late_mismatch_discards_the_blocks_before_it(tmp_path, monkeypatch):
    spec = {"model": lambda x: x * x, "parameters": {"x": np.arange(1.0, 9001)}}
    corrupt(monkeypatch, Job, "compute", 1 + 1e-12)  # too slight to notice
    corrupt(monkeypatch, Job, "compute", where=lambda inputs: inputs[0] > 8000)
    with jaxmis.load(jaxmis.run(spec, tmp_path / "out.h5", max_memory="10kB", compress=True)) as found:
        np.testing.assert_array_equal(found.value, found.x**2)


def test_a_plain_kernel_that_is_wrong_too_leaves_no_file(shell, monkeypatch):
    for method in ("compute", "compute_plainly"):
        corrupt(monkeypatch, Job, method, where=lambda inputs: inputs[0] > 0.5)
    words = ("run", "first", "rr=2", "outputs=ar_bias", "--max-memory", "100kB", "-o", "out.h5")
    assert "the plain kernel failed its audit too: ar_bias is" in shell(*words, status=1).stderr
    assert not list(Path().iterdir())


def test_a_resumed_run_stays_plain_and_adds_to_its_count(tmp_path, monkeypatch, caplog):
    spec = {"model": lambda x: x * x, "parameters": {"x": np.arange(1.0, 9001)}}
    corrupt(monkeypatch, Job, "compute")
    absorb = Job.absorb
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Job, "absorb", lambda job, index, *more: absorb(job, index, *more) if index < 5 else 1 / 0)
        jaxmis.run(spec, tmp_path / "out.h5", max_memory="10kB")
    before = json.loads((tmp_path / "out.h5.partial/progress.json").read_text())["position"]["audited"]
    caplog.clear()
    provenance = jaxmis.info(jaxmis.run(spec, tmp_path / "out.h5", max_memory="10kB"))["provenance"]
    assert "Resuming" in caplog.text
    assert ALARM not in caplog.text
    assert provenance["plain_kernel"] == 1
    assert 0 < before < 512 <= provenance["audited_points"]


def test_a_false_shortcut_of_a_summary_is_caught(monkeypatch, caplog):
    monkeypatch.setattr("jaxmis.grid.summaries.job.WORTH_TWO_KERNELS", 0)
    monkeypatch.setattr("jaxmis.grid.summaries.job.LEAST_SAVING", -np.inf)
    monkeypatch.setattr(rows, "trend", lambda node, axis: Trend(*(x for x in schedule([node]) if x.name == axis)))
    axes = {"x": np.arange(16.0), "a": np.arange(1.0, 41), "b": np.arange(1.0, 41)}
    spec = {"model": lambda x, a, b: (a + b) / (a * b) + (x - 7) ** 2, "parameters": axes, "summarize_over": list(axes)}
    assert jaxmis.evaluate(spec).value_min == 0.05
    assert ALARM in caplog.text


def test_a_worker_audits_its_own_kernel(monkeypatch):
    import cloudpickle

    job = sweep.prepare(parse_spec("first", SMALL), max_memory="100kB").job
    tuned, plain = (cloudpickle.dumps(each) for each in (job, job.resumed(Position(is_plain=True))))
    corrupt(monkeypatch, Job, "compute")
    with pytest.raises(MismatchError):
        cluster._compute(tuned, job.fingerprint, "cpu", range(3))
    assert all(block.audited >= 4 for block in cluster._compute(plain, job.fingerprint, "cpu", range(3)))
    cluster._executor.cache_clear()


def test_the_kernels_of_figures_and_draws_are_audited(monkeypatch, caplog):
    def figure():
        return Scatter(parse_spec("first", SMALL))({"se_e": np.linspace(0.6, 1, 5000), "cov_frac": 0.9})["ar_bias"]

    def draws():
        return jaxmis.correct("example:cohort", se_e="uniform(0.8,1)", sp_e=0.99, draws=999)["rr_total"]

    expected = figure(), draws()
    monkeypatch.setattr(columns.Columns, "is_worth_compiling", lambda _, points: points > 1)
    for factor, alarms in ((1, 0), (1 + 1e-9, 2)):
        corrupt(monkeypatch, columns.Columns, "_tuned", factor)
        np.testing.assert_allclose(figure(), expected[0], rtol=1e-12, atol=1e-14)
        np.testing.assert_allclose(draws(), expected[1], rtol=1e-12)
        assert caplog.text.count(ALARM) == alarms


def test_a_step_that_numpy_lacks_is_checked_by_jax(monkeypatch, caplog):
    corrupt(monkeypatch, Job, "compute")
    grid = jaxmis.evaluate({"model": lambda x: jax.scipy.special.gammaln(x), "parameters": {"x": [3, 4, 5]}})
    np.testing.assert_allclose(grid.value, np.log([2, 6, 24]), rtol=1e-14)
    assert ALARM in caplog.text


@pytest.mark.parametrize(
    ("function", "possible", "impossible"),
    [
        (lambda x: (x + 0.2) - 0.3, [0, -5e-17], [1e-13, np.nan]),
        (lambda x: 1 / ((x + 0.2) - 0.3), [np.inf, -2e16], []),
        (lambda x: 0 / ((x + 0.2) - 0.3), [np.nan], []),
        (lambda x: 1 / (x - 0.1000001), [], [np.inf, -1.0001e7]),
        (lambda x: jnp.sqrt((x + 0.2) - 0.3), [0, np.nan], []),
        (lambda x: x + 0.2 == 0.3, [True, False], []),
        (lambda x: x + 0.2 > 0.3 + 1e-12, [False], [True]),
        (lambda x: jnp.floor(x * 30), [2, 3], [5]),
        (lambda x: x * 1e-310, [0], [1e-300]),
        (lambda x: jnp.log(-x), [np.nan], [0, -np.inf]),
        (lambda x: jax.lax.while_loop(lambda v: v != (v + x / v) / 2, lambda v: (v + x / v) / 2, x), [0.1**0.5], [0.3]),
    ],
)
def test_only_what_rounding_can_explain_passes(function, possible, impossible):
    with jax.enable_x64():
        program = OverColumns(trace(lambda point: {"y": function(point["x"])}, "x", np.float64))
    found = np.array(possible + impossible)
    differing = Reference(program, {"x": np.full(len(found), 0.1)}, len(found)).differing({"y": found})
    assert list(differing.get("y", [])) == list(range(len(possible), len(found)))


@pytest.mark.long
@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("grid", shipped_grids())
def test_no_shipped_grid_raises_an_alarm(grid, dtype):
    attributes = jaxmis.evaluate(grid, dtype=dtype).attrs
    assert attributes["plain_kernel"] == 0
    assert attributes["audited_points"] > 0


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 20))])
@pytest.mark.filterwarnings("ignore:All-NaN", "ignore:Mean of empty")
def test_random_models_agree_with_numpy(seed):
    assert disagreements(seed, SIZES[(seed + 2) % len(SIZES)], is_rough=seed % 4 == 1) == []
