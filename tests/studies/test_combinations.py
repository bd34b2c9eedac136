"""Every combination of design and correction recovers a known truth from expected counts, or is refused."""

import importlib
import runpy
from pathlib import Path

import pytest

import jaxmis
from jaxmis.program.in_numpy.calls import in_numpy
from jaxmis.reports import Result
from jaxmis.theory.correction import Correction

TRUTHS = runpy.run_path(str(Path(__file__).parents[2] / "scripts/known_truths.py"))
COMBINATIONS = list(TRUTHS["combinations"]())


def measures(recorded, values, design):
    correction = Correction(values, design)
    return correction.measures(correction.cells(recorded))


def estimates_alone(analysis, values, _tipped):
    found = in_numpy(measures, analysis.data.cells, values, design=analysis.design)
    return Result({f"{name}_corrected": float(value) for name, value in found.items()}, notes=[])


def check_recovery(study):
    for combination in COMBINATIONS:
        if combination[:2] == study and not combination.reasons:
            result, truth = jaxmis.correct(**TRUTHS["arguments"](combination)), TRUTHS["true_measures"](combination)
            assert {name: result[f"{name}_corrected"] for name in truth} == pytest.approx(truth, rel=1e-6), combination


@pytest.mark.parametrize("study", TRUTHS["STUDIES"], ids=" ".join)
@pytest.mark.long
def test_an_accepted_combination_recovers_the_truth(study, monkeypatch):
    """Tracing the intervals and the report would take most of the time."""
    monkeypatch.setattr(importlib.import_module("jaxmis.correction.request"), "at_point", estimates_alone)
    check_recovery(study)


@pytest.mark.long
@pytest.mark.parametrize("study", TRUTHS["STUDIES"], ids=" ".join)
def test_so_does_its_whole_result(study):
    check_recovery(study)


@pytest.mark.long
def test_every_other_combination_is_refused_with_its_reason():
    for combination in COMBINATIONS:
        if combination.reasons:
            with pytest.raises(jaxmis.InputError, match="|".join(combination.reasons)):
                jaxmis.correct(**TRUTHS["arguments"](combination))
