import contextlib
import io
import json
import multiprocessing
import os
import random
import signal
import sys
import time
import types

import jax
import numpy as np
import pytest
import xarray as xr

import jaxmis
from jaxmis.store import partial
from jaxmis.store.partial import PartialResult
from jaxmis.store.writers import PlainWriter

SPEC = {
    "outputs": ["ar_true", "cov_upper"],
    "parameters": {
        "rr": [2, 3, 90],
        "p_e": {"start": 0.01, "stop": 0.99, "num": 50},
        "se_e": {"start": 0.5, "stop": 1, "num": 101},
        "se_d": [0.7, 0.8, 0.9],
        "p_d0": 0.02,
        "cov": 0.01,
    },
}
SMALL_BLOCKS = {"max_memory": "4kB"}
WINDOWS = sys.platform == "win32"
PROCESSES = multiprocessing.get_context("spawn" if WINDOWS else "forkserver")
# Each run is forked from a process that has imported JAX but never used it, which saves its start-up.
PROCESSES.set_forkserver_preload(["jaxmis.sweep", "xarray", "pytest"])


def run_slowly(path, options, pipe):
    """Sends what it has said on standard error with the points done before each block."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits that it is ignored
    add, sys.stderr = PartialResult.add, io.StringIO()

    def add_and_report(self, pieces, position):
        before = self.position.points
        add(self, pieces, position)
        pipe.send((before, sys.stderr.getvalue()))
        time.sleep(0.02)

    PartialResult.add, partial.JOURNAL_SECONDS = add_and_report, 0
    jaxmis.run(SPEC, path, **SMALL_BLOCKS | options)


@contextlib.contextmanager
def running(path, options, interrupt=False):
    ours, theirs = PROCESSES.Pipe(duplex=False)
    run = PROCESSES.Process(target=run_slowly, args=(path, options, theirs))
    run.start()
    theirs.close()
    try:
        yield ours.recv()
    finally:
        if interrupt and not WINDOWS:
            os.kill(run.pid, signal.SIGINT)
        else:
            run.kill()
        run.join()
        ours.close()


def on_disk(path):
    journal = path.with_name(f"{path.name}.partial") / "progress.json"
    return json.loads(journal.read_text())["position"]["points"] if journal.exists() else 0


def assert_undisturbed(path, **changes):
    with jaxmis.load(path) as found:
        xr.testing.assert_equal(found, jaxmis.evaluate(SPEC, **SMALL_BLOCKS, **changes))
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize(
    ("kills", "compress", "changes"),
    [
        (10, False, {}),
        (2, True, {}),
        (2, False, {"summarize_over": ["p_e", "se_e"]}),
    ],
)
@pytest.mark.long
def test_a_run_killed_at_random_moments_goes_on_where_it_was(tmp_path, caplog, kills, compress, changes):
    path, rng = tmp_path / "out.h5", random.Random(kills)
    for round_ in range(kills):
        done = on_disk(path)
        with running(path, {"compress": compress} | changes, interrupt=round_ == 1) as (before, said):
            assert (before, "Resuming" in said) == (done, round_ > 0)
            while round_ == 0 and not on_disk(path):
                time.sleep(0.01)
            time.sleep(rng.uniform(0, 0.2))
        assert on_disk(path) >= max(done, 1)
        with pytest.raises(jaxmis.InputError, match="unfinished"):
            jaxmis.load(path)
    jaxmis.run(SPEC, path, compress=compress, **SMALL_BLOCKS, **changes)
    assert "Resuming" in caplog.text
    assert_undisturbed(path, **changes)


def fill_the_disk(monkeypatch, path):
    put, calls = PlainWriter._put, iter(range(200))

    def failing(self, offset, data):
        if next(calls, None) is None:
            put(self, offset, b"\xff" * (len(data) // 2))
            raise OSError(28, "")
        put(self, offset, data)

    with monkeypatch.context() as patch:
        patch.setattr(PlainWriter, "_put", failing)
        with pytest.raises(jaxmis.RunError, match="No space left"):
            jaxmis.run(SPEC, path, **SMALL_BLOCKS)
    assert on_disk(path) > 1000


@pytest.mark.parametrize(
    ("changes", "message"), [({}, "Resuming"), ({"cov": 0.02}, "afresh"), ({"dtype": "float32"}, "afresh")]
)
def test_after_a_full_disk_only_the_same_job_is_resumed(tmp_path, monkeypatch, caplog, changes, message):
    fill_the_disk(monkeypatch, tmp_path / "out.h5")
    assert_undisturbed(jaxmis.run(SPEC, tmp_path / "out.h5", **SMALL_BLOCKS, **changes), **changes)
    assert message in caplog.text


@pytest.mark.parametrize(("compress", "over"), [(False, []), (True, []), (True, ["z"]), (False, ["x", "y", "z"])])
def test_finished_blocks_survive_every_change_of_the_memory_budget(tmp_path, monkeypatch, compress, over):
    axes = {"x": np.arange(5), "y": np.arange(53), "z": np.arange(7)}
    spec = {
        "model": lambda x, y, z: {"all": 1000 * x + 10 * y + z, "one": y},
        "parameters": axes,
        "summarize_over": over,
    }
    path, add, reached = tmp_path / "out.h5", PartialResult.add, [0]

    def add_three(self, pieces, position):
        assert position.points > reached[-1]
        add(self, pieces, position)
        reached.append(position.points)
        if len(reached) % 3 == 1:
            raise KeyboardInterrupt

    # A summary holds less for each point, so it takes less memory to make as many blocks.
    budgets = ("750", "45") if over else ("3kB", "180")
    monkeypatch.setattr("jaxmis.store.writers.CHUNK_POINTS", 50)
    with monkeypatch.context() as patch:
        patch.setattr(PartialResult, "add", add_three)
        for memory in budgets:
            with pytest.raises(KeyboardInterrupt):
                jaxmis.run(spec, path, compress=compress, max_memory=memory)
            assert on_disk(path) == reached[-1]
    with jaxmis.load(jaxmis.run(spec, path, compress=compress, max_memory="20kB")) as found:
        grid = xr.Dataset(coords=axes)
        values = 1000 * grid.x + 10 * grid.y + grid.z
        if over:
            np.testing.assert_array_equal(found.all_mean, values.mean(over))
            np.testing.assert_array_equal(found.all_min, values.min(over))
            assert (found.ok_count == values.count(over)).all()
        else:
            np.testing.assert_array_equal(found["all"], values)
            np.testing.assert_array_equal(found.one, axes["y"])


@pytest.mark.skipif(WINDOWS, reason="no file here is sparse")
def test_room_that_an_unfinished_file_holds_is_not_asked_for_again(tmp_path, monkeypatch):
    path, data = tmp_path / "out.h5", tmp_path / "out.h5.partial" / "data"
    fill_the_disk(monkeypatch, path)
    monkeypatch.setattr("shutil.disk_usage", lambda _: types.SimpleNamespace(free=1000))
    if data.stat().st_blocks * 512 < data.stat().st_size / 2:
        with pytest.raises(jaxmis.InputError, match="too large for the disk"):
            jaxmis.run(SPEC, path, **SMALL_BLOCKS)
    data.write_bytes(data.read_bytes())  # fills the holes, as NTFS does from the start
    assert_undisturbed(jaxmis.run(SPEC, path, **SMALL_BLOCKS))


def test_another_version_starts_afresh(tmp_path, monkeypatch, caplog):
    fill_the_disk(monkeypatch, tmp_path / "out.h5")
    monkeypatch.setattr("jaxmis.grid.job.__version__", "99")
    jaxmis.run(SPEC, tmp_path / "out.h5", **SMALL_BLOCKS)
    assert "afresh" in caplog.text


def weighted_in_a_loop(weights):
    helper = jax.jit(lambda x: (x * weights).sum())
    return lambda x: jax.lax.fori_loop(0, 1, lambda _, total: helper(total), x)


def weighted_by_a_callback(weights):
    return lambda x: jax.pure_callback(lambda x: x * weights.sum(), x, x, vmap_method="expand_dims")


@pytest.mark.parametrize("weighted", [weighted_in_a_loop, weighted_by_a_callback])
def test_a_model_whose_data_changed_starts_afresh(tmp_path, monkeypatch, caplog, weighted):
    path, x, add = tmp_path / "out.h5", np.arange(500), PartialResult.add

    def run(weights):
        return jaxmis.run({"model": weighted(np.array(weights)), "parameters": {"x": x}}, path, max_memory="1kB")

    def add_one(self, pieces, position):
        add(self, pieces, position)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(PartialResult, "add", add_one)
        run([1.0, 2.0])
    assert on_disk(path) > 1
    with jaxmis.load(run([1.0, 4.0])) as found:
        np.testing.assert_array_equal(found.value, 5 * x)
    assert "afresh" in caplog.text


def test_a_second_run_to_the_same_path_is_refused(tmp_path):
    path = tmp_path / "out.h5"
    with running(path, {}), pytest.raises(jaxmis.InputError, match="another run"):
        jaxmis.run(SPEC, path, force=True, rr=5)
    assert_undisturbed(jaxmis.run(SPEC, path, **SMALL_BLOCKS))
