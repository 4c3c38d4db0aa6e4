"""How a process that uses the package starts and ends."""

import subprocess
import sys

from pgl._common.extras import _SOURCES

# The slow destructor keeps the interpreter shutting down while the solver would ask for its lock.
DAEMON_FIT = """
import threading, time, numpy as np, pgl

class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)

slow, began, rng = Slow(), threading.Event(), np.random.default_rng(0)
rows = rng.normal(size=(1000, 100)) @ rng.normal(size=(100, 100))
options = {"solver": "admm", "progress": lambda _: began.set()}
threading.Thread(target=pgl.fit, args=[rows], kwargs=options, daemon=True).start()
began.wait()
"""


def test_the_package_and_the_command_start_without_optional_libraries():
    code = "import sys, pgl._cli; from pgl import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert not {*_SOURCES, "dask", "polars", "tqdm", "scipy.stats"} & set(loaded.decode().split())


def test_a_fit_in_a_daemon_thread_does_not_spoil_the_exit():
    ended = subprocess.run([sys.executable, "-c", DAEMON_FIT], capture_output=True, timeout=120)
    assert (ended.returncode, ended.stderr) == (0, b"")
