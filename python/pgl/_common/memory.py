"""The refusal of problems that cannot fit in memory."""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# A fit's peak memory, in N x N arrays of doubles.
_MATRICES = 16
# Below this many bytes, reading the limits would cost more than it could save.
_ALWAYS_FITS = 2**25


def _physical_memory() -> float:
    try:
        size = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf.
        return math.inf
    return size if size > 0 else math.inf


def _cgroup_limits(root: Path) -> Iterator[int]:
    """Yield the memory limits of this process's control groups (v1 and v2) and their parents."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if not controllers:
            mount, file = "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # No such file, or "max".
                yield int((root / mount / level / file).read_text())


@functools.cache
def memory_limit(root: Path = Path("/")) -> float:
    """Return the most bytes that this process can hold; infinity if that is unknown."""
    return min([_physical_memory(), *_cgroup_limits(root)])


def require_doubles(count: int, subject: str, remedy: str) -> None:
    """Raise MemoryError if this many doubles cannot fit; `subject` ends with its verb."""
    needed = 8 * count
    if needed > _ALWAYS_FITS and needed > (limit := memory_limit()):
        raise MemoryError(
            f"{subject} about {needed / 2**30:,.1f} GiB of memory, and this process can have "
            f"{limit / 2**30:,.1f} GiB. {remedy}".rstrip()
        )


def require_memory(n_nodes: int, advice: str = "") -> None:
    """Raise MemoryError if a fit of this many nodes cannot fit."""
    if _MATRICES * 8 * n_nodes**2 > _ALWAYS_FITS and math.isfinite(limit := memory_limit()):
        most = math.isqrt(int(limit) // (_MATRICES * 8))
        require_doubles(
            _MATRICES * n_nodes**2,
            f"A fit of {n_nodes} nodes needs",
            f"Fit at most {most} columns, or use a larger machine. {advice}",
        )
