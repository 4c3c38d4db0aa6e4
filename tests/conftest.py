"""Fixtures for all folders. Being here, it also lets the tests in them import `helpers`."""

from types import SimpleNamespace

import pandas as pd
import pytest

import pgl
from pgl._cli import main


@pytest.fixture(scope="session")
def truth():
    return pgl.datasets.make_graph("ba", 8, seed=0)


@pytest.fixture(scope="session")
def frame(truth):
    covariance = pgl.datasets.make_covariance(truth, "diffusion")
    samples = pgl.datasets.draw_samples(covariance, 2000, seed=1)
    return pd.DataFrame(samples + 3, columns=list("abcdefgh"))


@pytest.fixture(scope="session")
def result(frame):
    return pgl.fit(frame)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run
