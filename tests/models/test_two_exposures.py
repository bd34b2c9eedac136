"""The model of two exposures, against its definition in exact fractions."""

import itertools
import math
import random
from fractions import Fraction

import pytest

import jaxmis

PATTERNS = list(itertools.product((0, 1), repeat=2))
EXAMPLE = {"p_a": 0.3, "p_b": 0.4, "association": 0.3, "rr_a": 2.5, "rr_b": 1.6, "p_d0": 0.02}
EXAMPLE |= {"se_a": 0.7, "sp_a": 0.85}


def at(**parameters):
    return jaxmis.evaluate_point(model="two_exposures", **parameters)


def table(a, b, dependence):
    bound = min(a, b) if dependence > 0 else max(a + b - 1, 0)
    both = (1 - abs(dependence)) * a * b + abs(dependence) * bound
    return {(1, 1): both, (1, 0): a - both, (0, 1): b - both, (0, 0): 1 - a - b + both}


def attributable(people, risks):
    def avoided(keeps_a, keeps_b):
        left = sum(people[a, b] * risks[a * keeps_a, b * keeps_b] for a, b in PATTERNS)
        return 1 - left / sum(people[each] * risks[each] for each in PATTERNS)

    found = {"joint": avoided(0, 0), "adjusted_a": avoided(0, 1), "adjusted_b": avoided(1, 0)}
    for one, other in ("ab", "ba"):
        found[f"extra_{one}"] = found["joint"] - found[f"adjusted_{other}"]
        found[f"partial_{one}"] = (found[f"adjusted_{one}"] + found[f"extra_{one}"]) / 2
    return found


def true_and_measured(v):
    people = table(v["p_a"], v["p_b"], v["association"])
    risks = {each: v["p_d0"] * rr for each, rr in zip(PATTERNS, (1, v["rr_b"], v["rr_a"], v["rr_ab"]), strict=True)}
    seen, cases = dict.fromkeys(PATTERNS, 0), dict.fromkeys(PATTERNS, 0)
    for a, b in PATTERNS:
        diagnosed = risks[a, b] * v["se_d"] + (1 - risks[a, b]) * (1 - v["sp_d"])
        records = table((1 - v["sp_a"], v["se_a"])[a], (1 - v["sp_b"], v["se_b"])[b], v["dependence_ab"])
        for record, chance in records.items():
            seen[record] += people[a, b] * chance
            cases[record] += people[a, b] * chance * diagnosed
    return attributable(people, risks), attributable(seen, {each: cases[each] / seen[each] for each in PATTERNS})


def test_every_output_agrees_with_fractions():
    percents = {"p_a": (5, 95), "p_b": (5, 95), "association": (-100, 100), "dependence_ab": (-99, 99), "p_d0": (1, 15)}
    percents |= dict.fromkeys(("rr_a", "rr_b", "rr_ab"), (30, 600))
    percents |= {f"{kind}_{name}": (60, 100) for kind in ("se", "sp") for name in "abd"}
    rng, swaps = random.Random(1), set()
    for _ in range(40):
        point = {name: Fraction(rng.randint(*ends), 100) for name, ends in percents.items()}
        true, measured = true_and_measured(point)
        found = at(**{name: float(value) for name, value in point.items()})
        for name in true:
            expected = [float(each) for each in (true[name], measured[name], measured[name] / true[name] - 1)]
            assert [found[f"{name}_{kind}"] for kind in ("true", "measured", "bias")] == pytest.approx(expected, 1e-10)
        assert found.ranks_swap == (
            (true["partial_a"] > true["partial_b"]) != (measured["partial_a"] > measured["partial_b"])
        )
        swaps.add(found.ranks_swap)
    assert swaps == {True, False}


def test_known_values():
    found = at(**EXAMPLE)
    assert [found.joint_true, found.partial_b_measured] == pytest.approx([0.4584642, 0.2411242], abs=1e-7)
    assert found.ranks_swap
    found = at(**EXAMPLE, se_b=0.9, sp_b=0.95, se_d=0.8, sp_d=0.99, dependence_ab=0.5)
    assert [found.joint_measured, found.adjusted_a_measured] == pytest.approx([0.2525905, 0.1273421], abs=1e-7)


def test_a_harmless_exposure_has_no_blame_and_a_tie_no_ranks():
    found = at(**EXAMPLE | {"rr_a": 1})
    assert (found.partial_a_true, found.partial_a_measured, found.partial_b_bias) == (0, 0, 0)
    assert not at(**EXAMPLE | {"rr_b": 2.5, "p_b": 0.3}).ranks_swap


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"p_d0": 0.3}, "risk_above_one"),
        ({"se_a": 0.15}, "no_better_than_chance"),
        ({"p_b": 0}, "degenerate"),
        ({"association": -1, "p_b": 0.7, "se_a": 1, "sp_a": 1}, "empty_pattern"),
    ],
)
def test_what_is_impossible_has_a_status_and_no_number(changes, status):
    found = at(**EXAMPLE | changes)
    assert found.status == status
    assert math.isnan(found.joint_measured)
    assert not found.ranks_swap
