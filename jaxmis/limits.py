"""The cores and the memory that this process may use. Under SLURM or Docker, that is less than the machine has."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

MEMBERSHIP = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")


class MemoryFiles(NamedTuple):
    """Where one version of Linux's control groups keeps its accounts."""

    folder: str
    limit: str
    usage: str
    cache: tuple[str, str]


VERSION_1 = MemoryFiles(
    "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")
)
VERSION_2 = MemoryFiles("", "memory.max", "memory.current", ("active_file", "inactive_file"))


def cores() -> int:
    """The cores that the affinity mask and a container's quota leave."""
    import loky

    return loky.cpu_count()


def free_memory() -> int:
    """The bytes left on the machine, or in the tightest control group around this process."""
    import psutil

    in_groups = (_room(group, files) for group, files in _memory_groups())
    return min([psutil.virtual_memory().available, *(room for room in in_groups if room is not None)])


def _memory_groups() -> Iterator[tuple[Path, MemoryFiles]]:
    """This process's group and all above it: SLURM limits the job, and runs each task some levels below."""
    try:
        lines = MEMBERSHIP.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        files, own = VERSION_1 if controllers else VERSION_2, Path(name.lstrip("/"))
        for group in (own, *own.parents):
            yield CGROUPS / files.folder / group, files


def _room(group: Path, files: MemoryFiles) -> int | None:
    """None if the group sets no limit. Cached files count as used, but give way when memory is asked for."""
    try:
        limit, usage = (int((group / name).read_bytes()) for name in (files.limit, files.usage))
        counts = dict(line.split() for line in (group / "memory.stat").read_text(encoding="ascii").splitlines())
    except (OSError, ValueError):
        return None
    return max(limit - usage + sum(int(counts.get(name, 0)) for name in files.cache), 0)
