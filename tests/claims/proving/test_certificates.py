"""Certificates, checked as a referee would: with SymPy and the 4×4 matrix, and without the prover."""

import functools
import random
import re
import tomllib
from fractions import Fraction
from pathlib import Path

import oracle
import pytest
import sympy

import jaxmis
from jaxmis.theory.situations import SITUATIONS

CATALOGUE = tomllib.loads((Path(jaxmis.__file__).parent / "claims/catalogue.toml").read_text(encoding="utf-8"))["claim"]
STEP = Fraction(1, 10**30)
pytestmark = pytest.mark.xdist_group("catalogue")


@pytest.fixture(scope="module", params=["some", pytest.param("all", marks=pytest.mark.long)])
def claims(request):
    if request.param == "some":
        return CATALOGUE[::12]
    return CATALOGUE


@pytest.fixture(scope="module")
def results(claims):
    if claims is CATALOGUE:
        return jaxmis.check()
    return jaxmis.check(claims)


@functools.cache
def read(text):
    return sympy.sympify(text.replace("^", "**"), {name: sympy.Symbol(name) for name in re.findall(r"[a-z]\w*", text)})


@functools.cache
def expanded(text):
    return sympy.expand(read(text))


def split(condition):
    text, relation = re.fullmatch(r"(.*) (\S+) 0", condition).groups()
    return text, relation


def summands(text):
    """The factors of each term of a sum, as they are written."""
    terms, depth = [[""]], 0
    for character in text.replace(" + ", "+"):
        depth += (character == "(") - (character == ")")
        if depth or character not in "+*":
            terms[-1][-1] += character
        else:
            (terms if character == "+" else terms[-1]).append([""] if character == "+" else "")
    return [[re.sub(r"\^\d+$", "", factor) for factor in term] for term in terms]


def check_identity(factor, known):
    """`known` tells for each polynomial that is not negative whether it is strictly positive."""
    if factor["identity"] == factor["factor"]:
        strictness = [[known[expanded(factor["factor"])]]]
    else:
        assert expanded(factor["identity"]) == expanded(factor["factor"])
        bases = [[expanded(base) for base in term] for term in summands(factor["identity"])]
        strictness = [[bool(base > 0) if base.is_number else known[base] for base in term] for term in bases]
    assert factor["sign"] == ">= 0" or any(map(all, strictness))


def check_cases(factor):
    for steps in factor["cases"]:
        value = sympy.Poly(read(factor["factor"]))
        for name, image in (step.split(" -> ") for step in steps):
            if read(name) in value.free_symbols:
                top, bottom = map(sympy.Poly, sympy.fraction(sympy.together(read(image))), [read(name)] * 2)
                value = sympy.Poly(sympy.Poly(value.as_expr(), read(name)).transform(top, bottom).as_expr())
        assert min(value.coeffs()) > 0


def test_the_catalogue_is_proved(claims, results):
    assert [result.name for result in results if result.verdict != "proved"] == []
    assert len(results) == len(claims)
    assert len(CATALOGUE) > 80
    assert all(result.points > 10_000 and result.source for result in results)


def test_every_sign_follows_from_what_is_given(results):
    rng = random.Random(0)
    for branch in (branch for result in results for branch in result.certificate):
        known = {}
        for text, relation in map(split, branch["given"]):
            known[expanded(text)] = relation == ">" or known.get(expanded(text), False)
        for factor in branch["factors"]:
            assert factor["sign"] in ("> 0", ">= 0")
            check_identity(factor, known) if "identity" in factor else check_cases(factor)
            known[expanded(factor["factor"])] = factor["sign"] == "> 0" or known.get(expanded(factor["factor"]), False)
        product = sympy.Mul(*(read(f["factor"]) ** f["power"] for f in branch["factors"]), read(branch["constant"]))
        somewhere = {
            symbol.name: Fraction(rng.randint(1, 999), 1009) for symbol in sorted(product.free_symbols, key=str)
        }
        assert at(read(branch["expression"]), somewhere) == at(product, somewhere)


def at(expression, point):
    return expression.xreplace({symbol: sympy.Rational(point[symbol.name]) for symbol in expression.free_symbols})


def test_a_wrong_identity_is_caught():
    known = {expanded("x"): True, expanded("1 - x"): False}
    for sign, identity in (("> 0", "x*(1 - x)"), (">= 0", "x*(1 + x)")):
        with pytest.raises(AssertionError):
            check_identity({"factor": "x - x^2", "sign": sign, "identity": identity}, known)


def random_ok_point(result, cell, rng):
    ranges = re.findall(r"(\S+) < (\w+) < (\S+?)(?:,|$)", result.domain)
    for _ in range(1000):
        point = {name: Fraction(str(value)) for name, value in result.fixed.items()}
        for low, name, high in ranges:
            low, high = (
                (Fraction(-1, 10), Fraction(1, 10))
                if name == "cov"
                else (Fraction(low), Fraction(high.replace("inf", "4")))
            )
            point[name] = low + (high - low) * Fraction(rng.randint(1, 996), 997)
        chances = [
            chance for row in oracle.matrix(point, oracle.covariances(point, cell)).values() for chance in row.values()
        ]
        beats_chance = all(point.get(f"se_{v}", 1) + point.get(f"sp_{v}", 1) > 1 for v in "ed")
        if min(oracle.population(point)) > 0 and min(chances) >= 0 and beats_chance:
            return point
    raise AssertionError(f"no ok point of {result.name} was drawn")


def test_each_expression_is_the_slope_of_the_matrix_method_and_its_givens_hold(claims, results):
    rng, checked = random.Random(0), 0
    for claim, result in zip(claims, results, strict=True):
        if "model" in claim or "where" in claim or claim["is"] == "linear":
            continue
        cell = SITUATIONS[claim["situation"]].cell if "situation" in claim else "11"

        def value(point, claim=claim, cell=cell):
            found = oracle.outputs(point, cell)
            return found[claim["output"]] - found.get(claim.get("minus"), 0)

        point = random_ok_point(result, cell, rng)
        [branch] = [b for b in result.certificate if all(holds(condition, point) for condition in b["where"])]
        assert all(holds(condition, point) for condition in branch["given"])
        expected = value(point)
        if "in" in claim:
            expected = (value(point | {claim["in"]: point[claim["in"]] + STEP}) - expected) / STEP
        assert float(at(read(branch["expression"]), point)) == pytest.approx(float(expected), rel=1e-12), result.name
        checked += 1
    assert checked > (70 if claims is CATALOGUE else 4)


def holds(condition, point):
    text, relation = split(condition)
    return bool(sympy.Rel(at(read(text), point), 0, relation.replace("!=", "ne").replace("=", "==", relation == "=")))


@pytest.mark.long
def test_the_literature_is_proved_with_a_reason_for_every_sign():
    """The claims on strata take longer, and scripts/check-wheel proves them."""
    claims = tomllib.loads((Path(jaxmis.__file__).parent / "claims/literature.toml").read_text(encoding="utf-8"))
    results = jaxmis.check([claim for claim in claims["claim"] if "model" not in claim])
    assert {result.verdict for result in results} == {"proved"}
    assert all(factor["reason"] for result in results for branch in result.certificate for factor in branch["factors"])
