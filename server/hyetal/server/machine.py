"""What the process may use of its machine."""

import contextlib
import ctypes
import math
import os
from pathlib import Path

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3


def available_cpus(cgroups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> int:
    """The CPUs that it may run on, cut to the tightest quota of its control groups."""
    count = float(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    own = cgroups
    with contextlib.suppress(OSError):
        own /= next((line[4:] for line in membership.read_text().splitlines() if line.startswith("0::/")), "")
    sources = [[group / "cpu.max"] for group in (own, *own.parents) if group.is_relative_to(cgroups)]
    for files in [*sources, [cgroups / "cpu/cpu.cfs_quota_us", cgroups / "cpu/cpu.cfs_period_us"]]:
        with contextlib.suppress(OSError, ValueError):  # absent, or "max"
            quota, period = map(int, " ".join(file.read_text() for file in files).split())
            count = min(count, quota / period) if quota > 0 else count
    return max(math.ceil(count), 1)


def keep_freed_memory() -> None:
    """glibc hands each freed megabyte back to the kernel, and the next unit pays for every page of it again."""
    with contextlib.suppress(AttributeError, OSError, TypeError):  # another C library
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 2**23)
        mallopt(_M_TRIM_THRESHOLD, 2**25)
        mallopt(_M_TOP_PAD, 2**22)
