"""A result under construction, in the folder OUT.partial: locked, checkpointed and resumable."""

import contextlib
import json
import logging
import math
import shutil
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from jaxmis.errors import InputError, RunError
from jaxmis.files.atomic import explain_failure, patiently, publish
from jaxmis.files.targets import check_target
from jaxmis.grid.job import Job, Piece, Position
from jaxmis.kernels.audit import MismatchError
from jaxmis.store.format import FORMAT_VERSION
from jaxmis.store.layout import note_audit
from jaxmis.store.locks import lock_folder
from jaxmis.store.writers import CompressingWriter, PlainWriter
from jaxmis.values import format_bytes

SYNC_SECONDS = 0.05
JOURNAL_SECONDS = 1.0
BEST_COMPRESSION = 10
log = logging.getLogger("jaxmis")


class PartialResult:
    """Takes blocks in order. A thread puts them on disk meanwhile, and only then notes them as done."""

    def __init__(self, folder: Path, job: Job, device: str, compress: bool) -> None:
        self.job, self.journal = job, folder / "progress.json"
        self.identity = [job.fingerprint, compress, FORMAT_VERSION]
        saved = self._recall(folder / "data")
        if not saved:
            _delete(self.journal)
            _delete(folder / "data")
        self.position = job.start
        if saved:
            self.position = Position(**saved["position"])
        share_done = self.position.points / math.prod(job.order.values())
        check_room(job, folder, compress, share=1 - share_done)
        if saved:
            log.warning("Resuming: %.1f%% of the grid is already on disk.", 100 * share_done)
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
        if not same:
            log.warning("Starting afresh: the unfinished run here had another spec, model, version or other options.")
            return {}
        if not self.job.program.digest.is_complete:
            log.warning("Starting afresh: the model uses a callback, so nothing shows that it is still the same.")
            return {}
        return saved

    def _progress(self) -> dict[str, Any]:
        return {"identity": self.identity, "position": self.position._asdict(), "writer": self.writer.state}

    def add(self, pieces: Iterable[Piece], position: Position) -> None:
        if self._failure:
            raise self._failure
        self.writer.write(pieces)
        self.position = position
        self._latest = self._progress()

    def _keep_checkpointing(self) -> None:
        stopping, due = False, time.monotonic()
        while not stopping and not self._failure:
            stopping, progress = self._stop.wait(SYNC_SECONDS), self._latest
            if progress is self._noted:
                continue
            try:
                self.writer.sync()
                if stopping or time.monotonic() >= due:
                    self._note(progress)
                    due = time.monotonic() + JOURNAL_SECONDS
            except OSError as error:
                # A failed fsync may report success the next time, so no later checkpoint can be trusted.
                self._failure = error

    def _note(self, progress: dict[str, Any]) -> None:
        scratch = self.journal.with_suffix(".new")
        # While another program holds the journal, the older one stays, and is still true.
        with contextlib.suppress(PermissionError):
            scratch.write_text(json.dumps(progress), encoding="utf-8")
            publish(scratch, self.journal)
            self._noted = progress

    def _settle(self) -> None:
        self._stop.set()
        self._thread.join()

    def finish(self) -> Path:
        self._settle()
        if self._failure:
            raise self._failure
        whole = self.writer.finish()
        note_audit(whole, self.position)
        return whole

    def close(self) -> None:
        self._settle()
        self.writer.close()


def check_room(job: Job, folder: Path, compress: bool, share: float = 1) -> None:
    free = shutil.disk_usage(folder).free
    needed = min(job.nbytes * share, job.nbytes - reserved_bytes(folder / "data"))
    if compress:
        needed /= BEST_COMPRESSION
    if needed > free:
        raise InputError(
            f"the result is too large for the disk: it takes {format_bytes(job.nbytes)}, and {format_bytes(free)} "
            "is free. Reduce some axes as they are computed with summarize_over, or use fewer values or outputs."
        )


def reserved_bytes(path: Path) -> int:
    """The room that a file holds already. Where files are not sparse, as on NTFS, that includes what is unwritten."""
    if not path.exists():
        return 0
    status = path.stat()
    if hasattr(status, "st_blocks"):
        return 512 * status.st_blocks
    return status.st_size


def _delete(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True))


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
            with contextlib.suppress(OSError):
                _delete(partial.journal)
    except OSError as error:
        raise RunError(
            f"{explain_failure(target, error)} "
            "Finished blocks are kept: mend the cause, and the same command goes on from there."
        ) from error


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold the folder against other runs, and clear it away unless it holds progress that can be trusted."""
    lock = lock_folder(folder)
    try:
        yield
    except MismatchError:
        _delete(folder / "progress.json")
        raise
    finally:
        with contextlib.suppress(OSError):
            if not (folder / "progress.json").exists():
                for name in ("data", "data.whole", "progress.new", "lock"):
                    (folder / name).unlink(missing_ok=True)
        lock.release()
        with contextlib.suppress(OSError):
            folder.rmdir()
