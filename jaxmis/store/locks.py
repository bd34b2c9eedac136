"""Locks on results, also where the file system has none, as on some NFS and Lustre mounts."""

from pathlib import Path

import filelock

from jaxmis.errors import InputError
from jaxmis.store.format import NO_LOCKS


def lock_folder(folder: Path) -> filelock.BaseFileLock:
    """Hold an unfinished run's folder against other runs."""
    busy = f"another run is writing {folder.stem} now. Wait for it to end, or choose another name."
    try:
        return _acquired(filelock.FileLock(folder / "lock", blocking=False, fallback_to_soft=False), busy)
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
    # A marker outlives a killed run, and only that run's own machine can tell that it is dead.
    marker = folder / "running"
    return _acquired(filelock.SoftFileLock(marker, blocking=False), f"{busy} If it was killed, delete {marker}.")


def _acquired(lock: filelock.BaseFileLock, refusal: str) -> filelock.BaseFileLock:
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(refusal) from None
    return lock
