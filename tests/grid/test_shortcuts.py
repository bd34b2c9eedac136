"""Summaries by every shortcut against NumPy on the stored grid. Set JAXMIS_SEEDS for a longer run."""

import os

import jax.numpy as jnp
import numpy as np
import pytest

import jaxmis
from jaxmis import sweep
from jaxmis.grid.summaries.monotone import trend
from jaxmis.program.tracing import trace
from jaxmis.specs.parsing import parse_spec

LATER_SEEDS = range(1, int(os.environ.get("JAXMIS_SEEDS", "3")))
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in LATER_SEEDS)]
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture(autouse=True)
def _as_if_large(monkeypatch, fresh_kernels):
    monkeypatch.setattr("jaxmis.grid.job.BRIEF_POINTS", 0)
    monkeypatch.setattr("jaxmis.grid.summaries.job.WORTH_TWO_KERNELS", 0)
    monkeypatch.setattr("jaxmis.grid.summaries.job.LEAST_SAVING", -np.inf)
    monkeypatch.setattr("jaxmis.grid.summaries.layout.STEP_COST", 200)


def compare(spec, over, memory=None):
    """Returns the job."""
    whole = jaxmis.evaluate(spec)
    executor = sweep.prepare(parse_spec(spec, {"summarize_over": over}), max_memory=memory)
    found, everywhere = sweep.dataset(executor), whole.status.broadcast_like(whole)
    for name, variable in found.items():
        if name == "ok_count":
            expected = (everywhere == 0).sum(over)
        elif "_share" in name:
            output, _, word = name.partition("_share")
            code = whole[output].flag_meanings.split().index(word[1:]) if word else 1
            expected = (whole[output] == code).where((everywhere == 0) | (output == "status")).mean(over)
        else:
            output, _, statistic = name.rpartition("_")
            values = whole[output].where(everywhere == 0)
            expected = getattr(values, statistic)(over)
            # A mean that cancels is only as exact as its largest term.
            slack = 1e-14 * abs(values.where(np.isfinite(values))).max(over).fillna(0) * (statistic == "mean") + 1e-15
            is_close = abs(variable - expected) <= 1e-9 * abs(expected) + slack
            expected = expected.where(~(is_close & np.isfinite(expected)), variable)
        np.testing.assert_array_equal(variable.broadcast_like(expected), expected, err_msg=name)
    return executor.job


def draw(random, choices, fewest, most):
    return random.choice(choices, random.integers(fewest, min(most, len(choices)) + 1), replace=False).tolist()


