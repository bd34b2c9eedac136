"""Lowering and regrouping keep every value, and its accuracy."""

from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from primitives import KNOWN, LEFT_TO_JAX, POINTS
from random_models import as_if_large

import jaxmis
from jaxmis.grid.programs import program_of
from jaxmis.kernels.broadcast import spread
from jaxmis.program.in_numpy.running import OverColumns
from jaxmis.program.rewriting.costs import work
from jaxmis.program.rewriting.lowering import for_kernels
from jaxmis.program.tracing import schedule, trace
from jaxmis.specs.parsing import parse_spec

STAY_ARRAYS = ("places", "gathers", "matrices", "special", "applied")
"""Each has a long dimension, many unknown indices or a primitive that is not taken apart."""
AXES = {
    "rr": np.linspace(1, 6, 7),
    "risk": np.geomspace(1e-9, 0.02, 6),
    "up": np.linspace(0, 0.3, 5),
    "se": np.linspace(0.6, 1, 9),
    "sp": 1 - np.append(0, np.geomspace(1e-12, 0.1, 8)),
}


def traced(function):
    with jax.enable_x64():
        return trace(lambda point: dict(enumerate(function(**point))), POINTS, np.float64)


def lowered_steps(function):
    with jax.enable_x64():
        return sorted(
            str(node.primitive) for node in schedule(for_kernels(traced(function)).values()) if node.primitive
        )


@pytest.mark.parametrize("name", [name for name in KNOWN | LEFT_TO_JAX if name != "random"])
def test_a_lowered_program_has_the_same_values(name):
    outputs = traced((KNOWN | LEFT_TO_JAX)[name])
    with jax.enable_x64():
        lowered = list(for_kernels(outputs).values())
        known = {node: POINTS[node.name] for node in schedule(lowered) if node.name}
        found = jax.jit(lambda zero: spread(lowered, known, zero), compiler_options=UNOPTIMISED)(np.full(1, -0.0))
    for array, expected in zip(found, OverColumns(outputs)(POINTS, 5).values(), strict=True):
        np.testing.assert_allclose(
            np.broadcast_to(array, expected.shape), expected, rtol=1e-11, atol=1e-13, strict=True
        )
    on_arrays = [node.primitive for node in schedule(lowered) if node.primitive and node.shape]
    assert bool(on_arrays) == (name in STAY_ARRAYS)


UNOPTIMISED = {"xla_backend_optimization_level": 0}


def test_zeros_ones_and_repeats_are_dropped():
    assert lowered_steps(lambda x, y: [(jnp.array([x, y, x * y]) @ np.eye(3))[1:].sum() + y * x]) == [
        "add",
        "add",
        "mul",
    ]


def test_a_zero_still_passes_on_a_nan():
    spec = {"model": lambda x: jnp.array([1 / x, x]) @ np.array([0.0, 1.0]), "parameters": {"x": [0, 2]}}
    grid = jaxmis.evaluate(spec)
    np.testing.assert_array_equal(grid.value, [np.nan, 2])
    assert not grid.plain_kernel


def test_an_output_keeps_the_axes_that_it_was_traced_with():
    grid = jaxmis.evaluate({"model": lambda x, y: jnp.array([x, y])[0], "parameters": {"x": [1, 2], "y": [3, 4, 5]}})
    assert grid.value.to_numpy().tolist() == [[1, 1, 1], [2, 2, 2]]


def test_long_sums_stay_arrays_and_a_huge_program_is_left_alone():
    assert lowered_steps(lambda x, y: [jnp.exp(x * np.arange(50.0)).sum()]) == ["exp", "mul", "reduce_sum"]

    def huge(x, y):
        matrix = x * np.arange(144.0).reshape(12, 12) / 1e4 + y
        return (matrix @ matrix @ matrix @ matrix).sum()

    with jax.enable_x64():
        assert for_kernels(traced(lambda x, y: [huge(x, y)])) is None
    with as_if_large():
        grid = jaxmis.evaluate({"model": huge, "parameters": {"x": [1, 2], "y": 0.5}})
    np.testing.assert_allclose(grid.huge, [huge(1, 0.5), huge(2, 0.5)], rtol=1e-13)


def recorded(xp, rr, risk, up, se, sp):
    """It works on fractions too. `excess` cancels as it is written, and must not lose more digits than that."""
    risks = risk * xp.array([1, rr, rr * rr])
    moves = xp.array([[1 - up, up, 0], [up, 1 - up - up, up], [0, up, 1 - up]])
    cases, healthy = (risks * se + (1 - risks) * (1 - sp)) @ moves, (risks * (1 - se) + (1 - risks) * sp) @ moves
    everybody = cases.sum() + healthy.sum()
    return {
        "ratio": cases[2] / cases[0],
        "odds": cases @ healthy / everybody,
        "excess": (se - sp) * rr * (1 + risk) * up,
    }


def test_regrouping_saves_work_and_keeps_the_relative_accuracy_of_every_value():
    spec = {"model": lambda rr, risk, up, se, sp: recorded(jnp, rr, risk, up, se, sp), "parameters": AXES}
    with as_if_large():
        grid, parsed = jaxmis.evaluate(spec), parse_spec(spec)
        program = program_of(parsed, np.dtype(float))
        before, after = (work(list(each.values()), grid.sizes) for each in (program.lowered, program.tuned(parsed)))
    assert after < 0.5 * before
    assert not grid.plain_kernel
    random = np.random.default_rng(0)
    for _ in range(300):
        point = grid.isel({name: random.integers(size) for name, size in grid.sizes.items()})
        for name, exact in recorded(np, *(Fraction(float(point[name])) for name in AXES)).items():
            assert abs(Fraction(float(point[name])) - exact) <= 8 * np.finfo(float).eps * abs(exact), name


def test_regrouping_changes_no_comparison():
    def model(rr, risk, up, se, sp):
        ratio = recorded(jnp, rr, risk, up, se, sp)["ratio"]
        return {"ratio": ratio, "rises": ratio > 1, "steps": jnp.floor(ratio)}

    written = jaxmis.evaluate({"model": model, "parameters": AXES})
    with as_if_large():
        tuned = jaxmis.evaluate({"model": model, "parameters": AXES})
    assert tuned.rises.equals(written.rises)
    assert tuned.steps.equals(written.steps)


def test_a_small_system_of_equations_is_solved_on_scalars():
    spec = {"model": lambda a, b: jnp.linalg.solve(jnp.array([[a, 1], [1, b]]), jnp.ones(2))[0]}
    spec |= {"parameters": {"a": [0, 3], "b": [2, 5]}}
    assert not any(node.shape for node in schedule(program_of(parse_spec(spec), np.dtype(float)).lowered.values()))
    np.testing.assert_allclose(jaxmis.evaluate(spec).value, [[-1, -4], [1 / 5, 4 / 14]], rtol=1e-15)
