"""Computes the blocks of the same plan on a Dask cluster. Results come back over the network, in order."""

import contextlib
import functools
import logging
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from jaxmis.errors import InputError, RunError
from jaxmis.grid.devices import TASK_BYTES, find_devices
from jaxmis.grid.job import Job
from jaxmis.grid.local import Consumer, LocalExecutor, OutOfMemoryError
from jaxmis.kernels.audit import MismatchError

TASK_POINTS = 2**29
TASKS_PER_WORKER = 3
CONNECT_SECONDS = 10
_one_at_a_time = threading.Lock()


class Block(NamedTuple):
    arrays: dict[str, np.ndarray]
    audited: int


class ClusterExecutor:
    """`scheduler` is an address or a `distributed.Client`. Dask computes a lost worker's tasks again."""

    def __init__(self, job: Job, scheduler: Any, device: str | None) -> None:
        try:
            import distributed  # noqa: F401
        except ImportError:
            raise InputError(
                'a scheduler needs Dask. Run pip install ".[cluster]" in the jaxmis checkout, or else '
                'pip install "dask[distributed]".'
            ) from None
        self.job, self.scheduler, self.device = job, scheduler, device
        self.description = f"Dask cluster ({device or 'auto'})"
        self.audited = 0
        """Each worker audits its own kernel."""

    def for_job(self, job: Job) -> Self:
        return type(self)(job, self.scheduler, self.device)

    def release(self) -> None:
        """The client holds no buffers, and a worker drops its own when the next job comes."""

    @contextlib.contextmanager
    def _connected(self) -> Iterator[Any]:
        from distributed import Client

        if isinstance(self.scheduler, Client):
            yield self.scheduler
            return
        try:
            if not isinstance(self.scheduler, str) or not self.scheduler.strip():
                raise ValueError("it is neither an address nor a Client")
            client = Client(self.scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot reach the scheduler {self.scheduler} ({error}). Give the address that dask scheduler prints."
            ) from None
        with client:
            yield client

    def run(self, blocks: range, consume: Consumer) -> None:
        import cloudpickle

        def count_and_consume(index: int, block: Block) -> None:
            self.audited += block.audited
            consume(index, block.arrays)

        plan, self.audited = self.job.plan, 0
        by_size = min(TASK_BYTES // self.job.result_bytes(plan), TASK_POINTS // plan.block_points)
        with self._connected() as client:
            workers = len(client.nthreads())
            if not workers:
                logging.getLogger("jaxmis").warning("Waiting for workers to join the cluster.")
            length = max(1, min(by_size, len(blocks) // (16 * max(workers, 1))))
            # As a task's result, unlike scattered data, the job can be made again when its worker is lost.
            job = client.submit(bytes, cloudpickle.dumps(self.job), pure=False)
            tasks, flying = (blocks[i : i + length] for i in range(0, len(blocks), length)), deque[tuple[range, Any]]()
            try:
                for number, task in enumerate(tasks):
                    arguments = job, self.job.fingerprint, self.device, task
                    flying.append((task, client.submit(_compute, *arguments, pure=False, priority=-number)))
                    if number % (workers + 1) == 0:
                        workers = len(client.nthreads())
                    while len(flying) >= TASKS_PER_WORKER * max(workers, 1):
                        _land(*flying.popleft(), count_and_consume)
                while flying:
                    _land(*flying.popleft(), count_and_consume)
            finally:
                for _, future in flying:
                    future.release()


def _land(task: range, future: Any, consume: Callable[[int, Block], None]) -> None:
    try:
        results = future.result()
    except (OutOfMemoryError, MismatchError):
        raise
    except Exception as error:
        raise RunError(
            f"the cluster failed ({type(error).__name__}: {error}). Finished blocks of a file are kept: "
            "mend the cause, and the same command goes on from there."
        ) from error
    for index, block in zip(task, results, strict=True):
        consume(index, block)


@functools.lru_cache(maxsize=1)
def _executor(job: bytes, device: str | None) -> LocalExecutor:
    """One compilation serves all tasks of a worker. The bytes are the client's job, sent by Dask itself."""
    return LocalExecutor(pickle.loads(job), find_devices(device))


def _compute(job: bytes, fingerprint: str, device: str | None, blocks: range) -> list[Block]:
    results, counted = [], 0

    def keep(_: int, arrays: Mapping[str, np.ndarray]) -> None:
        nonlocal counted
        results.append(Block({name: array.copy() for name, array in arrays.items()}, executor.audited - counted))
        counted = executor.audited

    with _one_at_a_time:
        executor = _executor(job, device)
        if executor.job.fingerprint != fingerprint:
            raise RunError("a worker has another version of jaxmis, JAX or the model than the client")
        executor.run(blocks, keep)
    return results
