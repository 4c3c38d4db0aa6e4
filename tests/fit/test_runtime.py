"""Vector instructions, threads and interrupts."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pgl
from graphs import assert_same_graph, diffusion, fit_drawn
from helpers import draw, needs_thread_control
from pgl._common.threads import thread_quota

FIT_FILE = """
import sys, numpy as np, pgl
np.save(sys.argv[2], pgl.fit(np.load(sys.argv[1])).adjacency)
print(pgl._core.simd_level())
"""

# It speaks once the core has let go of the interpreter, and tells how the core's call ended.
LONG_FIT = """
import signal, sys, threading, numpy as np, pgl
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.setswitchinterval(100)
entered = threading.Event()
threading.Thread(target=lambda: entered.wait() and print("in", flush=True), daemon=True).start()

core = pgl._core.admm if sys.argv[1] == "admm" else pgl._core.fit

def watch(frame, event, function):
    if event.startswith("c_") and function is core.solve:
        entered.set() if event == "c_call" else print(event, flush=True)

rng = np.random.default_rng(0)
rows = rng.normal(size=(1000, 300)) @ rng.normal(size=(300, 300))
sys.setprofile(watch)
pgl.fit(rows, solver=sys.argv[1])
"""


@pytest.mark.parametrize(("name", "level"), [("plain", 0), ("avx2", 1)])
def test_each_instruction_set_gives_the_same_graph(name, level, tmp_path):
    rows = draw(50, 20_000, seed=0)[2]
    files = tmp_path / "rows.npy", tmp_path / "graph.npy"
    np.save(files[0], rows)
    command = [sys.executable, "-c", FIT_FILE, *files]
    used = int(subprocess.check_output(command, env=os.environ | {"PGL_SIMD": name}))
    assert min(level, pgl._core.simd_level()) <= used <= level
    assert_same_graph(np.load(files[1]), pgl.fit(rows).adjacency)


@needs_thread_control
def test_thread_limits_are_obeyed_and_do_not_change_the_graph():
    # Large enough for the core's own passes to be split.
    graph = pgl.datasets.make_graph("er", 400, seed=0)
    covariance, results = diffusion(graph), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            assert pgl._core.thread_count() == threads
            results.append(fit_drawn(covariance, 100_000))
    assert pgl.metrics.f1(graph, results[0].adjacency) > 0.99
    assert_same_graph(results[0].adjacency, results[1].adjacency)


def test_fits_in_several_threads_equal_serial_ones():
    def fit(seed):
        rows = draw(12 + 8 * seed, 3000, seed)[2]
        return pgl.fit(rows, fdr=0.1 if seed == 1 else None).precision

    with threadpool_limits(1), ThreadPoolExecutor(4) as pool:
        serial = [fit(seed) for seed in range(4)]
        for seed, precision in enumerate(pool.map(fit, 2 * [*range(4)])):
            np.testing.assert_array_equal(precision, serial[seed % 4])


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
@pytest.mark.parametrize("solver", ["scoring", "admm"])
def test_an_error_in_the_progress_callback_ends_the_fit(solver, error):
    reports = []

    def stop(progress):
        reports.append(progress)
        raise error

    covariance = draw(8, 1, seed=0)[1]
    with pytest.raises(error):
        pgl.fit_covariance(covariance, n_samples=1000, solver=solver, progress=stop)
    assert len(reports) == 1
    assert pgl.fit_covariance(covariance, n_samples=1000, solver=solver).converged


@pytest.mark.skipif(sys.platform == "win32", reason="no SIGINT for a single process")
@pytest.mark.parametrize("solver", ["scoring", "admm"])
def test_ctrl_c_ends_the_fit_inside_the_core(solver):
    command = [sys.executable, "-c", LONG_FIT, solver]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as child:
        try:
            assert child.stdout.readline() == "in\n"
            child.send_signal(signal.SIGINT)
            output, errors = child.communicate(timeout=120)
        finally:
            child.kill()
    assert output == "c_exception\n"
    assert errors.splitlines()[-1] == "KeyboardInterrupt"


FORKED_FIT = """
import multiprocessing, numpy as np, pgl, threadpoolctl
threadpoolctl.threadpool_limits(2)
rows = np.random.default_rng(0).normal(size=(600, 1200))
rows[:, 1:] += 0.5 * rows[:, :-1]
def count(_=None):
    return len(pgl.fit(rows, edge_price=25).edges())
before = count()
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(count, range(2)) == [before, count()])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="fork is safe only there")
def test_a_forked_child_fits_after_its_parent_has_used_threads():
    assert subprocess.check_output([sys.executable, "-c", FORKED_FIT], timeout=120) == b"True\n"


def output_of(program, **variables):
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, env=os.environ | variables, text=True).split()


@pytest.mark.skipif(sys.platform != "linux", reason="only there has a process a mask")
def test_the_affinity_mask_is_obeyed():
    program = """
import os, pgl, threadpoolctl
threadpoolctl.threadpool_limits(4)
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
print(pgl._core.thread_count())
"""
    assert output_of(program) == ["1"]


@pytest.mark.parametrize(
    ("membership", "files", "threads"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "300000 100000"}, 3),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "220", "cpu/cpu.cfs_period_us": "100"}, 2),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 2**31 - 1),
    ],
)
def test_the_quota_of_a_container_is_obeyed(tmp_path, membership, files, threads):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert thread_quota(tmp_path) == threads


# Hides the BLAS's functions from pgl, as Apple's Accelerate does.
WITHOUT_BLAS_LIMIT = """
import ctypes, os
from unittest import mock
with mock.patch.object(ctypes, "CDLL", side_effect=OSError):
    import pgl
"""


@pytest.mark.skipif(sys.platform != "linux" or (os.cpu_count() or 1) < 2, reason="needs two cores")
def test_a_blas_without_a_limit_still_gets_threads_that_threadpoolctl_governs():
    program = f"""import numpy, scipy.linalg, threadpoolctl{WITHOUT_BLAS_LIMIT}
print(pgl._core.thread_count())
with threadpoolctl.threadpool_limits(1):
    print(pgl._core.thread_count())
print(pgl._core.thread_count())
"""
    assert output_of(program, OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="2") == ["2", "1", "2"]


@needs_thread_control
def test_the_limit_of_the_blas_is_as_it_was_after_a_fit():
    with threadpool_limits(2):
        before = threadpool_info()
        pgl.fit(draw(60, 3000, seed=0)[2])
        assert threadpool_info() == before
