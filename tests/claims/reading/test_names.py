"""An exact name comes before any folding of case."""

import pytest

import jaxmis

DOMAIN = {"rr": [1, 2]}


def halved(rr, k=1.0):
    return {"RR": k * rr / 2}


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"output": "RR", "minus": "rr", "is": "positive"}, "refuted"),
        ({"output": "rr", "minus": "RR", "is": "positive", "strict": True}, "proved"),
        ({"holds": "RR < rr"}, "proved"),
        ({"holds": "d_RR_d_rr == K / 2"}, "proved"),
    ],
)
def test_a_parameter_and_an_output_that_differ_in_case(claim, verdict):
    assert jaxmis.check(claim | {"domain": DOMAIN}, model=halved)[0].verdict == verdict


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ({"holds": "Rr > 0"}, "could be rr or RR"),
        ({"output": "Rr", "is": "positive"}, "could be rr or RR"),
        ({"holds": "d_rr_d_rr > 0"}, "rr is a parameter"),
        ({"holds": "d_RR_d_RR > 0"}, "RR is an output"),
        ({"output": "RR", "is": "increasing", "in": "RR"}, "RR is an output"),
        ({"holds": "RR > 0", "holding": "RR"}, "RR is an output"),
        ({"holds": "RR > 0", "domain": {"RR": [1, 2]}}, "RR is an output"),
        ({"holds": "RR > 0", "domain": {"k": "RR"}}, "RR is an output"),
    ],
)
def test_one_is_never_read_as_the_other(claim, cause):
    with pytest.raises(jaxmis.InputError, match=cause):
        jaxmis.check(claim, model=halved)


def test_a_parameter_is_not_taken_for_the_status():
    assert jaxmis.check({"holds": "value == 2 * Status"}, model=lambda Status: 2 * Status)[0].verdict == "proved"
