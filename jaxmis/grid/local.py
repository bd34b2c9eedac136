"""Computes blocks on this machine's devices, into buffers that are used again and again."""

import re
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import jax
import numpy as np
from jax import Array

from jaxmis.errors import RunError
from jaxmis.grid.broadcast import CPU_OPTIONS
from jaxmis.grid.job import Job

Consumer = Callable[[int, Mapping[str, np.ndarray]], None]
# XLA has no class for this failure, and words it by the allocator that met it.
EXHAUSTED = re.compile("RESOURCE_EXHAUSTED|out.of.memory|failed to allocate", re.IGNORECASE)


class OutOfMemoryError(RunError):
    """A device has no room for blocks of this size."""


class LocalExecutor:
    """Keeps two blocks in flight on each device, so that one is computed while the other is consumed."""

    def __init__(self, job: Job, devices: Sequence[Any]) -> None:
        self.job, self.devices = job, devices
        self.description = f"{len(devices)} × {devices[0].device_kind}" if devices[1:] else devices[0].device_kind
        self._compute = jax.jit(job.compute, inline=True)
        # Fresh outputs cost more in page faults than the arithmetic does, so the old ones are donated.
        self._kernel = jax.jit(
            lambda _buffers, *inputs: self._compute(*inputs),
            donate_argnums=0,
            keep_unused=True,
            compiler_options=CPU_OPTIONS if devices[0].platform == "cpu" else None,
        )
        self._spare: list[deque[dict[str, Array]]] = [deque() for _ in devices]

    def for_job(self, job: Job) -> Self:
        return self if job is self.job else type(self)(job, self.devices)

    def release(self) -> None:
        """Free the buffers, which are otherwise kept for the next call of `run`."""
        for spare in self._spare:
            spare.clear()

    def run(self, blocks: range, consume: Consumer) -> None:
        """Pass each block to `consume`, in order. Its arrays are valid only during that call."""
        try:
            self._run(blocks, consume)
        except (jax.errors.JaxRuntimeError, ValueError, MemoryError) as error:
            if not isinstance(error, MemoryError) and not EXHAUSTED.search(str(error)):
                raise
            self.release()
            raise OutOfMemoryError(str(error).partition("\n")[0] or "no memory is left on the host") from None

    def _run(self, blocks: range, consume: Consumer) -> None:
        flying: deque[tuple[int, dict[str, Array]]] = deque()

        def land() -> None:
            index, arrays = flying.popleft()
            consume(index, {name: np.asarray(array) for name, array in arrays.items()})
            self._spare[index % len(self.devices)].append(arrays)

        with jax.enable_x64(), jax.default_device(self.devices[0]):
            for index in blocks:
                flying.append((index, self._launch(index)))
                if len(flying) == 2 * len(self.devices):
                    land()
            while flying:
                land()

    def _launch(self, index: int) -> dict[str, Array]:
        inputs, turn = self.job.inputs(index), index % len(self.devices)
        if self._spare[turn]:
            buffers = self._spare[turn].popleft()
        else:
            empty = jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), self._compute.eval_shape(*inputs))
            buffers = jax.device_put(empty, self.devices[turn])
        arrays = self._kernel(buffers, *inputs)
        # A CPU has nothing to transfer, and from JAX 0.11 on, asking would keep its buffers from being reused.
        if self.devices[turn].platform != "cpu":
            jax.copy_to_host_async(arrays)
        return arrays
