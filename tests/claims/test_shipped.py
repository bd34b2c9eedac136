"""The built-in sets of our own claims."""

import jax.numpy as jnp
import pytest

import jaxmis
from jaxmis.claims.evidence import Evidence
from jaxmis.claims.reading.entries import read_claims, shipped_claims
from jaxmis.files.toml import read_toml

OPPOSITE = {"increasing": "decreasing", "decreasing": "increasing"}


def claims_of(name):
    return read_toml(shipped_claims(name))["claim"]


@pytest.mark.long
@pytest.mark.parametrize("name", ["dependence", "levels", "two-exposures"])
def test_every_claim_is_proved_with_its_reasons_and_its_opposite_refuted(name):
    results = jaxmis.check(name)
    assert {result.verdict for result in results} == {"proved"}
    assert not any("incomplete" in entry for result in results for entry in result.certificate)
    opposites = []
    for claim in claims_of(name):
        if "holds" in claim:
            opposites.append(claim | {"holds": f"not ({claim['holds']})"})
        else:
            opposites.append(claim | {"is": OPPOSITE[claim["is"]]})
    assert {result.verdict for result in jaxmis.check(opposites)} == {"refuted"}


def test_a_claim_on_all_four_covariances_is_proved_and_has_its_own_words():
    claim = claims_of("dependence")[0]
    [result] = jaxmis.check(claim)
    assert (result.verdict, result.sentence) == ("proved", claim["words"])


@pytest.mark.long
def test_a_claim_on_a_whole_matrix_of_errors_is_proved_only_where_it_holds(monkeypatch):
    [claim] = [each for each in claims_of("levels") if each["name"] == "3-levels-top-rr-is-never-inflated"]
    monkeypatch.setattr("jaxmis.claims.verdict.search", lambda *_: Evidence())  # so the false one reaches the prover
    in_any_order = claim | {"name": "false", "where": []}
    assert [result.verdict == "proved" for result in jaxmis.check([claim, in_any_order])] == [True, False]


def test_a_middle_level_is_inflated_as_by_hand():
    [claim] = [each for each in claims_of("counterexamples") if each["name"] == "3-levels-middle-rr-is-never-inflated"]
    [result] = jaxmis.check(claim)
    up, down = result.witness["up"], result.witness["down"]

    def mean_rr(people):
        return sum(count * rr for count, rr in zip(people, (1, 2, 6), strict=True)) / sum(people)

    by_hand = mean_rr([4 * up, 3 * (1 - up - down), 3 * down]) / mean_rr([4 * (1 - up), 3 * down, 0])
    assert result.witness_outputs["rr_1_measured"] == pytest.approx(by_hand, rel=1e-12)
    assert by_hand > 2


def test_a_weight_of_0_does_not_hide_a_pole():
    def model(x):
        return jnp.where(x > 2, 1.0, 0.0) * (1 / x)

    verdicts = [jaxmis.check({"holds": "model == 0", "domain": {"x": [low, 1]}}, model=model)[0] for low in (0, -1)]
    assert [result.verdict == "proved" for result in verdicts] == [True, False]


def test_a_parameter_that_is_free_by_default_is_not_said_to_be_held():
    [claim] = read_claims({"model": "exposure_levels", "holds": "ar_true > 0"}, None)
    assert claim.statement == "ar_true > 0 (levels 3)"
