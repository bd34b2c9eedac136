import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import jaxmis

DATA = Path(__file__).parents[1] / "data"
STUDY = ("example:mesothelioma", "--design", "case-control")


def scale(path, name, factor=1 + 1e-5, where=...):
    with h5py.File(path, "r+") as file:
        file[name][where] = file[name][where] * factor


@pytest.mark.parametrize(
    ("file", "output"),
    [("format-1.h5", "crit_ar"), ("format-1-summary.h5", "ar_bias_mean"), ("format-1-draws.h5", "or_systematic")],
)
def test_released_files_pass_until_they_are_changed(shell, file, output):
    shutil.copy(DATA / file, file)
    assert "agrees with NumPy" in shell("verify", file).stdout
    scale(file, output)
    assert "does NOT agree" in shell("verify", file, status=1).stdout
    with h5py.File(file) as data:
        points = 6 if output == "crit_ar" else data[output].size
    assert shell.json("verify", file, status=1)["differing"] == {output: points}


def test_the_wrong_sums_that_a_release_stored_are_found(shell):
    found = shell.json("verify", DATA / "format-1-wrong-sums.h5", "--points", 2, status=1)
    assert found["differing"] == {"reeves_bias": 2, "likelihood_bias": 2}


@pytest.mark.parametrize(("dtype", "compress"), [("float64", False), ("float32", True)])
def test_one_changed_value_in_a_small_grid_is_found(tmp_path, dtype, compress):
    path = jaxmis.run("first", tmp_path / "first.h5", outputs=["rr_measured"], dtype=dtype, compress=compress)
    assert jaxmis.verify(path) == {"agrees": True, "points": 81_016, "differing": {}, "examples": {}}
    assert jaxmis.verify(path, points=1000)["points"] in range(500, 1001)
    scale(path, "rr_measured", where=(1, 9, 20, 20))
    assert jaxmis.verify(path)["differing"] == {"rr_measured": 1}
    scale(path, "p_e", where=3)
    assert jaxmis.verify(path)["differing"]["p_e"] == 1


def test_a_corrected_study_is_verified_from_its_stored_counts(shell):
    shell("correct", *STUDY, "se_e=0.9:1:5", "sp_e=se_e", "outputs=or_corrected", "-o", "grid.h5")
    assert shell.json("verify", "grid.h5")["points"] == 5
    scale("grid.h5", "or_corrected", where=4)
    assert shell.json("verify", "grid.h5", status=1)["differing"] == {"or_corrected": 1}


def test_a_users_own_model_must_be_given(shell):
    Path("own.py").write_text("def calibration(x):\n    return x * x\n\ndef other(x):\n    return {'calibration': x}\n")
    shell("run", "x=1,2,3", "--model", "own.py:calibration", "-o", "own.h5")
    assert "--model FILE.py:calibration" in shell.refusal("verify", "own.h5")
    shell("verify", "own.h5", "--model", "own.py:calibration")
    assert shell.json("verify", "own.h5", "--model", "own.py:other", status=1)["differing"] == {"calibration": 2}
    assert "Remove --model" in shell.refusal("verify", DATA / "format-1.h5", "--model", "own.py:other")


def test_single_points_can_refute_a_summary_but_not_confirm_it(tmp_path):
    def model(x, y, unused):
        return x * y

    axes = {"x": np.arange(1000.0), "y": [1, 2], "unused": [1, 2, 3]}
    path = jaxmis.run({"model": model, "parameters": axes, "summarize_over": ["x", "unused"]}, tmp_path / "out.h5")
    assert jaxmis.verify(path, model=model)["agrees"]
    with pytest.raises(jaxmis.InputError, match=r"cannot tell.*--points 1000"):
        jaxmis.verify(path, model=model, points=500)
    scale(path, "model_max", 0.9)
    assert list(jaxmis.verify(path, model=model, points=500)["differing"]) == ["model"]


@pytest.mark.parametrize(("words", "cause"), [(["no.h5"], "cannot read"), (["x.h5", "--points", "0"], "from 1 to")])
def test_what_cannot_be_verified_exits_with_2(shell, words, cause):
    assert cause in shell.refusal("verify", *words)
