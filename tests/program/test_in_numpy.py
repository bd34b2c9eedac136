"""The NumPy route against plain JAX, one point at a time."""

import jax
import numpy as np
import pytest
from primitives import KNOWN, LEFT_TO_JAX, POINTS

from jaxmis.program.in_numpy.running import ManyAtOnce, OverColumns
from jaxmis.program.tracing import trace


@pytest.mark.parametrize("name", KNOWN | LEFT_TO_JAX)
def test_each_step_gives_what_jax_gives(name):
    function = (KNOWN | LEFT_TO_JAX)[name]
    with jax.enable_x64():
        program = OverColumns(trace(lambda point: dict(enumerate(function(**point))), POINTS, np.float64))
        plain = jax.jit(function)
        expected = [plain(*point) for point in zip(*POINTS.values(), strict=True)]
    assert program.program.needs_jax == (name in LEFT_TO_JAX)
    for arithmetic in (None, ManyAtOnce()):
        for found, column in zip(program(POINTS, 5, arithmetic).values(), zip(*expected, strict=True), strict=True):
            np.testing.assert_allclose(found, np.array(column), rtol=1e-11, atol=1e-14, strict=True)
