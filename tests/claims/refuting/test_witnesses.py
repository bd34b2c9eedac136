"""False claims are refuted by points that the 4×4 matrix confirms, however few such points there are."""

import math
import tomllib
from fractions import Fraction
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import oracle
import pytest

import jaxmis
from jaxmis.theory.situations import SITUATIONS

CATALOGUE = tomllib.loads((Path(jaxmis.__file__).parent / "claims/catalogue.toml").read_text(encoding="utf-8"))["claim"]


OPPOSITE = {"increasing": "decreasing", "decreasing": "increasing", "positive": "negative", "negative": "positive"}


def exact_quantity(claim, result):
    """The claim's value at its witness, or the slope between the witness's two points, from the 4×4 matrix."""
    cell = SITUATIONS[claim["situation"]].cell if "situation" in claim else "11"
    points = [{name: Fraction(str(x)) for name, x in (p | result["fixed"]).items()} for p in result["witness_points"]]
    values = []
    for point in points:
        assert min(oracle.population(point)) > 0
        assert min(min(row.values()) for row in oracle.matrix(point, oracle.covariances(point, cell)).values()) >= 0
        found = oracle.outputs(point, cell)
        values.append(found[claim["output"]] - found.get(claim.get("minus"), 0))
    assert result["witness_values"] == pytest.approx([float(value) for value in values], rel=1e-12)
    if "in" not in claim:
        return values[0]
    assert points[0] | {claim["in"]: None} == points[1] | {claim["in"]: None}
    return (values[1] - values[0]) / (points[1][claim["in"]] - points[0][claim["in"]])


@pytest.mark.parametrize("step", [12, pytest.param(1, marks=pytest.mark.long)], ids=["some", "all"])
def test_the_opposite_of_every_claim_is_refuted_by_a_true_witness(step):
    claims = [c | {"is": OPPOSITE[c["is"]], "strict": False} for c in CATALOGUE[::step] if c["is"] in OPPOSITE]
    for claim, result in zip(claims, jaxmis.check(claims), strict=True):
        assert result["verdict"] == "refuted", claim["name"]
        if "model" not in claim:
            assert (exact_quantity(claim, result) > 0) == (claim["is"] in ("decreasing", "negative")), claim["name"]


@pytest.mark.long
def test_the_claim_that_needs_p_d_held_is_refuted_with_p_d0_held(shell):
    results = shell.json("check", "counterexamples", status=1)
    assert {result["verdict"] for result in results} == {"refuted"}
    assert set(results[0]["witness"]) == {"rr", "p_e", "p_d0", "se_e", "sp_e", "se_d", "sp_d"}
    assert exact_quantity({"output": "ar_bias", "in": "p_e"}, results[0]) > 0


def test_a_step_function_is_refuted_despite_its_flat_slopes():
    claim = {"output": "value", "is": "constant", "in": "x", "domain": {"x": [0, 1]}}
    assert jaxmis.check(claim, model=lambda x: jnp.floor(10 * x))[0]["verdict"] == "refuted"


@pytest.mark.long
def test_a_costly_model_is_scanned_at_fewer_points_and_its_failure_is_no_support():
    claim = {"model": "calibration", "output": "naive_bias", "is": "positive"}
    [result] = jaxmis.check(claim | {"domain": {"beta": [0.1, 1], "classical_sd": [0.1, 1]}}, time_limit=0)
    assert (result["verdict"], result["points"] < 3000, result["worst_value"] < -0.4) == ("undecided", True, True)


def test_a_costly_output_does_not_inherit_the_points_of_a_cheap_one():
    claims = [{"output": name, "is": "positive", "domain": {"x": [0, 1]}} for name in ("cheap", "costly")]
    cheap, costly = jaxmis.check(claims, model=lambda x: {"cheap": x, "costly": (x * np.ones(64)).sum()})
    assert cheap["points"] == 8 * costly["points"]


@pytest.mark.parametrize(
    ("function", "kind", "fails"),
    [
        (lambda x, y: (x - 0.3141592) * (x - 0.3141602), "positive", lambda x, y: 0.3141592 < x < 0.3141602),
        (lambda x, y: (x - 0.3141592) ** 2 - 2e-13, "positive", lambda x, y: abs(x - 0.3141592) < 2e-13**0.5),
        (lambda x, y: (x - 0.27) ** 3 / 3 - 2e-13 * x, "increasing", lambda x, y: abs(x - 0.27) < 2e-13**0.5),
        (lambda x, y: (x * x - y * y * y) ** 2 - 3e-13, "positive", lambda x, y: (x * x - y**3) ** 2 < 3e-13),
        (
            lambda x, y: (x - 0.31) ** 2 + (y - 0.77) ** 2 - 1e-12,
            "positive",
            lambda x, y: math.dist((x, y), (0.31, 0.77)) < 1e-6,
        ),
        (lambda x, y: jnp.where(jnp.abs(x - 0.7123) < 5e-7, -1.0, y), "positive", lambda x, y: abs(x - 0.7123) < 5e-7),
        (lambda x, y: x - 2 * jnp.clip(x, 0.412345, 0.412346), "increasing", lambda x, y: 0.412345 < x < 0.412346),
        (lambda x, y: jnp.where(x == 0.123456, -1.0, 1.0), "positive", lambda x, y: x == 0.123456),
        (lambda x, y: 1 - 1e-9 - x, "positive", lambda x, y: x > 1 - 1e-9),
    ],
)
def test_a_sliver_is_found(function, kind, fails):
    claim = {"output": "value", "is": kind, "domain": {"x": [0, 1], "y": [0, 1]}}
    if kind == "increasing":
        claim["in"] = "x"
    [result] = jaxmis.check(claim, model=function)
    assert result["verdict"] == "refuted"
    assert fails(**result["witness"])
