"""Every example runs: those in docstrings, and the Python and ``pgl`` commands of every page.

The blocks of a page run in order, with shared names, in a folder that has ``data.csv`` and
``prices.csv``. A reference page may take the names of `given` for granted. Signatures, and
shell lines that do not call ``pgl``, such as those that install it, are passed over.
The README and the tutorials must run without a warning.
"""

import doctest
import importlib
import pkgutil
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pgl
from pgl._cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)


@pytest.fixture
def given(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(pgl.__file__).resolve().parents[1]))
    monkeypatch.chdir(tmp_path)
    covariance = pgl.datasets.make_covariance(
        pgl.datasets.make_graph("ba", 16, seed=0), "diffusion"
    )
    data = pd.DataFrame(
        pgl.datasets.draw_samples(covariance, 2000, seed=1),
        index=pd.date_range("2020-01-01", periods=2000, name="date"),
        columns=["rain", "river", *"ABCDEFGHIJKLMN"],
    )
    data.to_csv("data.csv")
    np.exp(data.cumsum() / 100).to_csv("prices.csv")
    matplotlib.use("agg")
    yield {
        "np": np,
        "pgl": pgl,
        "X": data.to_numpy(),
        "frame": data,
        "distances": 10.0 * np.abs(np.subtract.outer(range(16), range(16))),
    }
    pyplot.close("all")


def run_shell(block):
    for line in block.replace("\\\n", " ").splitlines():
        command = line.removeprefix("$ ").partition(" #")[0].strip()
        if not re.search(r"(^|[|&;] *)pgl ", command):
            continue
        if re.search(r"[|<>&;$*]", command):
            if sys.platform == "win32":  # Its bash, if any, belongs to another system.
                continue
            define = f'pgl() {{ {shlex.quote(sys.executable)} -m pgl "$@"; }}'
            code = subprocess.run(
                ["bash", "-o", "pipefail", "-c", f"{define}; {command}"]
            ).returncode
        else:  # A new interpreter for each would take most of the time.
            try:
                code = main(shlex.split(command)[1:])
            except SystemExit as stop:
                code = stop.code
        assert code == 0, command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, given, recwarn):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    standalone = ("README.md", "guide.md", "scikit-learn.md")
    if page.name not in standalone and page.parent.name != "tutorials":
        names |= given
    for block in BLOCK.finditer(text):
        language, code = block[1], textwrap.dedent(block[2])
        if ", *, " in code and "def " not in code:
            continue
        if language in ("python", "py"):
            padding = "\n" * text.count("\n", 0, block.start(2))  # For true line numbers.
            exec(compile(padding + code, str(page), "exec"), names)
        elif language in ("sh", "bash", "shell", "console"):
            run_shell(code)
    if page.name == "README.md" or page.parent.name == "tutorials":
        assert not [str(own.message) for own in recwarn if issubclass(own.category, UserWarning)]


def test_docstrings():
    attempted = pgl.PolynomialGraphicalLasso.__doc__.count(">>>")
    example = doctest.DocTestParser().get_doctest(
        pgl.PolynomialGraphicalLasso.__doc__, {}, "estimator", None, None
    )
    assert doctest.DocTestRunner().run(example) == (0, attempted)
    for module in pkgutil.walk_packages(pgl.__path__, "pgl."):
        outcome = doctest.testmod(importlib.import_module(module.name))
        assert not outcome.failed, module.name
        attempted += outcome.attempted
    assert attempted > 20
