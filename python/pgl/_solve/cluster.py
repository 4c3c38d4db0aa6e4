"""The pass over all pairs on a Dask cluster.

The core hands over each column's bits, or its values where it needs the exact pass. The columns
are cut into blocks of whole tiles, and a task takes one pair of blocks. The caller's process keeps
the columns, so it can send them again when a worker is lost.
"""

import importlib.util
import math
import sys
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import nullcontext
from itertools import combinations_with_replacement
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common.arrays import EdgeArrays
from .._input.table import is_dask_array

_Share: TypeAlias = tuple[EdgeArrays, float, float]
_Pair: TypeAlias = tuple[int, int]

# Enough tasks to even out the workers, each of at most so many tiles a side.
_TASKS_PER_THREAD = 4
_MOST_TILES = 8
# Rounds in a row that may lose their workers without finishing a task.
_FRUITLESS_ROUNDS = 3
_POLL_SECONDS = 0.02
_WORKER_SECONDS = 30
_STARTING_SECONDS = 300


def client_for(X: object) -> Any:
    """Return the current client, if X is a Dask array and all its workers have pgl.

    A fit within a task stays on its own worker, as the others have tasks of their own.
    """
    distributed = sys.modules.get("distributed")
    if distributed is None or not is_dask_array(X) or _is_in_task():
        return None
    try:
        client = distributed.default_client()
    except ValueError:
        return None
    # A lambda is sent whole, while a function of ours would need pgl to be there.
    found = client.run(lambda: importlib.util.find_spec("pgl") is not None).values()
    return client if found and all(found) else None


def shares(client: Any, monitor: _core.Monitor, *task: Any) -> Iterator[tuple[_Share, float]]:
    """Yield what each task found, and the share of the tasks that is done."""
    # A task that waits for others must give up its place, which may be the only one.
    with sys.modules["distributed"].worker_client() if _is_in_task() else nullcontext():
        _wait_for_worker(client, monitor)
        yield from _shares(client, monitor, *task)


def _is_in_task() -> bool:
    return hasattr(sys.modules["distributed"].worker.thread_state, "key")


def _wait_for_worker(client: Any, monitor: _core.Monitor) -> None:
    """An adaptive cluster starts workers for tasks, but not for data."""
    if client.nthreads():
        return
    task, deadline = client.submit(int, pure=False), time.monotonic() + _STARTING_SECONDS
    while not task.done() and monitor.poll():
        if time.monotonic() > deadline:
            raise RuntimeError(
                f"The cluster has had no worker for {_STARTING_SECONDS} seconds. Call "
                "client.wait_for_workers(1) before the fit, or leave out client."
            )
        time.sleep(_POLL_SECONDS)


def _shares(
    client: Any, monitor: _core.Monitor, columns: NDArray[Any], recipe: Any, forbidden: EdgeArrays
) -> Iterator[tuple[_Share, float]]:
    side, n_nodes = recipe[3], columns.shape[1]
    window = _TASKS_PER_THREAD * max(1, sum(client.nthreads().values()))
    width = side * min(max(1, n_nodes // side // math.isqrt(2 * window)), _MOST_TILES)
    firsts = range(0, n_nodes, width)
    left = dict.fromkeys(combinations_with_replacement(firsts, 2))
    total, fruitless = len(left), 0
    while left and monitor.poll():
        if fruitless == _FRUITLESS_ROUNDS:
            raise RuntimeError(
                "The cluster keeps losing its workers. Give them more memory, or leave out client."
            )
        fruitless += 1
        blocks: dict[int, Any] = {}
        running: dict[_Pair, Any] = {}
        try:
            for first in {first for pair in left for first in pair}:
                # A copy, because a worker in this process would keep a view of the core's memory.
                part = columns[:, first : first + width].copy("F")
                blocks[first] = client.scatter(part, hash=False, timeout=_WORKER_SECONDS)
                if not monitor.poll():
                    return
            waiting = deque(left)
            while (waiting or running) and monitor.poll():
                while waiting and len(running) < window:
                    pair = waiting.popleft()
                    parts = [blocks[first] for first in dict.fromkeys(pair)]
                    banned = _between(forbidden, pair, width)
                    running[pair] = client.submit(_scan, parts, pair, recipe, banned, pure=False)
                for pair in [pair for pair, task in running.items() if task.done()]:
                    share = running[pair].result(_WORKER_SECONDS)
                    del running[pair], left[pair]
                    fruitless = 0
                    yield share, 1 - len(left) / total
                if any(block.status in ("lost", "cancelled") for block in blocks.values()):
                    break
                time.sleep(_POLL_SECONDS)
        except (CancelledError, OSError, sys.modules["distributed"].KilledWorker):
            continue
        finally:
            for future in (*running.values(), *blocks.values()):
                future.release()


def _between(pairs: EdgeArrays, firsts: _Pair, width: int) -> EdgeArrays:
    """Keep the pairs from one block to the other, by their places once those are joined."""
    sources, targets, weights = pairs
    top, left = firsts
    kept = (sources // width == top // width) & (targets // width == left // width)
    return sources[kept] - top, targets[kept] - left + width * (top != left), weights[kept]


def _scan(parts: list[Any], firsts: _Pair, recipe: Any, forbidden: EdgeArrays) -> _Share:
    """Run on a worker."""
    split = parts[0].shape[1] * (len(parts) - 1)
    joined = np.concatenate([part.T for part in parts]).T
    (nodes, others, sizes), *sums = _core.screen.scan_share(joined, split, recipe, forbidden)
    places = np.concatenate(
        [first + np.arange(part.shape[1]) for first, part in zip(firsts, parts, strict=False)]
    )
    return (places[nodes], places[others], sizes), sums[0], sums[1]
