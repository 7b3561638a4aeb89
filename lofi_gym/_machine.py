"""The cores and the memory that this process may use, also in a container or a SLURM job."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
_UNLIMITED = 2**62


def cores() -> int:
    """Physical cores, because sharing one would distort the times. joblib reads the cgroup."""
    import joblib

    return min(joblib.cpu_count(only_physical_cores=True), _slurm_cores() or _UNLIMITED)


def memory_bytes() -> int:
    """The least of the machine's memory and the limits on it. Windows tells none of them."""
    slurm_mb = _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * _slurm("CPUS_ON_NODE")
    limits = [slurm_mb * 2**20 or _UNLIMITED, *_cgroup_memory_limits()]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min(limits)


def _slurm_cores() -> int:
    return _slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE")


def _slurm(name: str) -> int:
    """0 where it is not set."""
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0


def _cgroup_memory_limits() -> Iterator[int]:
    """Those of this process's cgroup and of all above it, in versions 1 and 2."""
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else ():
        _, controllers, path = line.split(":", 2)
        group = Path(path.lstrip("/"))
        for folder in group, *group.parents:
            for name in "memory.max", "memory.limit_in_bytes":
                with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                    yield int((_CGROUPS / controllers / folder / name).read_text())
