"""Results are the dicts that `--json` prints, and print as the command does."""

import copy
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import jaxmis

CLAIM = {"name": "<b>", "output": "ar_true", "is": "positive"}
POINT = {"rr": 2, "p_e": 0.3, "p_d0": 0.01, "se_e": 0.8, "se_d": 0.9}
RESULTS = {
    "eval " + " ".join(f"{name}={value}" for name, value in POINT.items()): lambda: jaxmis.evaluate_point(**POINT),
    "eval c=0.5 se_c=0.9 --model percent_adjustment": lambda: jaxmis.evaluate_point(
        c=0.5, se_c=0.9, model="percent_adjustment"
    ),
    "correct example:cohort se_e=0.9 --tipping-point sp_e": lambda: jaxmis.correct(
        "example:cohort", se_e=0.9, tipping_point="sp_e"
    ),
    "correct example:cohort se_e=uniform(0.9,1) --draws 100": lambda: jaxmis.correct(
        "example:cohort", se_e="uniform(0.9,1)", draws=100
    ),
    "strata example:cohort": lambda: jaxmis.strata("example:cohort"),
    "attribute long.csv --exposures a se_d=0.9": lambda: jaxmis.attribute("long.csv", "a", se_d=0.9),
    "check claim.toml": lambda: jaxmis.check(CLAIM),
    "fit rates example:heart-disease": lambda: jaxmis.fit_rates("example:heart-disease"),
    "fit repeat-survey example:repeat-survey": lambda: jaxmis.fit_repeat_survey("example:repeat-survey"),
    "fit dose-response example:dose-response": lambda: jaxmis.fit_dose_response("example:dose-response"),
}


@pytest.mark.parametrize("command", RESULTS)
def test_a_result_is_a_dict_that_prints_as_its_command(shell, command):
    Path("long.csv").write_text("a,disease,count\n0,0,90\n0,1,10\n1,0,80\n1,1,20\n")
    Path("claim.toml").write_text("[[claim]]\n" + "".join(f'{key} = "{value}"\n' for key, value in CLAIM.items()))
    result = RESULTS[command]()
    assert str(result) == shell(*command.split()).stdout.rstrip("\n")
    assert "<table>" in result._repr_html_()
    assert len(result.to_frame())
    one = result[0] if isinstance(result, list) else result
    assert isinstance(one, dict)
    assert list(json.loads(json.dumps(one))) == list(one)
    assert str(pickle.loads(pickle.dumps(result))) == str(copy.deepcopy(result)) == str(result)
    declared = {name for kind in type(one).__mro__ for name in getattr(kind, "__annotations__", ()) if name[0] != "_"}
    assert declared <= set(one)


def test_a_frame_holds_the_numbers_of_its_result():
    result = jaxmis.correct((215, 1449, 668, 4296), se_e=0.78, sp_e=0.99)
    row = result.to_frame().loc["or"]
    assert [row.corrected, row.corrected_low, row.corrected_high] == pytest.approx([0.9490695, 0.7895687, 1.1407909])
    assert result.or_corrected == row.corrected
    assert not hasattr(result, "tipping_point")


def test_labels_stay_text_in_a_notebook():
    counts = {"exposure": [1, 1, 0, 0] * 2, "disease": [1, 0] * 4, "count": [9, 8, 7, 6] * 2}
    page = jaxmis.strata(counts | {"stratum": ["<script>"] * 4 + ["b"] * 4})._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page + jaxmis.check(CLAIM | {"name": "<script>"})._repr_html_()


def test_importing_jaxmis_loads_no_heavy_library():
    code = "import sys, jaxmis.cli; print(sorted({'jax', 'numpy', 'pandas', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"
