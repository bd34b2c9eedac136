"""Seeded models with arrays, reductions, matrix products, choices and loops, which run in JAX and in plain NumPy."""

import contextlib
import math
from types import SimpleNamespace
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np

import jaxmis

AXES = "abcd"
LENGTHS = (2, 3, 3, 4, 5, 8, 17, 100)
SIZES = (40, 1_300, 4_200, 70_000, 600_000)
"""XLA changes its ways from about 4,096 elements on, and the engine cuts blocks of 524,288 points."""
SAMPLED = 40


def _repeat(count, step, state):
    for index in range(count):
        state = step(index, state)
    return state


def _until(is_going, step, state):
    while is_going(state):
        state = step(state)
    return state


def _scan(step, state, rows):
    results = []
    for row in rows:
        state, result = step(state, row)
        results.append(result)
    return state, np.array(results)


def _put(vector, index, value):
    vector = vector.copy()
    vector[index] = value
    return vector


IN_NUMPY = SimpleNamespace(
    np=np, repeat=_repeat, until=_until, scan=_scan, put=_put, cond=lambda holds, yes, no: yes() if holds else no()
)
IN_JAX = SimpleNamespace(
    np=jnp,
    repeat=lambda count, step, state: jax.lax.fori_loop(0, count, step, state),
    until=jax.lax.while_loop,
    scan=jax.lax.scan,
    put=lambda vector, index, value: jnp.asarray(vector).at[index].set(value),
    cond=jax.lax.cond,
)

# Each step takes two scalars s and t, two vectors u and v, and constant weights: a vector w and a matrix m.
# All values stay positive, so that nothing cancels.
SCALAR_STEPS = [
    lambda x, s, t, u, v, w, m: s * t + w[0],
    lambda x, s, t, u, v, w, m: s / (t + w[0]),
    lambda x, s, t, u, v, w, m: s * w[0] + t * w[1] + s * t,
    lambda x, s, t, u, v, w, m: x.np.exp(-s) + x.np.sqrt(t),
    lambda x, s, t, u, v, w, m: x.np.where(s > t * math.e / 3, s, t + 1),
    lambda x, s, t, u, v, w, m: (s * w).sum() * t,
    lambda x, s, t, u, v, w, m: (u * w).sum(),
    lambda x, s, t, u, v, w, m: u.mean(),
    lambda x, s, t, u, v, w, m: u.max() + v.min(),
    lambda x, s, t, u, v, w, m: (1 + u[:3]).prod(),
    lambda x, s, t, u, v, w, m: u @ v / len(w),
    lambda x, s, t, u, v, w, m: u @ m @ v / len(w) ** 2,
    lambda x, s, t, u, v, w, m: u[0] / v[-1],
    lambda x, s, t, u, v, w, m: x.np.outer(u[:5], v).sum(0).max(),
    lambda x, s, t, u, v, w, m: (u > s * math.pi / 3).sum() + t,
    lambda x, s, t, u, v, w, m: x.np.asarray(w)[x.np.argmax(u * x.np.sqrt(w + math.e))] * s,
    lambda x, s, t, u, v, w, m: x.repeat(3, lambda k, value: value / (1 + value) + t * k, s),
    lambda x, s, t, u, v, w, m: x.until(lambda value: value < math.pi, lambda value: 1.7 * value + t + 0.1, s),
    lambda x, s, t, u, v, w, m: x.cond(s > t * math.e / 2, lambda: u.sum() * s, lambda: v[0] * t),
]
VECTOR_STEPS = [
    lambda x, s, t, u, v, w, m: s * w + t,
    lambda x, s, t, u, v, w, m: u * s + v * (t + 1),
    lambda x, s, t, u, v, w, m: u * v + w,
    lambda x, s, t, u, v, w, m: u / v.sum(),
    lambda x, s, t, u, v, w, m: 1 / (1 + x.np.exp(s - t * (w - 1))),
    lambda x, s, t, u, v, w, m: x.np.log1p(u) + v**2,
    lambda x, s, t, u, v, w, m: x.np.where(u > v * math.e / 3, u, s),
    lambda x, s, t, u, v, w, m: u @ m / len(w),
    lambda x, s, t, u, v, w, m: (m * s + x.np.diag(v)) @ u / len(w),
    lambda x, s, t, u, v, w, m: x.np.cumsum(u) / len(w),
    lambda x, s, t, u, v, w, m: x.np.concatenate([u[1:][::-1], x.np.stack([s])]),
    lambda x, s, t, u, v, w, m: x.put(u, 1, t),
    lambda x, s, t, u, v, w, m: x.np.sort(u),
    lambda x, s, t, u, v, w, m: x.np.concatenate(
        [x.np.linalg.solve(x.np.array([[2 + s, -1], [-1, 2 + t]]), u[:2]), v[2:]]
    ),
    lambda x, s, t, u, v, w, m: x.scan(lambda state, each: (state / 2 + each, state), s, u)[1],
]


