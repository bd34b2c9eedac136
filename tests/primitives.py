"""Small functions that between them use JAX's primitives in many ways."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

WEIGHTS = np.arange(24.0).reshape(2, 3, 4) - 7
POINTS = {"x": np.array([-2.5, 0, 0.3, 1, 7.25]), "y": np.array([0.5, 2, -1.5, 0, 3])}


def cube(x, y):
    return jnp.sin(WEIGHTS * x) + y


def square(x, y):
    return cube(x, y)[0, :, :3] + np.diag([0.0, 2, 5])


def whole(x):
    return x.astype(int)


KNOWN = {
    "elementwise": lambda x, y: [x / y, x % y, x**y, x**-2, jnp.sign(x), lax.rsqrt(x), lax.clamp(0.0, x, 2.0)],
    "functions": lambda x, y: [f(x) for f in (jnp.log1p, jnp.expm1, jnp.tanh, jax.nn.sigmoid, jnp.floor, jnp.isfinite)],
    "error functions": lambda x, y: [lax.erf(x), lax.erfc(x)],
    "conversion": lambda x, y: [(x / y).astype(np.int8), (x * 99).astype(np.uint8), x.astype(bool), jnp.float32(x)],
    "choices": lambda x, y: [lax.select_n(whole(abs(y)) & 2, x, y, x * y), jnp.where(x > y, cube(x, y), y)],
    "folds": lambda x, y: [cube(x, y).sum((0, 2)), cube(x, y).prod(1), cube(x, y).max(), (cube(x, y) > 0).any(0)],
    "running folds": lambda x, y: [lax.cumsum(cube(x, y), 1, reverse=True), lax.cummax(cube(x, y), 2)],
    "places": lambda x, y: [cube(x, y).argmax(1), cube(x, y).argmin(), jnp.eye(3) * x],
    "shapes": lambda x, y: [lax.reshape(cube(x, y), (6, 4), (2, 0, 1)), cube(x, y).T[::-1], cube(x, y)[1, ::2, 1:]],
    "joins": lambda x, y: [jnp.stack([cube(x, y), WEIGHTS], 2), jnp.tile(cube(x, y), (2, 1, 2)), *cube(x, y)],
    "parts": lambda x, y: [
        *jnp.split(cube(x, y), [1, 3], 2),
        lax.pad(cube(x, y), x, [(1, 0, 0), (-1, 2, 1), (0, -2, 0)]),
    ],
    "windows": lambda x, y: [
        lax.dynamic_slice(cube(x, y), (0, whole(x), whole(y)), (2, 2, 1)),
        lax.dynamic_update_slice(cube(x, y), jnp.full((1, 2, 2), x), (whole(y), whole(x), 1)),
    ],
    "gathers": lambda x, y: [
        cube(x, y)[:, np.array([2, 0]), np.array([[1], [3]])],
        jnp.take(cube(x, y), jnp.stack([whole(x), 1]), axis=1),
        jnp.take_along_axis(cube(x, y), cube(x, y).argmax(2, keepdims=True), 2),
    ],
    "scatters": lambda x, y: [
        cube(x, y).at[:, 1].set(x),
        cube(x, y).at[0, jnp.stack([whole(x), 1, 1])].add(y),
        cube(x, y).at[:, :, whole(x)].set(y, mode="clip"),
    ],
    "products": lambda x, y: [jnp.einsum("abc,adc->abd", cube(x, y), WEIGHTS), np.ones(3) @ square(x, y)],
    "matrices": lambda x, y: [
        jnp.linalg.inv(square(x, y + 0.1)),
        jnp.linalg.solve(square(x, y + 0.1), jnp.stack([x, y, 1.0])),
        lax.linalg.triangular_solve(square(x, y + 0.1), cube(x, y)[1].T, lower=True),
        lax.linalg.triangular_solve(square(x, y + 0.1), cube(x, y)[1], left_side=True, transpose_a=True),
    ],
    "loops": lambda x, y: [
        lax.while_loop(lambda v: v < 10 + y, lambda v: abs(v) * 2 + 1, x),
        *lax.scan(lambda state, row: (state * y + row, state), jnp.full((3, 4), x), WEIGHTS, reverse=True),
        lax.switch(whole(y), [lambda v: v, lambda v: -v, lambda v: v * y], x),
    ],
}
LEFT_TO_JAX = {
    "special": lambda x, y: [jnp.arcsinh(x), jnp.sort(cube(x, y), 1), whole(x) // 2, abs(x + 1j * y)],
    "random": lambda x, y: [x + jax.random.normal(jax.random.key(whole(y)), (3,))],
    "in a loop": lambda x, y: [lax.fori_loop(0, 3, lambda _, value: jnp.arctan(value + y), x)],
    "applied": lambda x, y: [cube(x, y).at[0].apply(jnp.exp)],
}
