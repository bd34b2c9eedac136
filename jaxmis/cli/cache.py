"""Keeps compiled kernels between commands. Only the command line does this: the library changes no setting of JAX."""

import atexit
import contextlib
import hashlib
import os
import platform
import shutil
import warnings
from pathlib import Path
from typing import Any

import platformdirs

MAX_BYTES = 200_000_000
CPU_INFO = Path("/proc/cpuinfo")


def use_compilation_cache() -> None:
    """JAXMIS_CACHE names another folder, or is off. A cache that the user set up for JAX is left alone."""
    choice = os.environ.get("JAXMIS_CACHE", "").strip()
    if choice.lower() in ("off", "0", "no", "false") or "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    try:
        root = Path(choice).expanduser() if choice else platformdirs.user_cache_path("jaxmis", appauthor=False)
        folder = root.absolute() / f"kernels-{_kind_of_cpu()}"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not _is_private(folder):
            return
    except (OSError, RuntimeError):
        return
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    _mend_quietly(folder)
    atexit.register(_prune, folder)


def _kind_of_cpu() -> str:
    """The cache holds machine code, and the nodes of a cluster share a home folder."""
    try:
        first = CPU_INFO.read_text(encoding="utf-8", errors="replace").partition("\n\n")[0]
        kind = [line for line in first.splitlines() if line.startswith(("model", "flags", "Features", "CPU part"))]
    except OSError:
        kind = []
    return hashlib.sha256(repr((platform.machine(), kind or platform.node())).encode()).hexdigest()[:12]


def _is_private(folder: Path) -> bool:
    """Whoever can write there could have their code run."""
    status = folder.stat()
    return not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def _mend_quietly(folder: Path) -> None:
    """JAX compiles afresh what it cannot read or write, and warns. A damaged entry would stay for good."""
    show = warnings.showwarning

    def show_others(message: Any, *where: Any, **more: Any) -> None:
        if "persistent compilation cache" not in str(message):
            show(message, *where, **more)
        elif "reading" in str(message):
            atexit.register(shutil.rmtree, folder, ignore_errors=True)

    warnings.showwarning = show_others


def _prune(folder: Path) -> None:
    """On a GPU, JAX makes folders here too. A file that another command holds or has removed is passed over."""
    entries = []
    for parent, _, names in os.walk(folder):
        for path in (Path(parent, name) for name in names):
            with contextlib.suppress(OSError):
                status = path.lstat()
                entries.append((status.st_mtime, status.st_size, path))
    excess = sum(size for _, size, _ in entries) - MAX_BYTES
    for _, size, path in sorted(entries):
        if excess <= 0:
            break
        with contextlib.suppress(OSError):
            path.unlink(missing_ok=True)
            excess -= size
