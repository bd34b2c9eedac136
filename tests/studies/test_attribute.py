import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxmis

NAMES = ["a", "b", "c", "d"]


def population(names=NAMES, seed=0):
    rng = np.random.default_rng(seed)
    rows = []
    for pattern, age in itertools.product(itertools.product((0, 1), repeat=len(names)), ("young", "old")):
        people, risk = rng.integers(200, 900), rng.uniform(0.05, 0.1) * 1.15 ** sum(pattern)
        rows += [(*pattern, age, 1, people * risk), (*pattern, age, 0, people * (1 - risk))]
    return pd.DataFrame(rows, columns=[*names, "age", "disease", "count"])


TABLE = population()
SPIRTAS = pd.DataFrame(itertools.product(range(4), (1, 0), (1, 0)), columns=["asbestos", "disease", "history"]).assign(
    count=[3, 8, 37, 108, 16, 17, 56, 76, 7, 5, 9, 16, 53, 74, 41, 80]
)


def joint(removed):
    people = TABLE.groupby([*NAMES, "age"])["count"].sum()
    cases = TABLE[TABLE.disease == 1].set_index([*NAMES, "age"])["count"]
    left = 0
    for (*pattern, age), count in people.items():
        reference = (*(x * (name not in removed) for name, x in zip(NAMES, pattern, strict=True)), age)
        left += count * cases[reference] / people[reference]
    return 1 - left / cases.sum()


JOINT = {frozenset(s): joint(s) for size in range(5) for s in itertools.combinations(NAMES, size)}


def sequential(order):
    return {name: JOINT[frozenset(order[: i + 1])] - JOINT[frozenset(order[:i])] for i, name in enumerate(order)}


@pytest.mark.parametrize(
    ("structure", "allows"),
    [
        ({}, lambda order: True),
        ({"groups": "a+c,b,d"}, lambda order: abs(order.index("a") - order.index("c")) == 1),
        ({"hierarchy": [["d", "b"], ["a", "c"]]}, lambda order: set(order[:2]) == {"b", "d"}),
    ],
)
def test_partial_ars_are_means_over_orders(structure, allows):
    result = jaxmis.attribute(TABLE, NAMES, adjust="age", order="c,a,d,b", draws=0, **structure)
    means = pd.DataFrame([sequential(order) for order in itertools.permutations(NAMES) if allows(order)]).mean()
    assert result["partial"] == pytest.approx(means.to_dict())
    assert sum(result["partial"].values()) == pytest.approx(result["joint"]) == JOINT[frozenset(NAMES)]
    assert result["sequential"] == pytest.approx(sequential("cadb"))
    assert result["adjusted"]["b"] == pytest.approx(JOINT[frozenset("b")])
    assert result["extra"]["b"] == pytest.approx(sequential("acdb")["b"])


def misclassified(table, column, se, sp):
    right = np.where(table[column] == 1, se, sp)
    wrong = table.assign(**{column: 1 - table[column]}, count=table["count"] * (1 - right))
    return pd.concat([table.assign(count=table["count"] * right), wrong])


def test_disease_errors_scale_everything_by_one_factor_and_errors_are_corrected():
    options = {"exposures": NAMES, "adjust": "age", "draws": 0}
    true, seen = (jaxmis.attribute(t, **options) for t in (TABLE, misclassified(TABLE, "disease", 0.8, 0.95)))
    factor = 1 - 0.05 / (0.75 * true["cases"] / true["people"] + 0.05)
    for kind in ("adjusted", "extra", "partial"):
        assert seen[kind] == pytest.approx({name: factor * value for name, value in true[kind].items()})
    recorded = misclassified(misclassified(TABLE, "disease", 0.8, 0.95), "b", 0.7, 0.9)
    corrected = jaxmis.attribute(recorded, **options, se_d=0.8, sp_d=0.95, se_e_b=0.7, sp_e_b=0.9)
    assert corrected["partial"] == pytest.approx(true["partial"])
    sample = TABLE.assign(count=TABLE["count"] * np.where(TABLE.disease, 1, 0.1))
    weighted = jaxmis.attribute(sample, **options, design="case-control", prevalence=true["cases"] / true["people"])
    assert weighted["partial"] == pytest.approx(true["partial"])


def test_the_bootstrap_is_seeded_and_agrees_with_the_delta_method(shell):
    TABLE.to_csv("t.csv", index=False)
    words = ("attribute", "t.csv", "--exposures", "A", "--adjust", "age", "--draws", 4000)
    result = shell.json(*words, "--plot", "forest.png")
    delta = jaxmis.correct(TABLE.rename(columns={"a": "exposure", "age": "stratum"}))
    assert result["joint_ci"] == pytest.approx(delta["ar_corrected_ci"], abs=0.003)
    assert result == shell.json(*words) != shell.json(*words, "--seed", 1)
    assert Path("forest.png").exists()
    assert "the joint AR" in " ".join(shell(*words).stdout.split())


def test_a_case_control_study_of_a_rare_disease():
    table = TABLE.query("a + b + c < 3 or (disease == 1 and d == 0)")
    options = {"exposures": NAMES, "adjust": "age", "design": "case-control", "draws": 0}
    limit = jaxmis.attribute(table, **options, prevalence=1e-10)
    assert jaxmis.attribute(table, **options)["partial"] == pytest.approx(limit["partial"], rel=1e-7)
    published = jaxmis.attribute(SPIRTAS, "history", adjust="asbestos", design="case-control")
    assert published["joint"] == pytest.approx(0.125658, abs=5e-7)
    assert published["joint_ci"][0] < 0.125658 < published["joint_ci"][1]


def test_twelve_exposures():
    names = [f"x{i}" for i in range(12)]
    result = jaxmis.attribute(population(names), names)
    assert sum(result["partial"].values()) == pytest.approx(result["joint"])
    assert min(result["partial"].values()) > 0


def test_a_reference_group_with_no_cases_is_warned_of():
    result = jaxmis.attribute({"a": [0, 1, 1], "disease": [0, 0, 1], "count": [100, 90, 10]}, "a")
    assert result["joint"] == 1
    assert "no cases in the reference group (a=0)" in result["notes"][0]


def test_a_stratum_with_no_cases_is_harmless():
    extra = pd.DataFrame([[1, 1, 0, 1, "infant", 0, 50]], columns=TABLE.columns)
    result = jaxmis.attribute(pd.concat([TABLE, extra]), NAMES, adjust="age", draws=0)
    assert result["joint"] == pytest.approx(JOINT[frozenset(NAMES)])


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (TABLE.query("a + c + d > 0 or b == 0 or age == 'young'"), {}, r"nobody has \(a=0 b=1 c=0 d=0 age=old\)"),
        (TABLE, {"exposures": [f"x{i}" for i in range(40)]}, "from 1 to 16"),
        (TABLE, {"order": "a,b"}, "exactly once"),
        (TABLE, {"adjust": "a"}, "different columns"),
        (TABLE, {"sp_d": 0.7}, "negative count"),
        (TABLE, {"se_e": 0.5, "sp_e_a": 0.5}, "singular"),
        (TABLE, {"design": "case-control", "se_d": 0.9}, "Give `prevalence`"),
        (TABLE, {"prevalence": 0.1}, "for a case-control study"),
        (TABLE.query("a + b + c + d + disease > 0"), {"design": "case-control"}, "no control has"),
    ],
)
def test_refusals(table, options, cause):
    with pytest.raises(jaxmis.InputError, match=cause):
        jaxmis.attribute(table, **{"exposures": NAMES, "adjust": "age"} | options)
