"""The formulas that the atlas prints, against the models; and how they are set."""

import itertools
import re

import numpy as np
import pytest
from scipy.stats import norm

import jaxmis
from jaxmis.atlases.certificates import certificate_lines
from jaxmis.atlases.formulas import Formula, Fraction, displayed
from jaxmis.atlases.notation import TERMS, inline, prose, symbols_of
from jaxmis.atlases.plates import SECTIONS
from jaxmis.models import find_model
from jaxmis.theory.situations import free_accuracies, free_cell

PLATES = {plate.name: plate for plate in itertools.chain(*SECTIONS.values())}
FUNCTIONS = {"min": np.minimum, "max": np.maximum, "total": np.sum, "sqrt": np.sqrt, "Phi": norm.cdf, "array": np.array}


class Names(dict):
    """A point's parameters, and on demand its outputs and the atlas's terms."""

    def __init__(self, point):
        perfect = dict.fromkeys(("se_e", "sp_e", "se_d", "sp_d"), 1)
        super().__init__(FUNCTIONS | perfect | {"cov": 0, "z": norm.isf(0.025)} | point)
        self.point, self.model = point, find_model(point.get("model"))
        if "accuracy_e" in point:
            self.update(
                zip(free_accuracies(point["situation"]), (point["accuracy_e"], point["accuracy_d"]), strict=True)
            )
        if "p_e_recorded" in point:
            self.update(q_e=point["p_e_recorded"], q_d=point["p_d_recorded"], rr=1)
            self.update(p_e=self.of("(q_e + sp_e - 1)/J_e"), p_d0=self.of("(q_d + sp_d - 1)/J_d"))
        if "p_d" in point:
            self["p_d0"] = self.of("p_d/(1 + p_e*(rr - 1))")

    def of(self, expression):
        return eval(expression, {}, self)

    def output(self, name, **changes):
        return jaxmis.evaluate_point(**self.point | changes, outputs=[name])[name]

    def __missing__(self, name):
        if name in TERMS and TERMS[name].definition:
            return self.of(TERMS[name].definition)
        if name in self.model.outputs:
            return self.output(name)
        if name == "trend_independent":
            return self.output("trend_measured", dependence=0)
        if name == "w":
            cell = free_cell({key: word for key, word in self.point.items() if key in ("situation", "cell")})
            return self[f"p_{cell}"] * (-1) ** cell.count("0")
        return self.of(IN_WORDS_ONLY[name])


IN_WORDS_ONLY = {
    **{"p_11": "p_d0*rr*p_e", "p_10": "p_d0*(1 - p_e)", "p_01": "p_e - p_11", "p_00": "1 - p_e - p_10"},
    **{"p_ij": "array([[p_11, p_10], [p_01, p_00]])", "p_0": "1 - p_e_1 - p_e_2"},
    **{"u_i": "array([[se_d], [1 - sp_d]])", "v_j": "array([se_e, 1 - sp_e])"},
    "K": "total(p_ij*u_i*v_j) + w*cov - q_d*q_e",
    "rd_measured": "dependence*U/(q_e*(1 - q_e))",
    "r1": "q_d + rd_measured*(1 - q_e)",
    "r0": "q_d - rd_measured*q_e",
    "sigma_0": "sqrt(q_d*(1 - q_d)/(q_e*(1 - q_e)))",
    "sigma_1": "sqrt(r1*(1 - r1)/q_e + r0*(1 - r0)/(1 - q_e))",
}
"""What the atlas explains without a formula."""


def some_point(plate, given, rng):
    """Near those of the plate, but with no two values alike, so that no mistake can hide behind a tie."""
    point = {}
    if "situation" in plate.options.values():
        point["situation"] = str(rng.choice(["I", "II", "III", "IV"]))
    for name, entry in plate.at.items():
        if isinstance(entry, dict):
            entry = entry["start"] + rng.uniform(0.3, 0.7) * (entry["stop"] - entry["start"])
        elif isinstance(entry, list):
            entry = entry[rng.integers(len(entry))]
        if isinstance(entry, str):
            entry = point.get(entry, entry)
        if not isinstance(entry, str) and entry != 1:
            entry *= rng.uniform(0.97, 1) if name.startswith(("sp", "rr")) else rng.uniform(0.9, 1)
        point[name] = entry
    if point.pop("cov_frac", None) is not None:
        point["cov"] = 0.003
    if "n" in point:
        point["n"] = 900  # the power is then well below 1
    return point | dict(given)


@pytest.mark.long
@pytest.mark.parametrize("name", PLATES)
def test_a_plates_formulas_are_those_of_its_model(name):
    plate, rng = PLATES[name], np.random.default_rng(list(name.encode()))
    formulas = [each for each in plate.formulas if isinstance(each, Formula)]
    for given, group in itertools.groupby(formulas, lambda formula: formula.given):
        names = Names(some_point(plate, given, rng))
        for formula in group:
            left, right = formula.equation.split(" = ")
            if left in names.model.outputs:
                assert names.of(right) == pytest.approx(names.output(left), rel=1e-9), formula
            elif left == "K" and "cov" in names.point:
                assert names.of(right) == pytest.approx(names["K"], rel=1e-9)
            else:  # a step of the next formula
                names[left] = names.of(right)


def plain(markup):
    return re.sub("<[^>]+>", "", markup).replace("\xa0", " ")


def test_names_become_symbols_and_text_stays_text():
    symbols = symbols_of("two_exposures")
    assert inline("se_a**2*(1 - p_b) <= 2*3", symbols) == (
        "Se<sub><i>A</i></sub><sup>2</sup> (1 − <i>P</i>(<i>B</i>)) ≤ 2 × 3"
    )
    assert inline("partial_a_true", symbols) == "AR<sub><i>A</i>,part</sub>"
    assert plain(inline("2*ar_bias", symbols_of())) == "2 (AR′/AR − 1)"
    assert prose("<b> & `rr < 1`") == "&lt;b&gt; &amp; RR\xa0&lt;\xa01"


@pytest.mark.parametrize(
    ("expression", "pieces"),
    [
        ("(a - b)/(c*d) - 1", ["y = ", Fraction("a − b", "c d"), " − 1"]),
        ("-(a/(b/c))", ["y = − ", Fraction("a", "b/c")]),
        ("a - (b - c)", ["y = a − (b − c)"]),
        ("(a + b/c)*d", ["y = (a + b/c) d"]),
    ],
)
def test_a_quotient_outside_brackets_is_stacked(expression, pieces):
    assert displayed("y", expression, {}).pieces == pieces


def test_a_certificate_is_printed_as_the_product_that_it_is():
    [verdict] = jaxmis.check({"situation": "IV", "output": "crit_null", "is": "negative"})
    _, line = certificate_lines(verdict.certificate, {})
    left, (top, bottom) = line.pieces
    assert (left, bottom) == ("crit_null = ", "1 − p_d0")
    assert sorted(top.replace("rr − 1", "t").removeprefix("−").split()) == ["(t)", "p_d0", "p_e", "sp_d", "sp_e"]
    assert top.startswith("−")