def random_model(seed, *, is_rough=False):
    """A function of a library and the axes. A rough one has poles and terms that cancel, for the audit to judge."""
    random = np.random.default_rng(seed)
    length = random.choice(LENGTHS)
    recipe = []
    for _ in range(random.integers(4, 11)):
        steps = VECTOR_STEPS if random.random() < 0.5 else SCALAR_STEPS
        matrix = random.integers(0, 3, (length, length)) * random.integers(0, 2, (length, length)) + np.eye(length)
        constants = random.choice([0.5, 1, 1, 1.5, 2], length), matrix
        recipe.append((steps[random.integers(len(steps))], random.random(4) ** 2, constants))
    first_weights = random.uniform(0.2, 2, length)

    def model(library, a, b, c, d):
        weights = first_weights.astype(a.dtype)
        scalars, vectors = [a, b, c, d], [a * weights + c, b + d * weights[::-1]]
        for step, picks, constants in recipe:
            pools = (scalars, scalars, vectors, vectors)
            operands = [pool[-1 - int(pick * len(pool))] for pool, pick in zip(pools, picks, strict=True)]
            result = step(library, *operands, *(constant.astype(a.dtype) for constant in constants))
            (vectors if result.shape else scalars).append((result / (1 + result / 8)).astype(a.dtype))
        first, second = scalars[-1] + scalars[-2], (vectors[-1] * weights).sum()
        if is_rough:
            cancelled = (first + second) * c - first * c - second * c
            signs = library.np.where(cancelled > 0, first, -first)
            return {"first": cancelled / (a * b + a * c - 1), "second": signs, "large": 1 / cancelled > 0}
        return {"first": first, "second": second, "large": first > second * math.e / 9, "status": a * b > math.e / 2}

    return model, length


@contextlib.contextmanager
def as_if_large():
    """Small grids then get the rewriting that only large ones are worth."""
    with (
        mock.patch("jaxmis.grid.job.BRIEF_POINTS", 0),
        mock.patch.multiple("jaxmis.program.rewriting.regrouping", VISIT_COST=1e-9, LEAST_SAVING=0.001),
    ):
        yield


def disagreements(seed, size, dtype="float64", *, is_rough=False):
    """What is wrong with one model on a grid of about this size, stored and summarised."""
    random = np.random.default_rng([seed, size])
    model, length = random_model(seed, is_rough=is_rough)
    lengths = np.maximum(np.round(min(size, 6e6 / length) ** random.dirichlet([3] * 4)), 1).astype(int)
    axes = {name: random.permutation(np.arange(1, n + 1) * 2 / n) for name, n in zip(AXES, lengths, strict=True)}
    spec = {"model": lambda a, b, c, d: model(IN_JAX, a, b, c, d), "parameters": axes}
    over = random.choice(list(AXES), random.integers(1, 5), replace=False).tolist()
    with as_if_large() if random.random() < 0.6 else contextlib.nullcontext():
        stored, summary = jaxmis.evaluate(spec, dtype=dtype), jaxmis.evaluate(spec, dtype=dtype, summarize_over=over)
    kinds = {"stored": stored, "summary": summary}
    problems = [f"the {kind} kernel failed its audit" for kind, data in kinds.items() if data.attrs["plain_kernel"]]
    if is_rough or dtype != "float64":
        return problems
    return problems + _unlike_numpy(stored, model, random) + _unlike_stored(summary, stored, over)


def _unlike_numpy(stored, model, random):
    problems = set()
    for _ in range(SAMPLED):
        point = stored.isel({name: random.integers(stored.sizes[name]) for name in AXES})
        expected = model(IN_NUMPY, *(np.float64(point[name]) for name in AXES))
        if expected["status"]:
            expected |= {"first": np.nan, "second": np.nan, "large": False}
        for name, value in expected.items():
            if not np.isclose(float(point[name]), value, rtol=1e-12, atol=0, equal_nan=True):
                problems.add(f"{name} differs from NumPy")
    return sorted(problems)


def _unlike_stored(summary, stored, over):
    is_ok = stored.status.broadcast_like(stored) == 0
    expected = {"ok_count": is_ok.sum(over), "large_share": stored.large.where(is_ok).mean(over)}
    for name in ("first", "second"):
        values = stored[name].where(is_ok)
        expected |= {f"{name}_{each}": getattr(values, each)(over) for each in ("min", "max", "mean")}
    return [
        f"{name} differs from the stored grid's"
        for name, values in expected.items()
        if not np.allclose(summary[name].broadcast_like(values), values, rtol=1e-11, atol=0, equal_nan=True)
    ]
