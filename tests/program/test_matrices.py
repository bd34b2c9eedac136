"""Small matrices in plain arithmetic."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxmis.program import elimination
from jaxmis.program.host import on_host
from jaxmis.program.tracing import schedule, trace


@pytest.mark.parametrize(("size", "dtype"), [(1, "float64"), (2, "float32"), (3, "float64"), (6, "float32")])
@pytest.mark.long
def test_elimination_agrees_with_lapack_and_keeps_the_type(size, dtype):
    rng = np.random.default_rng(size)
    rotations = np.linalg.qr(rng.normal(size=(50, size, size)))[0]
    matrices = (rotations * rng.uniform(1, 2, (50, 1, size))).astype(dtype)
    sides = rng.normal(size=(50, size, 2)).astype(dtype)

    def everything(library, matrix, right):
        return library.solve(matrix, right), library.inv(matrix), library.det(matrix), *library.slogdet(matrix)

    with on_host():
        found = jax.vmap(lambda *arrays: everything(elimination, *arrays))(matrices, sides)
    tolerance = 50 * np.finfo(dtype).eps
    for ours, theirs in zip(found, everything(np.linalg, matrices.astype(float), sides.astype(float)), strict=True):
        assert ours.dtype == dtype
        np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance)


def test_a_singular_matrix_has_the_determinant_0_and_the_right_slope():
    def matrix(x):
        return jnp.array([[0, 1, 0, 0], [x, 0, 0, 0], [0, 0, 2, 0], [0, 0, 0, 3]])

    with on_host():
        assert jax.jvp(lambda x: elimination.det(matrix(x)), (0.0,), (1.0,)) == (0, -6)
        assert elimination.slogdet(matrix(0.0)) == (0, -np.inf)
        assert not np.isfinite(elimination.inv(matrix(0.0))).all()


@pytest.mark.parametrize(("exact", "dtype"), [(True, "float64"), (False, "float64"), (False, "float32")])
def test_only_exact_work_goes_without_pivots(exact, dtype):
    def function(point):
        return {"y": jnp.linalg.inv(point["x"] + jnp.eye(3, dtype=dtype))[0, 1]}

    with on_host():
        steps = schedule(trace(function, ["x"], dtype, exact=exact, pivot=False).values())
    names = {str(step.primitive) for step in steps if step.inputs}
    assert ("lu" in names, "select_n" in names) == (False, not exact)
    assert {step.dtype.name for step in steps if step.inputs} <= {dtype, "bool"}


def test_a_users_function_of_the_same_name_is_left_alone():
    @jax.jit
    def inv(matrix):
        return jnp.sin(matrix)

    def function(point):
        value, slope = jax.jvp(inv, (point["x"] + jnp.eye(2),), (jnp.eye(2),))
        return {"value": inv(value)[0, 0], "slope": slope[0, 0]}

    with on_host():
        steps = schedule(trace(function, ["x"], np.float64, pivot=False).values())
    assert not any(step.is_a("div") for step in steps)
