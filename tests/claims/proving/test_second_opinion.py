"""Random models, settled again by a judge that shares no code with the prover."""

from fractions import Fraction

import pytest
import sampler
import solver

from jaxmis.claims.evidence import Evidence
from jaxmis.claims.proving import proof
from jaxmis.exact.regions import facts, region


@pytest.mark.long
def test_z3_agrees_on_random_models():
    judged = [solver.judge(solver.random_case(seed)) for seed in range(80)]
    assert [(seed, fault) for seed, (_, fault) in enumerate(judged) if fault] == []
    verdicts = [verdict for verdict, _ in judged]
    assert not any(verdict.startswith("refused") for verdict in verdicts)
    assert min(verdicts.count("proved, and true"), verdicts.count("refuted")) > 10


@pytest.mark.long
def test_z3_agrees_on_random_statements():
    judged = [solver.judge(solver.random_statement(seed)) for seed in range(40)]
    assert [(seed, fault) for seed, (_, fault) in enumerate(judged) if fault] == []
    assert min([verdict for verdict, _ in judged].count(word) for word in ("proved, and true", "refuted")) > 5


@pytest.mark.long
def test_the_shortcuts_for_large_models_prove_nothing_false(monkeypatch):
    monkeypatch.setattr(region, "FEW_VARIABLES", -1)
    monkeypatch.setattr("jaxmis.claims.verdict.search", lambda *_: Evidence())  # so false claims reach the prover
    judged = [solver.judge(draw(seed)) for draw in (solver.random_case, solver.random_statement) for seed in range(40)]
    assert [fault for _, fault in judged if fault] == []
    assert [verdict for verdict, _ in judged].count("proved, and true") > 10


def test_z3_catches_a_prover_that_overlooks_gaps(monkeypatch):
    monkeypatch.setattr(proof, "is_plainly_unbroken", lambda *_: True)
    edge = ("!=", "x", Fraction(1, 2))
    case = solver.Case(("/", "y", ("-", *edge[1:])), edge, None, None, "decreasing", True, {"x": (0, 1), "y": (0, 1)})
    assert solver.judge(case) == ("proved", "Z3 finds a counterexample")


@pytest.mark.long
def test_sampling_agrees_on_random_models():
    judged = [sampler.judge(sampler.random_case(seed), seed) for seed in range(12)]
    assert [(seed, fault) for seed, (_, fault) in enumerate(judged) if fault] == []
    assert min([each for each, _ in judged].count(word) for word in ("proved", "refuted")) > 1


def test_sampling_catches_a_false_fact(monkeypatch):
    monkeypatch.setattr(facts, "_rises", lambda *_: [])
    monkeypatch.setattr("jaxmis.claims.verdict.search", lambda *_: Evidence())
    case = sampler.Case(("-", ("exp", "x"), 1.0000001), "positive", False, {"x": (0, 1), "y": (0, 1)})
    assert sampler.judge(case, 0) == ("proved", "a sampled point fails")
