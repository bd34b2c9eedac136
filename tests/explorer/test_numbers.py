"""The printed arithmetic in a real browser, against JAX and against exact fractions."""

import itertools
import json
from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import sympy
from jax import lax

import jaxmis
from jaxmis.explorer.javascript import Script
from jaxmis.explorer.page import render
from jaxmis.program.derivatives import partial
from jaxmis.program.host import on_host
from jaxmis.program.tracing import trace

pytestmark = pytest.mark.xdist_group("explorer")
REALS = [0, -0.0, 1e-20, -1e-9, 0.3, 0.5, -0.5, 1, -1, 1.5, 2, -2.5, 7, 26, -300, 1e19, np.inf, -np.inf, np.nan]
WHOLES = [0, 1, -1, 2, -3, 7, 8, 31, 32, 64, 127, -128, 200, 2**31, -(2**31), 3**30, 2**63, -(2**63), 1e30, np.nan]


@pytest.fixture
def in_browser(page):
    """The outputs of a function of x and y at some points, as text with every digit."""

    def run(function, points):
        script = Script()
        with on_host():
            outputs = script.add(trace(lambda point: function(**point), "xy", np.float64, pivot=False))
        rows = [[float(point["xy".index(name)]) for name in script.inputs] for point in points]
        rows = page.evaluate(
            f"""() => {{
              const data = {{ steps: {json.dumps(list(script.steps))} }};
              {render("numbers.js")} {render("program.js")}
              const compute = compile("[{",".join(outputs.values())}]");
              return {json.dumps(rows)}.map((p) => compute(p).map((x) => String(typeof x == "boolean" ? +x : x)));
            }}"""
        )
        return dict(zip(outputs, zip(*rows, strict=True), strict=True))

    return run


def assert_as_jax(in_browser, function, values):
    points = list(itertools.product(values, values))
    found = in_browser(function, points)
    with on_host():
        expected = jax.jit(jax.vmap(function))(*np.array(points, float).T)
    for name, column in expected.items():
        if column.dtype == float:
            np.testing.assert_allclose(np.array(found[name], float), column, rtol=1e-12, atol=1e-300, err_msg=name)
        else:
            assert list(map(int, found[name])) == column.tolist(), name


@pytest.mark.long
def test_real_functions_at_awkward_values(in_browser):
    unary = "abs cbrt ceil exp exp2 expm1 floor log log1p sign sqrt rsqrt acos acosh asin asinh atan atanh cos cosh sin"
    unary += " sinh tan tanh erf erfc erf_inv logistic neg square round is_finite"
    binary = "add sub mul div rem pow atan2 max min lt le eq ne ge gt"

    def function(x, y):
        pair = jnp.array([x, y])
        return {
            **{name: getattr(lax, name)(x) for name in unary.split()},
            **{name: getattr(lax, name)(x, y) for name in binary.split()},
            **{f"power {n}": x**n for n in (-3, 0, 2, 5)},
            "to even": jnp.round(x),
            "sign of zero": 1 / jnp.round(x),
            "mod": x % y,
            "clamp": lax.clamp(y, x, 2.0),
            "whole power": lax.pow(x, (y > 1).astype(int) * 3),
            "argmax": pair.argmax(),
            "argmin": pair.argmin(),
            "indexed": pair[(x > y).astype(int)],
            "cummax": lax.cummax(pair)[1],
            "any": (pair > 0).any() ^ ~(pair < 1).all(),
            "truth": x.astype(bool) | jnp.maximum(x > y, y > 1),
            "mixed product": pair @ jnp.array([2, 3]) + jnp.dot(pair > 0, jnp.array([0.5, 0.25])),
            "counted": jnp.dot(pair > 0, jnp.array([2, 3])) + jnp.dot(pair > 0, pair > 1),
        }

    assert_as_jax(in_browser, function, REALS)


