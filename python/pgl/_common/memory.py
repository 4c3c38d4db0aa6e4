"""The limits that the machine, a container and `ulimit` set, and the refusal of what cannot fit."""

import functools
import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# Peak memory in N x N arrays of doubles: of the dense methods, and of reading a covariance.
_DENSE_MATRICES = 16
_COVARIANCE_MATRICES = 3
# The sparse fit's peak memory, in doubles: for each value of a wide table, and for each node.
_ENGINE_PER_VALUE = 0.7
_ENGINE_PER_NODE = 200
# Below this many bytes, reading the limits would cost more than it could save.
_ALWAYS_FITS = 2**25
_BLAS_BUFFERS = 2**27


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of this process's Linux control groups (v1 and v2), and their parents."""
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
    for group in _control_groups(root, "memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # No such file, or "max".
                least = min(least, int((group / name).read_text()))
    return least


def core_quota(root: Path) -> float:
    """Return the tightest limit in cores; infinity if there is none."""
    least = math.inf
    for group in _control_groups(root, "cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                words = " ".join((group / name).read_text() for name in names).split()
                quota, period = map(int, words)
                least = min(least, quota / period if quota > 0 else math.inf)
    return least


def _process_room() -> float:
    """Return the bytes that `ulimit -v` and `-d` leave, on Linux; infinity if neither is set.

    OpenBLAS spins for ever if it is refused a buffer, so those are set aside.
    """
    room = math.inf
    if sys.platform == "linux":
        import resource  # Unlike psutil, it opens no file, and every fit asks.

        for kind, usage in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                used = getattr(psutil.Process().memory_info(), usage)
                room = min(room, cap - used - _BLAS_BUFFERS)
    return max(room, 0)


def is_capped() -> bool:
    """Tell whether `ulimit` bounds this process's memory."""
    return _process_room() < math.inf


@functools.cache
def _machine_limit(root: Path) -> float:
    return float(min(psutil.virtual_memory().total, memory_quota(root)))


def memory_limit(root: Path = Path("/")) -> float:
    """Return the most bytes that this process can take."""
    return min(_machine_limit(root), _process_room())


def require_some_room() -> None:
    """Raise MemoryError if `ulimit` leaves no room for even a small fit."""
    if not _process_room():
        raise MemoryError(out_of_memory("The fit"))


def out_of_memory(subject: str) -> str:
    """Explain an allocation that failed although the estimate had let it through."""
    return f"{subject} ran out of memory{_limit_in_words()}. Raise the limit, or use less data."


def _in_units(size: float) -> str:
    return f"{size / 2**30:,.{1 if size >= 2**29 else 3}f} GiB"


def _limit_in_words() -> str:
    limit = memory_limit()
    under = " more under its ulimit" if limit == _process_room() else ""
    return f", and this process can have {_in_units(limit)}{under}"


def _shortfall(count: int, subject: str, remedy: str) -> str:
    needed = 8 * count
    if needed <= _ALWAYS_FITS or needed <= memory_limit():
        return ""
    return f"{subject} about {_in_units(needed)} of memory{_limit_in_words()}. {remedy}".rstrip()


def require_doubles(count: int, subject: str, remedy: str) -> None:
    """Raise MemoryError if this many doubles cannot fit; `subject` ends with its verb."""
    if message := _shortfall(count, subject, remedy):
        raise MemoryError(message)


def require_square(n_nodes: int, name: str, remedy: str, count: int = 1) -> None:
    """Raise MemoryError if the N x N array `name` cannot fit, `count` times over."""
    require_doubles(count * n_nodes**2, f"{name}, as a {n_nodes} x {n_nodes} array, needs", remedy)


def dense_steps_shortfall(n_nodes: int) -> str:
    """Say why the dense methods, which work on N x N arrays, cannot run; nothing if they can."""
    subject = f"This table calls for the dense methods, which on {n_nodes} nodes need"
    return _shortfall(_DENSE_MATRICES * n_nodes**2, subject, "Free memory, or fit fewer columns.")


def require_dense_steps(n_nodes: int, advice: str = "") -> None:
    """Raise MemoryError if options that only the dense methods have cannot be met."""
    require_doubles(
        _DENSE_MATRICES * n_nodes**2,
        f"With these options, a fit of {n_nodes} nodes needs",
        f"Fit fewer columns, or leave out solver and side: the default fit of a wide table needs "
        f"no N x N array. {advice}",
    )


def require_covariance(n_nodes: int) -> None:
    """Raise MemoryError if a covariance cannot be held, checked and factored."""
    remedy = "Pass the rows to pgl.fit, which needs no such array for a wide table."
    require_square(n_nodes, f"The covariance of {n_nodes} nodes", remedy, _COVARIANCE_MATRICES)


def require_engine(n_nodes: int, n_rows: int) -> None:
    """Raise MemoryError if there is too little memory for the sparse fit."""
    per_node = _ENGINE_PER_VALUE * n_rows if n_rows < n_nodes else _COVARIANCE_MATRICES * n_nodes
    require_doubles(
        n_nodes * (math.ceil(per_node) + _ENGINE_PER_NODE),
        f"A fit of {n_nodes} nodes and {n_rows} rows needs",
        "Fit fewer columns, or use a larger machine.",
    )
