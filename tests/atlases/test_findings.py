"""The numbers that the atlas's captions and its look-up table state."""

import itertools

import pytest

import jaxmis
from jaxmis.atlases.lookup import RATIOS, look_up
from jaxmis.atlases.plates import SECTIONS

PLATES = {plate.name: plate for plate in itertools.chain(*SECTIONS.values())}
RARE, COMMON = {"p_e_recorded": 0.15, "p_d_recorded": 0.12}, {"p_e_recorded": 0.5, "p_d_recorded": 0.3}
FINDINGS = [
    ("explained", "a dependence of {:.2f} makes a ratio of 1.5", {"rr_observed": 1.5, "sp_e": 0.95, **RARE}),
    ("explained", "{:.2f} makes one of 2", {"rr_observed": 2, "sp_e": 0.95, **RARE}),
    ("explained", "1.5 takes {:.2f}", {"rr_observed": 1.5, "sp_e": 0.95, **COMMON}),
    ("false-alarms", "keep the rate at {:.0%}", {"n": 3000, "dependence": 0, "sp_e": 0.9}),
    ("false-alarms", "0.2 fools {:.0%} of studies of 3,000", {"n": 3000, "dependence": 0.2, "sp_e": 0.95}),
    ("false-alarms", "0.05 fools {:.0%} of studies of 30,000", {"n": 30_000, "dependence": 0.05, "sp_e": 0.95}),
    ("validation", "600 of 3,000 people gives a power of {:.0%}", {"rr": 1.5, "n": 3000, "n_validated": 600}),
    ("validation", "100,000 raises that to {:.0%}", {"rr": 1.5, "n": 100_000, "n_validated": 600}),
    ("validation", "1,200 of the 3,000 raises it to {:.0%}", {"rr": 1.5, "n": 3000, "n_validated": 1200}),
    ("middle-level", "measured as {:.2f}", {"outputs": "rr_1_measured", "rr_1": 1.2, "rr_2": 5, "up": 0, "down": 0.2}),
    ("trend-flattened", "{:.2f} hides a halving", {"validity": 0.5, "rr": 0.5, "sp_d": 0.95}),
    ("trend-flattened", "0.9 it takes {:.2f}", {"validity": 0.9, "rr": 0.5, "sp_d": 0.95}),
    ("trend-created", "relative risk of {:.2f}", {"validity": 0.5, "dependence": 0.1, "sp_d": 0.95}),
    ("trend-created", "0.9 it is still {:.2f}", {"validity": 0.9, "dependence": 0.1, "sp_d": 0.95}),
    ("ranks-swap", "leads by {:.2f} or more", {"outputs": "lead_true", "se_a": 1, "sp_a": 1, "association": 0.6}),
    ("blame", "{:.0%} too high if", {"outputs": "partial_b_bias", "se_a": 0.7, "association": 0}),
    ("blame", "{:.0%} too high at", {"outputs": "partial_b_bias", "se_a": 0.7, "association": 0.3}),
    ("prevented-fraction", "{:.0%} of the bound", {"situation": "III", "rr": 0.8, "p_e": 0.5, "accuracy_e": 0.7}),
    ("prevented-fraction", "{:.0%} at 0.9", {"situation": "III", "rr": 0.8, "p_e": 0.5, "accuracy_e": 0.9}),
]


def value_on(name, place):
    asked = {**PLATES[name].at, "outputs": PLATES[name].output, **place}
    return jaxmis.evaluate_point(**asked)[asked["outputs"]]


@pytest.mark.long
@pytest.mark.parametrize(("name", "phrase", "place"), FINDINGS)
def test_a_number_in_a_caption(name, phrase, place):
    assert phrase.format(value_on(name, place)) in PLATES[name].caption


@pytest.mark.long
def test_the_sensitivities_at_which_ranks_swap():
    places = [{"sp_a": 0.9, "se_a": se, "association": s} for se, s in ((0.7, 0), (0.8, 0), (0.8, 0.3))]
    assert [value_on("ranks-swap", place) < 0 for place in places] == [True, False, True]


@pytest.mark.long
def test_the_look_up_table_agrees_with_correcting_a_published_estimate():
    table = look_up()
    printed = [row for row in table.worded.rows if len(row) > 1]
    for (se, sp, exposed, diseased, *dependences), row in zip(table.rows, printed, strict=True):
        given = {"se_e": se, "se_d": se, "sp_e": sp, "sp_d": sp, "p_e_recorded": exposed, "p_d_recorded": diseased}
        for ratio, dependence, cell in list(zip(RATIOS, dependences, row[2:], strict=True))[::3]:
            if cell == "–":
                assert dependence > 1
                continue
            # Independent errors cannot give some of these tables, so `correct` starts near the answer.
            with_errors = given | {"dependence": 0.9 * dependence}
            expected = jaxmis.correct(published=f"RR {ratio}", **with_errors).explained_at
            assert dependence == pytest.approx(expected, abs=1e-6)
            assert float(cell) == pytest.approx(expected, abs=0.00501)


@pytest.mark.long
def test_a_harmful_trend_is_harder_to_flatten_than_its_protective_mirror():
    for validity, sp_d in itertools.product((0.3, 0.6, 0.95), PLATES["trend-flattened"].at["sp_d"]):
        place = {"validity": validity, "sp_d": sp_d}
        protective, harmful = (value_on("trend-flattened", place | {"rr": rr}) for rr in (0.5, 2))
        assert -harmful > protective > 0
