"""What this process has been granted: cores and memory. Ranks on one node divide them."""

import math
import os
import resource
from collections.abc import Iterator
from pathlib import Path

from mdrun.parallel import world

CGROUP_ROOT = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
ATOMS_PER_THREAD = 1000  # with fewer, a thread spends more time waiting than it saves
MOST_THREADS = 1024


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's control group and those above it, in both versions of the hierarchy."""
    for line in _words(OWN_CGROUPS):
        _, controllers, group = [*line.split(":", 2), "", ""][:3]
        if not controllers or controller in controllers.split(","):
            relative = Path(group.lstrip("/"))
            root = CGROUP_ROOT / controller if controllers else CGROUP_ROOT
            yield from (root / folder for folder in [relative, *relative.parents])


def _count(variable: str) -> int:
    """The first number of an environment variable, or 0."""
    first = os.environ.get(variable, "").split(",")[0].strip()
    return int(first) if first.isdecimal() else 0


def granted_cores() -> int:
    """The tightest of the affinity mask, cgroup quotas, OMP_NUM_THREADS and Slurm's allocation."""
    ranks = world()
    mask = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = [mask / ranks.on_cores, _count("OMP_NUM_THREADS")]
    limits.append(_count("SLURM_CPUS_PER_TASK") or _count("SLURM_CPUS_ON_NODE") / ranks.on_node)
    for folder in _cgroup_folders("cpu"):
        quota = _words(folder / "cpu.max")
        quota = quota or _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        if len(quota) == 2 and all(word.isdecimal() for word in quota):
            limits.append(math.ceil(int(quota[0]) / int(quota[1])) / ranks.on_node)
    return max(1, int(min(limit for limit in limits if limit > 0)))


def default_threads(atoms: int) -> int:
    return max(1, min(granted_cores(), atoms // (world().size * ATOMS_PER_THREAD)))


def granted_memory() -> int:
    """In bytes, for each rank: the least that any has."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for folder in _cgroup_folders("memory"):
        words = _words(folder / "memory.max") + _words(folder / "memory.limit_in_bytes")
        limits += [int(word) for word in words if word.isdecimal()]
    limits = [*(limit // world().on_node for limit in limits), resource.getrlimit(resource.RLIMIT_AS)[0]]
    return int(min(world().numbers(min(limit for limit in limits if limit > 0))))


def format_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} TB"
