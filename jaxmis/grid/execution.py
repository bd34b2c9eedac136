"""Takes a job from any position to its end, in smaller blocks whenever a device runs out of memory."""

import logging
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from jaxmis.errors import RunError
from jaxmis.grid.cluster import ClusterExecutor
from jaxmis.grid.job import Piece, Position
from jaxmis.grid.local import LocalExecutor, OutOfMemoryError
from jaxmis.kernels.audit import tuned_or_plain

T = TypeVar("T")
Executor = LocalExecutor | ClusterExecutor
Keeper = Callable[[Iterable[Piece], Position], None]
FEWEST_POINTS = 256
"""A device that has no room for a block this small is full for another reason."""


def with_fallback(executor: Executor, whole_job: Callable[[Executor], T]) -> T:
    """If the tuned kernel fails its audit, none of its blocks is trusted: a plain one does the `whole_job` again."""

    def plainly() -> T:
        return whole_job(executor.for_job(executor.job.resumed(Position(is_plain=True))))

    return tuned_or_plain(lambda: whole_job(executor), plainly)


def execute(executor: Executor, position: Position, keep: Keeper, progress: bool) -> Position:
    """Give `keep` the pieces of each block after `position`, with the position that they reach. Returns the last."""

    def keep_and_note(pieces: Iterable[Piece], reached: Position) -> None:
        nonlocal position
        keep(pieces, reached)
        position = reached

    job = executor.job
    while True:
        job = job.resumed(position)
        try:
            _run_blocks(executor.for_job(job), keep_and_note, progress)
            return position
        except OutOfMemoryError as error:
            if job.plan.block_points <= FEWEST_POINTS:
                raise RunError(
                    f"{executor.description} has no memory left even for small blocks ({error}). If other programs "
                    "share a GPU, set the variable XLA_PYTHON_CLIENT_PREALLOCATE to false, or choose another with "
                    "device gpu:N or cpu. Finished blocks of a file are kept."
                ) from None
        job = job.smaller()
        logging.getLogger("jaxmis").warning("%s is out of memory. Going on with smaller blocks.", executor.description)


def _run_blocks(executor: Executor, keep: Keeper, progress: bool) -> None:
    job, carry = executor.job, dict(executor.job.start.carry)
    bar = tqdm(
        total=job.plan.count,
        initial=job.blocks.start,
        disable=not progress,
        delay=1,
        mininterval=0.1 if sys.stderr.isatty() else 5,
        bar_format="{percentage:3.0f}%|{bar}| {n}/{total} blocks, {elapsed} gone, {remaining} left",
    )

    def step(index: int, block: Mapping[str, np.ndarray]) -> None:
        pieces = job.absorb(index, block, carry)
        audited = job.start.audited + executor.audited
        keep(
            pieces,
            Position(job.plan.points_through(index), job.plan.block_points, dict(carry), audited, job.start.is_plain),
        )
        bar.update()

    with bar:
        try:
            executor.run(job.blocks, step)
        finally:
            executor.release()