@pytest.mark.parametrize("seed", SEEDS)
def test_random_specs_with_unsorted_axes_and_points_on_the_bound(seed):
    random = np.random.default_rng(seed)
    edges = seed % 2
    accuracies = [0.6, 0.75, 0.8, 0.9, 0.95] + [1, 0.5, 0.2] * edges
    pools = dict.fromkeys(["se_e", "se_d", "sp_e", "sp_d"], accuracies)
    pools |= {"rr": [0.4, 1.5, 3, 9] + [1] * edges, "p_e": [0.1, 0.3, 0.5, 0.9] + [0] * edges, "p_d0": [0.01, 0.1, 0.2]}
    parameters = {name: draw(random, pool, 2, 4) for name, pool in pools.items()}
    dependence = random.choice(["cov", "cov", "cov_frac", "cov_frac", "none"])
    if dependence != "none":
        pool = np.arange(-8, 37) / 200 if dependence == "cov" else np.arange(-20, 21) / 20
        parameters[dependence] = draw(random, pool, 7, 23)
    names = random.permutation(list(parameters)).tolist()
    outputs = draw(random, ["ar_bias", "rr_bias", "rr_measured", "ar_measured", "or_bias"], 1, 2)
    outputs += draw(random, ["crit_ar_frac", "crit_null", "regime", "rr_direction", "discordant", "ar_upper"], 0, 2)
    spec = {"outputs": outputs, "parameters": {name: parameters[name] for name in names}}
    compare(
        spec | {"cell": random.choice(["11", "00", "10"])}, draw(random, names, 3, 8), [None, "200kB"][seed % 3 == 2]
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_random_models_with_poles_and_gaps(seed):
    random = np.random.default_rng(seed)
    steps = [
        lambda v, c, x: v + c,
        lambda v, c, x: c - v,
        lambda v, c, x: v * c,
        lambda v, c, x: v / c,
        lambda v, c, x: c / v,
        lambda v, c, x: v / (x + c),
        lambda v, c, x: v + x * c,
        lambda v, c, x: v * x,
        lambda v, c, x: jnp.log(v),
        lambda v, c, x: jnp.sqrt(v),
        lambda v, c, x: jnp.exp(-v),
        lambda v, c, x: jnp.where(c > 1, v, -x),
        lambda v, c, x: jnp.where(x > 1, v, c),
    ]
    chains = [[(random.choice(steps), random.integers(4)) for _ in range(random.integers(1, 5))] for _ in range(2)]
    is_kinked = random.random() < 0.3

    def model(x, a, b, c):
        outputs, pivot = {"status": (x > a + 1) | (b == 2)}, jnp.abs(x - 1) if is_kinked else x
        for name, chain in zip(("first", "second"), chains, strict=True):
            outputs[name] = pivot
            for step, constant in chain:
                outputs[name] = step(outputs[name], (a, b * c, b + c, a + b * c)[constant], pivot)
            outputs[name] += b * c
        return outputs

    pool = np.arange(-12 if seed % 2 else 1, 25) / 4
    parameters = {"x": draw(random, pool, 12, 20)} | {name: draw(random, pool, 5, 9) for name in "abc"}
    compare({"model": model, "parameters": parameters}, ["x", *draw(random, list("abc"), 1, 3)])


@pytest.mark.parametrize("pole", [-1, 0.55, 0.5], ids=["outside", "between points", "on a point"])
def test_a_pole_inside_a_row_sends_its_block_the_plain_way(pole):
    parameters = {"x": np.arange(16) / 10, "a": np.arange(1, 9), "b": np.arange(1, 9)}
    job = compare({"model": lambda x, a, b: a * b / (x - pole), "parameters": parameters}, ["x", "a", "b"])
    assert [layout.axis for layout in job._layouts] == ["x", "x"]


@pytest.mark.parametrize(
    ("function", "is_linear", "divisors"),
    [
        (lambda x, a: (x * a - 1) / a + x, True, 0),
        (lambda x, a: (x + a) / (1 - x) * a - 1, False, 1),
        (lambda x, a: a / jnp.log(a / x), False, 2),
        (lambda x, a: x * x, None, 0),
        (lambda x, a: 1 / x + x, None, 0),
        (lambda x, a: jnp.log(x) / x, None, 0),
        (lambda x, a: jnp.where(x > a, x, 0), None, 0),
    ],
)
def test_only_what_is_provably_monotone_counts_as_such(function, is_linear, divisors):
    [node] = trace(lambda point: {"y": function(**point)}, "xa", np.float32).values()
    found = trend(node, "x")
    if is_linear is None:
        assert found.pivot is node
    else:
        assert (found.pivot.name, found.is_linear, len(found.divisors)) == ("x", is_linear, divisors)


def test_an_output_that_is_finite_wherever_the_status_is_ok_needs_no_test_for_nan():
    parameters = {"rr": [2, 30], "p_d0": [0.01, 0.05], "up": [0, 0.1], "dependence": [-0.5, 0, 0.2], "sp_d": 0.9}
    spec = {"model": "exposure_levels", "outputs": ["ar_bias", "crit_ar_dependence"], "parameters": parameters}
    assert compare(spec, ["p_d0", "up", "dependence"])._finite == ["ar_bias"]


def test_the_order_of_the_spec_does_not_decide_the_folded_axis():
    axes = {name: np.linspace(0.6, 0.9, 16) for name in ("se_e", "sp_e", "se_d", "sp_d", "p_e")}
    parameters = {"cov": np.linspace(0, 0.1, 16), **axes, "rr": 2, "p_d0": 0.01}
    spec = parse_spec({"outputs": ["ar_bias", "rr_bias"], "parameters": parameters, "summarize_over": ["cov", *axes]})
    plain, quick = sweep.prepare(spec).job._layouts
    assert (plain.axis, quick.axis) == ("cov", "cov")
    assert quick.cost < plain.cost
