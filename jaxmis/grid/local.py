"""Computes blocks on this machine's devices, into buffers that are used again and again."""

import contextlib
import functools
import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self

import jax
import numpy as np
from jax import Array

from jaxmis.errors import RunError
from jaxmis.grid.audit import Audit
from jaxmis.grid.job import Job
from jaxmis.grid.summaries.audit import SummaryAudit
from jaxmis.grid.summaries.job import SummaryJob
from jaxmis.kernels.compiling import cpu_options

Consumer = Callable[[int, Mapping[str, np.ndarray]], None]
# XLA has no class for this failure, and words it by the allocator that met it.
EXHAUSTED = re.compile("RESOURCE_EXHAUSTED|out.of.memory|failed to allocate", re.IGNORECASE)


class OutOfMemoryError(RunError):
    """A device has no room for blocks of this size."""


class Kernel:
    """A job's function of one block, which is compiled at its first call."""

    def __init__(self, job: Job, platform: str) -> None:
        self.threads = job.threads
        function, options = job.compute, None
        if job.start.is_plain:
            function = job.compute_plainly
        elif platform == "cpu":
            options = cpu_options(is_brief=job.is_brief, on_one_core=self.threads > 1)
        compute = jax.jit(function, inline=True)
        self.shapes = compute.eval_shape
        # Fresh outputs cost more in page faults than the arithmetic does, so the old ones are donated.
        self.run = jax.jit(
            lambda _buffers, *inputs: compute(*inputs), donate_argnums=0, keep_unused=True, compiler_options=options
        )


class LocalExecutor:
    """Keeps two blocks in flight for each device or thread, so that one is computed while the other is consumed.

    Each block is audited before it is passed on. `audited` counts the points of that, in the current run.
    """

    def __init__(self, job: Job, devices: Sequence[Any]) -> None:
        self.job, self.devices = job, devices
        self.description = devices[0].device_kind
        if len(devices) > 1:
            self.description = f"{len(devices)} × {self.description}"
        self.audited = 0
        platform = devices[0].platform
        self._kernel = job.program.kernels.get((job.kernel_key, platform), lambda: Kernel(job, platform))
        self._spare: list[deque[dict[str, Array]]] = [deque() for _ in devices]

    def for_job(self, job: Job) -> Self:
        if job is self.job:
            return self
        return type(self)(job, self.devices)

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
        if not blocks:
            return
        flying: deque[tuple[int, Future[dict[str, Array]]]] = deque()
        job, threads = self.job, self._kernel.threads
        audit = SummaryAudit(job, blocks) if isinstance(job, SummaryJob) else Audit(job, blocks)

        def land() -> None:
            index, block = flying.popleft()
            arrays, turn = block.result(), index % len(self.devices)
            on_host = _as_numpy(arrays)
            audit.check(index, on_host, turn, functools.partial(self._rerun, turn))
            self.audited = audit.points
            consume(index, on_host)
            self._spare[turn].append(arrays)

        with ThreadPoolExecutor(threads) as pool, self._settings():
            audit.begin(pool)
            for index in blocks:
                if threads == 1 or index == blocks.start:  # the first block compiles for all
                    block: Future[dict[str, Array]] = Future()
                    block.set_result(self._launch(index))
                else:
                    block = pool.submit(self._finish, index)
                flying.append((index, block))
                if len(flying) == 2 * max(threads, len(self.devices)):
                    land()
            while flying:
                land()

    @contextlib.contextmanager
    def _settings(self) -> Iterator[None]:
        """They hold for one thread."""
        with jax.enable_x64(), jax.default_device(self.devices[0]):
            yield

    def _finish(self, index: int) -> dict[str, Array]:
        with self._settings():
            return jax.block_until_ready(self._launch(index))

    def _launch(self, index: int) -> dict[str, Array]:
        return self._call(index % len(self.devices), self.job.inputs(index))

    def _rerun(self, turn: int, inputs: tuple[np.ndarray, ...]) -> dict[str, np.ndarray]:
        return _as_numpy(self._call(turn, inputs))

    def _call(self, turn: int, inputs: tuple[np.ndarray, ...]) -> dict[str, Array]:
        try:
            buffers = self._spare[turn].popleft()
        except IndexError:
            empty = jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), self._kernel.shapes(*inputs))
            buffers = jax.device_put(empty, self.devices[turn])
        arrays = self._kernel.run(buffers, *inputs)
        # A CPU has nothing to transfer, and from JAX 0.11 on, asking would keep its buffers from being reused.
        if self.devices[turn].platform != "cpu":
            jax.copy_to_host_async(arrays)
        return arrays


def _as_numpy(arrays: Mapping[str, Array]) -> dict[str, np.ndarray]:
    return {name: np.asarray(array) for name, array in arrays.items()}
