"""A problem too large for memory is refused before anything large is allocated."""

import sys

import numpy as np
import psutil
import pytest

import pgl
from pgl._common.memory import is_capped, memory_limit


def test_an_impossible_size_is_refused_with_the_estimate():
    n_nodes = 400_000
    with pytest.raises(MemoryError, match=r"400000 nodes needs about 19,073\.5 GiB.*transposed"):
        pgl.fit(np.broadcast_to(1.0, (20, n_nodes)), side="log")
    with pytest.raises(MemoryError, match="400000 nodes and 300000 rows needs about"):
        pgl.fit(np.broadcast_to(1.0, (300_000, n_nodes)))
    with pytest.raises(MemoryError, match="400000 nodes"):
        pgl.fit_covariance(np.broadcast_to(1.0, (n_nodes, n_nodes)), n_samples=20)


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": "4096"}),
        ("0::/", {"memory.max": "4096"}),
        ("3:cpu:/\n2:memory:/unmounted", {"memory/memory.limit_in_bytes": "4096"}),
    ],
)
def test_the_tightest_control_group_sets_the_limit(tmp_path, membership, limits):
    files = {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
    for name, text in {"proc/self/cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert memory_limit(tmp_path) == 4096


def test_without_control_groups_the_limit_is_physical_memory(tmp_path):
    assert 2**28 < memory_limit(tmp_path) < 2**50


@pytest.mark.skipif(sys.platform != "linux", reason="only there is ulimit read")
@pytest.mark.parametrize(("kind", "usage"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_ulimit_leaves_what_is_not_yet_used(kind, usage):
    process, kind = psutil.Process(), getattr(psutil, kind)
    before = process.rlimit(kind)
    process.rlimit(kind, (getattr(process.memory_info(), usage) + 2**29, before[1]))
    try:
        assert is_capped()
        assert memory_limit() == pytest.approx(2**29 - 2**27, rel=0.1)
    finally:
        process.rlimit(kind, before)
