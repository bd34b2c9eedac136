import json
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import jaxmis
from jaxmis.store.writers import PlainWriter

SPEC = {
    "title": "Größe <&>",
    "outputs": ["ar_bias", "crit_ar", "cov_upper", "ar_true", "rr_direction", "discordant"],
    "parameters": {
        "rr": 2,
        "p_e": 0.3,
        "p_d0": 0.01,
        "se_e": [0, 0.7, 0.8],
        "se_d": 0.8,
        "cov": np.arange(17) / 100,
    },
}


@pytest.mark.parametrize(("compress", "dtype"), [(False, "float64"), (True, "float32")])
def test_every_reader_sees_the_same_labelled_arrays(tmp_path, compress, dtype):
    path = jaxmis.run(SPEC, tmp_path / "out.h5", compress=compress, dtype=dtype, max_memory=1000)
    expected = jaxmis.evaluate(SPEC, dtype=dtype)
    assert [file.name for file in tmp_path.iterdir()] == ["out.h5"]
    for engine in ("h5netcdf", "netcdf4", None):
        with xr.open_dataset(path, engine=engine) if engine else jaxmis.load(path) as data:
            xr.testing.assert_identical(data, expected)
            assert {name: data[name].dtype for name in data} == {name: expected[name].dtype for name in expected}
    with h5py.File(path) as file:
        assert file["ar_bias"].compression == ("gzip" if compress else None)
        assert file["status"].dtype == file["status"].attrs["flag_values"].dtype == np.uint8
        assert file["ar_bias"].dims[1][0].name == "/cov"
        xr.testing.assert_equal(jaxmis.evaluate(json.loads(file.attrs["spec"]), dtype=dtype), expected)


def test_info_counts_every_status(tmp_path):
    counts = jaxmis.info(jaxmis.run(SPEC, tmp_path / "out.h5"))["status_counts"]
    assert list(counts.values()) == [15 + 17, 0, 17, 2, 0]


@pytest.mark.parametrize(("failure", "raised"), [(OSError(28, ""), jaxmis.RunError), (KeyboardInterrupt(),) * 2])
def test_a_failed_run_leaves_the_earlier_result_whole(tmp_path, monkeypatch, failure, raised):
    path = jaxmis.run(SPEC, tmp_path / "out.h5")
    before = path.read_bytes()
    with pytest.raises(jaxmis.InputError, match="force=True"):
        jaxmis.run(SPEC, path, rr=3)

    def fail(*_):
        raise failure

    monkeypatch.setattr(PlainWriter, "write", fail)
    with pytest.raises(raised if isinstance(raised, type) else type(raised)):
        jaxmis.run(SPEC, path, rr=3, force=True)
    assert path.read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not replace a file that is open")
def test_another_process_keeps_reading_the_result_that_is_replaced(tmp_path):
    path = jaxmis.run(SPEC, tmp_path / "out.h5")
    script = "import h5py, sys; f = h5py.File(sys.argv[1]); print(flush=True); input(); print(f['ar_true'][()])"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as reader:
        reader.stdout.readline()
        jaxmis.run(SPEC, path, rr=3, force=True)
        assert float(reader.communicate("\n")[0]) == pytest.approx(0.3 / 1.3)
    with jaxmis.load(path) as data:
        assert float(data.ar_true) == pytest.approx(0.6 / 1.6)


def test_files_that_are_no_result_are_named_for_what_they_are(shell):
    whole = jaxmis.run(SPEC, "newer.h5").read_bytes()
    Path("short.h5").write_bytes(whole[: len(whole) // 2])
    Path("text.h5").write_text("rr = 2")
    with h5py.File("newer.h5", "r+") as newer, h5py.File("foreign.h5", "w") as foreign:
        newer.attrs["format_version"] = 99
        foreign["x"] = 1
    causes = {"short": "truncated", "text": "not an HDF5", "newer": "newer format", "foreign": "not a jaxmis"}
    for name, cause in (causes | {"missing": "No such file"}).items():
        assert cause in shell.refusal("info", f"{name}.h5")


@pytest.mark.parametrize(("out", "cause"), [(".", "folder"), ("no/out.h5", "not exist"), ("s.toml", "input itself")])
def test_places_that_must_not_be_written(shell, root, out, cause):
    Path("s.toml").write_bytes((root / "grids/first.toml").read_bytes())
    assert cause in shell.refusal("run", "s.toml", "-o", out, "--force")
