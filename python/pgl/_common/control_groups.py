"""The limits that Linux's control groups (v1 and v2) set on this process, as in a container."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of this process's groups, and of their parents."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            group = Path(path.lstrip("/"))
            yield from (mount / level for level in (group, *group.parents))


def memory_quota(root: Path) -> float:
    """Return the tightest limit in bytes; infinity if there is none."""
    least = math.inf
    for group in _groups(root, "memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # No such file, or "max".
                least = min(least, int((group / name).read_text()))
    return least


def core_quota(root: Path) -> float:
    """Return the tightest limit in cores; infinity if there is none."""
    least = math.inf
    for group in _groups(root, "cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                words = " ".join((group / name).read_text() for name in names).split()
                quota, period = map(int, words)
                least = min(least, quota / period if quota > 0 else math.inf)
    return least
