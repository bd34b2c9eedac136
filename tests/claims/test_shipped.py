"""The built-in sets of our own claims."""

import pytest

import jaxmis
from jaxmis.claims.reading.entries import shipped_claims
from jaxmis.files.toml import read_toml

OPPOSITE = {"increasing": "decreasing", "decreasing": "increasing"}


def claims_of(name):
    return read_toml(shipped_claims(name))["claim"]


@pytest.mark.long
@pytest.mark.parametrize("name", ["dependence"])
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
