"""The hash that keeps two models out of one file."""

import pickle
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from jaxmis.program.digests import digest
from jaxmis.program.tracing import trace


def with_own_derivative(helper, x):
    function = jax.custom_jvp(helper)
    function.defjvps(lambda tangent, *_: tangent)
    return lax.fori_loop(0, 2, lambda _, total: function(total), x)


NESTINGS = {
    "plain": lambda helper, x: helper(x),
    "fori_loop": lambda helper, x: lax.fori_loop(0, 2, lambda _, total: helper(total), x),
    "cond": lambda helper, x: lax.cond(x > 0, helper, jnp.sin, x),
    "while body": lambda helper, x: lax.while_loop(lambda total: total < 9, helper, x),
    "while test": lambda helper, x: lax.while_loop(lambda total: helper(total) < 9, jnp.exp, x),
    "custom_jvp": with_own_derivative,
    "custom_linear_solve": lambda helper, x: lax.custom_linear_solve(lambda v: v, x, lambda _, b: helper(b)),
    "checkpoint": lambda helper, x: lax.cond(x > 0, jax.checkpoint(helper), jnp.sin, x),
}


def digest_of(function):
    with jax.enable_x64():
        return digest(trace(lambda point: function(point["x"]), ["x"], np.float64))


def nested_digest(name, middle=1.0, array=np.asarray):
    weights = np.ones(3000)
    weights[1500] = middle
    with jax.enable_x64():
        weights = array(weights)
    helper = jax.jit(lambda x: (x * weights).sum())
    return digest_of(lambda x: {"y": NESTINGS[name](helper, x)})


@pytest.mark.parametrize("array", [np.asarray, jnp.asarray])
@pytest.mark.parametrize("name", NESTINGS)
def test_the_last_bit_of_a_constant_counts_at_any_depth(name, array):
    first, again, changed = (nested_digest(name, middle, array) for middle in (1, 1, 1 + 2**-52))
    assert first == again != changed
    assert first.is_complete


@pytest.mark.long
def test_another_process_gives_the_same_hashes():
    script = "from test_digests import *; pickle.dump(list(map(nested_digest, NESTINGS)), sys.stdout.buffer)"
    done = subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent, capture_output=True, check=True)
    assert pickle.loads(done.stdout) == list(map(nested_digest, NESTINGS))


def test_it_counts_which_output_is_which_step():
    assert digest_of(lambda x: {"a": 2 * x, "b": 2 * x + 1}) != digest_of(lambda x: {"a": 2 * x + 1, "b": 2 * x})


def test_a_random_key_in_a_loop_counts():
    def with_seed(seed):
        key = jax.random.key(seed)
        helper = jax.jit(lambda x: x + jax.random.normal(key))
        return digest_of(lambda x: {"y": NESTINGS["fori_loop"](helper, x)})

    assert with_seed(1) == with_seed(1) != with_seed(2)


@pytest.mark.parametrize("name", ["plain", "cond", "custom_jvp"])
def test_a_callback_leaves_it_incomplete_but_printing_does_not(name):
    def calling(x):
        return jax.pure_callback(lambda value: 2 * value, jax.ShapeDtypeStruct((), x.dtype), x)

    def printing(x):
        jax.debug.callback(print, x)
        return x

    assert not digest_of(lambda x: {"y": NESTINGS[name](calling, x)}).is_complete
    assert digest_of(lambda x: {"y": NESTINGS[name](printing, x)}).is_complete