@pytest.mark.parametrize("dtype", ["int8", "uint32", "int64", "uint64"])
@pytest.mark.long
def test_integers_wrap_around_to_the_last_digit(in_browser, dtype):
    unary = "neg sign square bitwise_not"
    binary = "add sub mul div rem max min lt eq bitwise_and bitwise_or bitwise_xor"
    binary += " shift_left shift_right_arithmetic shift_right_logical"

    def function(x, y):
        a, b = x.astype(dtype), y.astype(dtype)
        pair = jnp.array([a, b])
        return {
            **{name: getattr(lax, name)(a) for name in unary.split()},
            **{name: getattr(lax, name)(a, b) for name in binary.split()},
            **{f"as {other}": a.astype(other) for other in ("bool", "int8", "uint32", "int64", "float64")},
            "abs": abs(a),
            "floored": a // b,
            "mod": a % b,
            "power": a**5,
            "clamp": lax.clamp(b, a, np.array(100, dtype)),
            "product": pair.prod() + pair @ pair,
            "argmax": pair.argmax(),
            "switch": lax.switch(a, [lambda: a, lambda: b, lambda: a + b]),
            "updated": lax.dynamic_update_slice(pair.at[0].set(b), pair[:1], [np.array(1, dtype)])[1],
        }

    assert_as_jax(in_browser, function, WHOLES)


def diagonal(x, y):
    return [[x, 0, 0, 0], [0, y, 0, 0], [0, 0, 1e-3, 0], [0, 0, 0, 2e-3]]


def information(x, y):
    """Of a logistic regression on sex, age and income."""
    people = [(1, 0, 30, x), (1, 1, 45, 2 * x), (1, 0, 60, 5 * x), (1, 1, 52, x), (1, y, 71, 3 * x)]
    return [[sum(person[i] * person[j] for person in people) / 4 for j in range(4)] for i in range(4)]


def needs_swaps(x, y):
    return [[1e-18, y, 2, 0], [1, 1, 0, 3], [0, 1e-9, 1 / x, 1], [x, 0, y, 1e-7]]


@pytest.mark.parametrize("entries", [diagonal, information, needs_swaps])
@pytest.mark.long
def test_badly_scaled_matrices_and_their_slopes_agree_with_fractions(in_browser, entries):
    def values(x, y):
        matrix = jnp.array(entries(x, y))
        return {
            "inv": jnp.linalg.inv(matrix)[1, 1],
            "solve": jnp.linalg.solve(matrix, jnp.array([1, y, 3, 4]))[1],
            "whole numbers": jnp.linalg.solve(matrix, np.array([1, 2, 3, 4]))[1],
            "det": jnp.linalg.det(matrix),
            "slogdet": jnp.linalg.slogdet(matrix)[0] * jnp.exp(jnp.linalg.slogdet(matrix)[1]),
            "in a branch": lax.cond(x > 0, lambda: jnp.linalg.inv(matrix)[1, 1], lambda: x),
        }

    def with_slopes(x, y):
        slopes = partial(lambda point: jnp.array(list(values(**point).values())), "y")({"x": x, "y": y})
        return values(x, y) | {f"slope {i}": slope for i, slope in enumerate(slopes)}

    y = sympy.Symbol("y")
    matrix = sympy.Matrix(entries(sympy.Integer(10_000), y)).applyfunc(lambda x: sympy.nsimplify(x, rational=True))
    det = matrix.det()
    row = matrix.adjugate().row(1) / det
    exact = [row[1], row.dot([1, y, 3, 4]), row.dot([1, 2, 3, 4]), det, det, row[1]]
    exact += [value.diff(y) for value in exact]
    found = in_browser(with_slopes, [(1e4, 1.5)])
    for (name, [shown]), value in zip(found.items(), exact, strict=True):
        assert float(shown) == pytest.approx(float(value.subs(y, Fraction(3, 2))), rel=1e-11, abs=0), name


def test_a_page_shows_an_inverse_of_mixed_scales(page, tmp_path):
    def model(a, b):
        return {"inverse": jnp.linalg.inv(jnp.array(diagonal(a, b)))[1, 1]}

    page.goto(jaxmis.explore(path=tmp_path / "page.html", model=model, a=1e4, b=1).as_uri())
    assert page.get_attribute("[data-output=inverse]", "data-value") == "1"
