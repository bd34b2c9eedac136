"""A result under construction, in the folder OUT.partial: locked, checkpointed and resumable."""

import contextlib
import json
import logging
import os
import shutil
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from jaxmis.errors import InputError, RunError
from jaxmis.files.atomic import publish
from jaxmis.files.targets import check_target
from jaxmis.grid.job import Job
from jaxmis.grid.plan import format_bytes
from jaxmis.store.format import FORMAT_VERSION
from jaxmis.store.writers import CompressingWriter, PlainWriter

CHECKPOINT_SECONDS = 0.05
BEST_COMPRESSION = 10
log = logging.getLogger("jaxmis")


class PartialResult:
    """Takes blocks in order. A thread puts them on disk meanwhile, and only then notes them as done."""

    def __init__(self, folder: Path, job: Job, device: str, compress: bool) -> None:
        self.job, self.journal = job, folder / "progress.json"
        self.identity = [job.fingerprint, compress, FORMAT_VERSION]
        saved = self._recall(folder / "data")
        if not saved:
            self.journal.unlink(missing_ok=True)
            (folder / "data").unlink(missing_ok=True)
        self.done: int = saved.get("done", 0)
        self.carry: dict[str, Any] = saved.get("carry", {})
        check_room(job, folder, compress, share=1 - self.done / job.plan.count)
        writer = CompressingWriter if compress else PlainWriter
        self.writer = writer(folder / "data", job, device, saved.get("writer", {}))
        self._noted = self._latest = self._progress()
        self._failure: OSError | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._keep_checkpointing, daemon=True)
        self._thread.start()

    def _recall(self, data: Path) -> dict[str, Any]:
        try:
            saved = json.loads(self.journal.read_bytes())
            same = saved["identity"] == self.identity and data.stat().st_size >= saved["writer"]["/size"]
        except (OSError, ValueError, KeyError, TypeError):
            return {}
        if same:
            log.warning("Resuming: %d of %d blocks are already on disk.", saved["done"], self.job.plan.count)
            return saved
        log.warning("Starting afresh: the unfinished run here had another spec, other options or another version.")
        return {}

    def _progress(self) -> dict[str, Any]:
        return {
            "identity": self.identity,
            "done": self.done,
            "carry": dict(self.carry),
            "writer": self.writer.state,
        }

    def add(self, index: int, arrays: Mapping[str, np.ndarray]) -> None:
        if self._failure:
            raise self._failure
        self.writer.write(self.job.absorb(index, arrays, self.carry))
        self.done = index + 1
        self._latest = self._progress()

    def _keep_checkpointing(self) -> None:
        stopping = False
        while not stopping and not self._failure:
            stopping, progress = self._stop.wait(CHECKPOINT_SECONDS), self._latest
            if progress is self._noted:
                continue
            try:
                self.writer.sync()
                scratch = self.journal.with_suffix(".new")
                scratch.write_text(json.dumps(progress))
                publish(scratch, self.journal)
                self._noted = progress
            except OSError as error:
                # A failed fsync may report success the next time, so no later checkpoint can be trusted.
                self._failure = error

    def _settle(self) -> None:
        self._stop.set()
        self._thread.join()

    def finish(self) -> Path:
        self._settle()
        if self._failure:
            raise self._failure
        return self.writer.finish()

    def close(self) -> None:
        self._settle()
        self.writer.close()


def check_room(job: Job, folder: Path, compress: bool, share: float = 1) -> None:
    free = shutil.disk_usage(folder).free
    if job.nbytes * share / (BEST_COMPRESSION if compress else 1) > free:
        raise InputError(
            f"the result is too large for the disk: it takes {format_bytes(job.nbytes)}, and {format_bytes(free)} "
            "is free. Reduce some axes as they are computed with summarize_over, or use fewer values or outputs."
        )


@contextlib.contextmanager
def building(target: Path, job: Job, device: str, *, compress: bool, force: bool) -> Iterator[PartialResult]:
    """Yield the partial result, which replaces `target` once the block succeeds."""
    folder = target.with_name(f"{target.name}.partial")
    try:
        with _locked(folder):
            check_target(target, replace=force)
            with contextlib.closing(PartialResult(folder, job, device, compress)) as partial:
                yield partial
                whole = partial.finish()
            publish(whole, target)
            partial.journal.unlink()
    except OSError as error:
        raise RunError(
            f"cannot write {target}: {os.strerror(error.errno) if error.errno else error}. "
            "Finished blocks are kept: mend the cause, and the same command goes on from there."
        ) from error


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold the folder against other runs, and clear it away unless it holds progress."""
    lock = filelock.FileLock(folder / "lock", blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"another run is writing {folder.stem} now. Wait for it to end, or choose another name."
        ) from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            if not (folder / "progress.json").exists():
                for name in ("data", "data.whole", "progress.new", "lock"):
                    (folder / name).unlink(missing_ok=True)
        lock.release()
        with contextlib.suppress(OSError):
            folder.rmdir()
