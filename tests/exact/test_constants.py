"""Constants that were rounded before the model was traced."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm

import jaxmis


def settle(function, kind, ends, **more):
    return jaxmis.check({"output": "value", "is": kind, "domain": {"x": list(ends)}} | more, model=function)[0]


@pytest.mark.parametrize(
    "zero",
    [
        pytest.param(lambda x: 10 ** jnp.log10(x) - x, marks=pytest.mark.long),
        pytest.param(lambda x: jax.grad(norm.cdf)(x) - norm.pdf(x), marks=pytest.mark.long),
        pytest.param(lambda x: x * (1 / 365.25) - x / 365.25, marks=pytest.mark.long),
        lambda x: (1 - 0.9) * x - 0.1 * x,
        lambda x: (1 - 0.999999) * x - 0.000001 * x,
        lambda x: (0.1 + 0.2 - 0.3) * x,
        lambda x: np.float32(0.1) * x - 0.1 * x,
    ],
)
def test_a_rounded_constant_neither_proves_nor_refutes(zero):
    assert settle(zero, "zero", (1, 5))["verdict"] == "supported"
    for kind in ("positive", "negative"):
        result = settle(zero, kind, (1, 10), strict=True)
        assert (result["verdict"], "was rounded" in result["reason"]) == ("undecided", True)
