"""How a process that uses the package starts and ends, and how its modules are layered."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pgl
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
    slow = {"dask", "joblib", "networkx", "pandas", "polars", "tqdm", "scipy.stats", "pgl._report"}
    assert not {*_SOURCES, *slow} & set(loaded.decode().split())


def test_a_fit_in_a_daemon_thread_does_not_spoil_the_exit():
    ended = subprocess.run([sys.executable, "-c", DAEMON_FIT], capture_output=True, timeout=120)
    assert (ended.returncode, ended.stderr) == (0, b"")


def imported_by(path, root):
    """The modules of the package that a file imports by relative names, wherever in it."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                forms = [(base / alias.name).with_suffix(".py"), base / alias.name / "__init__.py"]
                forms += [base.with_suffix(".py"), base / "__init__.py"]
                target = next((own for own in forms if own.exists()), None)
                if target not in (None, root / "__init__.py"):  # That gives the version and _core.
                    yield target


def test_no_imports_run_in_a_circle():
    root = Path(pgl.__file__).parent
    modules = {path: set(imported_by(path, root)) for path in root.rglob("*.py")}
    # A result's `report` method imports the page when it is called. Nothing else may point upwards.
    modules[root / "_result/output.py"].remove(root / "_report/page.py")
    folders = {}
    for path, targets in modules.items():
        own, *others = (each.relative_to(root).parts[0] for each in (path, *targets))
        folders.setdefault(own, set()).update(set(others) - {own})
    assert "_input" in folders["_solve"]
    for graph in (modules, folders):
        TopologicalSorter(graph).prepare()
