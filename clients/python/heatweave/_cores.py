"""How many cores this process may use, which in a container or a batch system is fewer than the machine has."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path


def allowed_cores(root: Path = Path("/")) -> int:
    """The least of the machine's cores, the process's affinity and the CPU quotas of its control groups."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas(root)])


@cache
def _quotas(root: Path) -> list[int]:
    """In whole cores. They are read once, since that takes a tenth of a small job's time."""
    groups, quotas = ["/"], []
    with suppress(OSError):
        lines = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
        groups += [path for _, controllers, path in lines if not controllers or "cpu" in controllers.split(",")]
    for group in map(Path, groups):
        for path in (group, *group.parents):
            # Version 2 keeps the quota and its period in one file, and version 1 in two. No quota is "max" or -1.
            for mount, files in (("", ["cpu.max"]), ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])):
                with suppress(OSError, ValueError):
                    folder = root / "sys/fs/cgroup" / mount / path.relative_to("/")
                    quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                    quotas += [math.ceil(quota / period)] * (quota > 0)
    return quotas
