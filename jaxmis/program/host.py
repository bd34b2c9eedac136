"""Starts JAX, and says where small jobs run."""

import contextlib
import functools
import logging
from collections.abc import Iterator
from typing import Any

import jax

from jaxmis.errors import RunError


@functools.cache
def start_jax() -> str | None:
    """Start JAX's backends, and return the reason if an accelerator's failed.

    JAX raises that failure only once, and from then on works with the backends that had started before it.
    """
    failure = _failure_to_start()
    if failure and _failure_to_start():
        raise RunError(f"JAX cannot start: {failure}. To compute on the CPU, set the variable JAX_PLATFORMS to cpu.")
    if failure:
        logging.getLogger("jaxmis").warning("Only the CPU can be used. JAX says: %s", failure)
    return failure


def _failure_to_start() -> str | None:
    try:
        jax.local_devices()
    except (RuntimeError, AssertionError) as error:
        # The bare assertion is JAX's answer when it is told to use only a GPU, and sees none.
        return str(error) or "it finds no device of the kinds that JAX_PLATFORMS names"
    return None


def host_device() -> Any:
    """The CPU, unless the user has ruled it out with JAX_PLATFORMS."""
    start_jax()
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        return jax.local_devices()[0]


@contextlib.contextmanager
def on_host() -> Iterator[None]:
    """Compute in doubles on the CPU, so that no GPU's memory is claimed. Each thread must enter it for itself.

    Matrix products that are traced here keep their precision on a GPU, which would round their factors to 11 bits.
    """
    with jax.enable_x64(), jax.default_device(host_device()), jax.default_matmul_precision("highest"):
        yield
