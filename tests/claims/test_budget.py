"""The same answers on any machine, and no failure that looks like a verdict."""

import itertools
import json
import os
import runpy
import subprocess
import sys
import time
from pathlib import Path

import pytest

import jaxmis

CLAIM = {"situation": "III", "output": "crit_ar", "is": "increasing", "in": "p_e"}
CLAIM_FILE = '[[claim]]\noutput = "ar_true"\nis = "positive"\n'
COUNT_WORK = """
import jaxmis
from jaxmis.exact.budget import Budget

spent, spend = [], Budget.spend
Budget.spend = lambda self, work: spent.append(work) or spend(self, work)
for _ in range(2):
    spent.clear()
    [result] = jaxmis.check({"holds": "x / (1 + x) < log(1 + x) < value", "domain": {"x": [0, 9]}}, model=lambda x: x)
    print([sum(spent), len(spent), int(result.verdict == "proved")])
"""


def answers():
    [verdict] = jaxmis.check(CLAIM)
    return [
        verdict | {"seconds": None},
        jaxmis.signs("crit_ar_frac", situation="I"),
        jaxmis.formula("crit_ar_frac", situation="I"),
        jaxmis.formula("crit_rr", situation="IV"),
    ]


@pytest.mark.long
def test_no_answer_depends_on_the_clock(monkeypatch):
    quiet = answers()
    hours = itertools.count(step=3600)
    for clock in ("monotonic", "perf_counter"):
        monkeypatch.setattr(time, clock, lambda: next(hours))
    assert answers() == quiet
    assert quiet[0]["verdict"] == "proved"
    assert jaxmis.check(CLAIM, time_limit=60)[0].reason == "the time limit of 60 s was reached"


@pytest.mark.long
def test_the_work_depends_on_no_clock_hash_seed_or_earlier_proof(root, tmp_path):
    fast = runpy.run_path(str(root / "scripts" / "atlas_under_load.py"))["with_fast_clocks"](tmp_path)
    counts = []
    for seed, variables in (("1", os.environ), ("2", fast)):
        command = [sys.executable, "-c", COUNT_WORK]
        printed = subprocess.check_output(command, env={**variables, "PYTHONHASHSEED": seed}, text=True)
        counts += map(json.loads, printed.splitlines())
    assert counts == [counts[0]] * 4
    assert all(counts[0])


def test_a_long_time_limit_buys_more_work(monkeypatch):
    monkeypatch.setattr("jaxmis.claims.verdict.WORK", 100)
    assert [jaxmis.check(CLAIM, time_limit=limit)[0].verdict for limit in (None, 3600)] == ["supported", "proved"]


def test_a_certificate_that_runs_out_leaves_the_verdict(monkeypatch, shell):
    monkeypatch.setattr("jaxmis.claims.proving.certificate.WORK", 10)
    Path("claims.toml").write_text(CLAIM_FILE)
    [result] = shell.json("check", "claims.toml", "-o", "report.md")
    assert result["verdict"] == "proved"
    assert {entry["incomplete"] for entry in result["certificate"]} == {"the limit of work was reached"}
    assert "its reasons are not written out" in Path("report.md").read_text()


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (ZeroDivisionError("two\nlines"), 3),
        (jaxmis.RunError("a full disk."), 3),
        (MemoryError(), 3),
        (SystemExit(1), 3),
        (KeyboardInterrupt(), 130),
    ],
)
def test_no_failure_of_check_exits_as_refuted(monkeypatch, shell, error, status):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("jaxmis.claims.verdict.check", fail)
    [line] = shell("check", status=status).stderr.splitlines()
    assert line.startswith("Error: ")
