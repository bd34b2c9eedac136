"""Where small jobs run."""

import contextlib
from collections.abc import Iterator

import jax


@contextlib.contextmanager
def on_host() -> Iterator[None]:
    """Compute in doubles on the CPU, so that no GPU's memory is claimed. Each thread must enter it for itself."""
    with jax.enable_x64(), jax.default_device("cpu"):
        yield
