"""The keys and the domain of a claim."""

import pytest

import jaxmis

CLAIM = {"situation": "III", "output": "crit_ar", "is": "increasing", "in": "p_e", "strict": True}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"domain": {"rr": [3, 4], "p_d0": [0.5, 1]}}, "domain is empty"),
        ({"domain": {"rr": [2, 2]}}, "domain is empty"),
        ({"domain": {"p_e": 0.5}}, "must be a range"),
        ({"domain": {"se_e": [0, 2]}}, "possible values"),
        ({"domain": {"sp_e": 0.9}}, "contradicts situation III"),
        ({"in": "p_d0", "holding": "p_d"}, "contradict"),
        ({"is": "incresing"}, "Did you mean 'increasing'"),
        ({"is": "positive"}, "remove in"),
        ({"output": "ar_direction"}, "not a number"),
        ({"strict": "yes"}, "true or false"),
        ({"where": "__import__('os').getcwd() < 1"}, "cannot read"),
    ],
)
def test_bad_claims_are_refused(change, cause):
    with pytest.raises(jaxmis.InputError, match=cause):
        jaxmis.check(CLAIM | change)


def test_a_parameter_cannot_be_both_held_and_tied_to_the_variable():
    with pytest.raises(jaxmis.InputError, match="cannot be held"):
        jaxmis.check(
            {"output": "ar_bias", "is": "decreasing", "in": "p_e", "holding": "p_d", "domain": {"p_d": "p_e/2"}}
        )
