"""The processes that draw for the atlas. They end with the process that started them, however it ends."""

import contextlib
import gc
import multiprocessing
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from multiprocessing.connection import Connection

import loky
from tqdm import tqdm

from jaxmis.errors import RunError
from jaxmis.limits import cores, free_memory

MAX_WORKERS = 4
WORKER_BYTES = 1_000_000_000


@contextlib.contextmanager
def drawing_pool() -> Iterator[Executor]:
    """matplotlib is slow and holds the interpreter, so other processes draw while this one computes and proves."""
    workers = max(min(cores(), MAX_WORKERS, free_memory() // WORKER_BYTES), 1)
    # A signal can end this process before any `finally` runs, but the system then closes its end of the pipe.
    lifeline, our_end = multiprocessing.Pipe(duplex=False)
    # loky takes a worker's growth for a leak, and would start it again with a warning. Its caches are meant to grow.
    variables = {"JAX_PLATFORMS": "cpu", "LOKY_MAX_MEMORY_LEAK_SIZE": str(WORKER_BYTES)}
    pool = loky.ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(lifeline,), env=variables)
    try:
        yield pool
    except loky.BrokenProcessPool:
        raise RunError(
            "a process that draws figures was killed. Free some memory, and give the command again."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)
        our_end.close()
        lifeline.close()


def _start_worker(lifeline: Connection) -> None:
    gc.set_threshold(10**5)
    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a killed process would leave behind
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Connection) -> None:
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)
