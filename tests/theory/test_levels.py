"""The matrix of a recording with several levels."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, special

from jaxmis.errors import InputError
from jaxmis.program.guards import floats
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.levels import LevelRecording, check_level_errors, exposure_matrix
from jaxmis.theory.recording import Recording


@pytest.fixture(autouse=True)
def _double_precision():
    with jax.enable_x64():
        yield


def rectangles(validity, shares):
    """A[j, l], from the measured score's distribution given the true one."""
    cuts = special.ndtri([0, *np.cumsum(shares)[:-1], 1])

    def row(x):
        return np.exp(-x * x / 2) * np.diff(special.ndtr((cuts - validity * x) / np.sqrt(1 - validity**2)))

    ends = itertools.pairwise(np.clip(cuts, -10, 10))
    rows = np.array([integrate.quad_vec(row, *each, epsabs=1e-15, epsrel=1e-14)[0] for each in ends])
    return rows / np.sqrt(2 * np.pi) / np.array(shares)[:, None]


def test_a_validity_gives_rectangles_of_the_bivariate_normal():
    matrix = jax.jit(lambda validity, shares: exposure_matrix({"validity": validity}, shares))
    for shares in ([0.25] * 4, [0.5, 0.001, 0.489, 0.01]):
        for validity in (0.0, 0.3, 0.7, 0.99):
            assert matrix(validity, np.array(shares)) == pytest.approx(rectangles(validity, shares), abs=2e-12)
        assert (matrix(1.0, np.array(shares)) == np.eye(4)).all()


@pytest.mark.parametrize("dependence", [-1, -0.3, 0.6])
def test_two_levels_are_recorded_as_a_binary_exposure(dependence):
    @jax.jit
    def both(values):
        exposure = exposure_matrix({"up": 1 - values["sp_e"], "down": 1 - values["se_e"]}, jnp.ones(2) / 2)
        binary = Recording.of(values)
        expected = jnp.array([[binary.transition(seen, true) for true in CELLS[::-1]] for seen in CELLS[::-1]])
        return LevelRecording.of(values, exposure).matrix.reshape(4, 4), expected

    found, expected = both(floats(se_e=0.7, sp_e=0.9, se_d=0.8, sp_d=0.95, dependence=dependence))
    assert np.array(found) == pytest.approx(np.array(expected), abs=1e-15)


def test_the_forms_of_error_do_not_mix():
    check_level_errors({"up": 0.1, "down": 0.1, "se_d": 0.9})
    with pytest.raises(InputError, match="e_2_as_0 and down contradict"):
        check_level_errors({"e_2_as_0": 0.1, "down": 0.1})
